package syntax_test

import (
	"errors"
	"testing"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
)

func FuzzNQuads(f *testing.F) { fuzz(f, syntax.NQuads, `_:a <a:p> "\u00E9\n"@en _:g . # c`) }

func FuzzTriG(f *testing.F) {
	fuzz(f, syntax.TriG, `BASE <a:/b/> @prefix : <c#>. GRAPH :g { [a :b\.c] <../p> (1.e0 '''x''' [] true), "y"^^:t;; }`)
}

func FuzzRDFXML(f *testing.F) {
	var seeds []string
	for _, c := range xmlCases {
		seeds = append(seeds, describe(c.prolog, c.properties))
	}
	fuzz(f, syntax.RDFXML, seeds...)
}

// fuzz checks that any text is either refused with a place, or gives
// well-formed terms that survive being written.
func fuzz(f *testing.F, format syntax.Format, seeds ...string) {
	for _, c := range errorCases {
		if len(c.text) < 1000 && (c.format == syntax.RDFXML) == (format == syntax.RDFXML) {
			seeds = append(seeds, c.text)
		}
	}
	for _, seed := range append(seeds, samples(f)[format]) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		quads, err := read(format, text)
		if _, placed := fault.PlaceOf(err); err != nil && !placed {
			t.Fatalf("an error has no place: %v", err)
		}
		for _, q := range quads {
			if err := errors.Join(q.S.Check(), q.P.Check(), q.O.Check()); err != nil {
				t.Fatal(err)
			}
		}
		roundTrip(t, format, quads)
	})
}
