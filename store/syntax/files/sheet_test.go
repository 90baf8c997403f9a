package files_test

import (
	"maps"
	"os"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/files"
)

const (
	cleanSheet = "url,title,author,date\nurn:a,Knöpfe,\"Club, The; Office\",2024-03-15\nurn:b,\"5\"\" of\nrope\",,2023-01-02\n"
	cleanGraph = `<urn:a> a schema:LearningResource; schema:url <urn:a>; dcterms:title "Knöpfe"; dcterms:creator "Club, The", "Office"; dcterms:date "2024-03-15"^^xsd:date.
		<urn:b> a schema:LearningResource; schema:url <urn:b>; dcterms:title "5\" of\nrope"; dcterms:date "2023-01-02"^^xsd:date.`
)

func TestASheetAsPeopleSaveIt(t *testing.T) {
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(cleanSheet) }
	for name, content := range map[string]string{
		"clean.csv":       cleanSheet,
		"mark.csv":        "\uFEFF" + cleanSheet,
		"utf16.csv":       must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(cleanSheet)),
		"crlf.csv":        with("\n", "\r\n"),
		"cr.csv":          with("\n", "\r"),
		"semicolons.csv":  with(", ", ", ", ",", ";"),
		"declared.csv":    "sep=|\n" + with(", ", ", ", ",", "|"),
		"tabs.txt":        with(", ", ", ", ",", "\t"),
		"spaces.csv":      with(", ", ", ", ",", " , "),
		"titles.csv":      "Courses,,,\nAuthor:,Office\n\n" + cleanSheet,
		"empty-rows.csv":  with("\nurn", "\n\n,,,\nurn"),
		"headers.csv":     with("url,title,author,date", "Link ,TITLE*,Author(s),dc.date"),
		"two-headers.csv": with("urn:b", "url,title,author,date\nurn:b"),
		"day-first.csv":   with("2024-03-15", "15/03/2024", "2023-01-02", "02/01/2023"),
		"month-first.csv": with("2024-03-15", "3/15/2024", "2023-01-02", "1/2/2023"),
		"misnamed.xls":    cleanSheet,
		"misnamed.ttl":    cleanSheet,
		"packed.csv":      gzipped(cleanSheet),
	} {
		t.Run(name, func(t *testing.T) { read(t, name, content, files.Options{}).is(t, cleanGraph) })
	}
}

func TestACharacterReferenceDoesNotDivideACell(t *testing.T) {
	read(t, "a.csv", "url,author,keywords\nurn:a,B&#246;hm; M&uuml;ller; AT&T; Rope&Sail; Yu,\"caf&eacute;s, knots\"\n", files.Options{}).is(t, `<urn:a> a schema:LearningResource;
		schema:url <urn:a>; dcterms:creator "B&#246;hm", "M&uuml;ller", "AT&T", "Rope&Sail", "Yu"; dcterms:subject "caf&eacute;s", "knots".`)
}

func TestACodePageIsNamed(t *testing.T) {
	legacy := must(charmap.Windows1252.NewEncoder().String(cleanSheet))
	o := files.Options{Encoding: "CP1252"}
	read(t, "a.csv", legacy, o).is(t, cleanGraph)
	read(t, "a.csv", cleanSheet, o).is(t, cleanGraph)
	read(t, "a.ttl", "<urn:a> <urn:b> '\x80' .", o).is(t, "<urn:a> <urn:b> '€' .")
	read(t, "a.csv", "title\n\x81\x20", files.Options{Encoding: "shift_jis"}).fails(t, "a.csv:2:1", "neither UTF-8 nor shift_jis")
}

