package value

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"
	"unsafe"

	"github.com/melnode/melnode/qel/internal/folded"
)

// These bytes, which UTF-8 never has, stand for the wildcards of a pattern.
const (
	anyOne = 0xFE
	anyRun = 0xFF
)

// Matcher matches whole texts against patterns of SQL's LIKE, ignoring case. A
// backslash before %, _ or a backslash takes that character as itself.
type Matcher struct {
	// Interrupted is asked now and then during a long match, which fails on true.
	Interrupted func() bool

	source string
	pieces [][]byte // of the folded pattern, between its runs
	folded []byte
}

// Like reports whether the text matches the pattern.
func (m *Matcher) Like(text, pattern string) bool {
	if m.pieces == nil || pattern != m.source {
		m.compile(pattern)
	}
	m.folded = appendFolded(m.folded[:0], text)
	rest, ok := cutPiece(m.folded, m.pieces[0])
	if !ok || len(m.pieces) == 1 {
		return ok && len(rest) == 0
	}
	for _, piece := range m.pieces[1 : len(m.pieces)-1] {
		if rest, ok = m.cutAfter(rest, piece); !ok {
			return false
		}
	}
	last, start := m.pieces[len(m.pieces)-1], len(rest)
	for range utf8.RuneCount(last) {
		_, size := utf8.DecodeLastRune(rest[:start])
		start -= size
	}
	_, ok = cutPiece(rest[start:], last)
	return ok
}

func (m *Matcher) compile(pattern string) {
	lower := appendFolded(nil, pattern)
	marked := lower[:0]
	for i := 0; i < len(lower); i++ {
		c := lower[i]
		switch {
		case c == '\\' && i+1 < len(lower) && strings.IndexByte(`%_\`, lower[i+1]) >= 0:
			i++
			c = lower[i]
		case c == '%':
			c = anyRun
		case c == '_':
			c = anyOne
		}
		marked = append(marked, c)
	}
	m.source, m.pieces = strings.Clone(pattern), bytes.Split(marked, []byte{anyRun})
}

// cutPiece returns what follows a piece at the start of a text.
func cutPiece(text, piece []byte) (rest []byte, ok bool) {
	for _, c := range piece {
		size := 1
		switch {
		case len(text) == 0 || c != anyOne && c != text[0]:
			return nil, false
		case c == anyOne:
			_, size = utf8.DecodeRune(text)
		}
		text = text[size:]
	}
	return text, true
}

// cutAfter returns what follows the first occurrence of a piece.
func (m *Matcher) cutAfter(text, piece []byte) (rest []byte, ok bool) {
	if bytes.IndexByte(piece, anyOne) < 0 {
		_, rest, ok = bytes.Cut(text, piece)
		return rest, ok
	}
	for tries := 1; len(text) >= len(piece); tries++ {
		if rest, ok = cutPiece(text, piece); ok || tries%256 == 0 && m.Interrupted() {
			return rest, ok
		}
		_, size := utf8.DecodeRune(text)
		text = text[size:]
	}
	return nil, false
}

func appendFolded(out []byte, text string) []byte {
	out, text = folded.AppendASCII(out, text)
	for _, r := range text {
		out = utf8.AppendRune(out, unicode.ToLower(unicode.ToUpper(r)))
	}
	return out
}

func (c *call) mentions(args []*Value) *Value {
	c.key = folded.Append(c.key[:0], args[0].Term.Value())
	if size := cap(c.key); size > c.charged {
		c.Meter.Spend(size - c.charged)
		c.charged = size
	}
	for _, arg := range args[1:] {
		word := arg.Term.Value()
		if folded.Has(c.key, unsafe.Slice(unsafe.StringData(word), len(word))) {
			return True
		}
		if len(c.key) > 1<<12 && !c.Meter.Spend(0) {
			return None
		}
	}
	return False
}
