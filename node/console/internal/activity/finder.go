// Package activity tells a person what others have done to the resources that they follow, have
// annotated or have edited: on a page, and in an Atom feed.
//
// Nothing is sent or stored for that. Each request works it out from the journals, with the
// person's present rights.
package activity

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/annotation"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/journal"
	"github.com/melnode/melnode/node/console/internal/notes"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/discussion"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

const (
	mostItems     = 50
	mostResources = 1000 // beside the followed ones, those that the person came to last
	// Own edits are looked for in so many of each journal's latest entries, and in so many in all.
	entriesOfJournal = 1000
	entriesOfAll     = 5000
	linesInItem      = 12
)

// item is one thing that somebody has done: a change, or else a note.
type item struct {
	ID   string // which stays the same
	Time time.Time
	What string
	notes.Resource
	Author         *journal.Person
	Reason         string
	Differences    []journal.Subject
	UnshownChanges int
	Note           *notes.Note
}

// finder finds one person's items in one snapshot.
type finder struct {
	visit *page.Visit
	graph *graph.Graph
	union node.Union
	me    replication.Author
	lines []*journalOf
	since map[string]time.Time // from when each resource matters
}

type journalOf struct {
	context store.Context
	*replication.Timeline
}

// change is what an entry did to one resource.
type change struct {
	line     *journalOf
	seq      uint64
	arrived  time.Time
	resource string
	effect   store.Effect
}

// itemsOf returns the latest items, the newest first. Times are those of arrival at this node,
// so that what a replica receives late is still news.
func itemsOf(v *page.Visit, g *graph.Graph, u node.Union, follows []discussion.Follow) ([]item, error) {
	f := finder{visit: v, graph: g, union: u, me: v.Discussion().Author()}
	for _, id := range u.Contexts() {
		line, err := u.Timeline(u.Context(id))
		if err != nil {
			return nil, err
		}
		f.lines = append(f.lines, &journalOf{u.Context(id), line})
	}
	if err := f.findResources(follows); err != nil {
		return nil, err
	}
	changed, err := f.changeItems()
	if err != nil {
		return nil, err
	}
	noted, err := f.noteItems()
	items := slices.Concat(changed, noted)
	slices.SortFunc(items, func(a, b item) int { return cmp.Or(b.Time.Compare(a.Time), cmp.Compare(a.ID, b.ID)) })
	return items[:min(len(items), mostItems)], err
}

func (f *finder) add(resource string, since time.Time) {
	if first, isKnown := f.since[resource]; !isKnown || since.Before(first) {
		f.since[resource] = since
	}
}

func (f *finder) findResources(follows []discussion.Follow) (err error) {
	f.since, err = annotation.AnnotatedBy(f.union.Source, f.me)
	if err != nil {
		return err
	}
	each := min(entriesOfJournal, entriesOfAll/max(len(f.lines), 1)+1)
	for _, line := range f.lines {
		if err := f.findEdited(line, each); err != nil {
			return err
		}
	}
	latestFirst := slices.SortedFunc(maps.Keys(f.since), func(a, b string) int { return cmp.Or(f.since[b].Compare(f.since[a]), cmp.Compare(a, b)) })
	for _, resource := range latestFirst[min(len(latestFirst), mostResources):] {
		delete(f.since, resource)
	}
	for _, follow := range follows {
		for _, iri := range follow.IRIs {
			f.add(iri, follow.Since)
		}
	}
	return nil
}

func (f *finder) findEdited(line *journalOf, entries int) error {
	first, last := line.Span()
	for seq := last; seq >= max(first, 1) && last-seq < uint64(entries); seq-- {
		o, err := line.Outline(seq)
		if err := cmp.Or(err, f.visit.Ctx.Err()); err != nil {
			return err
		}
		if o.Kind != replication.KindChange || !discussion.Same(o.Author, f.me) {
			continue
		}
		arrived, err := line.Arrival(seq)
		if err != nil {
			return err
		}
		for _, resource := range f.resourcesOf(o.Effect) {
			f.add(resource, arrived)
		}
	}
	return nil
}

// resourcesOf returns those that an effect describes. An annotation's entry has none: it counts for its target.
func (f *finder) resourcesOf(effect store.Effect) (resources []string) {
	for _, b := range []*rdf.Batch{effect.Removed, effect.Added} {
		for t := range b.All() {
			if t.P == notes.Target {
				return nil
			}
			if owner := f.ownerOf(t.S); owner.Kind() == rdf.KindIRI {
				resources = append(resources, owner.Value())
			}
		}
	}
	return resources
}

