package words_test

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/storetest"
)

// BenchmarkSearch takes the first page from 1,000,000 triples.
func BenchmarkSearch(b *testing.B) {
	catalogue, uses := storetest.Catalogue(1_000_000), map[string]int{}
	var author string
	for t := range catalogue.All() {
		if t.O.Datatype() == rdf.RDFLangString {
			for word := range strings.FieldsSeq(t.O.Value()) {
				uses[word]++
			}
		} else if author == "" && t.O.Datatype() == rdf.XSDString {
			author = t.O.Value()
		}
	}
	common := slices.SortedFunc(maps.Keys(uses), func(x, y string) int { return cmp.Or(uses[y]-uses[x], strings.Compare(x, y)) })
	s := stored(b, catalogue)
	for _, c := range []struct{ name, text string }{
		{"none", "xylophone"},
		{"rare", common[len(common)-1]},
		{"author", author},
		{"commonest", common[0]},
		{"three-commonest", strings.Join(common[:3], " ")},
		{"letter", "b"},
		{"twelve-letters", "b d f g k l m n p r s t"},
	} {
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			total := 0
			for b.Loop() {
				total = search(b, s, c.text, 0, 20).Total
			}
			if (total == 0) != (c.name == "none") {
				b.Fatalf("%q has %d hits", c.text, total)
			}
			b.ReportMetric(float64(total), "hits")
		})
	}
}
