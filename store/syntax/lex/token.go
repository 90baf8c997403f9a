package lex

import (
	"fmt"
	"strings"
)

// Kind is the sort of a token.
type Kind uint8

// The kinds of token, each with what its Text holds.
const (
	EOF         Kind = iota
	Error            // nothing; see [Lexer.Unexpected]
	IRI              // <text>, unescaped but not yet resolved
	Prefixed         // Prefix:text, unescaped
	BlankLabel       // _:text
	StoredBlank      // <_:text>, in QEL and SPARQL
	String           // "text" in any of its four forms, unescaped
	At               // @text: a language tag or a directive
	Integer          // the number as written, with its sign
	Decimal          // likewise
	Double           // likewise
	Word             // a bare name, such as a, true, where, X or _
	Variable         // ?text or $text
	Punct            // one of . , ; ( ) [ ] { } ^^ :- ? - + * / = != < <= > >= ! ^ | || &&
)

// Token is one unit of a text. The marks "?(", "?-" and ")-" are two tokens each.
type Token struct {
	Kind   Kind
	Text   string
	Prefix string // of a Prefixed token, without the colon
	Pos
}

// Is reports whether t is the punctuation mark.
func (t Token) Is(mark string) bool { return t.Kind == Punct && t.Text == mark }

// IsWord reports whether t is the bare word, in any case.
func (t Token) IsWord(word string) bool { return t.Kind == Word && strings.EqualFold(t.Text, word) }

// IsIRI reports whether [Lexer.IRI] can start at t.
func (t Token) IsIRI() bool { return t.Kind == IRI || t.Kind == Prefixed }

// IsLiteral reports whether [Lexer.Literal] can start at t.
func (t Token) IsLiteral() bool {
	return t.Kind == String || t.isNumber() || t.Kind == Word && (t.Text == "true" || t.Text == "false")
}

func (t Token) isNumber() bool { return t.Kind == Integer || t.Kind == Decimal || t.Kind == Double }

// String describes t for an error message.
func (t Token) String() string {
	text := t.Text
	switch t.Kind {
	case EOF, Error:
		return "the end of the text"
	case String:
		return fmt.Sprintf("the string %.60q", text)
	case IRI:
		text = "<" + text + ">"
	case Prefixed:
		text = t.Prefix + ":" + text
	case BlankLabel:
		text = "_:" + text
	case StoredBlank:
		text = "<_:" + text + ">"
	case At:
		text = "@" + text
	case Variable:
		text = "?" + text
	case Integer, Decimal, Double, Word, Punct:
	}
	return fmt.Sprintf("%.80q", text)
}
