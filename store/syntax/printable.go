package syntax

import (
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/output"
)

// ForXML returns a statement without the characters that XML cannot hold, which a [Writer]
// refuses. In a literal, a vertical tab or a form feed becomes a line break, and any other U+FFFD.
// In an IRI they are percent-encoded.
func ForXML(t rdf.Triple) rdf.Triple {
	return rdf.Triple{S: output.PrintableTerm(t.S), P: output.PrintableTerm(t.P), O: output.PrintableTerm(t.O)}
}
