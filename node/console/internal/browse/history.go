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
	line   *replication.Timeline
	seq    uint64
	time   time.Time
	effect store.Effect
}

func eventsOf(v *page.Visit, u node.Union, resource rdf.Term) (events []event, err error) {
	for _, id := range u.Contexts() {
		line, err := u.Timeline(u.Context(id))
		if err != nil {
			return nil, err
		}
		effects, err := line.Effects(v.Ctx, resource)
		if err != nil {
			return nil, err
		}
		for seq, effect := range effects {
			at, err := line.Time(seq)
			if err != nil {
				return nil, err
			}
			events = append(events, event{line, seq, at.Time(), effect})
		}
	}
	slices.SortStableFunc(events, func(a, b event) int { return cmp.Or(b.time.Compare(a.time), cmp.Compare(b.seq, a.seq)) })
	return events, nil
}

// ShowHistory shows the entries that changed a resource.
func ShowHistory(v *page.Visit) error {
	resource, err := graph.ParseResource(v.Param("iri"))
	if err != nil {
		return err
	}
	var p historyPage
	err = graph.Read(v, func(g *graph.Graph, u node.Union) error {
		events, err := eventsOf(v, u, resource)
		if err != nil {
			return err
		}
		p.Heading, p.Pager = HeadingOf(v, g, resource, "history"), v.Pager(len(events), journal.EntriesOnPage)
		for _, e := range events[p.Pager.Start:p.Pager.End] {
			o, err := e.line.Outline(e.seq)
			if err != nil {
				return err
			}
			o.Effect, o.Removed, o.Added = e.effect, e.effect.Removed.Len(), e.effect.Added.Len()
			shown := journal.EntryOf(v, g, v.Locale, o, journal.LinesInHistory)
			if len(shown.Subjects) > 0 && shown.Subjects[0].Resource == resource {
				shown.Subjects[0].Name = graph.Value{} // the page's heading names it
			}
			shown.Named = true
			shown.Patch = page.Link(api.Prefix+"/history", "resource", "<"+p.IRI+">", "context", o.Context.String(), "format", string(api.AsPatch))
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
	linkToWork(v, &p.Heading)
	return v.Render("history", page.Frame{Title: v.Locale.Say("History of %s", p.Title), Section: "search", Translated: true}, p)
}
