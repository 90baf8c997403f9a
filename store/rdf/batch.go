package rdf

import "iter"

// Batch holds many triples compactly: each term stands once in a table, and a
// triple is three places in that table. It may hold a triple more than once.
// The zero Batch is empty, and so is a nil one.
type Batch struct {
	Terms   []Term
	Triples [][3]uint32

	places map[Term]uint32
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
	b.Triples = append(b.Triples, [3]uint32{s, b.place(t.P), b.place(t.O)})
}

func (b *Batch) place(t Term) uint32 {
	if b.places == nil {
		b.places = make(map[Term]uint32, len(b.Terms))
		for i, known := range b.Terms {
			b.places[known] = uint32(i)
		}
	}
	at, ok := b.places[t]
	if !ok {
		at = uint32(len(b.Terms))
		b.places[t] = at
		b.Terms = append(b.Terms, t)
	}
	return at
}

// Truncate returns b to when it had so many terms and triples.
func (b *Batch) Truncate(terms, triples int) {
	for _, t := range b.Terms[terms:] {
		delete(b.places, t)
	}
	b.Terms, b.Triples = b.Terms[:terms], b.Triples[:triples]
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
