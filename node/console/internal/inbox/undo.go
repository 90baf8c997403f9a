package inbox

import (
	"strconv"
	"strings"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/journal"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// undoPage shows all that an undo would change, since a resource's history shows only its own part of an entry.
type undoPage struct {
	Entry          journal.Entry
	IRI, Back      string
	Subjects       []journal.Subject
	Removed, Added int
	Unshown        int
	Obstacles      []journal.LaterEntry
	Proposes       bool
	Waits          bool
	// Problem and Reason are those of an attempt that failed.
	Problem *page.Problem
	Reason  string
}

// target is the entry that a request names.
type target struct {
	context store.Context
	seq     uint64
}

func targetOf(v *page.Visit) (t target, err error) {
	t.context, err = v.Context(v.Ctx, v.Param("context"))
	if err != nil {
		return t, err
	}
	if err := v.May(node.Propose, t.context); err != nil {
		return t, err
	}
	t.seq, err = strconv.ParseUint(v.Param("entry"), 10, 63)
	if err != nil {
		return t, v.Refuse(fault.Usage, "This address names no entry of the history.")
	}
	return t, nil
}

// back returns the page that the caller came from: a resource's history, or else the collection's.
func (t target) back(v *page.Visit) string {
	if v.Param("iri") != "" {
		return page.Link("/history", "iri", v.Param("iri"))
	}
	return page.Link("/context", "name", t.context.String())
}

// ShowUndo asks whether an entry is to be undone, or shows the later changes that stand in the way.
func ShowUndo(v *page.Visit) error {
	t, err := targetOf(v)
	if err != nil {
		return err
	}
	return t.show(v, undoPage{})
}

func (t target) show(v *page.Visit, p undoPage) error {
	d, err := v.RevertDifference(v.Ctx, t.context, t.seq, journal.LinesInHistory)
	if err != nil {
		return err
	}
	prospect, err := v.Prospect(t.context)
	if err != nil {
		return err
	}
	if prospect.Status == mel.Denied {
		return fault.New(fault.Denied, "%s", prospect.Reason)
	}
	p.IRI, p.Back, p.Proposes, p.Waits = v.Param("iri"), t.back(v), prospect.Status == mel.Proposed, prospect.Waits
	p.Removed, p.Added, p.Unshown = d.RemovedCount, d.AddedCount, d.RemovedCount+d.AddedCount-len(d.Removed)-len(d.Added)
	err = graph.Read(v, func(g *graph.Graph, u node.Union) error {
		line, err := u.Timeline(t.context)
		if err != nil {
			return err
		}
		o, err := line.Outline(t.seq)
		if err != nil {
			return err
		}
		if o.Abridged {
			o.Effect = d.Effect // so that a hidden annotation among what is shown is noticed
		}
		p.Entry = journal.EntryOf(v, g, v.Locale, o, 0)
		if p.Entry.Summary != "" { // which a change has only in place of its statements
			return v.Refuse(fault.NotFound, "This change is about a comment that a reviewer has hidden.")
		}
		p.Subjects = journal.SubjectsOf(v, g, d.Effect, journal.LinesInHistory)
		obstacles, err := withReplacements(line, d.Meanwhile)
		p.Obstacles = journal.Later(v, g, obstacles)
		for i, later := range p.Obstacles {
			p.Obstacles[i].Undo = journal.UndoOf(t.context, later.Seq, p.IRI)
		}
		return err
	})
	if err != nil {
		return err
	}
	return v.Render("undo", page.Frame{Title: v.Locale.Say("Undo a change"), Translated: true}, p)
}

// withReplacements adds the values that an entry has put in the place of those that it removed. It is
// the removal that stands in the way, but alone it would look as if the field had been emptied.
func withReplacements(line *replication.Timeline, obstacles []replication.LaterChange) (all []replication.LaterChange, err error) {
	isListed := map[rdf.Triple]bool{}
	add := func(c replication.LaterChange) {
		if !isListed[c.Triple] {
			all, isListed[c.Triple] = append(all, c), true
		}
	}
	var o replication.Outline
	for _, c := range obstacles {
		add(c)
		if c.Added || c.Time.IsZero() {
			continue
		}
		if o.Entry == nil || o.Position.Seq != c.Seq {
			o, err = line.Outline(c.Seq)
			if err != nil {
				return nil, err
			}
		}
		for t := range o.Effect.Added.All() {
			if t.S == c.Triple.S && t.P == c.Triple.P {
				add(replication.LaterChange{Triple: t, Added: true, Seq: c.Seq, Time: c.Time, Author: c.Author})
			}
		}
	}
	return all, nil
}

// Undo reverts an entry, or asks its owner to.
func Undo(v *page.Visit) error {
	t, err := targetOf(v)
	if err != nil {
		return err
	}
	reason := strings.TrimSpace(page.AsSent(v.Param("reason")))
	result, err := v.Revert(v.Ctx, node.Reversion{Context: t.context, Seq: t.seq, ChangeOptions: node.ChangeOptions{Reason: reason}, Timeout: page.PeerTimeout})
	if err == nil {
		err = refusalOf(result.Response)
	}
	switch {
	case err != nil:
		return t.show(v, undoPage{Problem: v.Fail(err), Reason: reason})
	case result.Status == mel.Proposed:
		return v.Redirect(t.back(v), "undo-proposed")
	case result.Status == mel.Queued:
		return v.Redirect(t.back(v), "undo-queued")
	default:
		return v.Redirect(t.back(v), "undone")
	}
}
