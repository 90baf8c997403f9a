package sheet

import (
	"html"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
)

// divider divides a cell into its values.
type divider func(cell string) []string

// The marks that may divide a cell. Whether one does depends on the column, and on what is around it.
var (
	listMark    = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\s\*\s|\|+|\n|;`) })
	commaMark   = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`,`) })
	barMark     = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\s\*\s|\s\|+\s|\|\|`) })
	addressMark = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\s\*\s|\s\|+\s|\|\||[;,|\s]+`) })
	proseMark   = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\s\*\s|\s\|+\s|\|\||\n|;\s`) })
)

// hasNoMark spares most cells the regular expressions.
func hasNoMark(cell string) bool {
	return !strings.ContainsAny(cell, "*\n;,|") && !strings.Contains(cell, " http")
}

// cut divides a cell at the matches of a mark that isReal takes. That is given the start and the end of the match.
func cut(cell string, mark *regexp.Regexp, isReal func(start, end int) bool) (values []string) {
	from := 0
	for _, m := range mark.FindAllStringIndex(cell, -1) {
		if isReal == nil || isReal(m[0], m[1]) {
			values, from = append(values, trim(cell[from:m[0]])), m[1]
		}
	}
	return append(values, trim(cell[from:]))
}

// at returns the divider that takes every occurrence of a text.
func at(text string) divider {
	return func(cell string) []string {
		values := strings.Split(cell, text)
		for i := range values {
			values[i] = trim(values[i])
		}
		return values
	}
}

// names divides a list whose values may hold commas.
func names(cell string) []string {
	switch {
	case hasNoMark(cell):
		return []string{cell}
	case strings.Contains(cell, "||"): // a program wrote it, and has divided all that is to be
		return at("||")(cell)
	}
	return cut(cell, listMark(), separators(cell))
}

// terms is names, but takes the commas where there is no other mark.
func terms(cell string) []string {
	if values := names(cell); len(values) > 1 || !strings.Contains(cell, ",") {
		return values
	}
	return cut(cell, commaMark(), separators(cell))
}

// links divides before each address, and leaves a remark with the address before it.
func links(cell string) []string {
	if hasNoMark(cell) && !strings.Contains(cell, " www.") {
		return []string{cell}
	}
	inner := enclosed(cell)
	return cut(cell, addressMark(), func(start, end int) bool {
		isPlain := start == 0 || end == len(cell) || barMark().MatchString(cell[start:end])
		return isPlain || !inner.has(start) && nextAddress().MatchString(cell[end:])
	})
}

// references divides a list of addresses, or of titles and citations. These hold commas, and
// go on after a semicolon with a number or a small letter, as in "Sea Stories; vol. 2".
func references(cell string) []string {
	if values := links(cell); len(values) > 1 && all(values, isAddress) || hasNoMark(cell) {
		return values
	}
	isSeparator := separators(cell)
	return cut(cell, proseMark(), func(start, end int) bool {
		next, _ := utf8.DecodeRuneInString(strings.TrimLeft(cell[end:], " "))
		goesOn := (unicode.IsLower(next) || unicode.IsDigit(next)) && !nextAddress().MatchString(strings.TrimLeft(cell[end:], " "))
		return barMark().MatchString(cell[start:end]) || isSeparator(start, end) && !goesOn
	})
}

// licences divides only what is nothing but licences, since a part of a sentence may grant more than the whole.
func licences(cell string) []string {
	if hasNoMark(cell) {
		return []string{cell}
	}
	isKnown := func(value string) bool { return record.Licence(value, "").Kind() == rdf.KindIRI }
	if values := names(cell); len(values) > 1 && all(values, func(value string) bool { return isKnown(value) || shortName().MatchString(value) }) {
		return values
	}
	for _, values := range [][]string{links(cell), terms(cell)} {
		if len(values) > 1 && all(values, isKnown) {
			return values
		}
	}
	return cut(cell, barMark(), nil)
}

var (
	nextAddress = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^(?i:(?:\w{1,40}:)?(?:https?|ftp)://|www\.|urn:|doi:|10\.\d{4,9}/)`)
	})
	shortName = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(?:[A-Z]{2}[\w.+-]*|\w+-\d[\w.+-]*)$`) }) // MIT, Apache-2.0
	parameter = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^ ?(?i:charset|codecs|version|profile)=`) })
	// openReference matches a character reference of HTML up to its semicolon, such as "&#246" or "&ouml".
	openReference = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`&(#\d+|#[xX][[:xdigit:]]+|[[:alpha:]]{2,8})$`) })
	addressInText = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`https?://\S+`) })
)

func all(values []string, holds func(string) bool) bool {
	return !slices.ContainsFunc(values, func(value string) bool { return value != "" && !holds(value) })
}

func isAddress(value string) bool {
	return record.Thing(value, "").Kind() == rdf.KindIRI || qualified().MatchString(value)
}

// separators returns the test of whether a mark stands between two values. A comma or a
// semicolon may also be a part of an address, a number, a character reference or a remark in brackets.
func separators(cell string) func(start, end int) bool {
	inner, addresses := enclosed(cell), spans(nil)
	if strings.Contains(cell, "://") {
		addresses = addressInText().FindAllStringIndex(cell, -1)
	}
	isDigit := func(i int) bool { return i >= 0 && i < len(cell) && '0' <= cell[i] && cell[i] <= '9' }
	return func(start, end int) bool {
		switch mark := cell[start]; {
		case mark != ',' && mark != ';':
			return true
		case inner.has(start), addresses.has(start) && addresses.has(end) && !nextAddress().MatchString(cell[end:]):
			return false
		case mark == ',':
			return !isDigit(start-1) || !isDigit(end)
		}
		return !endsReference(cell[:start]) && !parameter().MatchString(cell[start+1:])
	}
}

func endsReference(before string) bool {
	const longest = 10
	before = before[max(0, len(before)-longest):]
	if !strings.Contains(before, "&") {
		return false
	}
	reference := openReference().FindString(before)
	return reference != "" && utf8.RuneCountInString(html.UnescapeString(reference+";")) == 1
}

// spans are the starts and ends of stretches of a text, ascending and apart.
type spans [][]int

func (s spans) has(offset int) bool {
	i, _ := slices.BinarySearchFunc(s, offset, func(span []int, offset int) int { return span[1] - 1 - offset })
	return i < len(s) && s[i][0] <= offset
}

// enclosed returns the outermost pairs of round brackets.
func enclosed(cell string) (pairs spans) {
	depth, start := 0, 0
	for i := range len(cell) {
		switch {
		case cell[i] == '(':
			if depth == 0 {
				start = i
			}
			depth++
		case cell[i] == ')' && depth > 0:
			depth--
			if depth == 0 {
				pairs = append(pairs, []int{start, i})
			}
		}
	}
	return pairs
}

// values divides a cell.
func (f field) values(cell string) []string {
	switch {
	case f.isDSpace && strings.Contains(cell, "||"):
		return at("||")(cell)
	case f.divider == nil:
		return []string{cell}
	}
	return f.divider(cell)
}
