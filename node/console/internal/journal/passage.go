package journal

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/store/rdf"
)

const (
	// A passage shows so many bytes of the text on either side, and so many of itself.
	longestSurrounding = 200
	longestPassage     = 20_000
)

// Passage is a text around the words in which it differs from the one that it replaces, or that
// replaces it. Without it a corrected letter is hard to find, and past the end of a clipped text not shown at all.
type Passage struct{ Before, Changed, After string }

// markPassages compares the texts of each field that loses one and gains one in the same language.
func markPassages(lines []Line) {
	type place struct{ caption, language string }
	texts := map[place][]*Line{}
	for i, l := range lines {
		if l.text.Kind() == rdf.KindLiteral {
			at := place{l.Caption, l.text.Lang()}
			texts[at] = append(texts[at], &lines[i])
		}
	}
	for _, pair := range texts {
		if len(pair) != 2 || pair[0].Added == pair[1].Added {
			continue
		}
		a, b := pair[0].text.Value(), pair[1].text.Value()
		start, end := sharedWords(a, b)
		if start+end > 0 {
			pair[0].Passage, pair[1].Passage = passageOf(a, start, end), passageOf(b, start, end)
		}
	}
}

// sharedWords returns how many bytes of whole words two texts share at their starts, and in the rest at their ends.
func sharedWords(a, b string) (start, end int) {
	for start < min(len(a), len(b)) && a[start] == b[start] {
		start++
	}
	if beginsWithWord(a[start:]) || beginsWithWord(b[start:]) {
		start = len(strings.TrimRightFunc(a[:start], isOfWord))
	}
	a, b = a[start:], b[start:]
	for end < min(len(a), len(b)) && a[len(a)-1-end] == b[len(b)-1-end] {
		end++
	}
	if endsWithWord(a[:len(a)-end]) || endsWithWord(b[:len(b)-end]) {
		end = len(strings.TrimLeftFunc(a[len(a)-end:], isOfWord))
	}
	return start, end
}

func beginsWithWord(text string) bool {
	r, size := utf8.DecodeRuneInString(text)
	return size > 0 && isOfWord(r)
}

func endsWithWord(text string) bool {
	r, size := utf8.DecodeLastRuneInString(text)
	return size > 0 && isOfWord(r)
}

// isOfWord also holds for the bytes of a character that is cut, so that no passage begins or ends within one.
func isOfWord(r rune) bool { return !unicode.IsSpace(r) && !unicode.IsPunct(r) }

func passageOf(text string, start, end int) *Passage {
	before := text[:start]
	if start > longestSurrounding {
		before = "…" + strings.ToValidUTF8(before[start-longestSurrounding:], "")
	}
	return &Passage{before, page.Clip(text[start:len(text)-end], longestPassage), page.Clip(text[len(text)-end:], longestSurrounding)}
}
