// Package lex splits the Turtle family of languages into tokens: N-Triples,
// N-Quads, Turtle, TriG, QEL, MEL and SPARQL. It also reads what they share:
// prefix and base directives, IRIs and literals.
//
// A parser looks at [Lexer.Peek] and consumes with [Lexer.Next], [Lexer.Accept]
// or [Lexer.Expect]. A malformed token has the kind [Error], which no grammar
// accepts and which never goes away, so the parser soon calls [Lexer.Unexpected],
// and that returns the real cause.
//
// The package serves this module, and its API does not grow. Other programs should not rely on it.
package lex

import (
	"io"
	"strings"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/lenient"
	"github.com/melnode/melnode/store/syntax/internal/window"
)

// MaxNesting is how deep brackets or elements may nest.
const MaxNesting = 200

// Dialect decides the few points on which the languages' tokens differ.
type Dialect uint8

// The dialects.
const (
	// Turtle is for Turtle and TriG.
	Turtle Dialect = iota
	// NTriples is for N-Triples and N-Quads, which have one form of string.
	NTriples
	// QEL is for QEL and MEL. It has ":-", "<" as a comparison and <_:label>.
	// A word may hold "-"; a prefix may not hold ".".
	QEL
	// SPARQL has "<" as a comparison and <_:label>.
	SPARQL
)

// Lexer reads tokens from a text.
type Lexer struct {
	dialect Dialect
	source  io.Reader
	scratch []byte
	recent  *recent

	window *window.Window
	text   string // window.Text
	offset int    // where scanning goes on
	short  bool   // a scan ran into the end of the window

	token, second Token
	hasSecond     bool
	depth         int
	expansion     window.Expansion
	err           error
	malformed     Pos // of the token that err is about, if it is about one
}

// New returns a lexer that streams UTF-8 from r. Errors name the file.
func New(r io.Reader, file string, dialect Dialect) *Lexer {
	l := &Lexer{dialect: dialect, source: r, scratch: make([]byte, 32<<10), recent: new(recent), window: window.Start(file)}
	if source, ok := r.(*lenient.Source); ok {
		source.Resume = l.resume
	}
	l.advance()
	return l
}

// FromString returns a lexer over a text. Errors name the file, which may be "".
func FromString(text, file string, dialect Dialect) *Lexer {
	text = strings.TrimPrefix(text, "\uFEFF")
	l := &Lexer{dialect: dialect, window: window.Of(file, text), text: text}
	l.advance()
	return l
}

// Peek returns the next token without consuming it.
func (l *Lexer) Peek() Token { return l.token }

// Kind returns the kind of the next token.
func (l *Lexer) Kind() Kind { return l.token.Kind }

// PeekSecond returns the token after the next.
func (l *Lexer) PeekSecond() Token {
	if !l.hasSecond {
		l.second, l.hasSecond = l.token, true
		l.scan(&l.second)
	}
	return l.second
}

// Next consumes a token. It never moves past [EOF] or [Error].
func (l *Lexer) Next() Token {
	t := l.token
	l.advance()
	return t
}

func (l *Lexer) advance() {
	if l.hasSecond {
		l.token, l.hasSecond = l.second, false
		return
	}
	l.scan(&l.token)
}

// Accept consumes the next token if it is the punctuation mark.
func (l *Lexer) Accept(mark string) bool {
	if l.token.Kind != Punct || l.token.Text != mark {
		return false
	}
	l.advance()
	return true
}

// AcceptWord consumes the next token if it is the bare word, in any case.
func (l *Lexer) AcceptWord(word string) bool {
	if !l.token.IsWord(word) {
		return false
	}
	l.advance()
	return true
}

// Expect consumes the punctuation mark, or says what stands in its place.
func (l *Lexer) Expect(mark string) error {
	if l.Accept(mark) {
		return nil
	}
	return l.Unexpected(`"` + mark + `"`)
}

// Unexpected returns the error for a next token that is not what the grammar wants.
func (l *Lexer) Unexpected(want string) error {
	if l.token.Kind == Error {
		return l.err
	}
	return l.token.Errorf("expected %s, found %v", want, l.token)
}

// Enter notes one more level of nesting and refuses to pass [MaxNesting].
func (l *Lexer) Enter() error {
	l.depth++
	if l.depth > MaxNesting {
		return fault.At(fault.Limit, l.token.Place(), "nesting is deeper than the limit of %d", MaxNesting)
	}
	return nil
}

// Leave ends the level that [Lexer.Enter] began.
func (l *Lexer) Leave() { l.depth-- }

// scan replaces t, the last token read, by the one after it. A token that comes
// near the end of the window is scanned anew in the next window.
func (l *Lexer) scan(t *Token) {
	last, lastEnd := t.Kind, l.offset
	for l.err == nil {
		start := l.skipSpace()
		if l.err != nil {
			break
		}
		t.Text, t.Prefix, t.Pos = "", "", Pos{l.window, start}
		l.short = false
		end, err := l.scanToken(t, start, start == lastEnd && isOperand(last))
		// Near the window's end a token, or its error, may be due to the cut. It is then
		// scanned again in the next window.
		isWhole := l.window.Last || !l.short && end+window.Margin <= len(l.text)
		switch {
		case len(t.Text) > rdf.MaxTermSize || len(t.Prefix) > rdf.MaxTermSize:
			l.err = t.tooLarge()
		case isWhole:
			l.offset, l.err = end, err
			if err == nil {
				return
			}
			l.malformed = t.Pos
		case t.Kind != String && t.Kind != IRI && len(l.text)-start > 4*rdf.MaxTermSize:
			l.err = t.tooLarge()
		default:
			lastEnd -= l.slide(start)
		}
	}
	*t = Token{Kind: Error, Pos: Pos{l.window, l.offset}}
}

func isOperand(k Kind) bool { return k != EOF && k != Punct && k != At && k != Prefixed }

// slide moves to the next window, which keeps the text from offset on.
func (l *Lexer) slide(offset int) (shift int) {
	next, shift, err := l.window.Slide(offset, l.source, l.scratch)
	if err != nil {
		l.err = err
		return 0
	}
	l.window, l.text, l.offset = next, next.Text, offset-shift
	return shift
}

// skipSpace passes white space and comments and returns the offset after them.
func (l *Lexer) skipSpace() int {
	comment := false
	for {
		text := l.text
		for i := l.offset; i < len(text); i++ {
			switch c := text[i]; {
			case c == '\n' || c == '\r':
				comment = false
			case comment || c == ' ' || c == '\t':
			case c == '#':
				comment = true
			default:
				return i
			}
		}
		if l.window.Last {
			return len(text)
		}
		l.slide(len(text))
		if l.err != nil {
			return l.offset
		}
	}
}
