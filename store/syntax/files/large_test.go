package files_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/files"
)

func times(n int, item func(i int) string) string {
	var text strings.Builder
	for i := range n {
		text.WriteString(item(i))
	}
	return text.String()
}

// The rows differ in length, so the ends of what is read at a time fall into every part of one.
func TestALongSheetIsReadARowAtATime(t *testing.T) {
	const rows = 3000
	title := func(i int) string { return fmt.Sprintf("ü%d\n%s\n\"ß\"", i, strings.Repeat("é", i%97)) }
	for _, lineBreak := range []string{"\n", "\r\n", "\r"} {
		text := "sep=;\nurl;title\n" + times(rows, func(i int) string {
			return fmt.Sprintf("https://e.org/%d;\"%s\"\n", i, strings.ReplaceAll(title(i), `"`, `""`))
		})
		text = strings.ReplaceAll(text, "\n", lineBreak)
		i := 0
		for _, q := range read(t, "a.csv", text+"\x1A", files.Options{}).ok(t).quads {
			if q.P != rdf.IRI("http://purl.org/dc/terms/title") {
				continue
			}
			if q.O.Value() != title(i) {
				t.Fatalf("with %q, row %d has %v", lineBreak, i, q.O)
			}
			i++
		}
		if i != rows {
			t.Errorf("with %q there are %d titles", lineBreak, i)
		}
		lastLine := fmt.Sprintf("a.csv:%d:", 3+3*rows)
		read(t, "a.csv", text+"https://e.org/x;\"open", files.Options{}).fails(t, lastLine, "does not end with one")
		read(t, "a.csv", text+"https://e.org/x;\x81", files.Options{}).fails(t, lastLine+"17", "0x81")
		read(t, "a.csv", text+"https://e.org/x;\x00", files.Options{}).fails(t, lastLine+"17", "zero byte")
		merged := read(t, "a.csv", text+"https://e.org/2000;again", files.Options{}).ok(t)
		mentions(t, merged.Warnings, "this record and that of a.csv:6003 are merged")
	}
}

func TestARepeatedIDIsFoundAmongMany(t *testing.T) {
	text := `<rdf:RDF xmlns:rdf="` + string(rdf.RDF) + `">` + times(500, func(i int) string { return fmt.Sprintf("<rdf:Bag rdf:ID=\"n%d\"/>\n", i) })
	read(t, "a.rdf", text+`</rdf:RDF>`, files.Options{}).ok(t)
	read(t, "a.rdf", text+`<rdf:Bag rdf:ID="n400"/></rdf:RDF>`, files.Options{}).fails(t, "a.rdf:501:", "used twice")
}

func TestWhatMustBeHeldIsRefusedByTheLimitOfMemory(t *testing.T) {
	long := strings.Repeat("x", 1<<20)
	var members []string
	for i := range 1500 {
		members = append(members, fmt.Sprintf("%s/%d.nt", long[:900], i), "")
	}
	for name, content := range map[string]string{
		"members.tar":  tarred(members...),
		"members.zip":  zipped(members...),
		"cells.xlsx":   workbook("<sheetData>" + textRow("title") + strings.Repeat(textRow(long[:1000]), 3000) + "</sheetData>"),
		"row.csv":      "title\n" + long + "\n",
		"record.xml":   "<lom><general>" + strings.Repeat("<keyword>"+long[:1000]+"</keyword>", 3000) + "</general></lom>",
		"prefixes.ttl": times(3000, func(i int) string { return fmt.Sprintf("@prefix p%d: <x:%s>.\n", i, long[:1000]) }),
		"value.jsonld": `{"@id": "x:s", "x:p": "` + long + `"}`,
		"keys.jsonld":  `{"@id": "x:s"` + times(20_000, func(i int) string { return fmt.Sprintf(`, "x:p%d": 1`, i) }) + `}`,
		"page.html":    `<script type="application/ld+json">{"@id": "x:s", "x:p": 1}</script>` + long,
	} {
		space := spill.NewSpace(t.TempDir())
		space.Sizes.BatchBytes = 1 << 10
		space.Memory.SetLimit(2 << 20)
		// Such a file is not bad, so it is never skipped.
		out := readFrom(t, strings.NewReader(content), syntax.Options{Name: name, Space: space}, files.Options{SkipBad: true})
		out.fails(t, name, "memory-limit")
		if fault.KindOf(out.err) != fault.Limit || len(out.Skipped) > 0 {
			t.Errorf("%s: the error is of the kind %s, and %q were skipped", name, fault.KindOf(out.err), out.Skipped)
		}
	}
}

func TestJSONLDMayBeLargerThanTheMemory(t *testing.T) {
	const nodes = 3000
	text := `{"@graph": [` + times(nodes, func(i int) string { return fmt.Sprintf(`{"@id": "x:%d", "p": "%s"},`, i, strings.Repeat("x", 1000)) }) +
		`{}], "@context": {"p": "x:p"}}`
	space := spill.NewSpace(t.TempDir())
	space.Sizes.BatchBytes = 1 << 10
	space.Memory.SetLimit(1 << 20)
	if out := readFrom(t, strings.NewReader(text), syntax.Options{Name: "a.jsonld", Space: space}, files.Options{}).ok(t); len(out.quads) != nodes {
		t.Errorf("read %d statements", len(out.quads))
	}
}
