package node

import (
	"slices"

	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/lex"
)

// pattern is a subject, a predicate and an object.
type pattern [3]qel.Arg

// patterns are alternatives. With none, everything matches.
type patterns []pattern

const maxPatterns = 100

func parsePatterns(texts []string) (list patterns, err error) {
	if len(texts) > maxPatterns {
		return nil, fault.New(fault.Limit, "give at most %d patterns", maxPatterns)
	}
	for _, text := range texts {
		p := qel.NewParser(text, "pattern")
		if err := p.Directives(); err != nil {
			return nil, err
		}
		literal, err := p.Statement()
		if err != nil {
			return nil, err
		}
		p.Lexer.Accept(".") // the full stop is optional
		if p.Lexer.Kind() != lex.EOF {
			return nil, fault.New(fault.Usage, "%.100q is more than one triple pattern: give each by itself, like dc:title(X, T), or give a join to %s with %s", text, fault.Operation("watch"), fault.Option("query"))
		}
		list = append(list, pattern(literal.Args))
	}
	return list, nil
}

func (p pattern) matches(t rdf.Triple) bool {
	terms := [3]rdf.Term{t.S, t.P, t.O}
	for i, arg := range p {
		if !arg.Term.IsZero() && arg.Term != terms[i] {
			return false
		}
		if arg.Variable != "" && terms[slices.Index(p[:], arg)] != terms[i] {
			return false
		}
	}
	return true
}

// narrow cuts an entry's effect down, and reports whether it is still of interest.
func (ps patterns) narrow(e *replication.Entry) (bool, error) {
	if len(ps) == 0 {
		return true, nil
	}
	err := e.Narrow(ps.filter)
	removed, added := e.Counts()
	return e.Reset || removed+added > 0, err
}

func (ps patterns) filter(b *rdf.Batch) *rdf.Batch {
	kept := new(rdf.Batch)
	for t := range b.All() {
		if slices.ContainsFunc(ps, func(p pattern) bool { return p.matches(t) }) {
			kept.Add(t)
		}
	}
	return kept
}
