package syntax

import (
	"io"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/rdfxml"
	"github.com/melnode/melnode/store/syntax/internal/turtle"
	"github.com/melnode/melnode/store/syntax/internal/window"
	"github.com/melnode/melnode/store/syntax/lex"
)

// ReadPlaced is [Read] for a language that is spelled in Turtle or RDF/XML. The
// prefixes need no declaration, and "" is XML's default namespace. With each statement
// comes a function that finds its place, and that keeps the text in memory.
func ReadPlaced(r io.Reader, o Options, prefixes map[string]rdf.Namespace, emit func(rdf.Triple, func() fault.Place)) error {
	if err := lex.CheckBase(o.Base); err != nil {
		return err
	}
	text, marked := decode(r, o.Name)
	switch o.Format {
	case RDFXML:
		return rdfxml.ReadPlaced(text, o.Name, o.Base, marked, prefixes, emit)
	case Turtle:
		return turtle.ReadPlaced(text, o.Name, o.Base, prefixes, emit)
	default:
		return fault.New(fault.Usage, "only %s and %s are read with places, not %.40q", Turtle, RDFXML, o.Format)
	}
}

// PlaceIn returns the place of a byte in a text, for a language with a lexer of its own.
func PlaceIn(text, file string, offset int) fault.Place { return window.Of(file, text).Place(offset) }
