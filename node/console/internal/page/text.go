package page

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A page clips a name, and any other text, at so many bytes.
const (
	LongestName = 300
	LongestText = 2000
)

// Number spells a number in English.
func Number[N int | uint64](n N) string {
	text := strconv.FormatUint(uint64(n), 10)
	for i := len(text) - 3; i > 0; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}

func megabytes(bytes uint64) string {
	tenths := (bytes + 50_000) / 100_000
	return fmt.Sprintf("%s.%d MB", Number(tenths/10), tenths%10)
}

// Count spells a number with its noun, in English.
func Count[N int | uint64](n N, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return Number(n) + " " + many
}

// Sentence begins a text with a capital.
func Sentence(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	if size == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + text[size:]
}

// Clip cuts a text to at most so many bytes, and marks the cut.
func Clip(text string, most int) string {
	if len(text) <= most {
		return strings.Clone(text) // it may be a part of a long term, which a page must not keep alive
	}
	return strings.ToValidUTF8(text[:most], "") + "…"
}

// Excerpt returns the start of a text, and does not end within a word.
func Excerpt(s string, most int) string {
	if end := strings.LastIndexByte(s[:min(most, len(s))], ' '); len(s) > most && end > most/2 {
		return s[:end] + "\u00a0…" // which must not stand alone on a line
	}
	return Clip(s, most)
}

// AsSent is a text as it comes back from a browser, with its line breaks made plain.
var AsSent = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\x00", "\uFFFD").Replace
