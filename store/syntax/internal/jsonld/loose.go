package jsonld

import (
	"strings"
)

// loosen blanks what JavaScript allows in a page's script and JSON does not: comments, a comma
// before a closing bracket, and semicolons or commas around the document. No offset changes.
// It returns the offset of the first repair, or -1.
func loosen(script []byte) (first int) {
	first = -1
	blank := func(from, to int) {
		if first < 0 {
			first = from
		}
		for i := from; i < to; i++ {
			if script[i] > ' ' {
				script[i] = ' '
			}
		}
	}
	text := string(script)
	depth, last := 0, -1 // last is the offset of the last mark, if that is a comma after a value
	var before byte
	for i := 0; i < len(text); i++ {
		c := text[i]
		if end := commentEnd(text, i); end > i {
			blank(i, end)
			i = end - 1
			continue
		}
		switch {
		case c <= ' ':
			continue
		case c == '"':
			i = stringEnd(text, i)
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			depth--
			if last >= 0 {
				blank(last, last+1)
			}
		case depth == 0 && (c == ';' || c == ','):
			blank(i, i+1)
		}
		last = -1
		if c == ',' && !strings.ContainsRune("{[,:", rune(before)) {
			last = i
		}
		before = c
	}
	return first
}

// stringEnd returns the offset of the quote that closes the one at an offset, or the end of the text.
func stringEnd(text string, i int) int {
	for i++; i < len(text) && text[i] != '"'; i++ {
		if text[i] == '\\' {
			i++
		}
	}
	return min(i, len(text))
}

// commentEnd returns the end of the comment that begins at an offset, or that offset.
func commentEnd(text string, i int) int {
	end := 0
	switch rest := text[i:]; {
	case strings.HasPrefix(rest, "//"):
		end = strings.IndexAny(rest, "\r\n")
	case strings.HasPrefix(rest, "/*"):
		before, _, _ := strings.Cut(rest[2:], "*/")
		end = min(len(before)+len("/**/"), len(rest))
	}
	if end < 0 {
		return len(text)
	}
	return i + end
}

// parseLoosely is [parse], but takes line breaks, tabs and stray backslashes in strings as they stand.
func (r *reader) parseLoosely(text string, at int) (value, *flaw) {
	strict, quoted, first := []byte(text), false, -1
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			quoted = !quoted
		case quoted && isEscape(text[i:]):
			i++
		case quoted && (c == '\\' || c == '\n' || c == '\r' || c == '\t'):
			strict[i] = ' '
			if first < 0 {
				first = i
			}
		}
	}
	v, f := parse(string(strict), at)
	if f != nil {
		return v, f
	}
	if first >= 0 {
		r.tell(at+first, "a line break, a tab or a backslash in a string is not escaped, and is taken as it stands")
	}
	return value{text[v.at-at:][:len(v.text)], v.at}, nil
}

func isEscape(text string) bool {
	return len(text) > 1 && text[0] == '\\' && (strings.IndexByte(`"\/bfnrt`, text[1]) >= 0 || escaped(text) != 0 || strings.HasPrefix(text, `\u0000`))
}

// strictString returns a string that [reader.parseLoosely] has let pass as JSON spells it.
func strictString(text string) []byte {
	var b []byte
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case isEscape(text[i:]):
			b = append(b, text[i:i+2]...)
			i++
		case strings.HasPrefix(text[i:], `\'`), strings.HasPrefix(text[i:], "\r\n"):
		case c == '\r':
			b = append(b, `\n`...)
		case c == '\\' || c < ' ':
			b = appendEscaped(b, text[i:i+1])
		default:
			b = append(b, c)
		}
	}
	return b
}
