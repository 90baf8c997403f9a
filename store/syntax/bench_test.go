package syntax_test

import (
	"bytes"
	"io"
	"sync"
	"testing"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/storetest"
	"github.com/melnode/melnode/store/syntax"
)

var catalogue = sync.OnceValue(func() *rdf.Batch { return storetest.Catalogue(1_000_000) })

func writeCatalogue(b *testing.B, to io.Writer, format syntax.Format) {
	w := syntax.NewWriter(to, format, syntax.Prefix{Name: "ex", Namespace: "http://example.org/"})
	for t := range catalogue().All() {
		if err := w.Write(t, rdf.Term{}); err != nil {
			b.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		b.Fatal(err)
	}
}

var benchFormats = []syntax.Format{syntax.NTriples, syntax.Turtle, syntax.RDFXML}

func BenchmarkRead(b *testing.B) {
	for _, format := range benchFormats {
		b.Run(string(format), func(b *testing.B) {
			var text bytes.Buffer
			writeCatalogue(b, &text, format)
			b.SetBytes(int64(text.Len()))
			b.ReportAllocs()
			for b.Loop() {
				count := 0
				err := syntax.Read(bytes.NewReader(text.Bytes()), syntax.Options{Format: format}, func(rdf.Triple, rdf.Term) error {
					count++
					return nil
				})
				if err != nil || count != catalogue().Len() {
					b.Fatalf("read %d triples: %v", count, err)
				}
			}
		})
	}
}

func BenchmarkWrite(b *testing.B) {
	catalogue()
	for _, format := range benchFormats {
		b.Run(string(format), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				writeCatalogue(b, io.Discard, format)
			}
		})
	}
}
