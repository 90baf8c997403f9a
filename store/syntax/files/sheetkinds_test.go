package files_test

import (
	"encoding/csv"
	"os"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/files"
)

// resourceAt begins the Turtle of a record that is named by its URL.
func resourceAt(url string) string {
	return "<" + url + "> a schema:LearningResource; schema:url <" + url + ">; "
}

func TestSheetsThatAreEasilyMisread(t *testing.T) {
	a, b := resourceAt("https://example.org/a"), resourceAt("https://example.org/b")
	for name, c := range map[string]struct{ want, warning string }{
		"comma-split.csv": {a + `dcterms:title "Knots"; dcterms:license "CC BY 4.0, except the photographs"; dcterms:source "Journal of Knots, vol. 23, issue 4";
			dcterms:isPartOf "Ropes, Lines and Sails".` + b + `dcterms:title "Tides"; dcterms:license "Free to copy, share and adapt, but not for commercial use".`, ""},
		"footer-rows.csv": {a + `dcterms:identifier "k1"; dcterms:title "Knots"; dcterms:extent "12".` +
			b + `dcterms:identifier "k2"; dcterms:title "Tides"; dcterms:extent "8".`, "Section 2: Weather"},
		"url-with-remark.csv": {resourceAt("https://example.org/c") + `dcterms:title "Knots".`, "has a remark after an address"},
		"mixed-encoding.csv":  {a + `dcterms:title "Münster".` + b + `dcterms:title "Köln".`, "Windows-1252 on line 3"},
		"xlsx-formats.xlsx":   {a + `dcterms:title "Knots"; dcterms:extent "12 MB".`, ""},
		"vertical-tab.csv":    {a + `dcterms:title "Knots\nand bends".`, ""},
		"kbart.txt":           {a + `dcterms:title "Knots"; dcterms:creator "Sailing Club"; dcterms:publisher "Harbour Office".`, ""},
		"dspace-csv.csv": {`<https://example.org/handle/123456789/14> a schema:LearningResource; dcterms:identifier "14", "https://example.org/handle/123456789/14";
			dcterms:isPartOf "123456789/2"; dcterms:title "Knots"@en-us, "Knoten"@en-us; dcterms:description "About knots"@en-us;
			dcterms:license <http://creativecommons.org/licenses/by/4.0/>; dcterms:issued "2024-03"^^xsd:gYearMonth.`, ""},
		"zotero-csv.csv": {resourceAt("https://example.org/ch1") + `dcterms:identifier "A1", "978-3-16-148410-0"; schema:learningResourceType "bookSection";
			dcterms:issued "2020"^^xsd:gYear; dcterms:creator "Sailing Club"; dcterms:title "Chapter on knots"; dcterms:description "About knots"; dcterms:subject "rope".`, ""},
	} {
		t.Run(name, func(t *testing.T) {
			out := read(t, name, string(must(os.ReadFile("testdata/sheets/"+name))), files.Options{}).is(t, c.want)
			mentions(t, out.Warnings, c.warning)
			if c.warning == "" && len(out.Warnings) > 0 {
				t.Error(out.Warnings)
			}
		})
	}
}

