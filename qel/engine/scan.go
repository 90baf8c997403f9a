package engine

import (
	"slices"

	"github.com/melnode/melnode/store"
)

// method is the way in which a scan finds the matches of its rows.
type method string

const (
	byScan  method = "scan"       // no variable is bound
	byIndex method = "index join" // a seek for each row
	byMerge method = "merge join" // each batch is sorted, so that the seeks move forward through the index
	byHash  method = "hash join"  // the pattern is read once, into memory
)

// scan joins rows with the quads that match a pattern. An index or merge join
// that gets many more rows than were expected turns into a hash join.
type scan struct {
	outlet
	s, p, o       operand
	graph, origin operand
	contexts      *contextTable // nil unless the graph or the origin counts
	pattern       store.Quad    // the constants
	keyed         [3]bool       // which of s, p and o every row binds
	method        method
	size          int  // of the pattern
	once          bool // a match binds nothing, so the first will do
	repeats       bool // a variable stands in two places

	scanner store.Scanner
	seeks   int
	hashed  bool // or too large for that
	buf     []store.Quad
	sorted  []uint64
}

func (s *scan) push(in batch) error {
	n := in.len()
	if s.seeks += n; !s.hashed && s.method != byScan && (s.method == byHash || s.seeks > max(firstBatchRows, s.size/seeksWorthHashing)) {
		if err := s.hash(); err != nil {
			return err
		}
	}
	if s.scanner == nil {
		s.scanner = s.src.Scanner()
	}
	s.sorted = s.sorted[:0]
	if _, inMemory := s.scanner.(*hashScanner); s.method != byScan && !inMemory && n >= mergeRows {
		s.sort(in)
	}
	for i := range n {
		if len(s.sorted) > 0 {
			i = int(uint32(s.sorted[i]))
		}
		if err := s.join(in.row(i)); err != nil {
			return err
		}
	}
	return s.flush()
}

// sort lists the rows by the variable that comes first in the index.
func (s *scan) sort(in batch) {
	key := s.p
	if s.keyed[0] {
		key = s.s
	} else if s.keyed[2] {
		key = s.o
	}
	s.sorted = room(&s.meter, s.sorted, in.len())
	for i := range in.len() {
		s.sorted = append(s.sorted, uint64(key.of(in.row(i)))<<32|uint64(i))
	}
	slices.Sort(s.sorted)
}

func (s *scan) join(row []store.ID) error {
	const firstRead, maxRead = 8, 512
	pattern := store.Quad{S: s.s.of(row), P: s.p.of(row), O: s.o.of(row)}
	if s.contexts != nil {
		var possible bool
		if pattern.C, possible = s.contexts.narrow(s.graph.of(row), s.origin.of(row)); !possible {
			return nil
		}
	}
	if s.buf == nil {
		s.buf = make([]store.Quad, firstRead)
	}
	s.scanner.Seek(pattern)
	var last store.Quad
	for {
		n, err := s.scanner.Read(s.buf)
		if err != nil {
			return err
		}
		if s.once && n > 0 {
			_, err = s.add(row)
			return err
		}
		if s.contexts != nil {
			err = s.addQuads(row, s.buf[:n])
		} else {
			err = s.addTriples(row, s.buf[:n], &last)
		}
		if err != nil || n < len(s.buf) {
			return err
		}
		if err := s.check(); err != nil {
			return err
		}
		if n < maxRead {
			s.buf = room(&s.meter, s.buf, n)[:2*n]
		}
	}
}

// addTriples adds a row for each triple, in however many contexts it is.
func (s *scan) addTriples(row []store.ID, quads []store.Quad, last *store.Quad) error {
	for i := range quads {
		q := &quads[i]
		if s.repeats && !s.agrees(q) {
			continue
		}
		if q.S != last.S || q.O != last.O || q.P != last.P {
			joined, err := s.add(row)
			if err != nil {
				return err
			}
			// A constant has the slot of the origins, which is then put back.
			joined[s.s.slot], joined[s.p.slot], joined[s.o.slot] = q.S, q.P, q.O
			joined[originSlot], *last = row[originSlot], *q
		}
		if s.origins != nil {
			joined := s.lastRow()
			joined[originSlot] = s.origins.union(joined[originSlot], s.origins.ofContext[q.C])
		}
	}
	return nil
}

func (s *scan) agrees(q *store.Quad) bool {
	same := func(a, b operand) bool { return a.slot != 0 && a.slot == b.slot }
	return (q.S == q.P || !same(s.s, s.p)) && (q.S == q.O || !same(s.s, s.o)) && (q.P == q.O || !same(s.p, s.o))
}

