package source

import (
	"bytes"
	"encoding/xml"
	"io"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"

	"github.com/melnode/melnode/store/syntax"
)

// Repairs says which flaws [RepairXML] met.
type Repairs struct {
	Bytes      bool // that are not UTF-8
	Controls   bool // characters that XML forbids
	Surrogates bool // a pair that was written as two characters
	Markup     bool // a bare & or <
}

var declaration = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^\s*<\?xml[^>]*?(?:encoding\s*=\s*["']([^"']*)["'][^>]*)?\?>`)
})

// RepairXML returns a server's XML as UTF-8 without a declaration, and with the flaws of its
// characters repaired. They are common in texts pasted from elsewhere, and one would bar a
// source for good. Lines keep their numbers.
func RepairXML(body []byte) ([]byte, Repairs) {
	text, _ := io.ReadAll(syntax.Decode(bytes.NewReader(body))) // what precedes a flaw of UTF-16 is kept
	wasUnicode := len(text) != len(body)                        // a byte order mark decided, whatever is declared
	if found := declaration().FindSubmatch(text); found != nil {
		text = text[len(found[0]):]
		label := strings.ToLower(string(found[1]))
		if encoding, err := htmlindex.Get(label); err == nil && !wasUnicode && !strings.HasPrefix(label, "utf") {
			text, _ = encoding.NewDecoder().Bytes(text) // it replaces what it cannot decode
		}
		text = append(bytes.Repeat([]byte("\n"), bytes.Count(found[0], []byte("\n"))), text...)
	}
	r := repairer{out: make([]byte, 0, len(text))}
	for len(text) > 0 {
		text = text[r.step(text):]
	}
	return r.out, r.Repairs
}

type repairer struct {
	Repairs
	out []byte
	end string // of the comment or CDATA section that it is in, where references mean nothing
}

// step repairs the start of a text, and returns how many bytes it took.
func (r *repairer) step(text []byte) int {
	switch c := text[0]; {
	case r.end != "" && bytes.HasPrefix(text, []byte(r.end)):
		r.end = ""
	case c == '&' && r.end == "":
		return r.reference(text)
	case c == '<' && r.end == "":
		return r.tag(text)
	case c >= utf8.RuneSelf || c < ' ':
		return r.character(text)
	}
	size := 1
	for size < len(text) && isPlain(text[size]) {
		size++
	}
	r.out = append(r.out, text[:size]...)
	return size
}

// isPlain reports whether a byte can begin neither a flaw nor the end of a comment or CDATA section.
func isPlain(c byte) bool {
	return c >= ' ' && c < utf8.RuneSelf && c != '&' && c != '<' && c != ']' && c != '-'
}

func (r *repairer) tag(text []byte) int {
	switch {
	case bytes.HasPrefix(text, []byte("<![CDATA[")):
		r.end = "]]>"
	case bytes.HasPrefix(text, []byte("<!--")):
		r.end = "-->"
	case len(text) > 1 && strings.IndexByte(" \t\r\n=<0123456789", text[1]) >= 0:
		r.Markup, r.out = true, append(r.out, "&lt;"...)
		return 1
	}
	r.out = append(r.out, '<')
	return 1
}

func (r *repairer) character(text []byte) int {
	c, size := utf8.DecodeRune(text)
	if c == utf8.RuneError && size == 1 {
		c = charmap.Windows1252.DecodeByte(text[0])
		if pair := utf16.DecodeRune(surrogate(text), surrogate(text[min(3, len(text)):])); pair != utf8.RuneError {
			c, size, r.Surrogates = pair, 6, true
		} else {
			r.Bytes = true
		}
	}
	if !isAllowed(c) {
		c, r.Controls = utf8.RuneError, true
	}
	r.out = utf8.AppendRune(r.out, c)
	return size
}

// surrogate returns the half of a pair that some programs write as if it were a character, or zero.
func surrogate(text []byte) rune {
	if len(text) < 3 || text[0] != 0xED || text[1]&0xE0 != 0xA0 || text[2]&0xC0 != 0x80 {
		return 0
	}
	return 0xD000 | rune(text[1]&0x3F)<<6 | rune(text[2]&0x3F)
}

func isAllowed(c rune) bool {
	return c == '\t' || c == '\n' || c == '\r' || c >= ' ' && utf8.ValidRune(c) && c != 0xFFFE && c != 0xFFFF
}

func (r *repairer) reference(text []byte) int {
	name, size := referenceName(text)
	c, isNumber := numberOf(name)
	switch {
	case name == "amp" || name == "lt" || name == "gt" || name == "quot" || name == "apos", isNumber && isAllowed(c):
		r.out = append(r.out, text[:size]...)
	case isNumber:
		next, more := referenceName(text[size:])
		low, _ := numberOf(next)
		c = utf16.DecodeRune(c, low)
		if c == utf8.RuneError {
			r.Controls = true
		} else {
			r.Surrogates, size = true, size+more
		}
		r.out = utf8.AppendRune(r.out, c)
	case xml.HTMLEntity[name] != "":
		r.out = append(r.out, xml.HTMLEntity[name]...)
	default:
		r.Markup, r.out = true, append(r.out, "&amp;"...)
		return 1
	}
	return size
}

// referenceName returns what stands between & and ; at the start of a text, and the length of it all.
func referenceName(text []byte) (string, int) {
	const longest = 32
	end := bytes.IndexByte(text[:min(len(text), longest)], ';')
	if end < 0 || text[0] != '&' {
		return "", 0
	}
	return string(text[1:end]), end + 1
}

func numberOf(name string) (rune, bool) {
	digits, isNumber := strings.CutPrefix(name, "#")
	base := 10
	if hex, isHex := strings.CutPrefix(digits, "x"); isHex {
		digits, base = hex, 16
	}
	n, err := strconv.ParseUint(digits, base, 31)
	return rune(n), isNumber && err == nil
}

// Root returns the local name of the first element of a text that is XML or HTML, or "".
func Root(text []byte) string {
	if !bytes.HasPrefix(bytes.TrimSpace(text), []byte("<")) {
		return ""
	}
	d := xml.NewDecoder(bytes.NewReader(text))
	d.Strict = false
	for {
		token, err := d.RawToken()
		if err != nil {
			return ""
		}
		if start, ok := token.(xml.StartElement); ok {
			return start.Name.Local
		}
	}
}

// Warnings has a sentence for each kind of flaw.
func (r Repairs) Warnings() (all []string) {
	if r.Bytes {
		all = append(all, "bytes that are not UTF-8 are read as Windows-1252")
	}
	if r.Controls {
		all = append(all, "control characters, which XML forbids, are replaced by U+FFFD")
	}
	if r.Surrogates {
		all = append(all, "the halves of a surrogate pair are joined to their character")
	}
	if r.Markup {
		all = append(all, "a bare & or < is read as text")
	}
	return all
}
