package lex

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/lenient"
	"github.com/melnode/melnode/store/syntax/internal/names"
	"github.com/melnode/melnode/store/syntax/internal/window"
)

// Each scan method fills in the token that starts at an offset, and returns the
// offset of its end, or of its fault. It treats the window as the whole text.

// at returns the byte at an offset, or 0 beyond the window.
func (l *Lexer) at(i int) byte {
	if i < len(l.text) {
		return l.text[i]
	}
	l.short = true
	return 0
}

func (l *Lexer) runeAt(i int) (rune, int) {
	if c := l.at(i); c < utf8.RuneSelf {
		return rune(c), 1
	}
	if r, size := utf8.DecodeRuneInString(l.text[i:]); size > 1 {
		return r, size
	}
	return 0, 1
}

func (l *Lexer) fail(at int, format string, args ...any) (int, error) {
	return at, Pos{l.window, at}.Errorf(format, args...)
}

func (l *Lexer) isQuery() bool { return l.dialect == QEL || l.dialect == SPARQL }

// scanToken is told whether an operand ends just where the token starts.
func (l *Lexer) scanToken(t *Token, i int, afterOperand bool) (int, error) {
	if i == len(l.text) {
		t.Kind = EOF
		return i, nil
	}
	switch c := l.text[i]; {
	case c == '<' && (!l.isQuery() || l.opensIRI(i, afterOperand)):
		return l.scanIRI(t, i)
	case c == '"' || c == '\'':
		return l.scanString(t, i)
	case c == '@':
		return l.scanAt(t, i)
	case c == '_' && l.at(i+1) == ':':
		return l.scanLabel(t, i)
	case c == '?' || c == '$':
		if r, _ := l.runeAt(i + 1); names.IsStart(r) || isDigit(l.at(i+1)) {
			end := l.wordEnd(i+1, false)
			t.Kind, t.Text = Variable, l.text[i+1:end]
			return end, nil
		}
	case isDigit(c) || c == '.' || c == '+' || c == '-':
		if end := l.scanNumber(t, i); end > i {
			return end, nil
		}
	case c == ':' && !l.isNeck(i):
		return l.scanLocal(t, i+1)
	default:
		if r, _ := l.runeAt(i); names.IsStart(r) {
			return l.scanName(t, i)
		}
	}
	return l.scanPunct(t, i)
}

// isNeck reports whether the ":-" of a rule stands at i.
func (l *Lexer) isNeck(i int) bool { return l.dialect == QEL && l.at(i) == ':' && l.at(i+1) == '-' }

// mathSigns has the marks of rules as papers print them.
var mathSigns = map[rune]string{'←': ":-", '≤': "<=", '≥': ">=", '≠': "!="}

func (l *Lexer) scanPunct(t *Token, i int) (int, error) {
	t.Kind = Punct
	switch pair := l.text[i:min(i+2, len(l.text))]; pair {
	case "^^", ":-", "!=", "<=", ">=", "||", "&&":
		t.Text = pair
		return i + 2, nil
	}
	if strings.IndexByte(".,;()[]{}?-+*/=<>!^|", l.text[i]) >= 0 {
		t.Text = l.text[i : i+1]
		return i + 1, nil
	}
	r, size := utf8.DecodeRuneInString(l.text[i:])
	switch {
	case r == utf8.RuneError && size == 1:
		return l.checkUTF8(i, i+1)
	case l.dialect == QEL && mathSigns[r] != "":
		t.Text = mathSigns[r]
		return i + size, nil
	case r == '~' && !l.isQuery():
		return l.fail(i, "%w", lenient.RDF12(`a reifier after "~"`))
	case strings.ContainsRune("“”„‘’", r):
		return l.fail(i, "unexpected character %q: strings take straight quotes", r)
	}
	return l.fail(i, "unexpected character %q", r)
}

func (l *Lexer) checkUTF8(from, to int) (int, error) {
	if at := window.NotUTF8(l.text[from:to]); at >= 0 {
		return l.fail(from+at, "the byte 0x%02X is not UTF-8: save the file as UTF-8", l.text[from+at])
	}
	return to, nil
}

// opensIRI tells the "<" of an IRI from a comparison.
func (l *Lexer) opensIRI(i int, afterOperand bool) bool {
	end := i + 1
	for c := l.at(end); !endsIRI[c] || c == '\\'; c = l.at(end) {
		end++
	}
	inside := l.text[i+1 : end]
	absolute := rdf.HasScheme(inside)
	if l.at(end) != '>' {
		return absolute && strings.Contains(inside, "://") // a broken IRI deserves its own error
	}
	return absolute || l.dialect != QEL || !afterOperand // X<3,Y>2 compares twice
}