func TestACellIsDividedOnlyWhereItIsAList(t *testing.T) {
	const by, zero = "<https://creativecommons.org/licenses/by/4.0/>", "<https://creativecommons.org/publicdomain/zero/1.0/>"
	for _, c := range [][3]string{
		{"licence", "CC BY 4.0; except the photographs", `dcterms:license "CC BY 4.0; except the photographs"`},
		{"licence", "CC BY 4.0\nPhotographs are not free", `dcterms:license "CC BY 4.0\nPhotographs are not free"`},
		{"licence", "CC BY 4.0, CC0", "dcterms:license " + by + ", " + zero},
		{"licence", "CC BY 4.0; MIT", "dcterms:license " + by + `, "MIT"`},
		{"licence", "http://a/, but see http://b/", `dcterms:license "http://a/, but see http://b/"`},
		{"source", "Atlas, 2nd ed., http://a/", `dcterms:source "Atlas, 2nd ed., http://a/"`},
		{"source", "http://a/x,y, http://b/", `dcterms:source <http://a/x,y>, <http://b/>`},
		{"source", "Atlas; Pilot, part 2", `dcterms:source "Atlas", "Pilot, part 2"`},
		{"series", "Sea Stories ; 12", `dcterms:isPartOf "Sea Stories ; 12"`},
		{"author", "Office (Kiel; Bonn); Club", `dcterms:creator "Office (Kiel; Bonn)", "Club"`},
		{"keywords", "knots (bends, hitches), 1,2-diol,http://a/x,y", `dcterms:subject "knots (bends, hitches)", "1,2-diol", <http://a/x,y>`},
		{"keywords", "rope\vsail", `dcterms:subject "rope", "sail"`},
		{"format", "text/html; charset=utf-8", `dcterms:format "text/html; charset=utf-8"`},
		{"description", "if a || b", `dcterms:description "if a || b"`},
		{"dc.subject.lcsh[]", "Knots, nautical||Rope; old", `dcterms:subject "Knots, nautical", "Rope; old"`},
		{"dc.contributor.advisor", "Club", `dcterms:contributor "Club"`},
		{"dc.title.alternative[de]", "a||b", `dcterms:alternative "a"@de, "b"@de`},
		{"title", "a\x01b\fc\uFFFF", `dcterms:title "a\uFFFDb\nc\uFFFD"`},
		{"date", "2011/12", `dcterms:date "2011/12"`},
	} {
		read(t, "a.csv", "url,"+c[0]+"\nurn:a,\""+c[1]+`"`, files.Options{}).is(t, resourceAt("urn:a")+c[2]+".")
	}
}

func TestARemarkIsNoPartOfAnAddress(t *testing.T) {
	const remark, space = "a remark after an address", "an address with a space"
	for cell, want := range map[string][2]string{
		"http://a/c [PDF]":              {"http://a/c", remark},
		"http://a/c(accessed 2024)":     {"http://a/c", remark},
		"http://a/c - needs a login":    {"http://a/c", remark},
		"http://a/c, accessed 1.2.2024": {"http://a/c", remark},
		"http://a/c.pdf slides":         {"http://a/c.pdf", remark},
		"http://a/c\u00A0(old)":         {"http://a/c", remark},
		"http://a/c\n(old)":             {"http://a/c", remark},
		"www.a.example mirror":          {"https://www.a.example", remark},
		"10.1000/1 (print)":             {"https://doi.org/10.1000/1", remark},
		"http://a/my notes (2).pdf":     {"http://a/my%20notes%20(2).pdf", space},
		"http://a/Knot_(unit)":          {"http://a/Knot_(unit)", ""},
	} {
		for _, header := range []string{"url", "id"} {
			out := read(t, "a.csv", header+",title\n\""+cell+`",T`, files.Options{}).ok(t)
			if got := out.quads[0].S.Value(); got != want[0] {
				t.Errorf("%s %q is %s", header, cell, got)
			}
			mentions(t, out.Warnings, want[1])
		}
	}
}

func TestTheOrderOfADateIsNotGuessedInSilence(t *testing.T) {
	mentions(t, read(t, "a.csv", "date\n1/2/2024\n1/13/2024", files.Options{}).ok(t).Warnings, "with the month first", "on line 2")
	read(t, "a.csv", "date\n1.2.2024\n1.13.2024", files.Options{}).fails(t, "a.csv:2:1", "the day or the month first")
}

func TestTheLayoutOfATableIsNoRecord(t *testing.T) {
	const records = "title,url,author,size\nKnots,urn:a,Club,1\nTides,urn:b,Office,2\n"
	for _, row := range []string{",,,MB", "Weather,,,", "Total,,,3", "Summe:,,,3", ",Total,,3", ",Total size:,,3", "Section 2: Weather,,,3", ",see the intranet,,", ",,Compiled by the office,"} {
		out := read(t, "a.csv", records+row, files.Options{}).ok(t)
		if mentions(t, out.Warnings, "line 4 says nothing"); len(out.records()) != 2 {
			t.Errorf("with %q there are %d records", row, len(out.records()))
		}
	}
	for _, row := range []string{"Total,urn:c,,", "Total,,Club,3", "Total Eclipse,,,3", "Weather,,,3", ",urn:c,,"} {
		if out := read(t, "a.csv", records+row, files.Options{}).ok(t); len(out.records()) != 3 {
			t.Errorf("%q is left out", row)
		}
	}
	if out := read(t, "a.csv", "id,title\n1,Knots\nTotal,1 course", files.Options{}).ok(t); len(out.records()) != 1 {
		t.Error("a total with a title is a record")
	}
	out := read(t, "a.csv", "title,author\nKnots,Club\nBeowulf,\nPart 2: Weather,", files.Options{}).ok(t)
	if mentions(t, out.Warnings, "may be a heading, on line 3", "line 4 says nothing"); len(out.records()) != 2 {
		t.Errorf("%d records", len(out.records()))
	}
}

