// Package dialogue keeps the answers that OWL-QL's clients have not yet asked for.
// They are plain rows in memory, so a dialogue holds no transaction.
package dialogue

import (
	"crypto/rand"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/melnode/melnode/qel/owlql"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// The limits of a [Shelf].
const (
	Patience  = 10 * time.Minute // between two requests of a dialogue
	MaxCount  = 256
	MaxBytes  = 64 << 20
	MaxBundle = 10_000 // answers
)

// Dialogue is a whole response collection, with the tokens that end it.
type Dialogue struct {
	owlql.Bundle
	// Contexts are those that the answers may tell of.
	Contexts []store.Context
	// Overhead is the bytes that the query takes.
	Overhead int

	id    string
	bytes int
	timer *time.Timer
}

// Shelf holds dialogues, and drops the one that has waited longest when it is full.
// The zero Shelf is empty. It is safe for concurrent use.
type Shelf struct {
	mu    sync.Mutex
	open  []*Dialogue // by their last use
	bytes int
}

// Open returns the first bundle of a dialogue, and keeps the rest: all of it, or what
// the shelf can hold. A negative bound is none.
func (s *Shelf) Open(d *Dialogue, bound int) *owlql.Bundle {
	if d.Total = len(d.Rows); d.Total <= size(bound) {
		return &d.Bundle
	}
	d.id, d.bytes = rand.Text(), d.Overhead
	for i, row := range d.Rows {
		if i >= size(bound) && d.bytes+bytesOf(row) > MaxBytes {
			d.Rows, d.Tokens = slices.Clone(d.Rows[:i]), []owlql.Token{owlql.End, owlql.Incomplete}
			d.Reasons = append(d.Reasons, "only "+strconv.Itoa(i)+" of "+strconv.Itoa(d.Total)+" answers fit in a dialogue: narrow the query")
			break
		}
		d.bytes += bytesOf(row)
	}
	if len(d.Rows) <= size(bound) {
		return &d.Bundle
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.open) == MaxCount || s.bytes+d.bytes > MaxBytes {
		s.remove(s.open[0])
	}
	d.timer = time.AfterFunc(Patience, func() { s.Drop(d.id) })
	s.open, s.bytes = append(s.open, d), s.bytes+d.bytes
	return d.bundle(0, bound)
}

func size(bound int) int {
	if bound < 0 {
		return MaxBundle
	}
	return min(bound, MaxBundle)
}

func bytesOf(row []rdf.Term) int {
	const perRow, perTerm = 32, 32
	bytes := perRow
	for _, t := range row {
		bytes += perTerm + len(t.Key())
	}
	return bytes
}

// bundle returns the answers from an offset on. A handle is an id and an offset, so a
// client that lost a bundle can ask for it again.
func (d *Dialogue) bundle(from, bound int) *owlql.Bundle {
	b, to := d.Bundle, min(from+size(bound), len(d.Rows))
	if b.Rows = d.Rows[from:to]; to < len(d.Rows) {
		b.Handle, b.Tokens = d.id+"."+strconv.Itoa(to), nil
	}
	return &b
}

// Continue returns the next bundle, or nil if the handle is of no dialogue here. A
// dialogue ends with its last bundle, and also where mayTell refuses its contexts.
func (s *Shelf) Continue(handle string, bound int, mayTell func([]store.Context) bool) *owlql.Bundle {
	s.mu.Lock()
	defer s.mu.Unlock()
	d, offset := s.find(handle)
	from, err := strconv.Atoi(offset)
	if d == nil || err != nil || from < 0 || from > len(d.Rows) {
		return nil
	}
	if s.remove(d); !mayTell(d.Contexts) {
		return nil
	}
	b := d.bundle(from, bound)
	if b.Handle != "" {
		d.timer.Reset(Patience)
		s.open, s.bytes = append(s.open, d), s.bytes+d.bytes
	}
	return b
}

// Drop ends the dialogue of a handle, and reports whether there was one.
func (s *Shelf) Drop(handle string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	d, _ := s.find(handle)
	if d != nil {
		s.remove(d)
	}
	return d != nil
}

// Clear ends every dialogue.
func (s *Shelf) Clear() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.open) > 0 {
		s.remove(s.open[0])
	}
}

func (s *Shelf) find(handle string) (d *Dialogue, offset string) {
	id, offset, _ := strings.Cut(handle, ".")
	if i := slices.IndexFunc(s.open, func(d *Dialogue) bool { return d.id == id }); i >= 0 {
		d = s.open[i]
	}
	return d, offset
}

func (s *Shelf) remove(d *Dialogue) {
	d.timer.Stop()
	s.open, s.bytes = slices.DeleteFunc(s.open, func(other *Dialogue) bool { return other == d }), s.bytes-d.bytes
}