// endsIRI marks the bytes that may not stand for themselves in an IRI.
var endsIRI = func() (set [256]bool) {
	for c := range set {
		set[c] = c <= ' ' || strings.ContainsRune("<>\"{}|^`\\", rune(c))
	}
	return set
}()

func (l *Lexer) scanIRI(t *Token, start int) (int, error) {
	t.Kind = IRI
	text, from := l.text, start+1
	var unescaped []byte
	for i := from; ; from = i {
		var seen byte
		for i < len(text) && !endsIRI[text[i]] {
			seen |= text[i]
			i++
		}
		c := l.at(i)
		if c != '\\' {
			t.Text = join(unescaped, text[from:i])
		}
		if seen >= utf8.RuneSelf && !l.short {
			if at, err := l.checkUTF8(from, i); err != nil {
				return at, err
			}
		}
		switch {
		case c == '>':
			if l.isQuery() && strings.HasPrefix(t.Text, "_:") {
				t.Kind, t.Text = StoredBlank, t.Text[2:]
			}
			return i + 1, nil
		case i == len(text) || c == '\n' || c == '\r':
			return l.fail(start, `an IRI lacks its closing ">"`)
		case c == '<' && i == start+1:
			return l.fail(start, "%w", lenient.RDF12(`a triple term or a quoted triple in "<<" and ">>"`))
		case c != '\\':
			return l.fail(i, "an IRI may not hold %q: write it as %%%02X", c, c)
		}
		r, size := l.codePoint(i)
		if size == 0 || r < utf8.RuneSelf && endsIRI[r] {
			return l.fail(i, `an escape in an IRI must be \uXXXX or \UXXXXXXXX, of a character that IRIs may hold`)
		}
		unescaped = utf8.AppendRune(append(unescaped, text[from:i]...), r)
		i += size
	}
}

func join(head []byte, tail string) string {
	if head == nil {
		return tail
	}
	return string(head) + tail
}

// codePoint reads \uXXXX or \UXXXXXXXX. The size is 0 if neither is there.
func (l *Lexer) codePoint(i int) (r rune, size int) {
	switch l.at(i + 1) {
	case 'u':
		size = 6
	case 'U':
		size = 10
	}
	if size == 0 || l.at(i+size-1) == 0 {
		return 0, 0
	}
	n, err := strconv.ParseUint(l.text[i+2:i+size], 16, 31)
	if err != nil || !utf8.ValidRune(rune(n)) {
		return 0, 0
	}
	return rune(n), size
}

// pausesString marks the bytes that need a closer look inside a string.
var pausesString = [256]bool{'"': true, '\'': true, '\\': true, '\n': true, '\r': true}

func (l *Lexer) scanString(t *Token, start int) (int, error) {
	t.Kind = String
	text, quote := l.text, l.text[start:start+1]
	if l.at(start+1) == quote[0] && l.at(start+2) == quote[0] {
		quote = text[start : start+3]
	}
	if l.dialect == NTriples && quote != `"` {
		return l.fail(start, "N-Triples and N-Quads have no strings in %s: is this Turtle?", quote)
	}
	var unescaped []byte
	from := start + len(quote)
	for i := from; ; {
		for i < len(text) && !pausesString[text[i]] {
			i++
		}
		switch c := l.at(i); {
		case i == len(text) || len(quote) == 1 && (c == '\n' || c == '\r'):
			t.Text = join(unescaped, text[from:i])
			return l.fail(start, "a string lacks its closing %s", quote)
		case c == '\\':
			r, size := l.escape(i)
			if size == 0 {
				return l.fail(i, `a backslash must begin \t, \b, \n, \r, \f, \", \', \\, or a character as \uXXXX or \UXXXXXXXX`)
			}
			unescaped = utf8.AppendRune(append(unescaped, text[from:i]...), r)
			i += size
			from = i
		case strings.HasPrefix(text[i:], quote):
			t.Text = join(unescaped, text[from:i])
			return l.checkUTF8(start, i+len(quote))
		default:
			i++
		}
	}
}

