package browse

import (
	"cmp"
	"slices"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/journal"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

type historyPage struct {
	Heading
	Entries []journal.Entry
	Pager   page.Pager
}

// event is what one entry did to a resource.
type event struct {
	resource rdf.Term
	line     *replication.Timeline
	seq      uint64
	time     time.Time
	effect   store.Effect
}

// eventsOf returns those of some resources, the latest first.
func eventsOf(v *page.Visit, u node.Union, resources []rdf.Term) (events []event, err error) {
	for _, id := range u.Contexts() {
		line, err := u.Timeline(u.Context(id))
		if err != nil {
			return nil, err
		}
		for _, resource := range resources {
			effects, err := line.Effects(v.Ctx, resource)
			if err != nil {
				return nil, err
			}
			for seq, effect := range effects {
				at, err := line.Time(seq)
				if err != nil {
					return nil, err
				}
				events = append(events, event{resource, line, seq, at.Time(), effect})
			}
		}
	}
	slices.SortStableFunc(events, func(a, b event) int { return cmp.Or(b.time.Compare(a.time), cmp.Compare(b.seq, a.seq)) })
	return events, nil
}

// entry shows the event on the page of a resource.
func (e event) entry(v *page.Visit, g *graph.Graph, heading rdf.Term) (journal.Entry, error) {
	o, err := e.line.Outline(e.seq)
	if err != nil {
		return journal.Entry{}, err
	}
	o.Effect, o.Removed, o.Added = e.effect, e.effect.Removed.Len(), e.effect.Added.Len()
	shown := journal.EntryOf(v, g, v.Locale, o, journal.LinesInHistory)
	if len(shown.Subjects) > 0 && shown.Subjects[0].Resource == heading {
		shown.Subjects[0].Name = graph.Value{}
	}
	shown.Named = true
	shown.Patch = page.Link(api.Prefix+"/history", "resource", "<"+graph.Spell(e.resource)+">", "context", o.Context.String(), "format", string(api.AsPatch))
	return shown, nil
}

// ShowHistory shows the entries that changed a resource, or another description of the same work:
// a record is merged from them all, and its reader cannot know which one was edited.
func ShowHistory(v *page.Visit) error {
	resource, err := graph.ParseResource(v.Param("iri"))
	if err != nil {
		return err
	}
	work, resources := Heading{IRI: graph.Spell(resource)}, []rdf.Term{resource}
	linkToWork(v, &work)
	for _, d := range work.Others {
		if other, err := graph.ParseResource(d.IRI); err == nil && !slices.Contains(resources, other) {
			resources = append(resources, other)
		}
	}
	var p historyPage
	err = graph.Read(v, func(g *graph.Graph, u node.Union) error {
		events, err := eventsOf(v, u, resources)
		if err != nil {
			return err
		}
		p.Heading, p.Pager = HeadingOf(v, g, resource, "history"), v.Pager(len(events), journal.EntriesOnPage)
		p.Record = work.Record
		for _, e := range page.Within(events, p.Pager) {
			shown, err := e.entry(v, g, resource)
			if err != nil {
				return err
			}
			p.Entries = append(p.Entries, shown)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if err := journal.OfferUndo(v, p.Entries, p.IRI); err != nil {
		return err
	}
	return v.Render("history", page.Frame{Title: v.Locale.Say("History of %s", p.Title), Section: "search", Translated: true}, p)
}
