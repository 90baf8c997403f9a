package rdf

import (
	"encoding/binary"
	"fmt"
	"strings"
	"unicode"
)

// String returns t as N-Triples writes it, or "" for the zero Term.
func (t Term) String() string { return string(t.Append(nil)) }

// Append appends t to b as N-Triples writes it.
func (t Term) Append(b []byte) []byte {
	switch t.Kind() {
	case KindIRI:
		return append(append(append(b, '<'), t.Value()...), '>')
	case KindBlank:
		return append(append(b, "_:"...), t.Value()...)
	case KindLiteral:
		b = AppendQuoted(b, t.Value())
		if lang := t.Lang(); lang != "" {
			return append(append(b, '@'), lang...)
		}
		if t.key[0] != tagPlain[0] {
			return t.Datatype().Append(append(b, "^^"...))
		}
	case None:
	}
	return b
}

// AppendQuoted appends text to b in double quotes, escaped as in N-Triples.
func AppendQuoted(b []byte, text string) []byte {
	b = append(b, '"')
	done := 0
	for i := plainPrefix(text); i < len(text); i++ {
		c := text[i]
		if c >= ' ' && c != '"' && c != '\\' && c != 0x7f {
			continue
		}
		b = append(b, text[done:i]...)
		done = i + 1
		if at := strings.IndexByte("\"\\\n\r\t\b\f", c); at >= 0 {
			b = append(b, '\\', `"\nrtbf`[at])
		} else {
			b = fmt.Appendf(b, `\u%04X`, c)
		}
	}
	return append(append(b, text[done:]...), '"')
}

// plainPrefix returns a number of bytes at the start of text that need no escape.
// It looks at eight at a time.
func plainPrefix(text string) (n int) {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	for ; n+8 <= len(text); n += 8 {
		w := binary.LittleEndian.Uint64([]byte(text[n : n+8]))
		if ((w-ones*' ')|((w^ones*'"')-ones)|((w^ones*'\\')-ones)|((w^ones*0x7f)-ones))&^w&highs != 0 {
			break
		}
	}
	return n
}

// notInIRI marks the bytes that N-Triples forbids between angle brackets.
var notInIRI = func() (set [256]uint8) {
	for c := range set {
		if c <= ' ' || strings.ContainsRune("<>\"{}|^`\\", rune(c)) {
			set[c] = 1
		}
	}
	return set
}()

func checkIRI(iri string) error {
	i, t := 0, &notInIRI
	for s := iri; len(s) >= 8 && t[s[0]]|t[s[1]]|t[s[2]]|t[s[3]]|t[s[4]]|t[s[5]]|t[s[6]]|t[s[7]] == 0; s = s[8:] {
		i += 8
	}
	for ; i < len(iri); i++ {
		if t[iri[i]] != 0 {
			return fmt.Errorf("the IRI %.100q holds %q, which must be written as %%%02X", iri, iri[i], iri[i])
		}
	}
	if !HasScheme(iri) {
		return fmt.Errorf("the IRI %.100q is not absolute", iri)
	}
	return nil
}

// HasScheme reports whether an IRI reference begins with a scheme and a colon.
func HasScheme(iri string) bool {
	for i := range len(iri) {
		switch c := iri[i]; {
		case isLetter(c):
		case i > 0 && (isDigit(c) || c == '+' || c == '-' || c == '.'):
		default:
			return i > 0 && c == ':'
		}
	}
	return false
}

// checkLabel accepts the labels that every syntax can write unchanged.
func checkLabel(label string) error {
	bad := label == "" || label[0] == '-' || strings.ContainsFunc(label, func(r rune) bool {
		return r > unicode.MaxASCII || !isLetter(byte(r)) && !isDigit(byte(r)) && r != '_' && r != '-'
	})
	if bad {
		return fmt.Errorf("the blank node label %.100q is not made of ASCII letters, digits, _ and -", label)
	}
	return nil
}

func checkLang(lang string) error {
	first := true
	for part := range strings.SplitSeq(lang, "-") {
		ok := part != ""
		for i := range len(part) {
			ok = ok && (isLetter(part[i]) || !first && isDigit(part[i]))
		}
		if !ok {
			return fmt.Errorf("%.100q is not a language tag", lang)
		}
		first = false
	}
	return nil
}

func isLetter(c byte) bool { return c|0x20 >= 'a' && c|0x20 <= 'z' }
func isDigit(c byte) bool  { return c >= '0' && c <= '9' }
