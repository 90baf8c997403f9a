package rdf

import (
	"hash/maphash"
	"iter"
)

// Batch holds many triples compactly: each term stands once in a table, and a
// triple is three places in that table. It may hold a triple more than once.
// The zero Batch is empty, and so is a nil one.
type Batch struct {
	Terms   []Term
	Triples [][3]uint32

	// slots finds the first indexed terms, by open addressing. A slot has half of a term's
	// hash above its place plus one. A map would take three times the memory.
	slots   []uint64
	indexed int
}

// BatchOf returns a batch of the triples.
func BatchOf(triples ...Triple) *Batch {
	b := new(Batch)
	for _, t := range triples {
		b.Add(t)
	}
	return b
}

// Add appends a triple.
func (b *Batch) Add(t Triple) {
	var s uint32
	if n := len(b.Triples); n > 0 && b.Terms[b.Triples[n-1][0]] == t.S {
		s = b.Triples[n-1][0] // files mostly keep a subject's triples together
	} else {
		s = b.place(t.S)
	}
	b.Triples = append(roomy(b.Triples), [3]uint32{s, b.place(t.P), b.place(t.O)})
}

// roomy doubles a full slice. By the small steps of append, a large one is copied five times.
func roomy[T any](s []T) []T {
	if len(s) < cap(s) {
		return s
	}
	return append(make([]T, 0, max(2*len(s), 4)), s...) // which, unlike Grow, leaves the rest untouched
}

var seed = maphash.MakeSeed()

func (b *Batch) place(t Term) uint32 {
	for b.indexed < len(b.Terms) {
		b.find(b.Terms[b.indexed])
	}
	at := b.find(t)
	if int(at) == len(b.Terms) {
		b.Terms = append(roomy(b.Terms), t)
	}
	return at
}

// find returns the place of a term, or else indexes it at the next. While terms that
// were given without Add are being indexed, each gets its own, even if it is a repeat.
func (b *Batch) find(t Term) uint32 {
	if 3*b.indexed >= 2*len(b.slots) {
		b.rehash()
	}
	hash := uint32(maphash.String(seed, t.key))
	for i := int(hash); ; i++ {
		switch slot := &b.slots[i&(len(b.slots)-1)]; {
		case *slot == 0:
			b.indexed++
			*slot = uint64(hash)<<32 | uint64(b.indexed)
			return uint32(b.indexed - 1)
		case uint32(*slot>>32) == hash && b.Terms[uint32(*slot)-1] == t && b.indexed == len(b.Terms):
			return uint32(*slot) - 1
		}
	}
}

func (b *Batch) rehash() {
	old := b.slots
	b.slots = make([]uint64, max(8, 2*len(old)))
	for _, slot := range old {
		for i := int(slot >> 32); slot != 0; i++ {
			if free := &b.slots[i&(len(b.slots)-1)]; *free == 0 {
				*free, slot = slot, 0
			}
		}
	}
}

// Truncate returns b to when it had so many terms and triples.
func (b *Batch) Truncate(terms, triples int) {
	for ; b.indexed > terms; b.indexed-- {
		b.vacate(b.indexed - 1)
	}
	b.Terms, b.Triples = b.Terms[:terms], b.Triples[:triples]
}

// vacate frees the slot of a place, and moves up the slots that it had displaced.
func (b *Batch) vacate(at int) {
	mask := len(b.slots) - 1
	gap := int(uint32(maphash.String(seed, b.Terms[at].key))) & mask
	for int(uint32(b.slots[gap])) != at+1 {
		gap = (gap + 1) & mask
	}
	for i := (gap + 1) & mask; b.slots[i] != 0; i = (i + 1) & mask {
		if home := int(b.slots[i] >> 32); (i-home)&mask >= (i-gap)&mask {
			b.slots[gap], gap = b.slots[i], i
		}
	}
	b.slots[gap] = 0
}

// Len returns the number of triples, repeats included.
func (b *Batch) Len() int {
	if b == nil {
		return 0
	}
	return len(b.Triples)
}

// All yields the triples in order.
func (b *Batch) All() iter.Seq[Triple] {
	return func(yield func(Triple) bool) {
		for i := range b.Len() {
			t := b.Triples[i]
			if !yield(Triple{b.Terms[t[0]], b.Terms[t[1]], b.Terms[t[2]]}) {
				return
			}
		}
	}
}
