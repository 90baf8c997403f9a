package oai

import (
	"cmp"
	"errors"
	"slices"
	"time"

	catalogue "github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/rdf/valid"
)

// mostNodes bounds the blank nodes that count as a part of one record.
const mostNodes = 10_000

// set is a published context, within one snapshot.
type set struct {
	node.ContextSnapshot
	spec      string
	mapping   *catalogue.Mapping
	extractor *catalogue.Extractor // nil until it is needed

	// Once it is open:
	line        *replication.Timeline
	shown, last uint64    // the entries between which datestamps lie
	earliest    time.Time // when shown arrived
	terms       map[store.ID]rdf.Term
	facts       map[store.ID][]fact
	over        map[store.ID][]store.ID // the resources of a blank node
	places      map[store.ID]store.ID   // the node at which a resource is listed
	stamps      map[uint64]string
	err         error // of the first read that failed
}

// fact is a statement about a node, and one interval for which it held.
type fact struct {
	property, object store.ID
	store.Interval
}

func (f fact) isLive() bool { return f.Until == store.Present }

func (s *set) open() (err error) {
	s.line, err = s.Timeline()
	if err != nil {
		return err
	}
	_, s.last = s.line.Span()
	s.shown, s.terms, s.facts = s.line.Shown(), map[store.ID]rdf.Term{}, map[store.ID][]fact{}
	s.over, s.places, s.stamps = map[store.ID][]store.ID{}, map[store.ID]store.ID{}, map[uint64]string{}
	s.earliest, err = s.line.Arrival(s.shown)
	return err
}

// trim keeps a long search from holding all that it has passed.
func (s *set) trim() {
	if len(s.terms) > 4*mostNodes {
		clear(s.terms)
		clear(s.facts)
	}
}

func (s *set) term(id store.ID) rdf.Term {
	t, known := s.terms[id]
	if !known {
		var err error
		t, err = s.Source.Term(id)
		s.terms[id], s.err = t, cmp.Or(s.err, err)
	}
	return t
}

func (s *set) isBlank(id store.ID) bool { return s.term(id).Kind() == rdf.KindBlank }

func (s *set) factsOf(id store.ID) []fact {
	facts, known := s.facts[id]
	if !known {
		err := s.Intervals(store.Quad{S: id}, func(q store.Quad, held store.Interval) error {
			facts = append(facts, fact{q.P, q.O, held})
			return nil
		})
		s.facts[id], s.err = facts, cmp.Or(s.err, err)
	}
	return facts
}

// isLabel reports whether a node only says when another statement holds.
func (s *set) isLabel(id store.ID) bool {
	return slices.ContainsFunc(s.factsOf(id), func(f fact) bool { return s.term(f.property) == valid.Subject })
}

// above yields the nodes that had referred to one by an entry, until yield returns false.
func (s *set) above(id store.ID, by uint64, yield func(store.ID) bool) {
	done := errors.New("done")
	err := s.Intervals(store.Quad{O: id}, func(q store.Quad, held store.Interval) error {
		refers := held.Since <= by && q.S != id && !valid.IsProperty(s.term(q.P))
		if refers && !yield(q.S) {
			return done
		}
		return nil
	})
	if !errors.Is(err, done) {
		s.err = cmp.Or(s.err, err)
	}
}

// isResource reports whether a node has a record of its own, if it is described: it
// is an IRI, or a blank node that nothing had referred to by an entry.
func (s *set) isResource(id store.ID, by uint64) bool {
	free := true
	if s.isBlank(id) {
		s.above(id, by, func(store.ID) bool { free = false; return false })
	}
	return free && !s.isLabel(id)
}

// resourcesOver returns, ascending, those of which a node had been a part by an entry,
// which must be the same in each call. The cells of a list share one climb.
func (s *set) resourcesOver(id store.ID, by uint64) []store.ID {
	if !s.isBlank(id) && s.isResource(id, by) {
		return []store.ID{id}
	}
	var resources, chain []store.ID
	seen, straight := map[store.ID]bool{id: true}, true
	for queue := []store.ID{id}; len(queue) > 0; queue = queue[1:] {
		node := queue[0]
		straight = straight && len(queue) == 1 // until the climb branches, all its nodes have the same resources
		if straight {
			chain = append(chain, node)
		}
		if known, ok := s.over[node]; ok {
			resources = append(resources, known...)
		} else if s.isResource(node, by) {
			resources = append(resources, node)
		} else if s.isBlank(node) {
			s.above(node, by, func(parent store.ID) bool {
				if !seen[parent] {
					seen[parent], queue = true, append(queue, parent)
				}
				return true
			})
		}
	}
	slices.Sort(resources)
	resources = slices.Compact(resources)
	for _, node := range chain {
		s.over[node] = resources
	}
	return resources
}

// arrival returns the datestamp of an entry.
func (s *set) arrival(seq uint64) string {
	if s.stamps[seq] == "" {
		at, err := s.line.Arrival(seq)
		s.stamps[seq], s.err = datestamp(at), cmp.Or(s.err, err)
	}
	return s.stamps[seq]
}

// walk visits the facts of a resource, and of the blank nodes that had been beneath it by an entry.
func (s *set) walk(resource store.ID, by uint64, visit func(store.ID, fact)) {
	seen := map[store.ID]bool{resource: true}
	for queue := []store.ID{resource}; len(queue) > 0; queue = queue[1:] {
		for _, f := range s.factsOf(queue[0]) {
			visit(queue[0], f)
			isNewPart := f.Since <= by && !seen[f.object] && s.isBlank(f.object)
			if isNewPart && len(seen) <= mostNodes {
				seen[f.object], queue = true, append(queue, f.object)
			}
		}
	}
}

// lookUp returns the record of a resource, or nil.
func (s *set) lookUp(subject rdf.Term) (*record, error) {
	id, err := s.Source.Lookup(subject)
	if err := cmp.Or(err, s.open()); err != nil || id == 0 || !s.isResource(id, s.last) {
		return nil, cmp.Or(err, s.err)
	}
	return s.recordOf(id), s.err
}

// recordOf returns nil for a resource of which the journal that is held knows nothing.
func (s *set) recordOf(resource store.ID) *record {
	first, _ := s.line.Span()
	facts := s.factsOf(resource)
	if !slices.ContainsFunc(facts, func(f fact) bool { return f.Until > first }) {
		return nil
	}
	r := &record{set: s, resource: resource, changed: s.shown, deleted: !slices.ContainsFunc(facts, fact.isLive)}
	s.walk(resource, s.last, func(_ store.ID, f fact) {
		r.changed = max(r.changed, f.Since)
		if !f.isLive() {
			r.changed = max(r.changed, f.Until)
		}
	})
	return r
}
