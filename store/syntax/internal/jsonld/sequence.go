package jsonld

import (
	"strings"
)

// betweenDocuments may stand between two documents: white space, the record separator of
// RFC 7464, and the byte-order marks of files that were joined.
const betweenDocuments = " \t\r\n\x1E\uFEFF"

// sequence yields the well-formed documents of a stretch of the text, which may follow
// each other with or without line breaks. check is [parse] or [parseLoosely].
func (r *reader) sequence(from, to int, check func(text string, at int) (value, *flaw), yield func(value)) {
	text := r.text[:to]
	for at, isFirst := from, true; r.err == nil; isFirst = false {
		at = to - len(strings.TrimLeft(text[at:], betweenDocuments))
		if at == to && !isFirst {
			return
		}
		end := documentEnd(text, at)
		// A value is copied a few times on its way to a term.
		longest, offset := longestToken(text[at:end])
		if !r.hold(at+offset, 3*longest, "this value") {
			return
		}
		switch v, f := check(text[at:end], at); {
		case f != nil:
			r.fail(f.at, "%s", f.cause)
		case !v.isObject() && !v.isArray():
			r.fail(v.at, "a JSON-LD document is an object or an array")
		default:
			yield(v)
		}
		r.meter.Refund(3 * longest)
		r.skip()
		at = end
	}
}

// documentEnd returns the end of the document that begins at an offset. A damaged one must not
// take the sound ones with it, so it also ends before a line that begins with "{" where no
// value can stand, or where the document itself is a line that is cut short.
func documentEnd(text string, start int) int {
	depth, quoted, last, lines := 0, false, byte(0), 0
	isBracketed := start < len(text) && (text[start] == '{' || text[start] == '[')
	for i := start; i < len(text); i++ {
		c := text[i]
		if c == '\n' || c == '\r' {
			wantsValue := !quoted && (last == ':' || last == ',' || last == '[')
			if strings.HasPrefix(text[i+1:], "{") && (!wantsValue || lines == 0 && isLineOfItsOwn(text[i+1:])) {
				return i
			}
			if !strings.HasPrefix(text[i:], "\r\n") {
				lines++
			}
		}
		switch {
		case c == '"':
			quoted = !quoted
		case c == '\\' && quoted:
			i++
		case quoted || c <= ' ':
			continue
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			depth--
		}
		if depth == 0 && isBracketed {
			return i + 1
		}
		last = c
	}
	return len(text)
}

// isLineOfItsOwn reports whether the first line of a text is one object, after which
// nothing comes that would go on with an array or an object around it.
func isLineOfItsOwn(text string) bool {
	end := strings.IndexAny(text, "\r\n")
	if end < 0 {
		end = len(text)
	}
	rest := strings.TrimLeft(text[end:], betweenDocuments)
	line := strings.TrimRight(text[:end], " \t")
	return (rest == "" || rest[0] == '{') && documentEnd(line+" ", 0) == len(line)
}
