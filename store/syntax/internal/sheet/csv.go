package sheet

import (
	"cmp"
	"errors"
	"io"
	"iter"
	"regexp"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax/internal/record"
)

// mostColumns is as many as Excel has.
const mostColumns = 1 << 14

// ReadText reads a table whose cells are divided by commas, semicolons, tabs or bars. It opens
// the text several times, and holds a row at a time.
func ReadText(open func() io.Reader, o Options, out *record.Output) error {
	text := &source{open: open, meter: out.Meter}
	rows, h := o.Mapping.divide(text, out.Name)
	switch {
	case text.err != nil:
		return text.err
	case h.line == 0:
		return fault.At(fault.Invalid, fault.Place{File: out.Name}, "the sheet is empty: it has not even a header")
	}
	err := (&table{Options: o, out: out, rows: rows}).read(h)
	return cmp.Or(text.err, err)
}

// HasHeader reports whether the start of a text has a row that could be a header,
// and whether that is unlikely to be chance.
func (m Mapping) HasHeader(head string) (possibly, plainly bool) {
	_, h := m.divide(&source{open: func() io.Reader { return strings.NewReader(head) }}, "")
	return h.known > 0, h.known > 1 && (2*h.known >= h.filled() || h.known > 4) && (h.cells[0] != "" || h.cells[len(h.cells)-1] != "") // Markdown has a bar at each end
}

// declared is the line by which a file tells Excel its delimiter.
var declared = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^"?(?i:sep)=([,;|\t])"?\n`) })

// divide takes the delimiter that gives the best header.
func (m Mapping) divide(text *source, file string) (best iter.Seq[row], h header) {
	delimiters := ",;\t|"
	start, _ := io.ReadAll(io.LimitReader(text.open(), int64(len(`"sep=,"`)+1))) // an error comes again
	declaration := declared().FindStringSubmatch(lineBreaks.Replace(string(start)))
	if declaration != nil {
		delimiters = declaration[1]
	}
	for _, delimiter := range []byte(delimiters) {
		rows := text.rows(file, delimiter, declaration != nil)
		if other := m.findHeader(rows); best == nil || other.beats(h) {
			best, h = rows, other
		}
	}
	return best, h
}

// rows does without encoding/csv, which either refuses the quote in 5" disk
// or lets an unclosed one swallow the rows that follow.
func (s *source) rows(file string, delimiter byte, skipFirstLine bool) iter.Seq[row] {
	return func(yield func(row) bool) {
		ends, l := string(delimiter)+"\n", &lines{source: s, in: s.open()}
		defer l.close()
		at := fault.Place{File: file, Line: 1, Column: 1}
		if skipFirstLine && l.extend(at) {
			_, l.text, _ = strings.Cut(l.text, "\n")
			at.Line++
		}
		for l.text != "" || l.extend(at) {
			r, rest, isOpen := nextRow(l.text, ends)
			if isOpen && l.extend(at) {
				continue
			}
			r.line = at.Line
			if s.err != nil || !r.isEmpty() && !yield(r) {
				return
			}
			at.Line, l.text = at.Line+strings.Count(l.text[:len(l.text)-len(rest)], "\n"), rest
		}
	}
}

// nextRow reads the row that text begins with. A malformed one ends with the line
// on which its bad cell begins. An open one has a quote that more text might close.
func nextRow(text, ends string) (r row, rest string, isOpen bool) {
	for {
		cell, size, isUnclosed, err := nextCell(text, ends)
		isOpen = isOpen || isUnclosed
		if len(r.cells) == mostColumns {
			err = errTooWide
		}
		if err != nil {
			_, rest, _ = strings.Cut(text, "\n")
			return row{cells: r.cells, err: err}, rest, isOpen
		}
		r.cells = append(r.cells, trim(cell))
		if size == len(text) || text[size] == '\n' {
			return r, text[min(size+1, len(text)):], isOpen
		}
		text = text[size+1:]
	}
}

var errQuote = errors.New(`a cell that begins with a quote does not end with one: close it, and double each quote within it`)

// nextCell returns the cell that text begins with, and the bytes up to its end.
func nextCell(text, ends string) (cell string, size int, isUnclosed bool, err error) {
	size = strings.IndexAny(text, ends)
	if size < 0 {
		size = len(text)
	}
	quoted, ok := strings.CutPrefix(strings.TrimLeft(text, " "), `"`)
	if !ok {
		return text[:size], size, false, nil
	}
	for rest := quoted; ; rest = rest[1:] {
		_, rest, ok = strings.Cut(rest, `"`)
		if ok && strings.HasPrefix(rest, `"`) {
			continue
		}
		if after := strings.TrimLeft(rest, " "); ok && (after == "" || strings.IndexByte(ends, after[0]) >= 0) {
			return strings.ReplaceAll(quoted[:len(quoted)-len(rest)-1], `""`, `"`), len(text) - len(after), false, nil
		}
		if ends[0] == '\t' { // most TSV knows no quoting
			return text[:size], size, !ok, nil
		}
		return "", 0, !ok, errQuote
	}
}
