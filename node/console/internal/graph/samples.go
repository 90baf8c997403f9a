package graph

import (
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/store"
)

// Sample is a resource that a collection's page shows as an example.
type Sample struct {
	Page, Title, Snippet string
	Types                []string
}

// Samples returns a few resources with titles, to show what a context holds.
func (g *Graph) Samples(c store.ContextID) (samples []Sample) {
	const most, snippetLength = 6, 160
	for _, q := range g.Titled(c, most) {
		resource := g.Term(q.S)
		samples = append(samples, Sample{
			Page: PageOf(resource), Title: g.Name(resource).Text, Snippet: page.Excerpt(g.Text(q.S, descriptions), snippetLength), Types: g.Types(q.S),
		})
	}
	return samples
}
