package sheet

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/output"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/lex"
)

// doubt is something that a person should check in a column's values.
type doubt uint8

const (
	undated doubt = iota
	remarked
	spaced
	relative
	unprintable
	dayFirst
	monthFirst
	numDoubts
)

var doubtTexts = [numDoubts]string{
	undated:     "is kept as text where it has no date",
	remarked:    "has a remark after an address, which is left out",
	spaced:      "has an address with a space, which is taken as a part of it",
	relative:    "has a path in place of an address, which is left out unless " + fault.Option("base").String() + " names its site",
	unprintable: "has control characters, which become U+FFFD",
	dayFirst:    "is read with the day first, as its other dates are, unless " + fault.Option("dates").String() + " says otherwise",
	monthFirst:  "is read with the month first, as its other dates are, unless " + fault.Option("dates").String() + " says otherwise",
}

func (c *column) doubt(d doubt, line int) { c.doubts[d].Add(strconv.Itoa(line)) }

// uncomputed stands for a formula whose result was not saved.
const uncomputed = "#UNCOMPUTED!"

var failures = []string{"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", uncomputed}

// addCell adds the values of a cell in the column at i.
func (t *table) addCell(rec *record.Record, line, i int, cell string, isOneValue bool) error {
	c := &t.columns[i]
	c.used = c.used || cell != ""
	switch {
	case cell == "" || !c.known || c.property.IsZero():
		return nil
	case len(cell) > rdf.MaxTermSize:
		return fmt.Errorf("%s %s: the cell is larger than the limit of 16 MiB", t.noun, c.name)
	case slices.Contains(failures, cell):
		return fmt.Errorf("%s %s: a formula has given %s in place of a value: compute it in a spreadsheet, and save again", t.noun, c.name, cell)
	}
	printable := output.Printable(cell)
	if printable != cell && strings.Count(printable, "\uFFFD") > strings.Count(cell, "\uFFFD") {
		c.doubt(unprintable, line)
	}
	values := []string{printable}
	if !isOneValue {
		values = c.values(printable)
	}
	for _, value := range values {
		if err := t.add(rec, line, i, value); err != nil {
			return fmt.Errorf("%s %s: %.80q %w", t.noun, c.name, value, err)
		}
	}
	return nil
}

