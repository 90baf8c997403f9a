package document

import (
	"slices"
	"strings"

	"github.com/melnode/melnode/store/syntax/lex"
)

// afterPrologue returns a lexer at the first token after the directives.
func afterPrologue(text, name string, dialect lex.Dialect) (*lex.Lexer, bool) {
	l, scope := lex.FromString(text, name, dialect), lex.Scope{Base: Base}
	for {
		if found, err := l.Directive(&scope); !found || err != nil {
			return l, err == nil
		}
	}
}

// FindSPARQL returns the keyword by which a text is plainly a query or an
// update of SPARQL, if it is one.
func FindSPARQL(text, name string) (lex.Token, bool) {
	l, ok := afterPrologue(text, name, lex.SPARQL)
	first := l.Next()
	if !ok || first.Kind != lex.Word {
		return first, false
	}
	second := l.Next()
	switch strings.ToLower(first.Text) {
	case "insert", "delete":
		return first, second.Is("{") || (second.IsWord("data") || second.IsWord("where")) && l.Peek().Is("{")
	case "select":
		return first, !second.Is("(") || l.Kind() == lex.Word && l.PeekSecond().Is("(")
	}
	others := []string{"ask", "construct", "describe", "with", "load", "clear", "drop", "create", "copy", "move"}
	return first, slices.ContainsFunc(others, first.IsWord) && !second.Is("(")
}