func TestBadRowsAreRefusedOrListed(t *testing.T) {
	for row, cause := range map[string]string{
		`urn:c,a,b,2024,extra`:    "the row has 5 cells",
		`urn:c,"open,b,2024`:      "does not end with one",
		`see below,a,,`:           `column "url": "see below" is no absolute address`,
		`urn:c,#REF!,,`:           "a formula has given #REF!",
		`urn:c,a,,2023-02-30`:     "is not in the calendar",
		`urn:c,a,,45366`:          "number for a day",
		`urn:c,a,,01/02/2024`:     `give the option "dates=dmy" or the option "dates=mdy"`,
		`urn:c,a,,15-Mar-24`:      "a year of two digits",
		`urn:c,a,,2024-1-1 25:00`: "is not in the calendar",
	} {
		content := strings.Replace(cleanSheet, "urn:b", row+"\nurn:b", 1)
		read(t, "a.csv", content, files.Options{}).fails(t, "a.csv:3:1: ", cause)
		mentions(t, read(t, "a.csv", content, files.Options{SkipBad: true}).is(t, cleanGraph).Skipped, "a.csv:3:1: ", cause)
	}
	read(t, "a.csv", "url\nnone\n", files.Options{SkipBad: true}).fails(t, "nothing could be read: a.csv:2:1")
	read(t, "a.csv", "url\nnone\nnor", files.Options{SkipBad: true}).fails(t, "a.csv:2:1", "a.csv:3:1")
	read(t, "a.csv", "date\n15/03/2024", files.Options{Dates: "mdy"}).fails(t, "is not in the calendar, when read as mdy")
	read(t, "a.csv", "date\n01/02/2024", files.Options{Dates: "ymd"}).fails(t, `give the option "dates=dmy" or the option "dates=mdy"`)
	read(t, "a.csv", "x,y\n1,2\n", files.Options{}).fails(t, "known header", `the option "mapping"`, `"x, y"`)
	read(t, "a.csv", "", files.Options{}).fails(t, "a.csv: the sheet is empty")
	read(t, "a.csv", "isbn\n9.78E+12", files.Options{}).fails(t, "lost digits")
	read(t, "a.csv", "date\n13/1/2024\n1/13/2024\n1/2/2024", files.Options{}).fails(t, "a.csv:4:1", `the option "dates=dmy"`)
}

func TestWhatASheetLosesIsNamed(t *testing.T) {
	out := read(t, "a.csv", "Spring term\nid,title,Room,,date,Unused\n1,Editor,B12,x,soon,\n1,Editor\nTotal\n", files.Options{Mapping: "Fach = subject"}).ok(t)
	mentions(t, out.Warnings, `line 1 is above the header, and is left out: "Spring term"`, `a meaning: "Room", D`+"\n",
		`"date" is kept as text where it has no date, on line 3`, "a.csv:4: this record and that of a.csv:3 are merged",
		"fewer cells than the header has, on line 4", `line 5 says nothing`, "no sheet has: Fach")
}

func TestARecordsIRI(t *testing.T) {
	subject := func(row, base string) string {
		t.Helper()
		return readFrom(t, strings.NewReader("id,url,title\n"+row), syntax.Options{Name: "a.csv", Base: base}, files.Options{}).ok(t).quads[0].S.Value()
	}
	for _, c := range [][3]string{
		{"urn:x,https://a.example/,T", "", "urn:x"},
		{"doi:10.1000/1,,T", "", "https://doi.org/10.1000/1"},
		{"7AB8229D-84A5-4D6C-A97C-562DD4649429,,T", "", "urn:uuid:7ab8229d-84a5-4d6c-a97c-562dd4649429"},
		{"a/1,https://a.example/,T", "https://b.example/c/", "https://b.example/c/a%2F1"},
		{"1,,T", "https://b.example/c#", "https://b.example/c#1"},
		{"1,www.a.example/my file https://b.example/,T", "file:///a.csv", "https://www.a.example/my%20file"},
		{"1,,T", "file:///moved/b.csv", subject("1,,T", "file:///a.csv")},
	} {
		if got := subject(c[0], c[1]); got != c[2] {
			t.Errorf("%s under %q is %s, want %s", c[0], c[1], got, c[2])
		}
	}
	if subject("1,,Knots", "") == subject("1,,Sails", "") || subject(",,Knots", "") == subject(",,Sails", "") {
		t.Error("different records have one IRI")
	}
	one, other := read(t, "a.csv", "title,author\nT,A", files.Options{}), read(t, "b.csv", "author,title\nA,T", files.Options{})
	if !maps.Equal(one.ok(t).records(), other.records()) {
		t.Error("the order of the columns changes the IRI")
	}
}

