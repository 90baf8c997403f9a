package editor

import (
	"slices"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/form"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// labelsSent is the most labels of one subject that go with a change.
const labelsSent = 10

// withLabels adds the names of a change's new subjects, if it goes to another node. That node may lack the vocabulary, and
// could then show the subject neither to its reviewer nor in its portal. Only published labels leave this node.
// It must not be called while a graph is read.
func (c *collection) withLabels(v *page.Visit, change form.Change) (form.Change, error) {
	if c.In.Owner.Self || len(c.Properties) > 0 { // a grant for some fields covers no statement about a concept
		return change, nil
	}
	var concepts []rdf.Term
	for _, t := range change.Added {
		if t.O.Kind() == rdf.KindIRI && form.KeyOf(c.options.Mapping, t.P, t.O) == form.Subject && !slices.Contains(concepts, t.O) {
			concepts = append(concepts, t.O)
		}
	}
	if len(concepts) == 0 {
		return change, nil
	}
	err := v.Node.Public().ReadUnion(func(u node.Union) error {
		g := graph.New(u.Source)
		isTheOwners := func(q store.Quad) bool { return g.Source.Context(q.C).Origin == c.In.Origin }
		for _, concept := range concepts {
			labels := g.First(store.Quad{S: g.ID(concept), P: g.ID(form.PrefLabel)}, form.MaxValues)
			if slices.ContainsFunc(labels, isTheOwners) {
				continue
			}
			for _, q := range labels[:min(len(labels), labelsSent)] {
				if label := g.Term(q.O); label.Kind() == rdf.KindLiteral {
					change.Added = append(change.Added, rdf.Triple{S: concept, P: form.PrefLabel, O: label})
				}
			}
		}
		return g.Err
	})
	return change, err
}
