// Package journal shows the entries of a journal as readable differences.
package journal

import (
	"strconv"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

// How much of a journal a page shows.
const (
	EntriesOnPage = 15
	// An entry shows so many removed statements, and as many added.
	linesInJournal = 8
	LinesInHistory = 40
)

// Entry is one of a journal, as a readable difference.
type Entry struct {
	In               page.Place
	Named            bool // the page has several contexts
	Seq              uint64
	Time             time.Time
	Summary          string // of an entry that changes no statement
	Removed, Added   int
	Author, Reviewer *Person
	Reason           string
	Reverts          uint64
	Text             string
	Subjects         []Subject
	Unshown          int    // statements
	Patch            string // where the whole change is
	Undo             string // the page that undoes it; see [OfferUndo]
}

// EntryOf shows an entry in a language, with at most so many removed statements, and as many added.
func EntryOf(v *page.Visit, g *graph.Graph, l page.Locale, o replication.Outline, most int) Entry {
	if isOfHidden(g, o) {
		return Entry{In: v.Origins.Place(o.Context), Seq: o.Position.Seq, Time: o.ID.Timestamp.Time(), Summary: "An annotation that a reviewer has hidden"}
	}
	e := Entry{
		In: v.Origins.Place(o.Context), Seq: o.Position.Seq, Time: o.ID.Timestamp.Time(), Summary: summary(o),
		Removed: o.Removed, Added: o.Added, Reviewer: PersonOf(v, o.Reviewer), Reason: o.Reason, Reverts: o.Reverts,
		Subjects: newDifference(v, g, l, o.Effect).subjects(most),
	}
	if o.Kind == replication.KindChange || o.Author.Name != "" {
		e.Author = AuthorOf(v, o)
	}
	if o.Reverts == 0 {
		e.Text = page.Clip(o.Text, page.LongestText)
	}
	e.Unshown = e.Removed + e.Added - min(o.Effect.Removed.Len(), most) - min(o.Effect.Added.Len(), most)
	if o.Kind == replication.KindChange {
		e.Patch = PatchOf(o.Context, strconv.FormatUint(e.Seq-1, 10), strconv.FormatUint(e.Seq, 10))
	}
	return e
}

// OfferUndo gives an Undo button to each change that the caller may undo, or propose to. The resource is
// the one whose history the caller goes back to, or "". It reads the store, so it must not run within [graph.Read].
func OfferUndo(v *page.Visit, entries []Entry, resource string) error {
	if !v.Offers(node.Propose) {
		return nil
	}
	type place struct {
		context store.Context
		seq     uint64
	}
	prospects, isUndone := map[store.Context]replication.Prospect{}, map[place]bool{}
	for i := range entries { // the latest first
		e := &entries[i]
		c := e.In.Context
		if _, isKnown := prospects[c]; !isKnown {
			p, err := v.Prospect(c)
			if err != nil {
				return err
			}
			prospects[c] = p
		}
		if isUndone[place{c, e.Seq}] {
			continue
		}
		isUndone[place{c, e.Reverts}] = true
		if e.Summary == "" && e.Removed+e.Added > 0 && prospects[c].Status != mel.Denied {
			e.Undo = UndoOf(c, e.Seq, resource)
		}
	}
	return nil
}

// UndoOf returns the address of the page that undoes an entry. The resource is as in [OfferUndo].
func UndoOf(c store.Context, seq uint64, resource string) string {
	return page.Link("/undo", "context", c.String(), "entry", strconv.FormatUint(seq, 10), "iri", resource)
}

// PatchOf returns the address of the difference between two states, as RDF Patch.
func PatchOf(c store.Context, from, to string) string {
	return page.Link(api.Prefix+"/diff", "context", c.String(), "from", from, "to", to, "format", string(api.AsPatch))
}

func summary(o replication.Outline) string {
	switch {
	case o.Kind == replication.KindChange:
		return ""
	case o.Kind == replication.KindCheckpoint:
		return "Checkpoint of " + page.Count(o.Triples, "statement", "statements")
	case o.Kind == replication.KindVersion && o.Drops:
		return "Version “" + o.Version + "” dropped"
	case o.Kind == replication.KindVersion:
		return "Version “" + o.Version + "” named"
	case o.Kind != replication.KindPolicy:
		return string(o.Kind)
	case o.Policy == nil:
		return "Sharing changed"
	}
	text := Audience(*o.Policy)
	if grants := len(o.Policy.Writers) + len(o.Policy.Narrow); grants > 0 {
		text += "; " + page.Count(grants, "peer", "peers") + " may request changes"
	}
	if o.Policy.Protection > 0 {
		text += "; removing " + strconv.Itoa(o.Policy.Protection) + "% needs review"
	}
	return text
}

// Audience says to whom a context is published.
func Audience(p replication.Policy) string {
	switch {
	case p.Public:
		return "Published to all"
	case len(p.Audience) > 0:
		return "Published to " + page.Count(len(p.Audience), "peer", "peers")
	}
	return "Private"
}

// Entries returns a page of a context's entries in English, the latest first.
func Entries(v *page.Visit, g *graph.Graph, line *replication.Timeline) (entries []Entry, p page.Pager, err error) {
	first, last := line.Span()
	if last == 0 {
		return nil, p, nil
	}
	p = v.Pager(int(last-first+1), EntriesOnPage)
	for i := p.Start; i < p.End; i++ {
		o, err := line.Outline(last - uint64(i))
		if err != nil {
			return nil, p, err
		}
		if o.Kind != replication.KindChange {
			o.Removed, o.Added = 0, 0
		}
		entries = append(entries, EntryOf(v, g, page.English, o, linesInJournal))
	}
	return entries, p, nil
}
