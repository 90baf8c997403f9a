package journal

import (
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store/rdf"
)

// isOfHidden reports whether an entry writes or removes an annotation that a reviewer has hidden.
func isOfHidden(g *graph.Graph, o replication.Outline) bool {
	var last rdf.Term
	for _, b := range []*rdf.Batch{o.Effect.Removed, o.Effect.Added} {
		for t := range b.All() {
			if t.S != last && t.S.Kind() == rdf.KindIRI && g.Hidden.Has(o.Context, t.S.Value()) {
				return true
			}
			last = t.S
		}
	}
	return false
}
