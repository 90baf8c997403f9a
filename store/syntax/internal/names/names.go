// Package names knows the characters of names, which Turtle took over from XML,
// and labels the blank nodes of a file.
package names

import (
	"crypto/sha256"
	"encoding/hex"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/melnode/melnode/store/rdf"
)

var wideStart = &unicode.RangeTable{
	R16: []unicode.Range16{
		{Lo: 0xC0, Hi: 0xD6, Stride: 1},
		{Lo: 0xD8, Hi: 0xF6, Stride: 1},
		{Lo: 0xF8, Hi: 0x2FF, Stride: 1},
		{Lo: 0x370, Hi: 0x37D, Stride: 1},
		{Lo: 0x37F, Hi: 0x1FFF, Stride: 1},
		{Lo: 0x200C, Hi: 0x200D, Stride: 1},
		{Lo: 0x2070, Hi: 0x218F, Stride: 1},
		{Lo: 0x2C00, Hi: 0x2FEF, Stride: 1},
		{Lo: 0x3001, Hi: 0xD7FF, Stride: 1},
		{Lo: 0xF900, Hi: 0xFDCF, Stride: 1},
		{Lo: 0xFDF0, Hi: 0xFFFD, Stride: 1},
	},
	R32: []unicode.Range32{{Lo: 0x10000, Hi: 0xEFFFF, Stride: 1}},
}

// IsStart reports whether a name may begin with r: a letter or "_".
func IsStart(r rune) bool {
	if r < utf8.RuneSelf {
		return uint32(r|0x20-'a') < 26 || r == '_'
	}
	return unicode.Is(wideStart, r)
}

var asciiPart = func() (set [utf8.RuneSelf]bool) {
	for c := range set {
		set[c] = IsStart(rune(c)) || c == '-' || c >= '0' && c <= '9'
	}
	return set
}()

// IsPart reports whether a name may go on with r. The dot is left to the caller.
func IsPart(r rune) bool {
	if uint32(r) < utf8.RuneSelf {
		return asciiPart[r]
	}
	return isWidePart(r)
}

func isWidePart(r rune) bool {
	return r == 0xB7 || r >= 0x300 && r <= 0x36F || r == 0x203F || r == 0x2040 || unicode.Is(wideStart, r)
}

// IsXML reports whether name is an XML name without a colon.
func IsXML(name string) bool {
	for i, r := range name {
		if !IsStart(r) && (i == 0 || !IsPart(r) && r != '.') {
			return false
		}
	}
	return name != ""
}

// IsXMLChar reports whether a document in XML 1.0 may hold r.
func IsXMLChar(r rune) bool {
	if r < ' ' {
		return r == '\t' || r == '\n' || r == '\r'
	}
	return r != 0xFFFE && r != 0xFFFF && utf8.ValidRune(r)
}

// reserved begins every label that the file did not give.
const reserved = "anon--"

// Blank returns the blank node for a label in a file. The label is kept, unless
// [rdf.Term.Check] would refuse it or [Fresh] could make it too.
func Blank(label string) rdf.Term {
	if t := rdf.Blank(label); !strings.HasPrefix(label, reserved) && t.Check() == nil {
		return t
	}
	sum := sha256.Sum256([]byte(label))
	return rdf.Blank(reserved + "x" + hex.EncodeToString(sum[:]))
}

// Fresh makes the blank nodes that a file leaves without a label.
type Fresh struct{ count int }

// Next returns a blank node unlike those before it and all that [Blank] returns.
func (f *Fresh) Next() rdf.Term {
	f.count++
	return rdf.Blank(reserved + strconv.Itoa(f.count))
}

// IsPrefix reports whether both Turtle and XML take name as a prefix.
func IsPrefix(name string) bool {
	return IsXML(name) && name[0] != '_' && !strings.HasSuffix(name, ".") && !IsReservedByXML(name)
}

// IsReservedByXML reports whether name begins with "xml", in any case.
func IsReservedByXML(name string) bool { return len(name) >= 3 && strings.EqualFold(name[:3], "xml") }
