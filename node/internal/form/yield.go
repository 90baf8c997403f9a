package form

import (
	"cmp"
	"slices"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/node/internal/lookup"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// fieldOfResource names a field by its key, or by its property if the mapping does not know that.
type fieldOfResource struct {
	resource rdf.Term
	key      string
}

// Yield is like [Insist], but leaves out all that a request does to the fields in which it has [Rivals].
func Yield(g *lookup.Graph, context store.ContextID, m *record.Mapping, d *replication.Difference) (c Change, isSafe bool) {
	removed, added := slices.Collect(d.Effect.Removed.All()), slices.Collect(d.Effect.Added.All())
	links := map[rdf.Term]rdf.Triple{} // to nodes that may not be in the graph
	for _, later := range d.Meanwhile {
		links[later.Triple.O] = later.Triple
	}
	for _, t := range slices.Concat(removed, added) {
		links[t.O] = t
	}
	fieldOf := func(t rdf.Triple) fieldOfResource {
		t = present{g, context}.topOf(t, links)
		if t.P == CreatorList {
			return fieldOfResource{t.S, Creator}
		}
		return fieldOfResource{t.S, cmp.Or(KeyOf(m, t.P, t.O), t.P.Value())}
	}
	isContested := map[fieldOfResource]bool{}
	for _, rival := range Rivals(m, d) {
		isContested[fieldOf(rival.Triple)] = true
	}
	isLeftOut := func(t rdf.Triple) bool { return isContested[fieldOf(t)] }
	rest := store.Effect{Removed: rdf.BatchOf(slices.DeleteFunc(removed, isLeftOut)...), Added: rdf.BatchOf(slices.DeleteFunc(added, isLeftOut)...)}
	return Insist(g, context, m, &replication.Difference{Effect: rest})
}

// topOf returns the statement of a resource beneath which a statement about a blank node is.
func (p present) topOf(t rdf.Triple, links map[rdf.Term]rdf.Triple) rdf.Triple {
	g := p.graph
	for steps := 0; t.S.Kind() == rdf.KindBlank && steps <= 2*MaxValues; steps++ {
		link, isLinked := links[t.S]
		for _, q := range g.First(store.Quad{O: g.ID(t.S), C: p.context}, 1) {
			link, isLinked = rdf.Triple{S: g.Term(q.S), P: g.Term(q.P), O: t.S}, true
		}
		if !isLinked {
			break
		}
		t = link
	}
	return t
}

// IsSuperseded reports whether nothing is left of a refused change, since later
// ones have replaced all that it adds, and all that it removes has gone from a context.
func IsSuperseded(g *lookup.Graph, context store.ContextID, earlier store.Effect, replaced []rdf.Triple) bool {
	added := slices.Collect(earlier.Added.All())
	isLeft := func(t rdf.Triple) bool { return !slices.Contains(replaced, t) }
	return len(added) > 0 && !slices.ContainsFunc(added, isLeft) && !slices.ContainsFunc(slices.Collect(earlier.Removed.All()), present{g, context}.has)
}
