// Package graph looks statements up for a page, and shows their terms as people read them.
package graph

import (
	"cmp"
	"slices"
	"strings"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/discussion"
	"github.com/melnode/melnode/node/internal/lookup"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// How much of blank nodes a page shows in place. The rest is a link away.
const (
	inlineDepth = 4
	inlineParts = 30   // of one node or list
	inlineRoom  = 1500 // on one page
)

// Graph looks statements up for one page.
type Graph struct {
	lookup.Graph
	Hidden discussion.HiddenList // the annotations that no page shows
	room   int                   // for statements of blank nodes
}

// New returns the graph of a source.
func New(src store.Source) *Graph { return &Graph{Graph: lookup.New(src), room: inlineRoom} }

// Read calls fn with all that the caller may see.
func Read(v *page.Visit, fn func(*Graph, node.Union) error) error {
	return v.ReadUnion(func(u node.Union) error {
		g := New(u.Source)
		g.Hidden = u.Hidden()
		err := fn(g, u)
		return cmp.Or(g.Err, err)
	})
}

// ContextID finds a context among those of the source.
func (g *Graph) ContextID(c store.Context) (store.ContextID, bool) {
	for _, id := range g.Source.Contexts() {
		if g.Source.Context(id) == c {
			return id, true
		}
	}
	return 0, false
}

// Object returns a value of the property, or [lookup.Absent].
func (g *Graph) Object(subject store.ID, property rdf.Term) store.ID {
	for _, q := range g.First(store.Quad{S: subject, P: g.ID(property)}, 1) {
		return q.O
	}
	return lookup.Absent
}

// Text returns a literal of the first of the properties that has one: in English or
// in no language, if there is a choice.
func (g *Graph) Text(subject store.ID, properties []rdf.Term) (text string) {
	const choices = 8
	for _, p := range properties {
		for _, q := range g.First(store.Quad{S: subject, P: g.ID(p)}, choices) {
			switch t := g.Term(q.O); {
			case t.Kind() != rdf.KindLiteral || strings.TrimSpace(t.Value()) == "":
			case t.Lang() == "" || strings.HasPrefix(t.Lang(), "en"):
				return t.Value()
			default:
				text = cmp.Or(text, t.Value())
			}
		}
		if text != "" {
			break
		}
	}
	return text
}

// Title returns the title of a resource or the name of a person, or "".
func (g *Graph) Title(id store.ID) string {
	title := g.Text(id, Titles)
	if title == "" {
		title = strings.TrimSpace(g.Text(id, givenNames) + " " + g.Text(id, familyNames))
	}
	return page.Clip(title, page.LongestName)
}

// Types returns the captions of a resource's first classes.
func (g *Graph) Types(id store.ID) (captions []string) {
	const most = 6
	for _, q := range g.First(store.Quad{S: id, P: g.ID(rdf.RDFType)}, most) {
		if t := g.Term(q.O); t.Kind() == rdf.KindIRI && !slices.Contains(captions, Caption(t)) {
			captions = append(captions, Caption(t))
		}
	}
	return captions
}

// Name shows a term by its title. One that is described here has a page, whatever its scheme.
func (g *Graph) Name(t rdf.Term) Value {
	v := Plain(t)
	if v.Literal || !g.Has(store.Quad{S: g.ID(t)}) {
		return v
	}
	v.Page = PageOf(t)
	if title := g.Title(g.ID(t)); title != "" {
		v.Stem, v.Text, v.Web = "", title, ""
	} else if t.Kind() == rdf.KindBlank && g.Object(g.ID(t), rdf.RDFFirst) != lookup.Absent {
		v.Stem, v.Text = "", "A list"
	}
	return v
}

// Inline is name, but a blank node brings what a context says of it.
func (g *Graph) Inline(id store.ID, c store.ContextID, depth int) Value {
	t := g.Term(id)
	g.room--
	if t.Kind() != rdf.KindBlank || depth == inlineDepth || g.room < 0 {
		return g.Name(t)
	}
	v := Value{Page: PageOf(t)}
	for cell := id; g.Object(cell, rdf.RDFFirst) != lookup.Absent && !v.More; cell = g.Object(cell, rdf.RDFRest) {
		v.More = len(v.Items) == inlineParts || g.room < 0
		if v.More {
			v.Page = PageOf(g.Term(cell))
		} else {
			v.Items = append(v.Items, g.Inline(g.Object(cell, rdf.RDFFirst), c, depth+1))
		}
	}
	if len(v.Items) > 0 {
		return v
	}
	quads := g.First(store.Quad{S: id, C: c}, inlineParts+1)
	if len(quads) == 0 {
		return Plain(t)
	}
	v.More = len(quads) > inlineParts
	for i, q := range quads[:min(len(quads), inlineParts)] {
		if i == 0 || q.P != quads[i-1].P {
			v.Parts = append(v.Parts, PropertyOf(g.Term(q.P)))
		}
		last := &v.Parts[len(v.Parts)-1]
		last.Values = append(last.Values, g.Inline(q.O, c, depth+1))
	}
	slices.SortFunc(v.Parts, ByImportance)
	return v
}

// Property is what one context says of a subject by one predicate.
type Property struct {
	Term    rdf.Term
	Caption string
	Name    Value
	Values  []Value
	Total   int
	All     string // the page with all its values, if they are not all here
	Dispute Dispute
}

// PropertyOf returns a property without values.
func PropertyOf(t rdf.Term) Property { return Property{Term: t, Caption: Caption(t), Name: Plain(t)} }

// ByImportance orders the title and the like first, and the others by their captions.
func ByImportance(a, b Property) int {
	rank := func(p Property) uint { return uint(slices.Index(Leading, p.Term)) } // the others last
	return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a.Caption, b.Caption), a.Term.Compare(b.Term))
}

// Titled returns some resources with titles that differ, in a context or with zero in any.
func (g *Graph) Titled(c store.ContextID, most int) (found []store.Quad) {
	for _, p := range Titles {
		for _, q := range g.First(store.Quad{P: g.ID(p), C: c}, 10*most) {
			isRepeat := slices.ContainsFunc(found, func(f store.Quad) bool { return f.S == q.S || f.O == q.O })
			if len(found) < most && !isRepeat && g.Term(q.S).Kind() == rdf.KindIRI {
				found = append(found, q)
			}
		}
	}
	return found
}
