package output

import (
	"strings"
	"unicode/utf8"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/names"
)

// Printable replaces the characters that XML cannot hold. A vertical tab or a form feed, which
// word processors and databases write for a break, becomes a line break, and any other U+FFFD.
func Printable(text string) string {
	isSound := !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' && r != '\n' || r >= 0xFFFE })
	if isSound || !utf8.ValidString(text) { // which is for the caller to refuse
		return text
	}
	return strings.Map(func(r rune) rune {
		switch {
		case r == '\v' || r == '\f':
			return '\n'
		case !names.IsXMLChar(r):
			return utf8.RuneError
		}
		return r
	}, text)
}

// PrintableTerm is [Printable] for a literal. In an IRI it escapes such characters.
func PrintableTerm(t rdf.Term) rdf.Term {
	text := Printable(t.Value())
	switch {
	case text == t.Value():
		return t
	case t.Kind() == rdf.KindIRI:
		return rdf.IRI(nonCharacters.Replace(t.Value()))
	case t.Kind() != rdf.KindLiteral:
		return t
	case t.Lang() != "":
		return rdf.LangString(text, t.Lang())
	}
	return rdf.Typed(text, t.Datatype())
}

// nonCharacters are the only ones that an IRI can hold and XML cannot.
var nonCharacters = strings.NewReplacer("\uFFFE", "%EF%BF%BE", "\uFFFF", "%EF%BF%BF")
