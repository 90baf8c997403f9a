package sheet

import (
	"cmp"
	"iter"

	"github.com/melnode/melnode/store/rdf"
)

// row is a line of a sheet. Its cells are trimmed.
type row struct {
	line  int
	cells []string
	// numbers has the bare number of each cell that shows a unit or the like. It may be shorter than cells.
	numbers []string
	err     error
}

// number returns a cell without what its format adds.
func (r row) number(column int) string {
	if column < len(r.numbers) && r.numbers[column] != "" {
		return r.numbers[column]
	}
	return r.cells[column]
}

func (r row) filled() (n int) {
	for _, cell := range r.cells {
		if cell != "" {
			n++
		}
	}
	return n
}

func (r row) isEmpty() bool { return r.err == nil && r.filled() == 0 }

// header is a row, and how many different meanings its cells have as headers.
type header struct {
	row
	known int
}

func (h header) beats(other header) bool {
	return other.line == 0 || cmp.Or(cmp.Compare(h.known, other.known), cmp.Compare(h.filled(), other.filled())) > 0
}

// findHeader looks among the first rows, since titles and notes may come before it.
func (m Mapping) findHeader(rows iter.Seq[row]) (best header) {
	room := 30
	for r := range rows {
		meanings := map[rdf.Term]bool{}
		for _, cell := range r.cells {
			if f, ok := m.field(cell); ok && r.err == nil {
				meanings[f.property] = true
			}
		}
		// A row of values may have words that are headers, but is no wider than the header
		// above it. So a later row wins only if it is wider, or is nothing but headers.
		h := header{r, len(meanings)}
		isWider := h.filled() > best.filled() && (h.known > best.known || best.filled() == 1)
		isAllHeaders := h.known == h.filled()
		if h.beats(best) && (best.known == 0 || isWider || isAllHeaders) {
			best = h
		}
		room--
		if room == 0 || best.known > 3 {
			break
		}
	}
	return best
}
