package form

import (
	"slices"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/node/internal/lookup"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// Insist returns the change that has a refused request's values win over its [Rivals], in a context as it is now.
// What the request adds to a list goes after what others have added. It fails where it would damage a
// structure: if a list has changed in another way, or a blank node that the request describes has gone.
func Insist(g *lookup.Graph, context store.ContextID, m *record.Mapping, d *replication.Difference) (c Change, isSafe bool) {
	now := present{g, context}
	isOfList := func(t rdf.Triple) bool { return t.P == rdf.RDFFirst || t.P == rdf.RDFRest }
	c.Added = slices.Collect(d.Effect.Added.All())
	for t := range d.Effect.Removed.All() {
		switch {
		case now.has(t):
			c.Removed = append(c.Removed, t)
		case now.appendsAfter(&c, t):
		case isOfList(t) || t.O.Kind() == rdf.KindBlank && slices.ContainsFunc(c.Added, isOfList):
			return c, false
		}
	}
	for _, t := range c.Added {
		if t.S.Kind() == rdf.KindBlank && len(now.about(t.S)) == 0 && !leadsTo(c.Added, t.S) {
			return c, false
		}
	}
	for _, rival := range Rivals(m, d) {
		if rival.Added && rival.Triple.P != rdf.RDFRest && now.has(rival.Triple) {
			c.Removed = append(c.Removed, rival.Triple)
		}
	}
	now.collect(&c)
	return c, len(c.Removed) <= maxStatements
}

func leadsTo(triples []rdf.Triple, node rdf.Term) bool {
	return slices.ContainsFunc(triples, func(t rdf.Triple) bool { return t.O == node })
}

// present is the statements of a context.
type present struct {
	graph   *lookup.Graph
	context store.ContextID
}

func (p present) has(t rdf.Triple) bool {
	g := p.graph
	return g.Has(store.Quad{S: g.ID(t.S), P: g.ID(t.P), O: g.ID(t.O), C: p.context})
}

func (p present) about(node rdf.Term) []rdf.Triple { return stored(p.graph, p.context, node) }

// appendsAfter reports whether a statement that has gone was the end of a list, which a change
// replaces by new cells. It then moves those to the list's present end.
func (p present) appendsAfter(c *Change, end rdf.Triple) bool {
	at := slices.IndexFunc(c.Added, func(t rdf.Triple) bool { return t.S == end.S && t.P == rdf.RDFRest })
	if end.P != rdf.RDFRest || end.O != rdf.RDFNil || at < 0 || len(p.about(c.Added[at].O)) > 0 {
		return false
	}
	// The change must only add there: one that also moves cells has made them lead to each other.
	movesCell := func(t rdf.Triple) bool { return t.P == rdf.RDFRest && t.O != rdf.RDFNil && len(p.about(t.O)) > 0 }
	if slices.ContainsFunc(c.Added, movesCell) {
		return false
	}
	for range MaxValues {
		triples := p.about(end.S)
		rest := slices.IndexFunc(triples, func(t rdf.Triple) bool { return t.P == rdf.RDFRest })
		if rest < 0 {
			return false
		}
		if triples[rest].O == rdf.RDFNil {
			c.Added[at].S, c.Removed = end.S, append(c.Removed, end)
			return true
		}
		end.S = triples[rest].O
	}
	return false
}

// collect has a change also remove what is said of the blank nodes to which it leaves no link.
func (p present) collect(c *Change) {
	const most = 8 // a node with more links is taken for shared, which is the safe side
	g := p.graph
	for i := 0; i < len(c.Removed) && i <= maxStatements; i++ { // the list grows by what is beneath each node
		node := c.Removed[i].O
		if node.Kind() != rdf.KindBlank || leadsTo(c.Added, node) {
			continue
		}
		links := g.First(store.Quad{O: g.ID(node), C: p.context}, most)
		stays := func(q store.Quad) bool {
			return !slices.Contains(c.Removed, rdf.Triple{S: g.Term(q.S), P: g.Term(q.P), O: node})
		}
		if len(links) == most || slices.ContainsFunc(links, stays) {
			continue
		}
		for _, t := range p.about(node) {
			if !slices.Contains(c.Removed, t) {
				c.Removed = append(c.Removed, t)
			}
		}
	}
}
