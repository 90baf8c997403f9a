// Package sheet reads CSV, TSV and xlsx, a record a row.
package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
)

// Options say how to read a sheet.
type Options struct {
	Mapping Mapping
	Dates   record.Order
	Sheet   string // the one to read of a workbook; "" is all that are not hidden
}

type column struct {
	field
	name    string
	known   bool
	used    bool          // some row has a value in it
	order   *record.Order // what its dates show, once that was asked
	undated record.Names  // the lines whose value is no date
}

// table is one sheet as it is read. Its rows can be gone through more than once.
type table struct {
	Options
	out             *record.Output
	rows            iter.Seq[row]
	noun            string // what messages call a column
	sparse          bool   // rows end at their last value
	columns         []column
	mapped, records int
	short           record.Names // the lines that end early
	vague           record.Set   // the kinds of relation that have no property
}

func (t *table) errorAt(r row, err error) error {
	return fault.At(fault.Invalid, fault.Place{File: t.out.Name, Line: r.line, Column: 1}, "%w", err)
}

// ErrNoHeader says that a sheet is not one of records.
var ErrNoHeader = errors.New("no row near the top has a known header, such as title or url")

func (t *table) read(h header) error {
	if h.known == 0 {
		return fault.At(fault.Invalid, fault.Place{File: t.out.Name}, "%w: add one, or name the columns with %s; line %d has %.200q",
			ErrNoHeader, fault.Option("mapping"), h.line, strings.Join(h.cells[:min(len(h.cells), 20)], ", "))
	}
	t.noun = "column"
	for _, cell := range h.cells {
		t.addColumn(cell)
	}
	for r := range t.rows {
		var err error
		switch {
		case r.line < h.line:
			t.out.Warn("line %d is above the header, and is left out: %.80q", r.line, trim(strings.Join(r.cells, " ")))
		case r.err != nil || !slices.Equal(r.cells, h.cells): // long tables repeat their header
			err = t.write(r)
		}
		if err != nil {
			return err
		}
	}
	t.report()
	return nil
}

// letters returns what a spreadsheet calls a column.
func letters(i int) string {
	if i < 0 {
		return ""
	}
	return letters(i/26-1) + string(rune('A'+i%26))
}

func (t *table) addColumn(header string) {
	c := column{name: fmt.Sprintf("%.80q", header)}
	c.field, c.known = t.Mapping.field(header)
	if header == "" {
		c.name = letters(len(t.columns))
	}
	t.columns = append(t.columns, c)
	if t.Mapping.met != nil {
		t.Mapping.met[key(header)] = true
	}
	if c.known && !c.property.IsZero() {
		t.mapped++
		t.out.To.Note(t.out.Say("%s %s is %s", t.noun, c.name, c.property))
	}
}

func (t *table) report() {
	if t.records == 0 {
		t.out.Warn("no record follows the header")
	}
	if t.short.Len() > 0 {
		t.out.Warn("fewer cells than the header has, on line %s: the last columns count as empty", t.short)
	}
	t.reportColumns()
}

func (t *table) reportColumns() {
	var unknown []string
	for _, c := range t.columns {
		if c.used && !c.known {
			unknown = append(unknown, c.name)
		}
		if c.undated.Len() > 0 {
			t.out.Warn("%s %s is kept as text where it has no date, on line %s", t.noun, c.name, c.undated)
		}
	}
	if t.vague.Len() > 0 {
		t.out.Warn("kinds of relation that become a plain dcterms:relation: %s", t.vague)
	}
	if unknown != nil {
		t.out.Warn("%ss left out, since neither their name nor %s gives them a meaning: %s", t.noun, fault.Option("mapping"), strings.Join(unknown, ", "))
	}
}

func (t *table) write(r row) error {
	rec, err := t.record(r)
	if err != nil {
		return t.out.To.Bad(t.errorAt(r, err))
	}
	hasOnlyID := rec.Len() == 1 && rec.First(record.Identifier) != "" && t.mapped > 1
	if rec.Len() == 0 || hasOnlyID { // a footer, or a row not yet filled in
		t.out.Warn("line %d says nothing of a resource, and is left out: %.80q", r.line, trim(strings.Join(r.cells, " ")))
		return nil
	}
	if len(r.cells) < len(t.columns) && !t.sparse {
		t.short.Add(strconv.Itoa(r.line))
	}
	return t.emit(rec, r.line)
}

