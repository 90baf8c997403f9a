package sheet

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"sync"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax/internal/record"
)

// grid is the rows of a sheet that are not empty.
type grid struct {
	*cellBudget
	rows   []row
	links  []hyperlink
	merged []area
}

// area is the cells from a column and a line to another, inclusive.
type area struct{ column, line, lastColumn, lastLine int }

type hyperlink struct {
	area
	target string
}

// linkFormula matches a link whose target is written out, and not computed.
var linkFormula = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(?:of:=)?(?i:HYPERLINK)\(\s*"([^"]+)"\s*[,;]`) })

var errTooWide = fmt.Errorf("the row has more than %d cells", mostColumns)

// put gives a row a cell after those that it has. Number is the bare number of one that is shown otherwise.
func (r *row) put(column int, value, number string) {
	r.cells = append(append(r.cells, make([]string, column-len(r.cells))...), value)
	if number != "" && number != value {
		r.numbers = append(append(r.numbers, make([]string, column-len(r.numbers))...), number)
	}
}

func (g *grid) addRow(r row) error {
	size := 0
	for _, cell := range slices.Concat(r.cells, r.numbers) {
		size += len(cell)
	}
	if r.cells != nil {
		g.rows = append(g.rows, r)
	}
	return g.spend(len(r.cells)+len(r.numbers), size)
}

func (g *grid) addLink(a area, target string) error {
	if target != "" {
		g.links = append(g.links, hyperlink{a, target})
	}
	return g.spend(1, len(target))
}

func (g *grid) addMerged(a area) error {
	g.merged = append(g.merged, a)
	return g.spend(1, 0)
}

// within returns the rows that an area spans.
func (g *grid) within(a area) []row {
	find := func(line int) int {
		i, _ := slices.BinarySearchFunc(g.rows, line, func(r row, line int) int { return cmp.Compare(r.line, line) })
		return i
	}
	first := find(a.line)
	return g.rows[first:max(first, find(a.lastLine+1))]
}

// read reads the sheet as a table.
func (g *grid) read(o Options, out *record.Output) error {
	if g.rows == nil {
		return errEmpty
	}
	err := g.merge()
	h := o.Mapping.findHeader(slices.Values(g.rows))
	if err == nil && g.links != nil {
		// The header says which links count, and a merged cell has its link in the first row alone.
		err = cmp.Or(g.link(h, o.Mapping), g.merge())
	}
	if err != nil {
		return placed(err, fault.Place{File: out.Name})
	}
	return (&table{Options: o, out: out, rows: slices.Values(g.rows), sparse: true}).read(h)
}

// merge gives the value of each merged cell to the rows that it spans.
func (g *grid) merge() error {
	for _, a := range g.merged {
		rows := g.within(a)
		if len(rows) == 0 || rows[0].line != a.line || a.column < 0 || a.column >= len(rows[0].cells) {
			continue
		}
		value, number := rows[0].cells[a.column], rows[0].number(a.column)
		for i := 1; i < len(rows) && value != ""; i++ {
			r := &rows[i]
			if err := g.spend(max(a.column-len(r.cells), 0)+1, len(value)); err != nil {
				return err
			}
			r.cells = with(r.cells, a.column, value)
			if number != value {
				r.numbers = with(r.numbers, a.column, number)
			}
		}
	}
	return nil
}

func with(cells []string, column int, value string) []string {
	cells = append(cells, make([]string, max(column+1-len(cells), 0))...)
	cells[column] = value
	return cells
}

// link puts each link's target in place of its label, in the columns of addresses.
func (g *grid) link(h header, m Mapping) error {
	var columns []int
	for i, name := range h.cells {
		if f, _ := m.field(name); f.kind == link || f.kind == location {
			columns = append(columns, i)
		}
	}
	for _, l := range g.links {
		l.line = max(l.line, h.line+1)
		rows := g.within(l.area)
		if err := g.spend(len(rows)*len(columns), 0); err != nil { // links may overlap without end
			return err
		}
		for _, r := range rows {
			for _, i := range columns {
				isLabel := l.column <= i && i <= l.lastColumn && i < len(r.cells) && r.cells[i] != "" && !record.IsGlobal(r.cells[i])
				if isLabel {
					r.cells[i] = l.target
				}
			}
		}
	}
	return nil
}
