package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

// A workbook may spend mostBytes on its cells. Each costs its text, which the file
// may hold once for many, and cellSize, also if it is empty but not its row's last.
const mostBytes, cellSize = 1 << 30, 16

// rowSize is what a row takes beside its cells, in a list that doubles.
const rowSize = 96

// cellBudget counts what the cells of a workbook take.
type cellBudget struct {
	spent int
	meter *memory.Meter
}

func (b *cellBudget) spend(cells, text int) error {
	b.spent += cells*cellSize + text
	if b.spent > mostBytes {
		return fmt.Errorf("the cells take more than the limit of %d MiB: divide the workbook", mostBytes>>20)
	}
	return b.hold(rowSize + cells*cellSize + text)
}

func (b *cellBudget) hold(bytes int) error {
	if err := b.meter.Charge(bytes); err != nil {
		return fmt.Errorf("a workbook is read whole, unlike CSV, and %w", err)
	}
	return nil
}

// placedAt gives a place to an error, if there is one.
func placedAt(err error, at xmlscan.Pos) error {
	if err == nil {
		return nil
	}
	return placed(err, at.Place())
}

func placed(err error, place fault.Place) error {
	if errors.Is(err, memory.ErrExhausted) {
		return fault.At(fault.Limit, place, "%w", err)
	}
	return fault.At(fault.Invalid, place, "%w", err)
}

// tab is a sheet of a workbook, in xlsx or ods.
type tab struct {
	name     string
	isHidden bool
	load     func() (*grid, error)
}

var errEmpty = errors.New("the sheet is empty")

// readTabs reads the chosen sheet, or else all that are shown and have a header.
func readTabs(tabs []tab, o Options, out *record.Output) error {
	var all []string
	var refusal error
	found := false
	for _, t := range tabs {
		all = append(all, strconv.Quote(t.name))
		if o.Sheet != "" && !strings.EqualFold(t.name, o.Sheet) {
			continue
		}
		if o.Sheet == "" && t.isHidden {
			out.Warn("the sheet %q is hidden, and is left out unless %s names it", t.name, fault.Option("sheet"))
			continue
		}
		g, err := t.load()
		if err != nil {
			return err
		}
		switch err := g.read(o, out.Within(t.name)); {
		case errors.Is(err, ErrNoHeader):
			refusal = cmp.Or(refusal, err)
			out.Warn("the sheet %q is left out: %v", t.name, ErrNoHeader)
		case errors.Is(err, errEmpty):
		case err != nil:
			return err
		default:
			found = true
		}
	}
	if found {
		return nil
	}
	return cmp.Or(refusal, fault.At(fault.Invalid, fault.Place{File: out.Name}, "no sheet with records was found or chosen: %s takes one of %s",
		fault.Option("sheet"), record.List(all)))
}

// eachIn yields the elements of a member that have one of the names.
func eachIn(open record.Opener, member string, yield func(*element) error, names ...string) error {
	isWanted := func(t *xmlscan.Token) bool { return slices.Contains(names, t.Name.Local) }
	return open(member, func(s *xmlscan.Scanner) error {
		return s.Each(isWanted, func(e *element, at xmlscan.Pos) error { return placedAt(yield(e), at) })
	})
}
