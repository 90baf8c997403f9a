package browse

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/annotation"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/notes"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/console/internal/portal"
	"github.com/melnode/melnode/node/internal/discussion"
	"github.com/melnode/melnode/node/internal/lookup"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

const (
	rowsOnPage   = 60  // properties of one context each
	valuesInRow  = 12  // before a row links to the rest
	valuesOnPage = 100 // of one row that was asked for
	linksOnPage  = 12
)

// Heading is the top of a resource's pages.
type Heading struct {
	IRI, Title, Web string
	Types           []string
	Tab             string
	Record          string               // the page of the work that it is
	Others          []portal.Description // of that work, under other IRIs
	Asks            bool                 // the caller may ask the network
}

// HeadingOf returns the top of the page that the tab names.
func HeadingOf(v *page.Visit, g *graph.Graph, resource rdf.Term, tab string) Heading {
	name := g.Name(resource)
	h := Heading{IRI: graph.Spell(resource), Title: name.Text, Types: g.Types(g.ID(resource)), Tab: tab}
	h.Asks = v.AsksPeers() && resource.Kind() == rdf.KindIRI
	if graph.IsWeb(h.IRI) {
		h.Web = h.IRI
	}
	if resource.Kind() == rdf.KindBlank && name.Stem != "" {
		h.Title = "Unnamed part"
	}
	return h
}

type resourcePage struct {
	Heading
	Edits, Remote bool
	Home          string // the context that the forms suggest
	Narrowed      bool   // to the values of one row
	Sections      []section
	Pager         page.Pager
	Discussion    *notes.Section
	Links         []backlink
	MoreLinks     string
	Gaps          []string
	Own           []string // the contexts that could take statements
}

// section is the statements of one context.
type section struct {
	Place page.Place
	Rows  []graph.Property
	Edit  string
}

type backlink struct {
	Subject graph.Value
	Caption string
}

// ShowResource shows a resource's statements by origin and context.
func ShowResource(v *page.Visit) error {
	resource, err := graph.ParseResource(v.Param("iri"))
	if err != nil {
		return err
	}
	p := resourcePage{Edits: v.Offers(node.Edit), Home: v.HomeName(), Remote: v.Param("scope") == string(node.NetworkWide), Own: v.OwnNames()}
	tab := "here"
	if p.Remote {
		tab = "network"
	}
	fill := func(g *graph.Graph) error {
		p.Heading = HeadingOf(v, g, resource, tab)
		describe(v, g, resource, &p)
		return g.Err
	}
	var remote []discussion.Note
	if p.Remote {
		var gaps []node.Gap
		gaps, err = v.ReadAbout(v.Ctx, resource, engine.Budget{Time: page.PeerTimeout}, func(src store.Source) (err error) {
			remote, err = annotation.UnconfirmedNotes(src, resource.Value())
			return cmp.Or(err, fill(graph.New(src)))
		})
		p.Gaps = v.Origins.Gaps(gaps)
	} else {
		err = graph.Read(v, func(g *graph.Graph, _ node.Union) error { return fill(g) })
	}
	if err != nil {
		return err
	}
	if resource.Kind() == rdf.KindIRI && len(p.IRI) <= graph.LongestLink {
		p.Discussion, err = notes.SectionOf(v, notes.Topic{IRIs: []string{p.IRI}, Scope: v.Scope()}, remote...)
	}
	if err != nil {
		return err
	}
	linkToWork(v, &p.Heading)
	return v.Render("resource", page.Frame{Title: p.Title, Section: "search", Translated: true}, p)
}

// linkToWork adds the record and the other descriptions of a resource in the catalogue, and
// nothing for a person, a concept and the like. Statements are shown even while the index is
// behind or fails, so it waits only for a moment, and in doubt links to the record.
func linkToWork(v *page.Visit, h *Heading) {
	const moment = 2 * time.Second
	h.Record = portal.RecordOf(h.IRI, v.Scope())
	if v.Scope() != "" {
		return
	}
	ctx, cancel := context.WithTimeout(v.Ctx, moment)
	defer cancel()
	found, err := v.Work(ctx, apitypes.WorkQuery{ID: h.IRI})
	if fault.KindOf(err) == fault.NotFound {
		h.Record = ""
	}
	h.Others = slices.DeleteFunc(portal.Descriptions(v, found.Work, ""), func(d portal.Description) bool { return d.IRI == h.IRI })
}

// row is the values that one context gives one property.
type row struct {
	context  store.ContextID
	property store.ID
	values   []store.ID
}

