// Package notes shows the annotations on a resource.
package notes

import (
	"cmp"
	"slices"

	"github.com/melnode/melnode/node/annotation"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/lookup"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// OnPage is the most annotations that a page shows.
const OnPage = 20

// Note is an annotation as a page shows it.
type Note struct {
	Texts        []string
	Author, When string
	Page         string
	In           page.Place
}

var (
	Target    = graph.Named("oa:hasTarget")[0]
	oaBody    = graph.Named("oa:hasBody")[0]
	BodyTexts = graph.Named("oa:bodyValue", "rdf:value")
	creator   = graph.Named("dcterms:creator")[0]
	Created   = graph.Named("dcterms:created", "dcterms:modified")
)

// On returns the latest annotations on a resource, and the number of all.
func On(v *page.Visit, g *graph.Graph, resource rdf.Term) (notes []Note, total int, err error) {
	const mostBodies = 5
	ids, err := annotation.On(g.Source, resource.Value())
	for _, id := range slices.Backward(ids[max(len(ids)-OnPage, 0):]) {
		n := Note{Page: graph.PageOf(g.Term(id)), When: page.Clip(g.Text(id, Created), len("2006-01-02T15:04:05.000000+07:00"))}
		if text := g.Text(id, BodyTexts); text != "" {
			n.Texts = append(n.Texts, page.Clip(text, page.LongestText))
		}
		for _, q := range g.First(store.Quad{S: id, P: g.ID(oaBody)}, mostBodies) {
			body := g.Name(g.Term(q.O))
			n.Texts = append(n.Texts, cmp.Or(page.Clip(g.Text(q.O, BodyTexts), page.LongestText), body.Stem+body.Text))
		}
		if author := g.Object(id, creator); author != lookup.Absent {
			n.Author = g.Name(g.Term(author)).Text
		}
		for _, q := range g.First(store.Quad{S: id, P: g.ID(Target)}, 1) {
			n.In = v.Origins.Place(g.Source.Context(q.C))
		}
		n.Texts = slices.Compact(n.Texts)
		notes = append(notes, n)
	}
	return notes, len(ids), err
}
