package qel

import (
	"github.com/melnode/melnode/qel/document"
	"github.com/melnode/melnode/store/fault"
)

// MaxText is the most bytes that a query may have, in any form.
const MaxText = 1 << 20

// Parse reads a program as text, or as RDF in RDF/XML, Turtle or N-Triples,
// QEL-1 included; it tells them apart by how they begin. Errors name the file,
// which may be "". Whether the program is safe and stratified is for the
// compiler to say.
func Parse(text, name string) (*Program, error) {
	if len(text) > MaxText {
		return nil, fault.At(fault.Limit, fault.Place{File: name}, "the query has %d bytes, and the limit is 1 MiB", len(text))
	}
	text, graph, err := document.Open(text, name)
	if err != nil {
		return nil, err
	}
	if graph != nil {
		return decodeProgram(graph)
	}
	p, err := NewParser(text, name).program()
	if err != nil {
		if at, ok := document.FindSPARQL(text, name); ok {
			return nil, at.Errorf(`this is SPARQL, not QEL: in QEL a query reads "?(X, T) - dc:title(X, T)"`)
		}
	}
	return p, err
}
