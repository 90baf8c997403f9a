package turtle

import (
	"io"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/output"
	"github.com/melnode/melnode/store/syntax/lex"
)

// ReadLines reads N-Triples or, with graphs, N-Quads.
func ReadLines(r io.Reader, file string, graphs bool, emit func(rdf.Triple, rdf.Term) error) error {
	p := &parser{Lexer: lex.New(r, file, lex.NTriples), graphs: graphs, emit: emit}
	for p.Kind() != lex.EOF {
		if err := p.line(); err != nil {
			return err
		}
	}
	return nil
}

func (p *parser) line() (err error) {
	var t rdf.Triple
	var graph rdf.Term
	if kind := p.Kind(); kind == lex.At || kind == lex.Word || kind == lex.Prefixed {
		if err := p.refuseVersion(); err != nil {
			return err
		}
		return p.Peek().Errorf("expected a subject, found %v: if this is Turtle or TriG, give %s or trig", p.Peek(), fault.Option("format=ttl"))
	}
	t.S, err = p.name("a subject")
	if err != nil {
		return err
	}
	t.P, err = p.IRI(&p.scope)
	if err != nil {
		return err
	}
	if p.Kind() == lex.String {
		t.O, err = p.Literal(&p.scope)
	} else {
		t.O, err = p.name("an IRI, a blank node or a quoted literal")
	}
	if err != nil {
		return err
	}
	if kind := p.Kind(); kind == lex.IRI || kind == lex.BlankLabel {
		if !p.graphs {
			return p.Peek().Errorf(`expected "." before %v: if this is N-Quads, give %s`, p.Peek(), fault.Option("format=nq"))
		}
		graph, err = p.name("a graph")
		if err != nil {
			return err
		}
	}
	if !p.Accept(".") {
		return p.unexpected(`"."`)
	}
	return p.emit(t, graph)
}

// LineEncoder writes N-Triples and N-Quads.
type LineEncoder struct{ Buffer *output.Buffer }

// Head returns nothing.
func (LineEncoder) Head() []byte { return nil }

// Tail returns nothing.
func (LineEncoder) Tail() []byte { return nil }

// Append appends a statement's line.
func (e LineEncoder) Append(b []byte, t rdf.Triple, graph rdf.Term) ([]byte, error) {
	b = append(e.Buffer.AppendTerm(b, t.S), ' ')
	b = append(e.Buffer.AppendTerm(b, t.P), ' ')
	b = append(e.Buffer.AppendTerm(b, t.O), ' ')
	if !graph.IsZero() {
		b = append(e.Buffer.AppendTerm(b, graph), ' ')
	}
	return append(b, ".\n"...), nil
}