// ownerOf returns the resource that a blank node is a part of, if it is near.
func (f *finder) ownerOf(t rdf.Term) rdf.Term {
	const deepest = 20
	for range deepest {
		if t.Kind() != rdf.KindBlank {
			break
		}
		links := f.graph.First(store.Quad{O: f.graph.ID(t)}, 1)
		if len(links) == 0 {
			break
		}
		t = f.graph.Term(links[0].S)
	}
	return t
}

// changes returns the latest changes to the resources, the newest first. Some may be the person's own.
func (f *finder) changes() (list []change, err error) {
	const most = 20 * mostItems
	keepLatest := func() {
		slices.SortFunc(list, func(a, b change) int {
			return cmp.Or(b.arrived.Compare(a.arrived), cmp.Compare(a.resource, b.resource))
		})
		list = slices.Delete(list, min(len(list), most), len(list))
	}
	for resource, since := range f.since {
		for _, line := range f.lines {
			effects, err := line.Effects(f.visit.Ctx, rdf.IRI(resource))
			if err != nil {
				return nil, err
			}
			for seq, effect := range effects {
				arrived, err := line.Arrival(seq)
				if err != nil {
					return nil, err
				}
				if arrived.After(since) {
					list = append(list, change{line, seq, arrived, resource, effect})
				}
			}
		}
		if len(list) > 2*most {
			keepLatest()
		}
	}
	keepLatest()
	return list, nil
}

func (f *finder) changeItems() (items []item, err error) {
	changes, err := f.changes()
	if err != nil {
		return nil, err
	}
	for _, c := range changes {
		o, err := c.line.Outline(c.seq)
		if err != nil {
			return nil, err
		}
		isHidden := f.union.Hidden().Has(c.line.context, c.resource)
		if o.Kind != replication.KindChange || discussion.Same(o.Author, f.me) || isHidden {
			continue
		}
		it := f.itemOn(c.resource, c.arrived, c.line.context.String(), o.Position.String(), c.resource)
		it.What, it.Author, it.Reason = f.visit.Locale.Say("Changed"), journal.AuthorOf(f.visit, o), o.Reason
		it.Differences = journal.SubjectsOf(f.visit, f.graph, c.effect, linesInItem)
		for i, subject := range it.Differences {
			if subject.Resource.Value() == c.resource {
				it.Differences[i].Name = graph.Value{} // the item's heading names it
			}
		}
		it.UnshownChanges = max(c.effect.Removed.Len()-linesInItem, 0) + max(c.effect.Added.Len()-linesInItem, 0)
		items = append(items, it)
		if len(items) == mostItems {
			break
		}
	}
	return items, nil
}

func (f *finder) noteItems() (items []item, err error) {
	all, err := annotation.Notes(f.visit.Ctx, f.union, slices.Sorted(maps.Keys(f.since)))
	if err != nil {
		return nil, err
	}
	isMine := map[string]bool{}
	for _, n := range all {
		isMine[n.IRI] = isMine[n.IRI] || n.IsBy(f.me)
	}
	all = slices.DeleteFunc(all, func(n discussion.Note) bool { return n.IsBy(f.me) || !n.Arrived.After(f.since[n.Resource]) })
	slices.SortFunc(all, func(a, b discussion.Note) int { return b.Arrived.Compare(a.Arrived) })
	for _, n := range all[:min(len(all), mostItems)] {
		it, l := f.itemOn(n.Resource, n.Arrived, n.Context.String(), n.IRI), f.visit.Locale
		it.Note = new(notes.NoteOf(f.visit, n))
		it.Page += "#discussion"
		switch {
		case isMine[n.Parent]:
			it.What = l.Say("Reply to you")
		case len(n.Texts) == 0 && n.Rating > 0:
			it.What = l.Say("New rating")
		case len(n.Texts) == 0 && len(n.Tags) > 0:
			it.What = l.Say("New tag")
		default:
			it.What = l.Say("New comment")
		}
		items = append(items, it)
	}
	return items, nil
}

func (f *finder) itemOn(resource string, arrived time.Time, key ...string) item {
	return item{ID: idOf(key...), Time: arrived, Resource: notes.ResourceOf(f.graph, resource)}
}