func (s *scan) addQuads(row []store.ID, quads []store.Quad) error {
	args := [...]operand{s.s, s.p, s.o, s.graph, s.origin}
	for _, q := range quads {
		var origins store.ID
		if s.origins != nil {
			origins = s.origins.ofContext[q.C]
		}
		names := s.contexts.names[q.C]
		if err := s.match(row, args[:], []store.ID{q.S, q.P, q.O, names[0], names[1]}, origins); err != nil {
			return err
		}
	}
	return nil
}

// hash reads the whole pattern into memory, unless that would strain the budget.
func (s *scan) hash() error {
	const chunk, bytesPerQuad = 4096, 28
	s.hashed = true
	if !s.affords(s.size * bytesPerQuad) {
		return nil
	}
	h := &hashScanner{keyed: s.keyed, quads: make([]store.Quad, 0, s.size+1)}
	all := s.src.Scanner()
	all.Seek(s.pattern)
	for more := true; more; {
		if err := s.check(); err != nil || !s.affords(len(h.quads)*bytesPerQuad) {
			return err
		}
		h.quads = slices.Grow(h.quads, 1)
		buf := h.quads[len(h.quads):min(cap(h.quads), len(h.quads)+chunk)]
		n, err := all.Read(buf)
		if err != nil {
			return err
		}
		h.quads, more = h.quads[:len(h.quads)+n], n == len(buf)
	}
	h.index()
	s.charge(len(h.quads) * bytesPerQuad)
	s.scanner = h
	return nil
}

// hashScanner is a [store.Scanner] of quads in memory, for patterns that give
// the keyed places.
type hashScanner struct {
	keyed        [3]bool
	quads        []store.Quad
	heads, links []uint32 // places plus one
	pattern      store.Quad
	at           uint32
}

func (h *hashScanner) head(q *store.Quad) *uint32 {
	var sum uint64
	if h.keyed[0] {
		sum = uint64(q.S)
	}
	if h.keyed[1] {
		sum += uint64(q.P) * golden >> 32
	}
	if h.keyed[2] {
		sum += uint64(q.O) * (golden >> 32)
	}
	return &h.heads[sum&uint64(len(h.heads)-1)]
}

func (h *hashScanner) index() {
	size := 1
	for size < len(h.quads) {
		size *= 2
	}
	h.heads, h.links = make([]uint32, size), make([]uint32, len(h.quads))
	for i := len(h.quads) - 1; i >= 0; i-- {
		head := h.head(&h.quads[i])
		h.links[i], *head = *head, uint32(i+1)
	}
}

// Seek implements [store.Scanner].
func (h *hashScanner) Seek(pattern store.Quad) { h.pattern, h.at = pattern, *h.head(&pattern) }

// Read implements [store.Scanner].
func (h *hashScanner) Read(buf []store.Quad) (int, error) {
	n, p := 0, &h.pattern
	for ; h.at != 0 && n < len(buf); h.at = h.links[h.at-1] {
		q := &h.quads[h.at-1]
		if (p.S == q.S || p.S == 0) && (p.O == q.O || p.O == 0) && (p.P == q.P || p.P == 0) && (p.C == 0 || p.C == q.C) {
			buf[n] = *q
			n++
		}
	}
	return n, nil
}

// contextTable has the ids of the IRIs of each context and of its origin.
type contextTable struct {
	names   map[store.ContextID][2]store.ID
	byGraph map[store.ID][]store.ContextID
}

func (r *run) contextTable() *contextTable {
	if r.contexts == nil {
		r.contexts = &contextTable{map[store.ContextID][2]store.ID{}, map[store.ID][]store.ContextID{}}
		for _, id := range r.src.Contexts() {
			c := r.src.Context(id)
			graph := r.terms.id(c.IRI())
			r.contexts.names[id] = [2]store.ID{graph, r.terms.id(c.Origin.IRI())}
			r.contexts.byGraph[graph] = append(r.contexts.byGraph[graph], id)
		}
	}
	return r.contexts
}

// narrow returns the context that alone has these names, or zero if several may.
func (t *contextTable) narrow(graph, origin store.ID) (only store.ContextID, possible bool) {
	for _, c := range t.byGraph[graph] {
		if origin == 0 || origin == t.names[c][1] {
			if only != 0 {
				return 0, true
			}
			only = c
		}
	}
	return only, only != 0 || graph == 0
}
