package console

import (
	"cmp"
	"maps"
	"slices"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/annotation"
	"github.com/melnode/melnode/node/internal/rivalry"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

const (
	rowsOnPage   = 60  // properties of one context each
	valuesInRow  = 12  // before a row links to the rest
	valuesOnPage = 100 // of one row that was asked for
	notesOnPage  = 20
	linksOnPage  = 12
)

// heading is the top of a resource's pages.
type heading struct {
	IRI, Title, Web string
	Types           []string
	Tab             string
	Asks            bool // the caller may ask the network
}

func (v *visit) heading(g *graph, resource rdf.Term, tab string) heading {
	name := g.name(resource)
	h := heading{IRI: spell(resource), Title: name.Text, Types: g.types(g.id(resource)), Tab: tab}
	if h.Asks = v.asksPeers() && resource.Kind() == rdf.KindIRI; isWeb(h.IRI) {
		h.Web = h.IRI
	}
	if resource.Kind() == rdf.KindBlank && name.Stem != "" {
		h.Title = "Unnamed part"
	}
	return h
}

func (v *visit) asksPeers() bool { return v.SeesAll() && v.status.Serving }

type resourcePage struct {
	heading
	Admin, Remote bool
	Narrowed      bool // to the values of one row
	Sections      []section
	Pager         pager
	Notes         []note
	NoteCount     int
	Links         []backlink
	MoreLinks     string
	Gaps          []node.Gap
	Own           []string // the contexts that could take an annotation
}

// section is the statements of one context.
type section struct {
	Place place
	Rows  []property
	Edit  string
}

type note struct {
	Texts        []string
	Author, When string
	Page         string
	In           place
}

type backlink struct {
	Subject value
	Caption string
}

func (v *visit) resource() error {
	resource, err := exactly(v.param("iri"))
	if err != nil {
		return err
	}
	p := resourcePage{Admin: v.IsOwner(), Remote: v.param("scope") == string(node.NetworkWide), Own: v.ownNames()}
	fill := func(g *graph) error {
		p.heading = v.heading(g, resource, map[bool]string{false: "here", true: "network"}[p.Remote])
		err := v.describe(g, resource, &p)
		return cmp.Or(g.err, err)
	}
	if p.Remote {
		p.Gaps, err = v.ReadAbout(v.ctx, resource, engine.Budget{Time: patience}, func(src store.Source) error { return fill(newGraph(src)) })
	} else {
		err = v.read(func(g *graph, _ node.Union) error { return fill(g) })
	}
	if err != nil {
		return err
	}
	return v.render("resource", frame{Title: p.Title, Section: "search"}, p)
}

// row is the values that one context gives one property.
type row struct {
	context  store.ContextID
	property store.ID
	values   []store.ID
}

// rows returns what matches a pattern with a subject, by origin and context, the
// node's own first. It reads no term, so a great many values cost little.
func (v *visit) rows(g *graph, pattern store.Quad) (rows []row) {
	byContext := map[store.ContextID][]row{}
	g.each(pattern, func(q store.Quad) {
		list := byContext[q.C]
		if len(list) == 0 || list[len(list)-1].property != q.P {
			list = append(list, row{context: q.C, property: q.P})
			byContext[q.C] = list
		}
		list[len(list)-1].values = append(list[len(list)-1].values, q.O)
	})
	for _, c := range slices.SortedFunc(maps.Keys(byContext), func(a, b store.ContextID) int {
		return cmp.Compare(v.sortKey(g.src.Context(a)), v.sortKey(g.src.Context(b)))
	}) {
		rows = append(rows, byContext[c]...)
	}
	return rows
}

func (v *visit) sortKey(c store.Context) string {
	if c.Origin == v.status.UUID {
		return "\x00" + c.Name
	}
	return v.names.of(c.Origin).Name + "\x00" + c.String()
}

// narrowed returns the pattern of the statements that the address asks for.
func (v *visit) narrowed(g *graph, subject rdf.Term) store.Quad {
	pattern := store.Quad{S: g.id(subject)}
	if text := v.param("property"); text != "" {
		pattern.P = g.id(rdf.IRI(text))
	}
	if text := v.param("context"); text != "" {
		c, _ := store.ParseContext(text) // what is malformed is not held
		var held bool
		if pattern.C, held = g.contextID(c); !held {
			pattern.S = absent
		}
	}
	return pattern
}

func (v *visit) describe(g *graph, resource rdf.Term, p *resourcePage) error {
	pattern := v.narrowed(g, resource)
	rows, most := v.rows(g, pattern), valuesInRow
	if p.Narrowed = pattern.P != 0 && len(rows) == 1; p.Narrowed {
		p.Pager, most = v.pager(len(rows[0].values), valuesOnPage), valuesOnPage
		rows[0].values = rows[0].values[p.Pager.Start:p.Pager.End]
	} else {
		p.Pager = v.pager(len(rows), rowsOnPage)
		rows = rows[p.Pager.Start:p.Pager.End]
	}
	disputes := map[store.ID]dispute{}
	for i, r := range rows {
		c := g.src.Context(r.context)
		if i == 0 || r.context != rows[i-1].context {
			p.Sections = append(p.Sections, section{Place: v.names.place(c)})
		}
		s, shown := &p.Sections[len(p.Sections)-1], propertyOf(g.term(r.property))
		if _, weighed := disputes[r.property]; !weighed {
			disputes[r.property] = g.dispute(pattern.S, shown.term)
		}
		shown.Total, shown.Dispute = len(r.values), disputes[r.property]
		for _, id := range r.values[:min(most, len(r.values))] {
			shown.Values = append(shown.Values, g.inline(id, r.context, 0))
		}
		if len(r.values) > most {
			shown.All = link("/resource", "iri", p.IRI, "context", c.String(), "property", shown.term.Value(), "scope", v.param("scope"))
		}
		if s.Rows = append(s.Rows, shown); p.Admin {
			s.Edit = link("/edit", "iri", p.IRI, "context", c.String(), "property", v.param("property"), "scope", v.param("scope"))
		}
	}
	for _, s := range p.Sections {
		slices.SortFunc(s.Rows, byImportance)
	}
	var more bool
	if p.Links, more = g.backlinks(resource); resource.Kind() != rdf.KindIRI {
		return nil
	} else if more {
		p.MoreLinks = link("/query", "query", "?(Subject, Property) - s(Subject, Property, "+resource.String()+")")
	}
	return v.findNotes(g, resource, p)
}

// dispute is how origins differ on a property.
type dispute string

const (
	differs   dispute = "differs"
	disagrees dispute = "disagrees" // and it is declared to have one value
)

// dispute compares the values that each origin gives, in both namespaces of a property.
// Blank nodes are never equal, so they count only for a functional one.
func (g *graph) dispute(subject store.ID, property rdf.Term) dispute {
	if len(g.src.Contexts()) < 2 {
		return ""
	}
	votes := map[store.Origin][]store.ID{}
	for _, p := range []rdf.Term{property, twinOf(property)} {
		g.each(store.Quad{S: subject, P: g.id(p)}, func(q store.Quad) {
			origin := g.src.Context(q.C).Origin
			votes[origin] = append(votes[origin], q.O)
		})
	}
	var last []store.ID
	equal, blank := true, true
	for _, values := range votes {
		slices.Sort(values)
		values = slices.Compact(values)
		equal, last = equal && (last == nil || slices.Equal(last, values)), values
		blank = blank && g.term(values[0]).Kind() == rdf.KindBlank
	}
	isFunctional := func(class rdf.Term) bool {
		return len(g.first(store.Quad{S: g.id(property), P: g.id(rdf.RDFType), O: g.id(class)}, 1)) > 0
	}
	switch {
	case equal:
		return ""
	case slices.ContainsFunc(rivalry.FunctionalClasses(), isFunctional):
		return disagrees
	case blank:
		return ""
	}
	return differs
}

var (
	oaTarget  = named("oa:hasTarget")[0]
	oaBody    = named("oa:hasBody")[0]
	bodyTexts = named("oa:bodyValue", "rdf:value")
	creator   = named("dcterms:creator")[0]
	created   = named("dcterms:created", "dcterms:modified")
)

func (v *visit) findNotes(g *graph, resource rdf.Term, p *resourcePage) error {
	const mostBodies = 5
	ids, err := annotation.On(g.src, resource.Value())
	p.NoteCount = len(ids)
	for _, id := range slices.Backward(ids[max(len(ids)-notesOnPage, 0):]) {
		n := note{Page: pageOf(g.term(id)), When: clip(g.text(id, created), len("2006-01-02T15:04:05.000000+07:00"))}
		if text := g.text(id, bodyTexts); text != "" {
			n.Texts = append(n.Texts, clip(text, longestText))
		}
		for _, q := range g.first(store.Quad{S: id, P: g.id(oaBody)}, mostBodies) {
			body := g.name(g.term(q.O))
			n.Texts = append(n.Texts, cmp.Or(clip(g.text(q.O, bodyTexts), longestText), body.Stem+body.Text))
		}
		if author := g.object(id, creator); author != absent {
			n.Author = g.name(g.term(author)).Text
		}
		for _, q := range g.first(store.Quad{S: id, P: g.id(oaTarget)}, 1) {
			n.In = v.names.place(g.src.Context(q.C))
		}
		n.Texts = slices.Compact(n.Texts)
		p.Notes = append(p.Notes, n)
	}
	return err
}

func (g *graph) backlinks(resource rdf.Term) (links []backlink, more bool) {
	quads := g.first(store.Quad{O: g.id(resource)}, linksOnPage+1)
	for i, q := range quads[:min(len(quads), linksOnPage)] {
		if q.P != g.id(oaTarget) && (i == 0 || q.S != quads[i-1].S || q.P != quads[i-1].P) {
			links = append(links, backlink{g.name(g.term(q.S)), caption(g.term(q.P))})
		}
	}
	return links, len(quads) > linksOnPage
}
