package sheet

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/syntax/internal/record"
)

const totalWord = `(?i:(?:grand |sub-?)?totals?|sum|average|count|(?:zwischen|gesamt)?summe|gesamt|insgesamt|anzahl|totale|totaal)`

var (
	// A title may begin with such a word, as does "Total Eclipse". Another cell may not.
	totalLabel = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^` + totalWord + `\s*:?(?:\s*\(?\d+(?: \pL+)?\)?)?$`)
	})
	totalStart   = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^` + totalWord + `(?:[:\s]|$)`) })
	sectionLabel = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^(?i:section|part|abschnitt|teil)\s+(?:\d+|[IVX]+|[A-Z])\b`)
	})
	noteLabel = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^(?i:(?:source|notes?|quelle|stand|hinweis):|(?:exported|generated|printed) (?:on|at|by|from)\b|last updated?\b|[*#=-]+ |©)|:$`)
	})
	hasLetter = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\pL`) })
)

// naming is what a row says of which resource it is about.
type naming struct {
	id, title, url string // the first cell of each
	hasAddress     bool
	texts          int // its other cells that have a meaning, and letters
}

func (t *table) namingOf(r row) (n naming) {
	for i, cell := range r.cells[:min(len(r.cells), len(t.columns))] {
		switch property := t.columns[i].property; {
		case cell == "" || property.IsZero():
		case property == record.Title && n.title == "":
			n.title = cell
		case property == record.URL && n.url == "":
			n.url = cell
			n.hasAddress = n.hasAddress || record.IsGlobal(cell)
		case property == record.Identifier:
			n.hasAddress = n.hasAddress || record.IsGlobal(cell)
			if n.id == "" {
				n.id = cell
			}
		case t.columns[i].kind != date && hasLetter().MatchString(cell):
			n.texts++
		}
	}
	return n
}

// isFurniture reports whether a row is a part of the table's layout: units, a heading, a total or a note.
func (t *table) isFurniture(r row) bool {
	if r.err != nil || !t.hasNames || t.mapped < 2 {
		return false
	}
	n := t.namingOf(r)
	label := r.cells[slices.IndexFunc(r.cells, func(cell string) bool { return cell != "" })]
	isAlone := r.filled() == 1
	switch {
	case n.hasAddress:
		return false
	case (label == n.id || label == n.url || n.title == "") && totalStart().MatchString(label), n.texts == 0 && totalLabel().MatchString(label):
		return true
	case n.url != "":
		return isAlone // else it is a bad record
	case n.title != "":
		hasSubtotal := n.id == "" && n.texts == 0 && !t.hasValueOf(r, "date", "issued") && sectionLabel().MatchString(n.title) && t.hasKeys
		return (isAlone || hasSubtotal) && t.isHeading(r, n.title)
	case n.id != "":
		return n.texts == 0 && (isAlone || !strings.ContainsAny(n.id, "0123456789"))
	}
	return !t.hasValueOf(r, "description", "creator") || isAlone
}

func (t *table) hasValueOf(r row, properties ...string) bool {
	for i, cell := range r.cells[:min(len(r.cells), len(t.columns))] {
		isWanted := func(name string) bool { return t.columns[i].property == record.DC.Term(name) }
		if cell != "" && slices.ContainsFunc(properties, isWanted) {
			return true
		}
	}
	return false
}

// fullRows counts the rows below the header that have a title and more.
type fullRows struct{ all, keyed int }

// isHeading decides on a row that has nothing but a title. It is no record where all the records
// have an identifier or a link. Where that does not show, the row is kept, with a warning.
func (t *table) isHeading(lone row, title string) bool {
	if t.full == nil {
		t.full = new(fullRows)
		for r := range t.rows {
			n := t.namingOf(r)
			if r.line <= t.headerLine || r.filled() < 2 || n.title == "" || totalLabel().MatchString(n.title) {
				continue
			}
			t.full.all++
			if n.id != "" || n.url != "" {
				t.full.keyed++
			}
		}
	}
	if t.full.all == 0 {
		return false
	}
	if sectionLabel().MatchString(title) || noteLabel().MatchString(title) || t.full.keyed == t.full.all && t.mapped > 2 {
		return true
	}
	t.lone.Add(strconv.Itoa(lone.line))
	return false
}
