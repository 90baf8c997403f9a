// Package turtle reads and writes Turtle and TriG, and their line-based subsets
// N-Triples and N-Quads.
package turtle

import (
	"io"
	"strings"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/lenient"
	"github.com/melnode/melnode/store/syntax/internal/names"
	"github.com/melnode/melnode/store/syntax/lex"
)

type parser struct {
	*lex.Lexer
	scope   lex.Scope
	fresh   names.Fresh
	graphs  bool     // the format has named graphs
	graph   rdf.Term // the one being read
	emit    func(rdf.Triple, rdf.Term) error
	meter   *memory.Meter
	skipper lenient.Skipper
	source  *lenient.Source // is set if the skipper is on
	placed  bool            // at is wanted
	at      lex.Pos         // of the predicate of the next statement
}

// Read reads Turtle or, with graphs, TriG. The meter, which may be nil, is charged for the prefixes.
// If bad is not nil, it is told of each malformed statement, which is left out.
func Read(r io.Reader, file, base string, graphs bool, meter *memory.Meter, bad func(error) error, emit func(rdf.Triple, rdf.Term) error) error {
	source := &lenient.Source{Reader: r}
	p := &parser{Lexer: lex.New(source, file, lex.Turtle), source: source, scope: lex.Scope{Base: base}, graphs: graphs, meter: meter, emit: emit}
	p.skipper.Bad = bad
	return p.document()
}

// ReadPlaced reads Turtle with prefixes declared beforehand. It tells where each statement stands.
func ReadPlaced(r io.Reader, file, base string, prefixes map[string]rdf.Namespace, emit func(rdf.Triple, func() fault.Place)) error {
	p := &parser{Lexer: lex.New(r, file, lex.Turtle), scope: *lex.NewScope(base, prefixes), placed: true}
	p.at = p.Peek().Pos
	p.emit = func(t rdf.Triple, _ rdf.Term) error {
		emit(t, p.at.Place)
		return nil
	}
	return p.document()
}