// rowsOf returns what matches a pattern with a subject, by origin and context, the
// node's own first. It reads no term, so a great many values cost little.
func rowsOf(v *page.Visit, g *graph.Graph, pattern store.Quad) (rows []row) {
	byContext := map[store.ContextID][]row{}
	g.Each(pattern, func(q store.Quad) {
		list := byContext[q.C]
		if len(list) == 0 || list[len(list)-1].property != q.P {
			list = append(list, row{context: q.C, property: q.P})
			byContext[q.C] = list
		}
		list[len(list)-1].values = append(list[len(list)-1].values, q.O)
	})
	for _, c := range slices.SortedFunc(maps.Keys(byContext), func(a, b store.ContextID) int {
		return cmp.Compare(sortKey(v, g.Source.Context(a)), sortKey(v, g.Source.Context(b)))
	}) {
		if !g.Hidden.Has(g.Source.Context(c), g.Term(pattern.S).Value()) {
			rows = append(rows, byContext[c]...)
		}
	}
	return rows
}

func sortKey(v *page.Visit, c store.Context) string {
	if c.Origin == v.NodeStatus.UUID {
		return "\x00" + c.Name
	}
	return v.Origins.Of(c.Origin).Name + "\x00" + c.String()
}

// Narrowed returns the pattern of the statements that the address asks for.
func Narrowed(v *page.Visit, g *graph.Graph, subject rdf.Term) store.Quad {
	pattern := store.Quad{S: g.ID(subject)}
	if text := v.Param("property"); text != "" {
		pattern.P = g.ID(rdf.IRI(text))
	}
	if text := v.Param("context"); text != "" {
		c, _ := store.ParseContext(text) // what is malformed is not held
		var held bool
		pattern.C, held = g.ContextID(c)
		if !held {
			pattern.S = lookup.Absent
		}
	}
	return pattern
}

func describe(v *page.Visit, g *graph.Graph, resource rdf.Term, p *resourcePage) {
	pattern := Narrowed(v, g, resource)
	rows, most := rowsOf(v, g, pattern), valuesInRow
	p.Narrowed = pattern.P != 0 && len(rows) == 1
	if p.Narrowed {
		p.Pager, most = v.Pager(len(rows[0].values), valuesOnPage), valuesOnPage
		rows[0].values = rows[0].values[p.Pager.Start:p.Pager.End]
	} else {
		p.Pager = v.Pager(len(rows), rowsOnPage)
		rows = rows[p.Pager.Start:p.Pager.End]
	}
	disputes := map[store.ID]graph.Dispute{}
	for i, r := range rows {
		c := g.Source.Context(r.context)
		if i == 0 || r.context != rows[i-1].context {
			p.Sections = append(p.Sections, section{Place: v.Origins.Place(c)})
		}
		s, shown := &p.Sections[len(p.Sections)-1], graph.PropertyOf(g.Term(r.property))
		if _, known := disputes[r.property]; !known {
			disputes[r.property] = g.Dispute(pattern.S, shown.Term)
		}
		shown.Total, shown.Dispute = len(r.values), disputes[r.property]
		for _, id := range r.values[:min(most, len(r.values))] {
			shown.Values = append(shown.Values, g.Inline(id, r.context, 0))
		}
		if len(r.values) > most {
			shown.All = page.Link("/resource", "iri", p.IRI, "context", c.String(), "property", shown.Term.Value(), "scope", v.Param("scope"))
		}
		s.Rows = append(s.Rows, shown)
		if v.Offers(node.Propose) && v.May(node.Propose, c) == nil {
			s.Edit = page.Link("/edit", "iri", p.IRI, "context", c.String(), "property", v.Param("property"), "scope", v.Param("scope"))
		}
	}
	for _, s := range p.Sections {
		slices.SortFunc(s.Rows, graph.ByImportance)
	}
	var more bool
	p.Links, more = backlinks(g, resource)
	if resource.Kind() != rdf.KindIRI {
		return
	} else if more {
		p.MoreLinks = page.Link("/query", "query", "?(Subject, Property) - s(Subject, Property, "+resource.String()+")")
	}
}

func backlinks(g *graph.Graph, resource rdf.Term) (links []backlink, more bool) {
	// Annotations have a list of their own, and must not crowd the other links out.
	quads := slices.DeleteFunc(g.First(store.Quad{O: g.ID(resource)}, annotation.MostNotes+linksOnPage+1), func(q store.Quad) bool {
		return q.P == g.ID(notes.Target) || q.P == g.ID(rdf.OA.Term("hasSource"))
	})
	for i, q := range quads[:min(len(quads), linksOnPage)] {
		isRepeat := i > 0 && q.S == quads[i-1].S && q.P == quads[i-1].P // in another context
		if !isRepeat {
			links = append(links, backlink{g.Name(g.Term(q.S)), graph.Caption(g.Term(q.P))})
		}
	}
	return links, len(quads) > linksOnPage
}
