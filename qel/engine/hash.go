package engine

import (
	"slices"

	"github.com/melnode/melnode/store"
)

// hashScanner is a [store.Scanner] of quads in memory, for patterns that give
// the keyed places.
type hashScanner struct {
	keyed   [3]bool
	quads   []store.Quad // by bucket, and within one as the source gave them
	starts  []uint32     // of each bucket, and the end of the last
	mask    uint32
	pattern store.Quad
	rest    []store.Quad
}

// hashed reads a whole pattern into memory. It returns nil if that would strain
// the budget.
func (r *run) hashed(p *pattern, keyed [3]bool) (*hashScanner, error) {
	const chunk, bytesToKeep, bytesToBuild = 4096, 24, 56
	if !r.affords(p.size * bytesToBuild) {
		return nil, nil
	}
	quads, all := make([]store.Quad, 0, p.size+1), r.src.Scanner()
	all.Seek(p.constants)
	for more := true; more; {
		if err := r.check(); err != nil || !r.affords(len(quads)*bytesToBuild) {
			return nil, err
		}
		quads = slices.Grow(quads, 1)
		buf := quads[len(quads):min(cap(quads), len(quads)+chunk)]
		n, err := all.Read(buf)
		if err != nil {
			return nil, err
		}
		quads, more = quads[:len(quads)+n], n == len(buf)
	}
	r.charge(len(quads) * bytesToKeep)
	return newHashScanner(quads, keyed), nil
}

func newHashScanner(quads []store.Quad, keyed [3]bool) *hashScanner {
	buckets := 1
	for buckets < len(quads) {
		buckets *= 2
	}
	h := &hashScanner{keyed: keyed, quads: make([]store.Quad, len(quads)), starts: make([]uint32, buckets+1), mask: uint32(buckets - 1)}
	for i := range quads {
		h.starts[h.bucket(&quads[i])]++
	}
	for b := range buckets {
		h.starts[b+1] += h.starts[b]
	}
	for i := len(quads) - 1; i >= 0; i-- {
		start := &h.starts[h.bucket(&quads[i])]
		*start--
		h.quads[*start] = quads[i]
	}
	return h
}

// bucket keeps neighbouring subjects together, as rows often come in their order.
func (h *hashScanner) bucket(q *store.Quad) uint32 {
	var sum uint32
	if h.keyed[0] {
		sum = uint32(q.S)
	}
	if h.keyed[1] {
		sum += uint32(uint64(q.P) * golden >> 32)
	}
	if h.keyed[2] {
		sum += uint32(uint64(q.O) * golden >> 36)
	}
	return sum & h.mask
}

// Seek implements [store.Scanner].
func (h *hashScanner) Seek(pattern store.Quad) {
	b := h.bucket(&pattern)
	h.pattern, h.rest = pattern, h.quads[h.starts[b]:h.starts[b+1]]
}

// Read implements [store.Scanner].
func (h *hashScanner) Read(buf []store.Quad) (int, error) {
	n, i, p := 0, 0, &h.pattern
	for ; i < len(h.rest) && n < len(buf); i++ {
		q := &h.rest[i]
		if (p.S == q.S || p.S == 0) && (p.O == q.O || p.O == 0) && (p.P == q.P || p.P == 0) && (p.C == 0 || p.C == q.C) {
			buf[n] = *q
			n++
		}
	}
	h.rest = h.rest[i:]
	return n, nil
}
