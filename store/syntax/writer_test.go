package syntax_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

func write(format syntax.Format, quads []rdf.Quad, prefixes ...syntax.Prefix) (string, error) {
	var text strings.Builder
	w := syntax.NewWriter(&text, format, prefixes...)
	for _, q := range quads {
		if err := w.Write(q.Triple, q.Graph); err != nil {
			return text.String(), err
		}
	}
	err := w.Close()
	return text.String(), err
}

var (
	notInXML  = regexp.MustCompile(`[\x00-\x08\x0B\x0C\x0E-\x1F\x{FFFE}\x{FFFF}]`)
	plainName = regexp.MustCompile(`[A-Za-z_][\w.-]*$`)
	reserved  = regexp.MustCompile(`/xmlns/|-ns#(RDF|about|ID|nodeID|resource|datatype|parseType|aboutEach|aboutEachPrefix|bagID|li|Description)$`)
)

// mayRefuse reports whether RDF/XML has a reason not to write a statement.
func mayRefuse(q rdf.Quad) bool {
	return notInXML.MatchString(q.S.Value()+q.P.Value()+q.O.Value()+q.O.Datatype().Value()) ||
		!plainName.MatchString(q.P.Value()) || reserved.MatchString(q.P.Value())
}

// roundTrip writes statements, reads them back and returns what was read.
func roundTrip(t testing.TB, format syntax.Format, quads []rdf.Quad) []rdf.Quad {
	t.Helper()
	if !format.HasGraphs() {
		quads = syntaxtest.Quads(syntaxtest.Triples(quads))
	}
	text, err := write(format, quads)
	if format == syntax.RDFXML && fault.KindOf(err) == fault.Invalid {
		quads = slices.DeleteFunc(quads, mayRefuse)
		text, err = write(format, quads)
	}
	if err != nil {
		t.Fatal(err)
	}
	got, err := syntaxtest.ReadAll(strings.NewReader(text), syntax.Options{Format: format, Name: string(format)})
	if err != nil {
		t.Fatal(err)
	}
	syntaxtest.Same(t, got, quads)
	return got
}
