package portal

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/melnode/melnode/internal/text"
	"github.com/melnode/melnode/node/console/internal/page"
)

// piece is a stretch of a text, which is marked if it is a word that was searched for.
type piece struct {
	Text   string
	Marked bool
}

// highlighter finds the words of a search in a hit's texts. It only guides the eye, and so
// follows the index loosely: by English and German stems, beginnings, and parts of compounds.
// The zero value marks nothing.
type highlighter struct {
	whole []string // words that count only as they are
	loose []string
	stems []string
}

func newHighlighter(searches ...string) (h highlighter) {
	for _, search := range searches {
		q, _ := text.Parse(search) // what is too long has no hits to mark
		for _, clause := range q.Wanted {
			for _, word := range clause.Words {
				if clause.IsExact {
					h.whole = append(h.whole, word.Folded)
					continue
				}
				for _, form := range slices.Compact([]string{word.Folded, text.ContractUmlauts(word.Folded)}) {
					h.loose = append(h.loose, form)
					h.stems = append(h.stems, text.Stem(form, text.English), text.Stem(form, text.German))
				}
			}
		}
	}
	return h
}

func (h highlighter) matches(word string) bool {
	const shortestStart, shortestPart = 3, 6 // shorter ones are found by chance
	isIn := func(wanted string) bool {
		return word == wanted || len(wanted) >= shortestStart && strings.HasPrefix(word, wanted) || len(wanted) >= shortestPart && strings.Contains(word, wanted)
	}
	if slices.Contains(h.whole, word) || slices.ContainsFunc(h.loose, isIn) {
		return true
	}
	// Stemming is slow, and leaves the first letters alone.
	mayHaveStem := slices.ContainsFunc(h.stems, func(stem string) bool { return strings.HasPrefix(word, stem[:min(len(stem), shortestStart)]) })
	return mayHaveStem && (slices.Contains(h.stems, text.Stem(word, text.English)) || slices.Contains(h.stems, text.Stem(word, text.German)))
}

// mark splits a text into pieces that together are the text.
func (h highlighter) mark(s string) (pieces []piece) {
	var words text.Scanner
	words.Reset(s)
	done := 0
	for words.Next() {
		start, end := words.Span()
		if start >= done && h.matches(string(words.Word())) { // several words can lie in one character
			pieces = append(pieces, piece{Text: s[done:start]}, piece{Text: s[start:end], Marked: true})
			done = end
		}
	}
	return append(pieces, piece{Text: s[done:]})
}

// snippet returns a few lines of a description: its start, or else where the first match is.
func (h highlighter) snippet(description string) []piece {
	const length, lead = 240, 60
	s := strings.Join(strings.Fields(page.Clip(description, longestDescription)), " ")
	if s == "" {
		return nil
	}
	if pieces := h.mark(s); len(pieces) > 1 && len(pieces[0].Text) > length-lead && len(s) > length {
		from := len(pieces[0].Text) - lead
		from += strings.IndexByte(pieces[0].Text[from:], ' ') + 1
		for !utf8.RuneStart(s[from]) { // there was no space
			from++
		}
		s = "… " + s[from:]
	}
	return h.mark(page.Excerpt(s, length))
}
