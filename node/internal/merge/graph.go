package merge

import (
	"slices"

	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// graph is the part of a context that was read, with changes that are not applied to it yet.
type graph struct {
	read     func(subject rdf.Term) ([]rdf.Triple, error)
	subjects []rdf.Term // in the order of their first use
	// Both have every one of those subjects.
	stored, changed map[rdf.Term][]rdf.Triple
}

func newGraph(read func(rdf.Term) ([]rdf.Triple, error)) *graph {
	return &graph{read: read, stored: map[rdf.Term][]rdf.Triple{}, changed: map[rdf.Term][]rdf.Triple{}}
}

func (g *graph) describe(subject rdf.Term) ([]rdf.Triple, error) {
	if triples, known := g.changed[subject]; known {
		return triples, nil
	}
	triples, err := g.read(subject)
	g.subjects, g.stored[subject], g.changed[subject] = append(g.subjects, subject), triples, triples
	return triples, err
}

// apply takes an effect on subjects that were described, or are new.
func (g *graph) apply(effect store.Effect) {
	bySubject := map[rdf.Term]store.Effect{}
	of := func(subject rdf.Term) store.Effect {
		if _, known := g.changed[subject]; !known {
			g.subjects, g.changed[subject] = append(g.subjects, subject), nil
		}
		if bySubject[subject].Added == nil {
			bySubject[subject] = store.Effect{Removed: new(rdf.Batch), Added: new(rdf.Batch)}
		}
		return bySubject[subject]
	}
	for t := range effect.Removed.All() {
		of(t.S).Removed.Add(t)
	}
	for t := range effect.Added.All() {
		of(t.S).Added.Add(t)
	}
	for subject, part := range bySubject {
		g.changed[subject] = applied(g.changed[subject], part)
	}
}

// effect returns the net effect of all changes.
func (g *graph) effect() store.Effect {
	effect := store.Effect{Removed: new(rdf.Batch), Added: new(rdf.Batch)}
	for _, subject := range g.subjects {
		for _, t := range minus(g.stored[subject], g.changed[subject]) {
			effect.Removed.Add(t)
		}
		for _, t := range minus(g.changed[subject], g.stored[subject]) {
			effect.Added.Add(t)
		}
	}
	return effect
}

func applied(triples []rdf.Triple, effect store.Effect) []rdf.Triple {
	return slices.AppendSeq(minus(triples, slices.Collect(effect.Removed.All())), effect.Added.All())
}

func minus(triples, others []rdf.Triple) []rdf.Triple {
	isOther := make(map[rdf.Triple]bool, len(others))
	for _, t := range others {
		isOther[t] = true
	}
	return slices.DeleteFunc(slices.Clone(triples), func(t rdf.Triple) bool { return isOther[t] })
}