func (p *parser) document() error {
	for p.Kind() != lex.EOF {
		found, err := p.directive()
		if err == nil && !found {
			err = p.skipStatement(p.statement(), false)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// directive reads a base or a prefix, if one comes next.
func (p *parser) directive() (found bool, err error) {
	const prefixBytes = 80 // in the map
	at, declared := p.Peek().Pos, lex.Scope{Base: p.scope.Base}
	found, err = p.Directive(&declared)
	if !found || err != nil {
		return found, err
	}
	p.scope.Base = declared.Base
	if p.scope.Prefixes == nil {
		p.scope.Prefixes = map[string]rdf.Namespace{}
	}
	for name, namespace := range declared.Prefixes {
		if former, known := p.scope.Prefixes[name]; known {
			p.meter.Refund(prefixBytes + len(name) + len(former))
		}
		if err := p.meter.Charge(prefixBytes + len(name) + len(namespace)); err != nil {
			return true, fault.At(fault.Limit, at.Place(), "the prefixes are too many: %w", err)
		}
		p.scope.Prefixes[strings.Clone(name)] = namespace // or it would keep the text around it
	}
	return true, nil
}

// shape tells the kinds of subject apart, for what may follow them.
type shape uint8

const (
	named     shape = iota // an IRI, a label or []: may name a graph
	described              // [ with properties ]: needs no more of them
	listed                 // ( a collection )
)

func (p *parser) statement() error {
	if p.Peek().Is("{") {
		return p.block(rdf.Term{})
	}
	if err := p.refuseVersion(); err != nil {
		return err
	}
	keyword := p.Peek()
	if keyword.IsWord("graph") && !p.graphs {
		return p.block(rdf.Term{})
	}
	isGraph := p.AcceptWord("graph")
	subject, shape, err := p.subject()
	switch {
	case err != nil:
		return err
	case isGraph && shape != named:
		return keyword.Errorf("GRAPH must be followed by an IRI or a blank node")
	case isGraph, shape == named && p.Peek().Is("{"):
		return p.block(subject)
	}
	if err := p.predicatesOf(subject, shape); err != nil {
		return err
	}
	return p.Expect(".")
}

// block reads a graph in braces.
func (p *parser) block(graph rdf.Term) error {
	if !p.graphs {
		return p.skipper.End(p.Peek().Errorf("Turtle has no graphs in braces: if this is TriG, give %s", fault.Option("format=trig")))
	}
	if err := p.Expect("{"); err != nil {
		return err
	}
	p.graph = graph
	for !p.Accept("}") {
		if p.Kind() == lex.EOF {
			return p.Unexpected(`a subject or "}"`)
		}
		if err := p.skipStatement(p.statementInBlock(), true); err != nil {
			return err
		}
	}
	p.graph = rdf.Term{}
	return nil
}

func (p *parser) statementInBlock() error {
	subject, shape, err := p.subject()
	if err != nil {
		return err
	}
	if err := p.predicatesOf(subject, shape); err != nil {
		return err
	}
	if !p.Accept(".") && !p.Peek().Is("}") {
		return p.Unexpected(`"." or "}"`)
	}
	return nil
}

func (p *parser) subject() (rdf.Term, shape, error) {
	if p.Kind() == lex.Punct {
		return p.bracketed("a subject")
	}
	term, err := p.name("a subject")
	return term, named, err
}

// name reads an IRI or a labelled blank node.
func (p *parser) name(want string) (rdf.Term, error) {
	switch p.Kind() {
	case lex.IRI, lex.Prefixed:
		return p.IRI(&p.scope)
	case lex.BlankLabel:
		return names.Blank(p.Next().Text), nil
	default:
		return rdf.Term{}, p.Unexpected(want)
	}
}

func (p *parser) predicatesOf(subject rdf.Term, s shape) error {
	if s == described && p.Kind() == lex.Punct {
		return nil
	}
	return p.predicates(subject)
}

func (p *parser) predicates(subject rdf.Term) error {
	for {
		if p.placed {
			p.at = p.Peek().Pos
		}
		at := p.at
		predicate, err := p.verb()
		if err != nil {
			return err
		}
		for more := true; more; more = p.Accept(",") {
			object, err := p.soundObject()
			if err == nil {
				err = p.refuseAnnotation()
			}
			if err != nil {
				return err
			}
			p.at = at
			if err := p.add(subject, predicate, object); err != nil {
				return err
			}
		}
		more := false
		for p.Accept(";") {
			more = true
		}
		if !more || p.Kind() == lex.Punct {
			return nil
		}
	}
}

func (p *parser) add(subject, predicate, object rdf.Term) error {
	if object.IsZero() { // it was left out
		return nil
	}
	return p.skipper.End(p.emit(rdf.Triple{S: subject, P: predicate, O: object}, p.graph))
}

func (p *parser) verb() (rdf.Term, error) {
	switch kind := p.Kind(); {
	case kind == lex.IRI || kind == lex.Prefixed:
		return p.IRI(&p.scope)
	case kind == lex.Word && p.Peek().Text == "a":
		p.Next()
		return rdf.RDFType, nil
	}
	return rdf.Term{}, p.Unexpected("a predicate")
}

func (p *parser) object() (rdf.Term, error) {
	switch kind := p.Kind(); {
	case kind == lex.Punct:
		term, _, err := p.bracketed("an object")
		return term, err
	case kind == lex.String || p.Peek().IsLiteral():
		return p.Literal(&p.scope)
	}
	return p.name("an object")
}

// bracketed reads a blank node in square brackets, or a collection.
func (p *parser) bracketed(want string) (rdf.Term, shape, error) {
	if err := p.Enter(); err != nil {
		return rdf.Term{}, named, err
	}
	defer p.Leave()
	if p.Accept("(") {
		head, err := p.collection()
		return head, listed, err
	}
	if !p.Accept("[") {
		return rdf.Term{}, named, p.Unexpected(want)
	}
	node := p.fresh.Next()
	if p.Accept("]") {
		return node, named, nil
	}
	if err := p.predicates(node); err != nil {
		return node, described, err
	}
	return node, described, p.Expect("]")
}

func (p *parser) collection() (rdf.Term, error) {
	if p.Accept(")") {
		return rdf.RDFNil, nil
	}
	head := p.fresh.Next()
	for cell := head; cell != rdf.RDFNil; {
		item, err := p.object()
		if err != nil {
			return head, err
		}
		if err := p.add(cell, rdf.RDFFirst, item); err != nil {
			return head, err
		}
		rest := rdf.RDFNil
		if !p.Accept(")") {
			rest = p.fresh.Next()
		}
		if err := p.add(cell, rdf.RDFRest, rest); err != nil {
			return head, err
		}
		cell = rest
	}
	return head, nil
}
