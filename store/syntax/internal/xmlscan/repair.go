package xmlscan

import (
	"encoding/xml"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
)

// Flaw is a fault against XML after which reading can go on.
type Flaw struct {
	// Remedy says how the text is read all the same. There are few different ones.
	Remedy string
	// Certain is set if the text can have meant nothing else.
	Certain bool

	at     Pos
	format string
	args   []any
}

// Err returns the flaw with its place, which takes some time to find.
func (f Flaw) Err() error { return f.at.Errorf(f.format, f.args...) }

// The remedies.
const (
	asHTML        = "it is read as in HTML"
	asPair        = "the two halves are joined"
	asComment     = "it is read as a part of the comment"
	asText        = "it is read as text"
	asSpace       = "it is read as a space"
	asWindows1252 = "it is read as Windows-1252"
	asUsual       = "the name is read as it is usually meant"
	firstHolds    = "the first value is taken"
	leftOut       = "it is left out"
	closedThere   = "the open elements are closed there"
)

func (p Pos) flaw(remedy, format string, args ...any) Flaw {
	return Flaw{Remedy: remedy, Certain: remedy == asHTML || remedy == asPair || remedy == asComment, at: p, format: format, args: args}
}

// Repair makes the scanner ask at each flaw, and go on if the answer is nil. It then
// also reads documents that follow each other in one file, as saved responses do.
func (s *Scanner) Repair(ask func(Flaw) error) {
	s.input.repair = ask
	s.decoder.Strict = false // of all that this allows, only a simple attribute value without quotes gets past the input
}

// lineOf finds its line only if a message is made.
type lineOf Pos

func (l lineOf) String() string { return strconv.Itoa(Pos(l).Place().Line) }

// usualSpaces has the prefixes that are often used undeclared, and whose namespace matters to a reader.
var usualSpaces = map[string]string{
	"dc":      "http://purl.org/dc/elements/1.1/",
	"dcterms": "http://purl.org/dc/terms/",
	"atom":    "http://www.w3.org/2005/Atom",
	"content": "http://purl.org/rss/1.0/modules/content/",
	"itunes":  "http://www.itunes.com/dtds/podcast-1.0.dtd",
	"media":   "http://search.yahoo.com/mrss/",
}

// tolerate returns nil if a flaw is to be repaired.
func (in *input) tolerate(f Flaw) error {
	if in.repair == nil {
		return f.Err()
	}
	return in.repair(f)
}

// replace reads run in place of n flawed bytes, if that is tolerated.
func (in *input) replace(n int, run string, f Flaw) (string, error) {
	if err := in.tolerate(f); err != nil {
		return "", err
	}
	return in.take(n, run)
}

// undeclared repairs a reference to an entity that the document does not declare.
func (in *input) undeclared(name string) (string, error) {
	if character, ok := xml.HTMLEntity[name]; ok {
		return in.replace(len(name)+len("&;"), character, in.pos().flaw(asHTML, "the entity &%s; is not declared", name))
	}
	return in.replace(1, "&amp;", in.pos().flaw(asText, "the entity &%s; is not declared: declare it in the DOCTYPE, or write its text in its place", name))
}

// badCharacter repairs the reference of size bytes that begins text, which names no character of XML.
func (in *input) badCharacter(text string, size int) (string, error) {
	const cause = "%.40q is no character that XML can hold"
	first, _ := codePoint(text[1 : size-1])
	if rest := text[size:]; strings.HasPrefix(rest, "&#") {
		if name, ok := referenceName(rest); ok {
			second, _ := codePoint(name)
			if joined := utf16.DecodeRune(first, second); joined != unicode.ReplacementChar {
				return in.replace(size+len(name)+len("&;"), "&#"+strconv.Itoa(int(joined))+";", in.pos().flaw(asPair, cause, text[:size]))
			}
		}
	}
	return in.replace(size, " ", in.pos().flaw(asSpace, cause, text[:size]))
}

// misplacedEnd repairs an end tag that is not the innermost element's. It closes all up
// to the element of its name. If there is none, it is passed on as an empty comment.
func (s *Scanner) misplacedEnd(t *Token, name Name, format string, args ...any) error {
	for i, e := range slices.Backward(s.open) {
		if e.name.Prefix != name.Prefix || !strings.EqualFold(e.name.Local, name.Local) {
			continue
		}
		if err := s.input.tolerate(t.flaw(closedThere, format, args...)); err != nil {
			return err
		}
		s.closing = len(s.open) - 1 - i
		s.pop(t)
		return nil
	}
	t.Kind = Comment
	return s.input.tolerate(t.flaw(leftOut, format, args...))
}
