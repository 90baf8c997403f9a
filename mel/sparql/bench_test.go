package sparql_test

import (
	"fmt"
	"testing"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/storetest"
)

// BenchmarkUpdate changes a catalogue, and commits to disk each time.
func BenchmarkUpdate(b *testing.B) {
	s := newSite(b, engine.Budget{})
	catalogue := mel.FromEffect(mel.MessageID{}, store.Effect{Added: storetest.Catalogue(10_000)})
	_, err := s.Submit(b.Context(), s.own("default"), catalogue)
	check(b, err)
	n := 0
	for _, c := range []struct{ name, text string }{
		{"InsertOne", `INSERT DATA { :a :n %d }`},
		{"ReplaceOne", `DELETE { :b :n ?n } INSERT { :b :n %d } WHERE { OPTIONAL { :b :n ?n } }`},
		{"ReplaceMany", `DELETE { ?s :n ?n } INSERT { ?s :n %d } WHERE { ?s dcterms:title ?t OPTIONAL { ?s :n ?n } }`},
	} {
		b.Run(c.name, func(b *testing.B) {
			triples := 0
			for b.Loop() {
				n++
				r := s.mustUpdate(fmt.Sprintf(c.text, n), mel.Options{})
				triples = r.Removed + r.Added
			}
			b.ReportMetric(float64(triples), "changed")
		})
	}
}
