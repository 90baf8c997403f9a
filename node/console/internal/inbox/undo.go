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
		o, err := t.outline(u)
		if err != nil {
			return err
		}
		p.Entry = journal.EntryOf(v, g, v.Locale, o, 0)
		p.Subjects, p.Obstacles = journal.SubjectsOf(v, g, d.Effect, journal.LinesInHistory), journal.Later(v, g, d.Meanwhile)
		return nil
	})
	if err != nil {
		return err
	}
	return v.Render("undo", page.Frame{Title: v.Locale.Say("Undo a change"), Translated: true}, p)
}

func (t target) outline(u node.Union) (replication.Outline, error) {
	line, err := u.Timeline(t.context)
	if err != nil {
		return replication.Outline{}, err
	}
	return line.Outline(t.seq)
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
