// Package sheet reads CSV, TSV, xlsx and ods, a record a row.
package sheet

import (
	"errors"
	"fmt"
	"iter"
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
	name   string
	known  bool
	used   bool                    // some row has a value in it
	orders shownOrders             // nil until it is needed
	doubts [numDoubts]record.Names // the lines of each
}

// table is one sheet as it is read. Its rows can be gone through more than once.
type table struct {
	Options
	out             *record.Output
	rows            iter.Seq[row]
	noun            string // what messages call a column
	isKeyed         bool   // the rows are records of JSON or YAML
	sparse          bool   // rows end at their last value
	columns         []column
	mapped, records int
	headerLine      int
	hasKeys         bool         // some column has identifiers or links
	hasNames        bool         // some column has titles or links
	listsCreators   bool         // the records are citations, or those of JSON or YAML
	full            *fullRows    // nil until it is needed
	lone            record.Names // the lines that have nothing but a title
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
	t.noun, t.headerLine = "column", h.line
	for _, cell := range h.cells {
		t.addColumn(cell, h.cells)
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

func (t *table) addColumn(header string, others []string) {
	c := column{name: fmt.Sprintf("%.80q", header)}
	c.field, c.known = t.Mapping.fieldAmong(header, others)
	if !c.known && t.isKeyed {
		c.field, c.known = t.Mapping.keyField(header)
	}
	t.hasKeys = t.hasKeys || c.property == record.Identifier || c.property == record.URL
	t.hasNames = t.hasNames || c.property == record.Title || c.property == record.URL
	t.listsCreators = t.listsCreators || c.isDSpace || isOfZotero(header)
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
	if t.lone.Len() > 0 {
		t.out.Warn("a row with nothing but a title is read as a resource, though it may be a heading, on line %s", t.lone)
	}
	t.reportColumns()
}

func (t *table) reportColumns() {
	var unknown []string
	for _, c := range t.columns {
		if c.used && !c.known {
			unknown = append(unknown, c.name)
		}
		for d, lines := range c.doubts {
			if lines.Len() > 0 {
				t.out.Warn("%s %s %s, on line %s", t.noun, c.name, doubtTexts[d], lines)
			}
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
	if t.isFurniture(r) {
		t.leaveOut(r)
		return nil
	}
	rec, err := t.record(r)
	if err != nil {
		return t.out.To.Bad(t.errorAt(r, err))
	}
	hasOnlyID := rec.Len() == 1 && rec.First(record.Identifier) != "" && t.mapped > 1
	if rec.Len() == 0 || hasOnlyID { // a footer, or a row not yet filled in
		t.leaveOut(r)
		return nil
	}
	if len(r.cells) < len(t.columns) && !t.sparse {
		t.short.Add(strconv.Itoa(r.line))
	}
	return t.emit(rec, r.line)
}

func (t *table) leaveOut(r row) {
	t.out.Warn("line %d says nothing of a resource, and is left out: %.80q", r.line, trim(strings.Join(r.cells, " ")))
}

func (t *table) emit(rec *record.Record, line int) error {
	t.records++
	subject := rec.Subject(t.out.Base)
	if rec.First(rdf.RDFType) == "" {
		rec.Add(rdf.RDFType, record.Resource)
	}
	if t.listsCreators {
		rec.ListCreators()
	}
	t.out.Begin(subject, line)
	return rec.Write(t.out, subject)
}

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
		if cell == "" {
			continue
		}
		if t.columns[i].kind == typed {
			cell = r.number(i)
		}
		if err := t.addCell(rec, r.line, i, cell, false); err != nil {
			return nil, err
		}
	}
	return rec, rec.Check()
}
