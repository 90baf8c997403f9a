// Package journal shows the entries of a journal as readable differences.
package journal

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

const (
	EntriesOnPage = 15
	// An entry shows so many removed lines, and as many added.
	linesInJournal = 8
	LinesInHistory = 40
)

// Entry is one of a journal, as a readable difference.
type Entry struct {
	In             page.Place
	Named          bool // the page has several contexts
	Seq            uint64
	Time           time.Time
	Summary        string // of an entry that changes no statement
	Removed, Added int
	Requester      *page.Origin
	Text           string
	Subjects       []changed
	Unshown        int    // lines
	Patch          string // where the whole change is
}

// changed is the lines about one subject.
type changed struct {
	Subject graph.Value
	Lines   []line
}

type line struct {
	rdf.Triple
	Added   bool
	Caption string
	Value   graph.Value
}

// EntryOf shows an entry with at most so many removed lines, and as many added.
func EntryOf(v *page.Visit, g *graph.Graph, o replication.Outline, most int) Entry {
	e := Entry{
		In: v.Origins.Place(o.Context), Seq: o.Position.Seq, Time: o.ID.Timestamp.Time(), Summary: summary(o),
		Removed: o.Removed, Added: o.Added, Text: page.Clip(o.Text, page.LongestText),
	}
	if o.Requester != (store.Origin{}) {
		e.Requester = new(v.Origins.Of(o.Requester))
	}
	var lines []line
	for i, b := range []*rdf.Batch{o.Effect.Removed, o.Effect.Added} {
		room := most
		for t := range b.All() {
			room--
			if room < 0 {
				break
			}
			lines = append(lines, line{t, i == 1, graph.Caption(t.P), g.Name(t.O)})
		}
	}
	slices.SortStableFunc(lines, func(a, b line) int {
		return cmp.Or(cmp.Compare(a.S.Kind(), b.S.Kind()), a.S.Compare(b.S), cmp.Compare(a.Caption, b.Caption))
	})
	for i, l := range lines {
		if i == 0 || l.S != lines[i-1].S {
			e.Subjects = append(e.Subjects, changed{Subject: subjectOf(g, l.S)})
		}
		l.Value.Text = page.Clip(l.Value.Text, page.LongestName)
		last := &e.Subjects[len(e.Subjects)-1]
		last.Lines = append(last.Lines, l)
	}
	e.Unshown = e.Removed + e.Added - len(lines)
	if o.Kind == replication.KindChange {
		e.Patch = PatchOf(o.Context, strconv.FormatUint(e.Seq-1, 10), strconv.FormatUint(e.Seq, 10))
	}
	return e
}

// subjectOf is name, but calls a resource whose IRI says nothing by its type.
func subjectOf(g *graph.Graph, t rdf.Term) graph.Value {
	v := g.Name(t)
	hasNoTitle := v.Text == graph.Plain(t).Text
	isOpaque := t.Kind() == rdf.KindBlank || strings.HasPrefix(v.IRI, "urn:uuid:")
	if types := g.Types(g.ID(t)); len(types) > 0 && hasNoTitle && isOpaque {
		v.Stem, v.Text = "", types[0]
	}
	return v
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
	case len(o.Policy.Writers) > 0:
		return Audience(*o.Policy) + "; " + page.Count(len(o.Policy.Writers), "peer", "peers") + " may request changes"
	}
	return Audience(*o.Policy)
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

// Entries returns a page of a context's entries, the latest first.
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
		entries = append(entries, EntryOf(v, g, o, linesInJournal))
	}
	return entries, p, nil
}