func (t *table) emit(rec *record.Record, line int) error {
	t.records++
	subject := rec.Subject(t.out.Base)
	if rec.First(rdf.RDFType) == "" {
		rec.Add(rdf.RDFType, record.Resource)
	}
	t.out.Begin(subject, line)
	return rec.Write(t.out, subject)
}

// uncomputed stands for a formula whose result was not saved.
const uncomputed = "#UNCOMPUTED!"

var failures = []string{"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", uncomputed}

func (t *table) record(r row) (*record.Record, error) {
	if r.err != nil {
		return nil, r.err
	}
	for t.sparse && len(t.columns) < len(r.cells) {
		t.columns = append(t.columns, column{name: letters(len(t.columns))})
	}
	if extra := (row{cells: r.cells[min(len(t.columns), len(r.cells)):]}); !extra.isEmpty() {
		return nil, fmt.Errorf("the row has %d cells, and the header %d: put quotes around a value that holds the delimiter", len(r.cells), len(t.columns))
	}
	rec := new(record.Record)
	for i, cell := range r.cells {
		if err := t.addCell(rec, r.line, i, cell, false); err != nil {
			return nil, err
		}
	}
	return rec, rec.Check()
}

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
	values := []string{cell}
	if !isOneValue {
		values = c.values(cell)
	}
	for _, value := range values {
		if err := t.add(rec, line, i, value); err != nil {
			return fmt.Errorf("%s %s: %.80q %w", t.noun, c.name, value, err)
		}
	}
	return nil
}

var (
	qualified = regexp.MustCompile(`^(\w+):\s*(\w+://\S+)$`)
	numerals  = map[rdf.Term]*regexp.Regexp{
		rdf.XSDInteger: regexp.MustCompile(`^[+-]?\d+$`),
		rdf.XSDDecimal: regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)$`),
		rdf.XSDDouble:  regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$`),
		rdf.XSDBoolean: regexp.MustCompile(`^(true|false|0|1)$`),
	}
	rounded = regexp.MustCompile(`^\d[.,]\d+E\+\d\d$`)
)

// add adds one value of the column at i.
func (t *table) add(rec *record.Record, line, i int, value string) (err error) {
	if value == "" {
		return nil
	}
	f, term := t.columns[i].field, rdf.Term{}
	switch f.kind {
	case text:
		term = record.Text(value, f.lang)
	case code:
		term = rdf.String(value)
		if f.property == record.Identifier && rounded.MatchString(value) {
			err = errors.New("has lost digits in a spreadsheet: format the column as text, and enter it again")
		}
	case thing:
		term = record.Thing(value, f.lang)
	case licence:
		term = record.Licence(value, f.lang)
	case duration:
		term = record.Duration(value, f.lang)
	case relation:
		if m := qualified.FindStringSubmatch(value); m != nil {
			f.property, value = t.relation(m[1]), m[2]
		}
		term = record.Thing(value, f.lang)
	case link:
		term, _ = record.Link(value)
		if term.IsZero() {
			err = errors.New("is no absolute address, such as https://example.org/")
		}
	case date:
		term, err = t.date(line, i, value)
	case typed:
		if f.datatype == rdf.XSDBoolean {
			value = strings.ToLower(value)
		}
		term = rdf.Typed(value, f.datatype)
		if numerals[f.datatype] != nil && !numerals[f.datatype].MatchString(value) {
			err = fmt.Errorf("is no %s: a number has a point before its decimals, and no other mark", f.datatype)
		}
	}
	rec.Add(f.property, term)
	return err
}

func (t *table) relation(kind string) rdf.Term {
	property, exact := record.Relation(kind)
	if !exact {
		t.vague.Add(kind)
	}
	return property
}

func (t *table) date(line, i int, value string) (rdf.Term, error) {
	c := &t.columns[i]
	term, err := record.Date(value, t.Dates)
	if errors.Is(err, record.ErrAmbiguous) {
		if c.order == nil {
			c.order = new(t.orderOf(i))
		}
		term, err = record.Date(value, *c.order)
	}
	if errors.Is(err, record.ErrNoDate) {
		c.undated.Add(strconv.Itoa(line))
		return rdf.String(value), nil
	}
	return term, err
}

// orderOf returns the order of a column's dates, if those that show one agree.
func (t *table) orderOf(i int) (order record.Order) {
	for r := range t.rows {
		if i >= len(r.cells) || strings.Contains(r.cells[i], ".") { // 1.2.2024 says nothing of 1/2/2024
			continue
		}
		shown := record.OrderOf(r.cells[i])
		order = cmp.Or(order, shown)
		if shown != "" && shown != order {
			return ""
		}
	}
	return order
}
