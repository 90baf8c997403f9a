package graph

import (
	"slices"

	"github.com/melnode/melnode/node/internal/conflict"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// Dispute is how origins differ on a property.
type Dispute string

const (
	differs   Dispute = "differs"
	disagrees Dispute = "disagrees" // and it is declared to have one value
)

// Dispute compares the values that each origin gives, in both namespaces of a property.
// Blank nodes are never equal, so they count only for a functional one.
func (g *Graph) Dispute(subject store.ID, property rdf.Term) Dispute {
	if len(g.Source.Contexts()) < 2 {
		return ""
	}
	votes := map[store.Origin][]store.ID{}
	for _, p := range []rdf.Term{property, inOtherNamespace(property)} {
		g.Each(store.Quad{S: subject, P: g.ID(p)}, func(q store.Quad) {
			origin := g.Source.Context(q.C).Origin
			votes[origin] = append(votes[origin], q.O)
		})
	}
	var last []store.ID
	equal, blank := true, true
	for _, values := range votes {
		slices.Sort(values)
		values = slices.Compact(values)
		equal = equal && (last == nil || slices.Equal(last, values))
		last = values
		blank = blank && g.Term(values[0]).Kind() == rdf.KindBlank
	}
	isFunctional := func(class rdf.Term) bool {
		return g.Has(store.Quad{S: g.ID(property), P: g.ID(rdf.RDFType), O: g.ID(class)})
	}
	switch {
	case equal:
		return ""
	case slices.ContainsFunc(conflict.FunctionalClasses(), isFunctional):
		return disagrees
	case blank:
		return ""
	}
	return differs
}