func TestValuesAndMappings(t *testing.T) {
	for _, c := range []struct{ header, cell, mapping, want string }{
		{"Keywords", `"a, b"`, "", `dcterms:subject "a", "b"`},
		{"Keywords", `"a, b; http://c.example/"`, "", `dcterms:subject "a, b", <http://c.example/>`},
		{"Title (DE)", "a; b", "", `dcterms:title "a; b"@de`},
		{"Size (MB)", "12", "", `dcterms:extent "12"`},
		{"Duration (hr)", "3", "", `schema:timeRequired "3"`},
		{"Title (US)", "a", "", `dcterms:title "a"`},
		{"Name (Author)", "a", "", `dcterms:creator "a"`},
		{"URL (Licence)", "urn:l", "", `dcterms:license <urn:l>`},
		{"Author (Name)", "a", "", `dcterms:creator "a"`},
		{"Name (short)", "a", "", `dcterms:title "a"`},
		{"skos:note", "a", "", `skos:note "a"`},
		{"Licence", "cc-by-nc-sa-3.0", "", `dcterms:license <https://creativecommons.org/licenses/by-nc-sa/3.0/>`},
		{"Related", "isPartOf:http://a/?x;y|z * cites:http://b/", "", `dcterms:isPartOf <http://a/?x;y%7Cz>; dcterms:relation <http://b/>`},
		{"Duration", "01:05:00", "", `schema:timeRequired "PT1H5M0S"^^xsd:duration`},
		{"Date", "1/2/24", "", `dcterms:date "2024-02-01"^^xsd:date`},
		{"a=b", "x/y", `"A=B" = <urn:p#q> split "/" @en # why`, `<urn:p#q> "x"@en, "y"@en`},
		{"Author", "a; http://b/", "author = author whole text", `dcterms:creator "a; http://b/"`},
		{"Due", "1 May 2024", "PREFIX x: <urn:x:>\r\nDue = x:due date", `<urn:x:due> "2024-05-01"^^xsd:date`},
		{"Free", "TRUE", "Free = <urn:free> ^^xsd:boolean", `<urn:free> true`},
	} {
		read(t, "a.csv", "url,"+c.header+"\nurn:a,"+c.cell, files.Options{Mapping: c.mapping, Dates: "dmy"}).
			is(t, "<urn:a> a schema:LearningResource; schema:url <urn:a>; "+c.want+".")
	}
	for mapping, cause := range map[string]string{
		"\nN = x:y": `mapping:2:1: "x:y" is no field`, "N = title loud": `"loud" is no option`, "N = -\nn = -": "mapped twice",
		"N = <urn:n> ^^xsd:decimal": `"1,5" is no <http://www.w3.org/2001/XMLSchema#decimal>`,
	} {
		read(t, "a.csv", "url;N\nurn:a;1,5", files.Options{Mapping: mapping}).fails(t, cause)
	}
}

func TestAWorkbook(t *testing.T) {
	more := []string{
		"xl/sharedStrings.xml", `<sst><si><r><t>Kn</t></r><r><t>ots_x000D_&#10;2</t></r><rPh><t>no</t></rPh></si></sst>`,
		"xl/styles.xml", `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="000"/><numFmt numFmtId="165" formatCode="0.0&quot; days&quot;"/></numFmts>
			<cellXfs><xf/><xf numFmtId="14"/><xf numFmtId="164"/><xf numFmtId="165"/><xf numFmtId="46"/></cellXfs></styleSheet>`,
		"xl/sheets/_rels/a.xml.rels", `<Relationships><Relationship Id="l" Target="urn:a" TargetMode="External"/></Relationships>`,
		"xl/sheets/b.xml", `<worksheet>` + textRow("url") + textRow("urn:hidden") + `</worksheet>`,
	}
	sheet := textRow("Catalogue") + textRow("url", "title", "date", "id", "version", "duration") +
		`<row r="4"><c t="str"><f>"here"</f><v>here</v></c><c t="s"><v>0</v></c><c s="1"><v>45366</v></c><c s="2"><v>7</v></c><c s="3"><v>2</v></c><c s="4"><v>0.0625</v></c></row>
		<row r="5"><c t="str"><v>urn:b</v></c><c r="E5"><v>1.1000000000000001</v></c><c r="H5"><v>1</v></c></row>
		<mergeCell ref="B4:B5"/><hyperlink ref="A4" r:id="l"/>`
	want := `<urn:a> a schema:LearningResource; schema:url <urn:a>; dcterms:title "Knots\n2"; dcterms:date "2024-03-15"^^xsd:date;
			dcterms:identifier "007"; schema:version "2.0 days"; schema:timeRequired "PT1H30M0S"^^xsd:duration.
		<urn:b> a schema:LearningResource; schema:url <urn:b>; dcterms:title "Knots\n2"; schema:version "1.1".`
	mentions(t, read(t, "a.csv", workbook(sheet, more...), files.Options{}).is(t, want).Warnings, "a.csv[Courses]: line 1 is above", "a meaning: H")

	two := workbook(sheet, append(more, "xl/workbook.xml", `<workbook xmlns:r="urn:r"><workbookPr date1904="1"/>
		<sheet name="Courses" r:id="a"/><sheet name="Old" state="hidden" r:id="b"/></workbook>`)...)
	mentions(t, read(t, "a.xlsx", two, files.Options{}).is(t, strings.Replace(want, "2024-03-15", "2028-03-16", 1)).Warnings, `"Old" is hidden`)
	read(t, "a.xlsx", two, files.Options{Sheet: "old"}).is(t, "<urn:hidden> a schema:LearningResource; schema:url <urn:hidden>.")
	read(t, "a.xlsx", two, files.Options{Sheet: "New"}).fails(t, `one of "Courses", "Old"`)

	for row, cause := range map[string]string{
		`<c><f>A1</f></c>`: "a.xlsx[Courses]:2:1: column \"title\": a formula", `<c t="s"><v>9</v></c>`: "a text that the file lacks",
		`<c r="ZZZZ2"><v>1</v></c>`: "more than 16384 cells", `<c>`: "a.xlsx/xl/sheets/a.xml:1:",
	} {
		read(t, "a.xlsx", workbook(textRow("title")+"<row>"+row+"</row>"), files.Options{}).fails(t, cause)
	}
	repeated := workbook(strings.Repeat(`<row><c t="s"><v>0</v></c></row>`, 5000), "xl/sharedStrings.xml", "<si><t>"+strings.Repeat("x", 1<<18)+"</t></si>")
	read(t, "a.xlsx", repeated, files.Options{}).fails(t, "limit of 1024 MiB")
}

