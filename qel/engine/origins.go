package engine

import (
	"slices"

	"github.com/melnode/melnode/store"
)

// originSets numbers sets of origins, so that a row holds one in a slot. Zero
// is the empty set.
type originSets struct {
	meter     *meter
	sets      [][]store.Origin
	numbers   map[string]store.ID
	unions    map[[2]store.ID]store.ID
	ofContext map[store.ContextID]store.ID
	all       map[store.Origin]bool // complete once the query is planned
}

func newOriginSets(m *meter, src store.Source) *originSets {
	s := &originSets{
		meter: m, sets: [][]store.Origin{nil}, numbers: map[string]store.ID{"": 0},
		unions: map[[2]store.ID]store.ID{}, ofContext: map[store.ContextID]store.ID{}, all: map[store.Origin]bool{},
	}
	for _, c := range src.Contexts() {
		s.ofContext[c] = s.number([]store.Origin{src.Context(c).Origin})
	}
	return s
}

// number returns the number of a set, and may keep or change the list.
func (s *originSets) number(origins []store.Origin) store.ID {
	slices.SortFunc(origins, store.Origin.Compare)
	origins = slices.Compact(origins)
	key := make([]byte, 0, 64)
	for _, o := range origins {
		key = append(key, o[:]...)
	}
	n, known := s.numbers[string(key)]
	if !known {
		n = store.ID(len(s.sets))
		s.sets, s.numbers[string(key)] = keep(s.meter, s.sets, origins), n
		s.meter.charge(mapEntrySize + 2*len(key))
		for _, o := range origins {
			s.all[o] = true
		}
	}
	return n
}

// union needs no receiver where either set is empty.
func (s *originSets) union(a, b store.ID) store.ID {
	if a == b || a == 0 || b == 0 {
		return max(a, b)
	}
	return s.merge([2]store.ID{min(a, b), max(a, b)})
}

func (s *originSets) merge(pair [2]store.ID) store.ID {
	n, known := s.unions[pair]
	if !known {
		n = s.number(slices.Concat(s.sets[pair[0]], s.sets[pair[1]]))
		s.unions[pair] = n
		s.meter.charge(mapEntrySize)
	}
	return n
}

// isFull reports whether no derivation could add to a set.
func (s *originSets) isFull(n store.ID) bool { return len(s.sets[n]) == len(s.all) }
