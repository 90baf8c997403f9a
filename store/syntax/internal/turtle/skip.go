package turtle

import (
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/lenient"
	"github.com/melnode/melnode/store/syntax/lex"
)

// soundObject reads an object, or returns the zero Term for one that it has left out.
// A malformed term costs only its own statement, if a separator follows it.
func (p *parser) soundObject() (rdf.Term, error) {
	if !p.skipper.IsOn() || p.Kind() == lex.Punct {
		return p.object()
	}
	object, err := p.object()
	if err == nil && !p.isAtSeparator() {
		// The term may be cut short, as by a stray quote, or have lost its language.
		err = p.unexpected(`".", ";" or ","`)
		if p.Kind() != lex.Error {
			return rdf.Term{}, err
		}
	}
	if err == nil {
		return object, nil
	}
	if err := p.skipper.Skip(err); err != nil {
		return rdf.Term{}, err
	}
	return rdf.Term{}, p.skipTerm()
}

// skipTerm passes over the token at which an object failed, and over its language or datatype.
// Where more follows, it is not known which subject that is about, and the statement is given up.
func (p *parser) skipTerm() error {
	if !p.isAtSeparator() {
		if err := p.skipToken(); err != nil {
			return err
		}
	}
	if p.Kind() == lex.At || p.Accept("^^") {
		if err := p.skipToken(); err != nil {
			return err
		}
	}
	if !p.isAtSeparator() {
		return p.Peek().Errorf(`the statement is left out from here to its "."`)
	}
	return nil
}

func (p *parser) isAtSeparator() bool {
	t := p.Peek()
	return t.Is(".") || t.Is(";") || t.Is(",") || t.Is("]") || t.Is("}")
}

func (p *parser) skipToken() error {
	if p.Kind() == lex.Error {
		return p.skipper.End(p.source.Resume())
	}
	p.Next()
	return nil
}

// skipStatement reports the error of a statement, if it has one, and passes over its rest.
func (p *parser) skipStatement(err error, inBlock bool) error {
	if err == nil {
		return nil
	}
	if err := p.skipper.Skip(err); err != nil {
		return err
	}
	for p.Kind() != lex.EOF && !p.Accept(".") {
		switch t := p.Peek(); {
		case inBlock && t.Is("}"):
			return nil
		case t.Is("{"):
			return p.skipper.End(err) // its statements would land in the wrong graph
		case t.Kind == lex.At && (t.Text == "base" || t.Text == "prefix"), t.IsWord("base"), t.IsWord("prefix"):
			return p.skipper.End(err) // what follows would get the wrong IRIs
		}
		if err := p.skipToken(); err != nil {
			return err
		}
	}
	return nil
}

// unexpected is [lex.Lexer.Unexpected], but knows an annotation.
func (p *parser) unexpected(want string) error {
	if err := p.refuseAnnotation(); err != nil {
		return err
	}
	return p.Unexpected(want)
}

func (p *parser) refuseAnnotation() error {
	if p.Kind() == lex.Punct && p.Peek().Is("{") && p.PeekSecond().Is("|") {
		return p.Peek().Errorf("%w", lenient.RDF12(`an annotation in "{|" and "|}"`))
	}
	return nil
}

func (p *parser) refuseVersion() error {
	if t := p.Peek(); t.IsWord("version") || t.Kind == lex.At && t.Text == "version" {
		return t.Errorf("%w", lenient.RDF12("the directive VERSION"))
	}
	return nil
}
