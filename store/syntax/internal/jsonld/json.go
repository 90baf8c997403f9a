package jsonld

import (
	"encoding/json"
	"errors"
	"iter"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
	"unsafe"

	"github.com/melnode/melnode/store/syntax/internal/window"
)

const maxDepth = 200

// value is well-formed JSON, and its offset in the file. It is taken apart only
// when it is visited, so a document takes little more memory than its text.
type value struct {
	text string
	at   int
}

type member struct {
	key string
	at  int
	value
}

// flaw is what is wrong at an offset.
type flaw struct {
	at    int
	cause string
}

// parse checks a text that begins at an offset. Unlike encoding/json, it never
// puts a replacement character in place of a damaged one.
func parse(text string, at int) (value, *flaw) {
	if i := window.NotUTF8(text); i >= 0 {
		return value{}, &flaw{at + i, "the text is not valid UTF-8: save it in that encoding"}
	}
	if f := checkDepthAndEscapes(text); f != nil {
		return value{}, &flaw{at + f.at, f.cause}
	}
	readOnly := unsafe.Slice(unsafe.StringData(text), len(text)) // a copy would be as large as the file
	if e, bad := errors.AsType[*json.SyntaxError](json.Unmarshal(readOnly, new(unread))); bad {
		return value{}, &flaw{at + max(int(e.Offset)-1, 0), "this is not JSON: " + e.Error()}
	}
	start := skipGap(text, 0)
	return value{strings.TrimRight(text[start:], " \t\r\n"), at + start}, nil
}

type unread struct{}

func (*unread) UnmarshalJSON([]byte) error { return nil }

func checkDepthAndEscapes(text string) *flaw {
	depth, quoted := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			quoted = !quoted
		case c == '\\' && utf16.IsSurrogate(escaped(text[i:])):
			if utf16.DecodeRune(escaped(text[i:]), escaped(text[i+6:])) == utf8.RuneError {
				return &flaw{i, text[i:i+6] + " is half of a surrogate pair, and no character"}
			}
			i += 11
		case c == '\\':
			i++
		case quoted:
		case c == ']' || c == '}':
			depth--
		case c == '[' || c == '{':
			depth++
			if depth > maxDepth {
				return &flaw{i, "brackets are nested more than " + strconv.Itoa(maxDepth) + " deep"}
			}
		}
	}
	return nil
}

// longestToken returns the length and the offset of the longest string or number, in a text
// that is long enough for that to matter.
func longestToken(text string) (longest, offset int) {
	if len(text) < 1<<20 {
		return 0, 0
	}
	start, quoted := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			quoted = !quoted
		case c == '\\':
			i++
		case !quoted && (c <= ' ' || c == ',' || c == ':' || c == '[' || c == '{'):
			start = i + 1
		}
		if i-start > longest {
			longest, offset = i-start, start
		}
	}
	return longest, offset
}

// escaped returns the code of the \uXXXX with which text begins, or 0.
func escaped(text string) rune {
	if len(text) < 6 || text[:2] != `\u` {
		return 0
	}
	code, _ := strconv.ParseUint(text[2:6], 16, 16) // 0 if malformed
	return rune(code)
}

func skipGap(text string, i int) int {
	for i < len(text) && (text[i] <= ' ' || text[i] == ',' || text[i] == ':') {
		i++
	}
	return i
}

// skipValue returns the end of the value that begins at i, within an array or object.
func skipValue(text string, i int) int {
	if c := text[i]; c != '"' && c != '[' && c != '{' {
		return i + strings.IndexAny(text[i:], ",]} \t\r\n")
	}
	for depth := 0; ; {
		switch text[i] {
		case '"':
			for i++; text[i] != '"'; i++ {
				if text[i] == '\\' {
					i++
				}
			}
		case '[', '{':
			depth++
		case ']', '}':
			depth--
		}
		i++
		if depth == 0 {
			return i
		}
	}
}

func (v value) isObject() bool { return v.text[0] == '{' }
func (v value) isArray() bool  { return v.text[0] == '[' }
func (v value) isString() bool { return v.text[0] == '"' }
func (v value) isNull() bool   { return v.text[0] == 'n' }
func (v value) isBool() bool   { return v.text[0] == 't' || v.text[0] == 'f' }

// string returns the content of a string.
func (v value) string() string {
	if !strings.Contains(v.text, `\`) && !strings.Contains(v.text, "\r") {
		return v.text[1 : len(v.text)-1]
	}
	var s string
	if json.Unmarshal([]byte(v.text), &s) != nil {
		_ = json.Unmarshal(strictString(v.text), &s) // that is well-formed
	}
	return s
}

// parts yields the items of an array, or the keys and values of an object in turn.
func (v value) parts(yield func(value) bool) {
	for i := skipGap(v.text, 1); i < len(v.text)-1; {
		end := skipValue(v.text, i)
		if !yield(value{v.text[i:end], v.at + i}) {
			return
		}
		i = skipGap(v.text, end)
	}
}

// each yields the items of an array, or else the value itself.
func (v value) each() iter.Seq[value] {
	if v.isArray() {
		return v.parts
	}
	return func(yield func(value) bool) { yield(v) }
}

func (v value) members(yield func(member) bool) {
	var key value
	for part := range v.parts {
		if key.text == "" {
			key = part
			continue
		}
		if !yield(member{key.string(), key.at, part}) {
			return
		}
		key = value{}
	}
}

// appendString escapes as RFC 8785 does, which N-Triples does not quite.
func appendString(b []byte, s string) []byte {
	return append(appendEscaped(append(b, '"'), s), '"')
}

func appendEscaped(b []byte, s string) []byte {
	done := 0
	for i := range len(s) {
		c := s[i]
		if c >= ' ' && c != '"' && c != '\\' {
			continue
		}
		b, done = append(append(b, s[done:i]...), '\\'), i+1
		if at := strings.IndexByte("\"\\\n\r\t\b\f", c); at >= 0 {
			b = append(b, `"\nrtbf`[at])
		} else {
			b = append(b, 'u', '0', '0', '0'+c>>4, "0123456789abcdef"[c&15])
		}
	}
	return append(b, s[done:]...)
}
