package files_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/melnode/melnode/store/fuzztest"
	"github.com/melnode/melnode/store/syntax/files"
)

// spreadsheet is an ods file with some tables, and a style "h" that hides one.
func spreadsheet(tables string) string {
	return zipped("mimetype", "application/vnd.oasis.opendocument.spreadsheet", "META-INF/manifest.xml", "<m/>", "content.xml",
		`<document-content><automatic-styles><style name="h"><table-properties display="false"/></style></automatic-styles>
		<body><spreadsheet>`+tables+`</spreadsheet></body></document-content>`)
}

func odsCells(cells ...string) string {
	return "<table-cell><p>" + strings.Join(cells, "</p></table-cell><table-cell><p>") + "</p></table-cell>"
}

func odsRow(cells ...string) string { return "<table-row>" + odsCells(cells...) + "</table-row>" }

// odsTables ends as LibreOffice ends a sheet whose columns are formatted: with a billion empty cells.
var odsTables = `<table name="Courses"><table-header-rows>` + odsRow("url", "title", "date", "id", "size", "duration", "version") + `</table-header-rows>
	<table-row number-rows-repeated="2"><table-cell number-columns-repeated="1024"/></table-row>
	<table-row><table-cell><p><a href="urn:a">open</a></p></table-cell>
		<table-cell number-rows-spanned="2"><annotation><p>check</p></annotation><p>Kn<span>o</span>ts<s c="2"/>and</p><p>bends</p></table-cell>
		<table-cell value-type="date" date-value="2024-02-01"><p>01/02/24</p></table-cell><table-cell value-type="float" value="7"><p>007</p></table-cell>
		<table-cell value-type="float" value="12"><p>12 MB</p></table-cell><table-cell value-type="time" time-value="PT01H30M00S"><p>01:30</p></table-cell>
		<table-cell value-type="float" value="1.5"><p>1,5</p></table-cell></table-row>
	<table-row><table-cell formula='of:=HYPERLINK("urn:b";"open")' value-type="string"><p>open</p></table-cell><covered-table-cell/>
		<table-cell value-type="date" date-value="2024-03-01"><p>März 2024</p></table-cell>
		<table-cell number-columns-repeated="2" value-type="float" value="9783161484100"><p>9,78E+12</p></table-cell><table-cell number-columns-repeated="16379"/></table-row>
	<table-row number-rows-repeated="1048570"><table-cell number-columns-repeated="1024"/></table-row></table>
	<table name="Old" style-name="h">` + odsRow("url") + odsRow("urn:hidden") + `</table>`

func TestAnOpenDocumentSpreadsheet(t *testing.T) {
	want := resourceAt("urn:a") + `dcterms:title "Knots  and\nbends"; dcterms:date "2024-02-01"^^xsd:date; dcterms:identifier "007"; dcterms:extent "12 MB";
			schema:timeRequired "PT1H30M0S"^^xsd:duration; schema:version "1.5".` +
		resourceAt("urn:b") + `dcterms:title "Knots  and\nbends"; dcterms:date "2024-03"^^xsd:gYearMonth; dcterms:identifier "9783161484100"; dcterms:extent "9783161484100".`
	mentions(t, read(t, "a.zip", spreadsheet(odsTables), files.Options{}).is(t, want).Warnings, `"Old" is hidden`)
	read(t, "a.ods", spreadsheet(odsTables), files.Options{Sheet: "old"}).is(t, "<urn:hidden> a schema:LearningResource; schema:url <urn:hidden>.")

	titles := func(rows string) string { return spreadsheet(`<table name="A">` + odsRow("title") + rows + "</table>") }
	if out := read(t, "a.ods", titles(`<table-row number-rows-repeated="999999999999">`+odsCells("Knots")+"</table-row>"), files.Options{}).ok(t); len(out.quads) != 2 {
		t.Errorf("a repeated row gives %d statements", len(out.quads))
	}
	wide := `<table-row><table-cell number-columns-repeated="16384"><p>` + strings.Repeat("x", 1<<17) + `</p></table-cell></table-row>`
	for rows, cause := range map[string]string{
		`<table-row><table-cell number-columns-repeated="99999">` + `<p>x</p></table-cell></table-row>`:                        "more than 16384 cells",
		`<table-row number-rows-repeated="3"/><table-row><table-cell formula="of:=A1"><p>Err:502</p></table-cell></table-row>`: `a.ods[A]:5:1: column "title": a formula`,
		wide: "limit of 1024 MiB", "<table-row>": "a.ods/content.xml:2:",
	} {
		read(t, "a.ods", titles(rows), files.Options{}).fails(t, cause)
	}
	read(t, "a.odt", zipped("META-INF/manifest.xml", "<m/>", "content.xml", "<d><body><text/></body></d>"), files.Options{}).fails(t, "an office document other than")
}

func FuzzODS(f *testing.F) {
	fuzztest.Text(f, []string{odsTables}, func(t *testing.T, text string) { sound(t, "a.ods", spreadsheet(text), files.Options{}) })
}

func BenchmarkODS(b *testing.B) {
	for _, records := range []int{2_000, 20_000} {
		b.Run(fmt.Sprint(records), func(b *testing.B) {
			content := spreadsheet("<table>" + odsRow("url", "title", "keywords", "licence", "date") +
				numbered(records, odsRow("https://example.org/§", "Course §", "knots; rope", "CC BY 4.0", "15.03.2024")) + "</table>")
			b.ReportAllocs()
			for b.Loop() {
				if n := count(b, strings.NewReader(content), "a.ods"); n < records {
					b.Fatalf("read %d statements", n)
				}
			}
		})
	}
}