func TestOnlyWhatLooksLikeWindows1252IsReadAsThat(t *testing.T) {
	in := func(e encoding.Encoding, text string) string { return must(e.NewEncoder().String(text)) }
	const title = "„Gruß“ à l’œuvre, 5 €"
	out := read(t, "a.csv", in(charmap.Windows1252, "url;title\r\nurn:a;"+title+"\r\n"), files.Options{}).is(t, resourceAt("urn:a")+`dcterms:title "`+title+`".`)
	mentions(t, out.Warnings, `is read as Windows-1252`)
	read(t, "a.csv", "url,title,author\nurn:a,Münster,K\xF6ln", files.Options{}).is(t, resourceAt("urn:a")+`dcterms:title "Münster"; dcterms:creator "Köln".`)
	long := strings.Repeat("Köln ", 30_000) + "."
	read(t, "a.csv", "url,title\nurn:a,"+long+"\nurn:b,\xF6", files.Options{}).is(t, resourceAt("urn:a")+`dcterms:title "`+long+`".`+resourceAt("urn:b")+`dcterms:title "ö".`)
	for text, e := range map[string]encoding.Encoding{"Морские узлы": charmap.Windows1251, "Węzły": charmap.Windows1250, "結び目": japanese.ShiftJIS, "Knäuel": charmap.Macintosh, "Knöpfe": charmap.CodePage850} {
		read(t, "a.csv", "title\n"+in(e, text), files.Options{}).fails(t, "a.csv:2:", "does not look like Windows-1252")
	}
	read(t, "a.csv", "url,title\nurn:a,Węzły\nurn:b,"+in(charmap.Windows1250, "Węzły"), files.Options{Encoding: "windows-1250"}).
		is(t, resourceAt("urn:a")+`dcterms:title "Węzły".`+resourceAt("urn:b")+`dcterms:title "Węzły".`)
}

func TestANumberIsReadAsItsCellShowsIt(t *testing.T) {
	book := func(format, number string) string {
		return workbook(textRow("url", "size")+`<row><c t="str"><v>urn:a</v></c><c s="0"><v>`+number+`</v></c></row>`,
			"xl/styles.xml", `<s><numFmts><numFmt numFmtId="164" formatCode='`+strings.ReplaceAll(format, "<", "&lt;")+`'/></numFmts><cellXfs><xf numFmtId="164"/></cellXfs></s>`)
	}
	for _, c := range [][3]string{
		{`0.0\ "MB"`, "12.25", "12.3 MB"}, {`General" h"`, "1.5", "1.5 h"}, {`0%`, "0.25", "25%"}, {`"Grade "0`, "10", "Grade 10"},
		{`#,##0.00\ [$€-407]`, "1234.5", "1234.50 €"}, {`[$$-409]0.00`, "-0.5", "-$0.50"}, {`0.0,," MB"`, "2500000", "2.5 MB"},
		{`[<1000]0" B";0," kB"`, "12", "12 B"}, {`[<1000]0" B";0," kB"`, "12000", "12 kB"}, {`0" €";-0" €";"free"`, "0", "free"},
		{`000\-0\-00\-000000\-0`, "9783161484100", "978-3-16-148410-0"}, {`#,##0_);(#,##0)`, "-1234", "-1234"}, {`0.00E+00`, "1200", "1200"}, {`0.#" h"`, "2", "2 h"},
	} {
		read(t, "a.xlsx", book(c[0], c[1]), files.Options{}).is(t, resourceAt("urn:a")+`dcterms:extent "`+c[2]+`".`)
	}
	read(t, "a.xlsx", book(`0" MB"`, "12"), files.Options{Mapping: "size = size ^^xsd:integer"}).is(t, resourceAt("urn:a")+`dcterms:extent 12.`)
}