var (
	qualified = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(\w+):\s*(\w+://\S+)$`) })
	numerals  = sync.OnceValue(func() map[rdf.Term]*regexp.Regexp {
		return map[rdf.Term]*regexp.Regexp{
			rdf.XSDInteger: regexp.MustCompile(`^[+-]?\d+$`),
			rdf.XSDDecimal: regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)$`),
			rdf.XSDDouble:  regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$`),
			rdf.XSDBoolean: regexp.MustCompile(`^(true|false|0|1)$`),
		}
	})
	rounded = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^\d[.,]\d+E\+\d\d$`) })
)

// add adds one value of the column at i.
func (t *table) add(rec *record.Record, line, i int, value string) (err error) {
	if value == "" {
		return nil
	}
	c := &t.columns[i]
	f, term := c.field, rdf.Term{}
	if f.isDSpace {
		value = withoutAuthority(rec, value)
	}
	if t.isKeyed && f.kind == link && strings.HasPrefix(value, "/") { // as the pages of Jekyll and Hugo have it
		f.kind = location
	}
	switch f.kind {
	case text:
		term = record.Text(value, f.lang)
	case code:
		term, err = c.code(line, value)
	case thing:
		term = record.Thing(value, f.lang)
	case licence:
		term = record.Licence(value, f.lang)
	case duration:
		term = record.Duration(value, f.lang)
	case relation:
		if m := qualified().FindStringSubmatch(value); m != nil {
			f.property, value = t.relation(m[1]), m[2]
		}
		term = record.Thing(value, f.lang)
	case link:
		term, _ = record.Link(c.withoutRemark(line, value))
		if term.IsZero() {
			err = errors.New("is no absolute address, such as https://example.org/")
		}
	case location:
		term = c.location(line, value, t.out.Base)
	case date:
		term, err = t.date(line, i, value)
	case typed:
		if f.datatype == rdf.XSDBoolean {
			value = strings.ToLower(value)
		}
		term = rdf.Typed(value, f.datatype)
		if numerals()[f.datatype] != nil && !numerals()[f.datatype].MatchString(value) {
			err = fmt.Errorf("is no %s: a number has a point before its decimals, and no other mark", f.datatype)
		}
	}
	rec.Add(f.property, term)
	return err
}

func (c *column) code(line int, value string) (rdf.Term, error) {
	if c.property != record.Identifier {
		return rdf.String(value), nil
	}
	if rounded().MatchString(value) {
		return rdf.Term{}, errors.New("has lost digits in a spreadsheet: format the column as text, and enter it again")
	}
	return rdf.String(c.withoutRemark(line, value)), nil // it may become the record's IRI
}

func (c *column) withoutRemark(line int, value string) string {
	address, remark := record.CutRemark(value)
	if remark != "" {
		c.doubt(remarked, line)
	} else if strings.ContainsFunc(value, unicode.IsSpace) && record.IsGlobal(value) {
		c.doubt(spaced, line)
	}
	return address
}

// location reads an address, or a path within the site that the base names.
func (c *column) location(line int, value, base string) rdf.Term {
	iri, isAbsolute := record.Link(c.withoutRemark(line, value))
	if !isAbsolute && strings.HasPrefix(base, "http") {
		resolved, _ := lex.Resolve(base, value) // the base is absolute
		iri, isAbsolute = record.Link(resolved)
	}
	if !isAbsolute {
		c.doubt(relative, line)
	}
	return iri
}

func (t *table) relation(kind string) rdf.Term {
	property, exact := record.Relation(kind)
	if !exact {
		t.vague.Add(kind)
	}
	return property
}

// openOrder matches a date whose day and month could be exchanged.
var openOrder = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(0?\d|1[0-2])([./ -]) ?(0?\d|1[0-2])[./ -] ?\d{4}`) })

func (t *table) date(line, i int, value string) (rdf.Term, error) {
	c, order := &t.columns[i], t.Dates
	m := openOrder().FindStringSubmatch(value)
	isOpen := m != nil && strings.TrimLeft(m[1], "0") != strings.TrimLeft(m[3], "0")
	if isOpen && order != record.DayFirst && order != record.MonthFirst {
		if c.orders == nil {
			c.orders = t.ordersOf(i)
		}
		isDotted := m[2] == "."
		shown := c.orders[isDotted]
		switch {
		case shown[record.MonthFirst] && (isDotted || shown[record.DayFirst]):
			return rdf.Term{}, record.ErrAmbiguous // dots have the day first, unless the column shows otherwise
		case shown[record.MonthFirst]:
			order = record.MonthFirst
			c.doubt(monthFirst, line)
		case shown[record.DayFirst] && !isDotted:
			order = record.DayFirst
			c.doubt(dayFirst, line)
		}
	}
	term, err := record.Date(value, order)
	if errors.Is(err, record.ErrNoDate) {
		c.doubt(undated, line)
		return rdf.String(value), nil
	}
	return term, err
}

// shownOrders has the orders that a column's dates show, for those with dots and for the others:
// 1.2.2024 says nothing of 1/2/2024.
type shownOrders map[bool]map[record.Order]bool

func (t *table) ordersOf(i int) shownOrders {
	shown := shownOrders{true: {}, false: {}}
	for r := range t.rows {
		if i < len(r.cells) {
			day, _, _ := strings.Cut(r.cells[i], ":") // a time may have a dot too
			shown[strings.Contains(day, ".")][record.OrderOf(day)] = true
		}
	}
	return shown
}
