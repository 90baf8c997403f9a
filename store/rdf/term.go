// Package rdf holds terms, triples and the vocabularies that melnode names.
package rdf

import (
	"errors"
	"strconv"
	"strings"
	"unicode/utf8"
)

// MaxTermSize is the most bytes that the text of one term may have.
const MaxTermSize = 16 << 20

// Kind tells IRIs, blank nodes and literals apart.
type Kind uint8

// The kinds of term. The zero Term has the kind None.
const (
	None Kind = iota
	KindIRI
	KindBlank
	KindLiteral
)

// Term is an IRI, a blank node or a literal, exactly as it was written.
// Terms compare with == and serve as map keys. The zero Term is no term: an
// unbound value, or the default graph.
type Term struct {
	// key is a tag byte and then the text. A language tag, or a datatype
	// without a tag of its own, stands before the text and ends with NUL.
	key string
}

// Tags are part of the store format and of the wire protocol.
const (
	tagIRI   = "\x01"
	tagBlank = "\x02"
	tagLang  = "\x03"
	tagTyped = "\x04"
	tagPlain = "\x05" // the first of taggedTypes
)

// taggedTypes are the datatypes that have a tag of their own, from tagPlain on.
var taggedTypes = [...]Term{
	XSDString, XSDInteger, XSDDecimal, XSDDouble, XSDFloat, XSDBoolean, XSDDateTime, XSDDate,
}

// IRI returns the term for an absolute IRI.
func IRI(iri string) Term { return Term{tagIRI + iri} }

// Blank returns the blank node with the label, which is given without "_:".
func Blank(label string) Term { return Term{tagBlank + label} }

// String returns a literal of the datatype xsd:string.
func String(text string) Term { return Term{tagPlain + text} }

// LangString returns a literal with a language tag.
func LangString(text, lang string) Term { return Term{tagLang + lang + "\x00" + text} }

// Typed returns a literal of the datatype, which is an IRI.
func Typed(text string, datatype Term) Term {
	if tag, ok := tagOf(datatype.Value()); ok {
		return Term{string(tag) + text}
	}
	return Term{tagTyped + datatype.Value() + "\x00" + text}
}

// Integer returns the xsd:integer of a number.
func Integer[N int | int64](n N) Term { return Typed(strconv.FormatInt(int64(n), 10), XSDInteger) }

func tagOf(datatype string) (rune, bool) {
	for i, t := range taggedTypes {
		if t.key[1:] == datatype {
			return rune(tagPlain[0]) + rune(i), true
		}
	}
	return 0, false
}

// IsZero reports whether t is no term.
func (t Term) IsZero() bool { return t.key == "" }

// Kind returns what sort of term t is.
func (t Term) Kind() Kind {
	switch {
	case t.key == "":
		return None
	case t.key[0] == tagIRI[0]:
		return KindIRI
	case t.key[0] == tagBlank[0]:
		return KindBlank
	}
	return KindLiteral
}

// Value returns the IRI, the blank node's label or the literal's text.
func (t Term) Value() string {
	if t.key == "" {
		return ""
	}
	if t.key[0] == tagLang[0] || t.key[0] == tagTyped[0] {
		return t.key[strings.IndexByte(t.key, 0)+1:]
	}
	return t.key[1:]
}

// Lang returns a literal's language tag, or "".
func (t Term) Lang() string {
	if !strings.HasPrefix(t.key, tagLang) {
		return ""
	}
	return t.key[1:strings.IndexByte(t.key, 0)]
}

// Datatype returns a literal's datatype, or the zero Term for anything else.
func (t Term) Datatype() Term {
	switch {
	case t.Kind() != KindLiteral:
		return Term{}
	case t.key[0] == tagLang[0]:
		return RDFLangString
	case t.key[0] == tagTyped[0]:
		return IRI(t.key[1:strings.IndexByte(t.key, 0)])
	}
	return taggedTypes[t.key[0]-tagPlain[0]]
}

// Key returns t's compact binary form, which is the same in every release.
// Equal terms, and only they, have equal keys.
func (t Term) Key() string { return t.key }

// Compare orders terms by their keys, which is no order of values.
func (t Term) Compare(u Term) int { return strings.Compare(t.key, u.key) }

// FromKey is the inverse of [Term.Key]. It refuses a key that no constructor
// makes; [Term.Check] tells whether the term is also well-formed.
func FromKey(key string) (Term, error) {
	if key == "" || key[0] == 0 || int(key[0]) >= int(tagPlain[0])+len(taggedTypes) {
		return Term{}, errors.New("a term has an unknown tag")
	}
	if key[0] == tagLang[0] || key[0] == tagTyped[0] {
		end := strings.IndexByte(key, 0)
		if end < 2 {
			return Term{}, errors.New("a literal lacks its language or datatype")
		}
		if _, tagged := tagOf(key[1:end]); tagged {
			return Term{}, errors.New("a literal spells out a datatype that has a tag")
		}
	}
	return Term{key}, nil
}

// Check reports why t could not be written to a file and read back, if so.
func (t Term) Check() error {
	switch value := t.Value(); {
	case t.key == "":
		return errors.New("a term is missing")
	case len(value) > MaxTermSize || len(t.key)-len(value) > MaxTermSize:
		return errors.New("a term is larger than 16 MiB")
	case !utf8.ValidString(t.key):
		return errors.New("a term is not valid UTF-8")
	case t.key[0] == tagIRI[0]:
		return checkIRI(value)
	case t.key[0] == tagBlank[0]:
		return checkLabel(value)
	case t.key[0] == tagLang[0]:
		return checkLang(t.Lang())
	case t.key[0] == tagTyped[0]:
		return checkIRI(t.key[1 : len(t.key)-len(value)-1])
	}
	return nil
}
