package engine_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
)

const benchTriples = 1_000_000

// shapes are ten kinds of query on the catalogue.
var shapes = []struct{ name, text string }{
	{"lookup", `?(P, O) - s(<http://example.org/resource/4711>, P, O)`},
	{"star", `?(R, T, D, P) - rdf:type(R, ex:Book), dcterms:subject(R, <http://example.org/topic/77>),
		dcterms:title(R, T), dcterms:issued(R, D), ex:price(R, P)`},
	{"chain", `?(R, N) - dcterms:subject(R, <http://example.org/topic/77>), dcterms:requires(R, Q),
		dcterms:creator(Q, C), foaf:name(C, N)`},
	{"cycle", `?(A, B, C) - dcterms:requires(A, B), dcterms:creator(A, C), dcterms:creator(B, C)`},
	{"subtree", under + `?(R) - under(T, <http://example.org/topic/7>), dcterms:subject(R, T)`},
	{"range", `?(R, P) - ex:price(R, P), P >= 10, P < 12`},
	{"substring", `?(R, T) - dcterms:title(R, T), like(T, "%kalo%")`},
	{"outer", `?(R, T, D) - dcterms:subject(R, <http://example.org/topic/77>), dcterms:title(R, T), dcterms:description*(R, D)`},
	{"negation", `?(R) - rdf:type(R, ex:Quiz), dcterms:language(R, "sv"), -dcterms:description(R, _)`},
	{"average", `?(L, avg(G)) - dcterms:language(R, L), ex:rating(R, G)`},
}

// measure times all that a node does with a query's text: it parses, compiles,
// takes a snapshot, plans, and reads every term of every row.
func measure(b *testing.B, s *store.Store, text string) {
	b.ReportAllocs()
	rows := 0
	for b.Loop() {
		rows = 0
		q := compile(b, text)
		read(b, s, func(src store.Source) {
			if err := engine.Run(b.Context(), src, q, engine.Budget{}, func(engine.Row) error { rows++; return nil }); err != nil {
				b.Fatal(err)
			}
		})
	}
	if rows == 0 {
		b.Fatal("the query has no answer")
	}
	b.ReportMetric(float64(rows), "rows")
}

func BenchmarkShapes(b *testing.B) {
	s := catalogue(b, benchTriples)
	for _, shape := range shapes {
		b.Run(shape.name, func(b *testing.B) { measure(b, s, shape.text) })
	}
}

var threeWay = [3]string{`rdf:type(R, ex:Course)`, `dcterms:subject(R, <http://example.org/topic/7>)`, `dcterms:title(R, T)`}

var sixOrders = [][3]int{{0, 1, 2}, {0, 2, 1}, {1, 0, 2}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}}

func threeWayJoin(order [3]int) string {
	return "?(R, T) - " + strings.Join([]string{threeWay[order[0]], threeWay[order[1]], threeWay[order[2]]}, ", ")
}

func BenchmarkThreeWayJoin(b *testing.B) {
	s := catalogue(b, benchTriples)
	for _, order := range sixOrders {
		b.Run(fmt.Sprintf("%d%d%d", order[0], order[1], order[2]), func(b *testing.B) { measure(b, s, threeWayJoin(order)) })
	}
}