func TestAWorkbookWithOtherNamesRangesAndEscapes(t *testing.T) {
	relationship := func(id, kind, target string) string {
		return `<Relationship Id="` + id + `" Type="http://example.org/` + kind + `" Target="` + target + `"/>`
	}
	book := zipped(
		"[Content_Types].xml", "<Types/>",
		"_rels/.rels", "<r>"+relationship("1", "officeDocument", "/book/main.xml")+"</r>",
		"book/main.xml", `<?xml version="1.0"?>`+"\n"+`<workbook xmlns:r="urn:r"><sheet name="A" r:id="a"/></workbook>`,
		"book/_rels/main.xml.rels", "<r>"+relationship("a", "worksheet", "a.xml")+relationship("s", "sharedStrings", "texts.xml")+"</r>",
		"book/texts.xml", `<sst><si><t>K_x00F6_ln _xD83D__xDE00_ _x005F_x0041_ a_x000B_b</t></si></sst>`,
		"book/_rels/a.xml.rels", `<r><Relationship Id="a" Target="urn:a" TargetMode="External"/><Relationship Id="b" Target="urn:b" TargetMode="External"/></r>`,
		"book/a.xml", `<worksheet xmlns:r="urn:r">`+textRow("title", "url")+`<row><c t="s"><v>0</v></c><c t="str"><v>open</v></c></row>`+textRow("B")+textRow("C", "open")+textRow("D", "open")+
			`<mergeCell ref="B2:B3"/><hyperlink ref="B2" r:id="a"/><hyperlink ref="A4:B5" r:id="b"/></worksheet>`)
	read(t, "a.xlsx", book, files.Options{}).is(t, resourceAt("urn:a")+`dcterms:title "Köln 😀 _x0041_ a\nb", "B".`+resourceAt("urn:b")+`dcterms:title "C", "D".`)
}

// Each value of the named columns, as encoding/csv reads them, must be in the record of its row.
func TestPublicSheetsKeepTheirValues(t *testing.T) {
	for name, columns := range map[string]map[string]string{
		"zotero.csv": {"Title": "title", "Author": "creator", "Publication Year": "issued", "Date": "date", "Rights": "rights", "Url": "url", "DOI": "identifier",
			"Abstract Note": "description", "Automatic Tags": "subject", "Publication Title": "isPartOf"},
		"tess-materials.csv":    {"Title": "title", "Authors": "creator", "Published": "issued", "Licence": "license", "URL": "url", "Keywords": "subject"},
		"collectionbuilder.csv": {"title": "title", "creator": "creator", "date": "date", "rightsstatement": "license", "rights": "rights", "object_location": "url", "source": "source"},
	} {
		const site = "https://example.org"
		out := readFrom(t, shared(t, "catalogue-formats", name), syntax.Options{Name: name, Base: site + "/"}, files.Options{}).ok(t)
		// Dates and licences are spelt anew, so values are compared without their hyphens.
		plain := strings.NewReplacer("-", "", "%3C", "<", "%3E", ">", site, "", "https://creativecommons.org/licenses/by/4.0/", "CCBY4.0").Replace
		has, titled := map[[3]string]bool{}, map[string]rdf.Term{}
		for _, q := range out.quads {
			property := q.P.Value()[strings.LastIndexByte(q.P.Value(), '/')+1:]
			has[[3]string{q.S.Value(), property, plain(q.O.Value())}] = true
			if property == "title" {
				titled[q.O.Value()] = q.S
			}
		}
		rows := must(csv.NewReader(syntax.Decode(shared(t, "catalogue-formats", name))).ReadAll())
		for line, row := range rows[1:] {
			cells := map[string]string{}
			for i, header := range rows[0] {
				cells[header] = strings.TrimSpace(row[i])
			}
			subject := titled[cells["Title"]+cells["title"]]
			for header, property := range columns {
				cell, exists := cells[header]
				values := []string{cell}
				if property == "creator" || property == "subject" {
					values = strings.Split(cell, ";")
				}
				for _, value := range values {
					if value = strings.TrimSpace(value); !exists || value != "" && !has[[3]string{subject.Value(), property, plain(value)}] {
						t.Errorf("%s, row %d: the %s %q is missing", name, line+2, header, value)
					}
				}
			}
		}
	}
}
