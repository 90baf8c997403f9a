// Package rivalry judges between origins that give one subject different values
// for a property that can have only one.
package rivalry

import (
	"context"
	"maps"
	"slices"

	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

var functionalClasses = []rdf.Term{
	rdf.OWL.Term("FunctionalProperty"),
	rdf.IRI("http://www.daml.org/2001/03/daml+oil#UniqueProperty"),
	rdf.IRI("http://www.daml.org/2000/12/daml+oil#UniqueProperty"),
}

// FunctionalClasses lists the classes whose instances are functional properties.
func FunctionalClasses() []rdf.Term { return slices.Clone(functionalClasses) }

// Claim is one context's value for a subject and a property.
type Claim struct {
	store.Quad
	Trust int
	// Preferred holds where an origin that no rival outranks gives this value.
	Preferred bool
}

// Judge weighs the claims in a source. Like the source, it belongs to one goroutine.
type Judge struct {
	src        store.Source
	trust      map[store.ContextID]int
	functional map[store.ID]bool

	scanner store.Scanner
	buf     [64]store.Quad
	about   store.Quad // the subject and property last weighed
	claims  []Claim
	winners map[store.ID]bool
}

// New returns a judge of the named properties, and of those that the source
// declares to be functional.
func New(src store.Source, trust func(store.Origin) int, named []rdf.Term) (*Judge, error) {
	j := &Judge{src: src, trust: map[store.ContextID]int{}, functional: map[store.ID]bool{}, scanner: src.Scanner()}
	for _, c := range src.Contexts() {
		j.trust[c] = trust(src.Context(c).Origin)
	}
	for _, property := range named {
		id, err := src.Lookup(property)
		if err != nil {
			return nil, err
		}
		j.functional[id] = true
	}
	delete(j.functional, 0)
	typeID, err := src.Lookup(rdf.RDFType)
	for i := 0; i < len(functionalClasses) && typeID != 0 && err == nil; i++ {
		var class store.ID
		if class, err = src.Lookup(functionalClasses[i]); class != 0 && err == nil {
			err = store.Quads(src, store.Quad{P: typeID, O: class}, func(q store.Quad) error {
				j.functional[q.S] = true
				return nil
			})
		}
	}
	return j, err
}

// weigh sets claims and winners for the subject and property of q.
func (j *Judge) weigh(q store.Quad) error {
	about := store.Quad{S: q.S, P: q.P}
	if about == j.about {
		return nil
	}
	j.about, j.claims, j.winners = store.Quad{}, j.claims[:0], map[store.ID]bool{}
	j.scanner.Seek(about)
	best := 0
	for n := len(j.buf); n == len(j.buf); {
		var err error
		if n, err = j.scanner.Read(j.buf[:]); err != nil {
			return err
		}
		for _, q := range j.buf[:n] {
			j.claims, best = append(j.claims, Claim{Quad: q, Trust: j.trust[q.C]}), max(best, j.trust[q.C])
		}
	}
	for _, c := range j.claims {
		if c.Trust == best {
			j.winners[c.O] = true
		}
	}
	for i, c := range j.claims {
		j.claims[i].Preferred = j.winners[c.O]
	}
	j.about = about
	return nil
}

// Disputes yields the claims for each subject and functional property on which
// two origins differ. They are valid until yield returns.
func (j *Judge) Disputes(ctx context.Context, yield func([]Claim) error) error {
	for _, property := range slices.Sorted(maps.Keys(j.functional)) {
		seen := map[store.ID]bool{} // the subjects that have several claims
		err := store.Quads(j.src, store.Quad{P: property}, func(q store.Quad) error {
			if err := context.Cause(ctx); err != nil || seen[q.S] {
				return err
			}
			if err := j.weigh(q); err != nil || len(j.claims) == 1 {
				return err
			}
			if seen[q.S] = true; !j.disputed() {
				return nil
			}
			return yield(j.claims)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// disputed reports whether some origin lacks a value that another gives.
func (j *Judge) disputed() bool {
	type vote struct {
		origin store.Origin
		value  store.ID
	}
	origins, values, votes := map[store.Origin]bool{}, map[store.ID]bool{}, map[vote]bool{}
	for _, c := range j.claims {
		v := vote{j.src.Context(c.C).Origin, c.O}
		origins[v.origin], values[v.value], votes[v] = true, true, true
	}
	return len(votes) < len(origins)*len(values)
}

// Prefer hides the values that lose from the judge's source, or from a part of it.
func (j *Judge) Prefer(part store.Source) store.Source { return preferring{part, j} }

type preferring struct {
	store.Source
	judge *Judge
}

func (p preferring) Scanner() store.Scanner { return sieve{p.Source.Scanner(), p.judge} }

type sieve struct {
	store.Scanner
	judge *Judge
}

func (s sieve) Read(buf []store.Quad) (kept int, err error) {
	for more := true; more && kept < len(buf); {
		rest := buf[kept:]
		n, err := s.Scanner.Read(rest)
		if err != nil {
			return 0, err
		}
		more = n == len(rest)
		for _, q := range rest[:n] {
			if s.judge.functional[q.P] {
				if err := s.judge.weigh(q); err != nil {
					return 0, err
				}
				if !s.judge.winners[q.O] {
					continue
				}
			}
			buf[kept] = q
			kept++
		}
	}
	return kept, nil
}
