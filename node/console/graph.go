package console

import (
	"cmp"
	"slices"
	"strings"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// How much of blank nodes a page shows in place. The rest is a link away.
const (
	inlineDepth = 4
	inlineParts = 30   // of one node or list
	inlineRoom  = 1500 // on one page
)

// absent stands for a term that the source lacks, and matches nothing.
const absent = store.MaxID + 1

// graph looks statements up for one page. After its first error it finds nothing.
type graph struct {
	src     store.Source
	scanner store.Scanner
	ids     map[rdf.Term]store.ID
	room    int
	err     error
}

func newGraph(src store.Source) *graph {
	return &graph{src: src, scanner: src.Scanner(), ids: map[rdf.Term]store.ID{}, room: inlineRoom}
}

// read calls fn with all that the caller may see.
func (v *visit) read(fn func(*graph, node.Union) error) error {
	return v.ReadUnion(func(u node.Union) error {
		g := newGraph(u.Source)
		err := fn(g, u)
		return cmp.Or(g.err, err)
	})
}

func (g *graph) id(t rdf.Term) store.ID {
	if g.ids[t] == 0 && !t.IsZero() {
		id, err := g.src.Lookup(t)
		g.ids[t], g.err = cmp.Or(id, absent), cmp.Or(g.err, err)
	}
	return cmp.Or(g.ids[t], absent)
}

func (g *graph) term(id store.ID) rdf.Term {
	t, err := g.src.Term(id)
	g.err = cmp.Or(g.err, err)
	return t
}

func (g *graph) contextID(c store.Context) (store.ContextID, bool) {
	for _, id := range g.src.Contexts() {
		if g.src.Context(id) == c {
			return id, true
		}
	}
	return 0, false
}

// each yields every match. yield must not scan.
func (g *graph) each(pattern store.Quad, yield func(store.Quad)) {
	if g.err == nil {
		g.err = store.Quads(g.src, pattern, func(q store.Quad) error {
			yield(q)
			return nil
		})
	}
}

// first returns at most so many matches.
func (g *graph) first(pattern store.Quad, most int) []store.Quad {
	if g.err != nil || pattern.S == absent || pattern.P == absent || pattern.O == absent {
		return nil
	}
	quads := make([]store.Quad, most)
	g.scanner.Seek(pattern)
	n, err := g.scanner.Read(quads)
	g.err = err
	return quads[:n]
}

// object returns a value of the property, or [absent].
func (g *graph) object(subject store.ID, property rdf.Term) store.ID {
	for _, q := range g.first(store.Quad{S: subject, P: g.id(property)}, 1) {
		return q.O
	}
	return absent
}

// text returns a literal of the first of the properties that has one: in English or
// in no language, if there is a choice.
func (g *graph) text(subject store.ID, properties []rdf.Term) (text string) {
	const choices = 8
	for _, p := range properties {
		for _, q := range g.first(store.Quad{S: subject, P: g.id(p)}, choices) {
			switch t := g.term(q.O); {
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

func (g *graph) title(id store.ID) string {
	title := g.text(id, titles)
	if title == "" {
		title = strings.TrimSpace(g.text(id, givenNames) + " " + g.text(id, familyNames))
	}
	return clip(title, longestName)
}

func (g *graph) types(id store.ID) (captions []string) {
	const most = 6
	for _, q := range g.first(store.Quad{S: id, P: g.id(rdf.RDFType)}, most) {
		if t := g.term(q.O); t.Kind() == rdf.KindIRI && !slices.Contains(captions, caption(t)) {
			captions = append(captions, caption(t))
		}
	}
	return captions
}

// name shows a term by its title. One that is described here has a page, whatever its scheme.
func (g *graph) name(t rdf.Term) value {
	v := plain(t)
	if v.Literal || len(g.first(store.Quad{S: g.id(t)}, 1)) == 0 {
		return v
	}
	v.Page = pageOf(t)
	if title := g.title(g.id(t)); title != "" {
		v.Stem, v.Text, v.Web = "", title, ""
	} else if t.Kind() == rdf.KindBlank && g.object(g.id(t), rdf.RDFFirst) != absent {
		v.Stem, v.Text = "", "A list"
	}
	return v
}

// inline is name, but a blank node brings what a context says of it.
func (g *graph) inline(id store.ID, c store.ContextID, depth int) value {
	t := g.term(id)
	if g.room--; t.Kind() != rdf.KindBlank || depth == inlineDepth || g.room < 0 {
		return g.name(t)
	}
	v := value{Page: pageOf(t)}
	for cell := id; g.object(cell, rdf.RDFFirst) != absent && !v.More; cell = g.object(cell, rdf.RDFRest) {
		if v.More = len(v.Items) == inlineParts || g.room < 0; v.More {
			v.Page = pageOf(g.term(cell))
		} else {
			v.Items = append(v.Items, g.inline(g.object(cell, rdf.RDFFirst), c, depth+1))
		}
	}
	if len(v.Items) > 0 {
		return v
	}
	quads := g.first(store.Quad{S: id, C: c}, inlineParts+1)
	if len(quads) == 0 {
		return plain(t)
	}
	v.More = len(quads) > inlineParts
	for i, q := range quads[:min(len(quads), inlineParts)] {
		if i == 0 || q.P != quads[i-1].P {
			v.Parts = append(v.Parts, propertyOf(g.term(q.P)))
		}
		last := &v.Parts[len(v.Parts)-1]
		last.Values = append(last.Values, g.inline(q.O, c, depth+1))
	}
	slices.SortFunc(v.Parts, byImportance)
	return v
}

// property is what one context says of a subject by one predicate.
type property struct {
	term    rdf.Term
	Caption string
	Name    value
	Values  []value
	Total   int
	All     string // the page with all its values, if they are not all here
	Dispute dispute
}

func propertyOf(t rdf.Term) property { return property{term: t, Caption: caption(t), Name: plain(t)} }

func byImportance(a, b property) int {
	rank := func(p property) uint { return uint(slices.Index(leading, p.term)) } // the others last
	return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a.Caption, b.Caption), cmp.Compare(a.term.Key(), b.term.Key()))
}

// titled returns some resources with titles that differ, in a context or with zero in any.
func (g *graph) titled(c store.ContextID, most int) (found []store.Quad) {
	for _, p := range titles {
		for _, q := range g.first(store.Quad{P: g.id(p), C: c}, 10*most) {
			if len(found) < most && g.term(q.S).Kind() == rdf.KindIRI && !slices.ContainsFunc(found, func(f store.Quad) bool { return f.S == q.S || f.O == q.O }) {
				found = append(found, q)
			}
		}
	}
	return found
}