// Excel keeps what follows a link's # apart from the rest.
func TestAWorkbooksLinks(t *testing.T) {
	sheet := textRow("url", "title") + textRow("open", "A") +
		`<row><c t="str"><f>HYPERLINK("urn:b", "open")</f><v>open</v></c><c t="str"><f>HYPERLINK("urn:c","B")</f><v>B</v></c></row>
		<hyperlink ref="A2" r:id="l" location="/course/1"/>`
	links := []string{"xl/sheets/_rels/a.xml.rels", `<Relationships><Relationship Id="l" Target="urn:a" TargetMode="External"/></Relationships>`}
	read(t, "a.xlsx", workbook(sheet, links...), files.Options{}).is(t, `
		<urn:a#/course/1> a schema:LearningResource; schema:url <urn:a#/course/1>; dcterms:title "A".
		<urn:b> a schema:LearningResource; schema:url <urn:b>; dcterms:title "B".`)
	computed := strings.Replace(sheet, `"urn:b",`, `"urn:b"&amp;B3,`, 1)
	read(t, "a.xlsx", workbook(computed, links...), files.Options{}).fails(t, `:3:1: column "url": "open" is no absolute address`)
}

func TestTheManual(t *testing.T) {
	page := string(must(os.ReadFile("../../../docs/reference/records.md")))
	block := func(language string) string {
		return regexp.MustCompile("(?s)```" + language + "\n(.*?)```").FindStringSubmatch(page)[1]
	}
	if out := read(t, "courses.csv", block("csv"), files.Options{Mapping: block("mapping")}).is(t, block("turtle")); len(out.Warnings) > 0 {
		t.Error(out.Warnings)
	}
	headers := regexp.MustCompile("(?m)^\\| `(dcterms|schema):(\\w+)` \\| ([a-z, ]+) \\|").FindAllStringSubmatch(page, -1)
	for _, row := range headers {
		for header := range strings.SplitSeq(row[3], ", ") {
			if got := read(t, "a.csv", header+"\nurn:a", files.Options{}).ok(t).quads[0].P; got != rdf.Prefixes()[row[1]].Term(row[2]) {
				t.Errorf("%s is %s", header, got)
			}
		}
	}
	dates := regexp.MustCompile("(?m)^\\| `(2024.*)` \\| `(.*)` \\|").FindAllStringSubmatch(page, -1)
	for _, row := range dates {
		for date := range strings.SplitSeq(row[1], "`, `") {
			read(t, "a.tsv", "url\tdate\nurn:a\t"+date, files.Options{}).is(t, "<urn:a> a schema:LearningResource; schema:url <urn:a>; dcterms:date "+row[2]+".")
		}
	}
	if len(headers) < 30 || len(dates) < 4 {
		t.Errorf("found %d rows of headers and %d of dates", len(headers), len(dates))
	}
}
