package files_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
)

// numbered repeats a text, with a number in place of each §.
func numbered(n int, text string) string {
	var all strings.Builder
	for i := range n {
		all.WriteString(strings.ReplaceAll(text, "§", strconv.Itoa(i)))
	}
	return all.String()
}

func members(n int) (all []string) {
	for i := range n {
		all = append(all, strconv.Itoa(i)+".rdf", rdfXML)
	}
	return all
}

func BenchmarkRead(b *testing.B) {
	head, row := []string{"url", "title", "keywords", "licence", "date"}, []string{"https://example.org/§", "Course §", "knots; rope", "CC BY 4.0", "15.03.2024"}
	table := func(delimiter string) func(int) string {
		return func(n int) string {
			return strings.Join(head, delimiter) + numbered(n, "\n"+strings.Join(row, delimiter))
		}
	}
	for _, format := range []struct {
		name string
		make func(records int) string
	}{
		{"csv", table(",")},
		{"tsv", table("\t")},
		{"xlsx", func(n int) string { return workbook(textRow(head...) + numbered(n, textRow(row...))) }},
		{"lom", func(n int) string {
			return "<all>" + numbered(n, strings.Replace(ieeeLOM, "urn:a", "urn:§", 1)) + "</all>"
		}},
		{"imscc", func(n int) string {
			return zipped("imsmanifest.xml", `<manifest identifier="m"><organizations><organization>`+numbered(n, `<item identifier="i§" identifierref="r§"><title>Page §</title></item>`)+
				`</organization></organizations><resources>`+numbered(n, `<resource identifier="r§"><file href="§.html"/></resource>`)+`</resources></manifest>`)
		}},
		{"nt.gz", func(n int) string { return gzipped(numbered(n, `<urn:§> <urn:title> "Course §" .`+"\n")) }},
		{"zip", func(n int) string { return zipped(members(n)...) }},
		{"tar.gz", func(n int) string { return gzipped(tarred(members(n)...)) }},
	} {
		for _, records := range []int{2_000, 20_000} {
			b.Run(fmt.Sprintf("%s/%d", format.name, records), func(b *testing.B) {
				content := format.make(records)
				b.ReportAllocs()
				for b.Loop() {
					if n := count(b, strings.NewReader(content), "a."+format.name); n < records {
						b.Fatalf("read %d statements", n)
					}
				}
			})
		}
	}
}