func (l *Lexer) escape(i int) (r rune, size int) {
	if at := strings.IndexByte(`tbnrf"'\`, l.at(i+1)); at >= 0 {
		return rune("\t\b\n\r\f\"'\\"[at]), 2
	}
	return l.codePoint(i)
}

func (l *Lexer) scanAt(t *Token, start int) (int, error) {
	i := start + 1
	for isLetter(l.at(i)) {
		i++
	}
	if i == start+1 {
		return l.fail(start, `expected a language tag or a directive after "@"`)
	}
	for l.at(i) == '-' && isAlphanumeric(l.at(i+1)) {
		i++
		for isAlphanumeric(l.at(i)) {
			i++
		}
	}
	if l.at(i) == '-' && l.at(i+1) == '-' && isLetter(l.at(i+2)) {
		return l.fail(i, "%w", lenient.RDF12(`a base direction after "--"`))
	}
	if l.at(i) == '_' && isLetter(l.at(i+1)) {
		return l.fail(i, `the parts of a language tag are joined by "-", not "_"`)
	}
	t.Kind, t.Text = At, l.text[start+1:i]
	return i, nil
}

// scanNumber returns start if no number is there.
func (l *Lexer) scanNumber(t *Token, start int) int {
	i := start
	if c := l.at(i); c == '+' || c == '-' {
		i++
	}
	kind, end := Integer, l.digitsEnd(i)
	if l.at(end) == '.' && (isDigit(l.at(end+1)) || end > i && l.exponentEnd(end+1) > end+1) {
		kind, end = Decimal, l.digitsEnd(end+1)
	}
	if end == i {
		return start
	}
	if after := l.exponentEnd(end); after > end {
		kind, end = Double, after
	}
	t.Kind, t.Text = kind, l.text[start:end]
	return end
}

func (l *Lexer) digitsEnd(i int) int {
	for isDigit(l.at(i)) {
		i++
	}
	return i
}

func (l *Lexer) exponentEnd(start int) int {
	if l.at(start)|0x20 != 'e' {
		return start
	}
	i := start + 1
	if c := l.at(i); c == '+' || c == '-' {
		i++
	}
	if !isDigit(l.at(i)) {
		return start
	}
	return l.digitsEnd(i)
}

func (l *Lexer) wordEnd(i int, hyphens bool) int {
	for {
		r, size := l.runeAt(i)
		if !names.IsPart(r) || r == '-' && !hyphens {
			return i
		}
		i += size
	}
}

// dottedEnd returns the end of a name that may hold dots but not end in one.
func (l *Lexer) dottedEnd(i int) int {
	for {
		end := l.wordEnd(i, true)
		i = end
		for l.at(i) == '.' {
			i++
		}
		if r, _ := l.runeAt(i); !names.IsPart(r) {
			return end
		}
	}
}

func (l *Lexer) scanLabel(t *Token, start int) (int, error) {
	i := start + 2
	if r, _ := l.runeAt(i); !names.IsStart(r) && !isDigit(l.at(i)) {
		return l.fail(start, `expected a blank node's label after "_:"`)
	}
	end := l.dottedEnd(i)
	t.Kind, t.Text = BlankLabel, l.text[i:end]
	return end, nil
}

// scanName scans a word or a prefixed name.
func (l *Lexer) scanName(t *Token, start int) (int, error) {
	end := l.wordEnd(start, true)
	if l.dialect != QEL && l.at(end) == '.' {
		end = l.dottedEnd(end)
	}
	if l.at(end) == ':' && l.text[start] != '_' && !l.isNeck(end) {
		t.Prefix = l.text[start:end]
		return l.scanLocal(t, end+1)
	}
	end = l.wordEnd(start, l.dialect == QEL)
	t.Kind, t.Text = Word, l.text[start:end]
	return end, nil
}

// scanLocal scans the part of a prefixed name after the colon.
func (l *Lexer) scanLocal(t *Token, start int) (int, error) {
	t.Kind = Prefixed
	end, escaped := start, false
	for i := start; ; {
		r, size := l.runeAt(i)
		switch {
		case names.IsStart(r) || r == ':' || names.IsPart(r) && (i > start || isDigit(l.text[i])):
		case r == '.' && i > start:
			i++
			continue
		case r == '%':
			size = 3
			if !isHex(l.at(i+1)) || !isHex(l.at(i+2)) {
				return l.fail(i, `"%%" in a name must be followed by two hexadecimal digits`)
			}
		case r == '\\':
			size, escaped = 2, true
			if strings.IndexByte("_~.-!$&'()*+,;=/?#@%", l.at(i+1)) < 0 {
				return l.fail(i, `a backslash in a name must be followed by one of _~.-!$&'()*+,;=/?#@%%`)
			}
		default:
			t.Text = l.text[start:end]
			if escaped {
				t.Text = strings.ReplaceAll(t.Text, `\`, "")
			}
			return end, nil
		}
		i += size
		end = i
	}
}

func isLetter(c byte) bool       { return c|0x20 >= 'a' && c|0x20 <= 'z' }
func isDigit(c byte) bool        { return c >= '0' && c <= '9' }
func isAlphanumeric(c byte) bool { return isLetter(c) || isDigit(c) }
func isHex(c byte) bool          { return isDigit(c) || c|0x20 >= 'a' && c|0x20 <= 'f' }
