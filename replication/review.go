package replication

import (
	"context"
	"slices"
	"strings"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/mel/language"
	"github.com/melnode/melnode/replication/internal/difference"
	"github.com/melnode/melnode/replication/internal/history"
	"github.com/melnode/melnode/replication/internal/inbox"
	"github.com/melnode/melnode/replication/internal/revert"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

type (
	// Proposal is a change to one of the node's contexts that awaits review, or has had it.
	Proposal = inbox.Proposal

	// Difference is what a change that is not applied yet removes and adds, and what has
	// become of the same properties Meanwhile.
	Difference = difference.Difference

	// LaterChange is a statement that a context has gained or lost, with the entry and its Author.
	LaterChange = history.LaterChange
)

// GrantRight lets an origin request changes to a context as far as a right allows, in place
// of any grant that it had.
func (j *Journals) GrantRight(name string, writer store.Origin, right Right) error {
	return j.policies.Grant(name, writer, right)
}

// Protect makes a proposal of each change that removes at least a percentage of a context's
// statements, unless its caller is a reviewer at this node. Zero ends that.
func (j *Journals) Protect(name string, percent int) error { return j.policies.Protect(name, percent) }

// compile is the [inbox.Compiler].
func (j *Journals) compile(ctx context.Context, name mel.Language, text string, target store.Context) (*mel.Script, error) {
	if name != revert.Language {
		return language.Compile(ctx, name, text, mel.Options{Target: target, Request: true})
	}
	e, err := revert.Parse(text)
	return e.Script(target, j.copies.DB.Space()), err
}

// ProposalFilter selects proposals. The zero filter selects all that are open.
type ProposalFilter struct {
	// ID is that of a proposal, or of its message. It selects one that is decided too.
	ID      string
	Context store.Context
	// Within may be nil. It is asked about each context.
	Within func(store.Context) bool
	// Decided selects those that are decided, the latest first, in place of the open ones, the oldest first.
	Decided       bool
	Offset, Limit int // a zero Limit is none
	// Statements is how many a difference lists on each side.
	Statements int
}

// Inbox is the proposals for a node's own contexts, as one writer may decide them.
type Inbox struct{ w Writer }

// Inbox returns the writer's.
func (w Writer) Inbox() Inbox { return Inbox{w} }

// List returns the proposals of the contexts that the writer reviews, and how many there are
// without the filter's Offset and Limit.
func (in Inbox) List(ctx context.Context, f ProposalFilter) (list []Proposal, total int, err error) {
	list = []Proposal{}
	err = in.w.j.copies.DB.Read(func(snap *store.Snapshot) error {
		records, err := in.selected(snap, f)
		if err != nil {
			return err
		}
		total = len(records)
		records = records[min(max(f.Offset, 0), total):]
		if f.Limit > 0 {
			records = records[:min(f.Limit, len(records))]
		}
		for _, r := range records {
			p, err := in.w.j.pipeline.Examiner.Describe(ctx, snap, r, f.Statements)
			if err != nil {
				return err
			}
			list = append(list, p)
		}
		return nil
	})
	return list, total, err
}

func (in Inbox) selected(snap *store.Snapshot, f ProposalFilter) (records []*inbox.Record, err error) {
	switch {
	case f.ID != "":
		records, err = inbox.Named(snap, strings.TrimSpace(f.ID))
	case f.Decided:
		records, err = inbox.Decided(snap)
	default:
		records, err = inbox.Open(snap, f.Context)
	}
	records = slices.DeleteFunc(records, func(r *inbox.Record) bool {
		c := r.Context()
		isWanted := (f.Context == store.Context{} || c == f.Context) && (f.Within == nil || f.Within(c))
		return !isWanted || !in.w.caller.MayReview(c)
	})
	if err == nil && f.ID != "" && len(records) == 0 {
		err = fault.New(fault.NotFound, "this node shows no proposal %.100q: %s lists them", f.ID, fault.Operation("proposals"))
	}
	return records, err
}

// Count returns how many proposals await review in each context that the writer reviews.
func (in Inbox) Count() (counts map[store.Context]int, err error) {
	err = in.w.j.copies.DB.Read(func(snap *store.Snapshot) (err error) {
		counts, err = inbox.CountOpen(snap)
		return err
	})
	for c := range counts {
		if !in.w.caller.MayReview(c) {
			delete(counts, c)
		}
	}
	return counts, err
}

func (in Inbox) find(id string) (r *inbox.Record, err error) {
	if id == "" {
		return nil, fault.New(fault.Usage, "give the id of a proposal: %s lists them", fault.Operation("proposals"))
	}
	err = in.w.j.copies.DB.Read(func(snap *store.Snapshot) error {
		found, err := in.selected(snap, ProposalFilter{ID: id})
		if err != nil {
			return err
		}
		if len(found) > 1 {
			return fault.New(fault.Usage, "message %s was proposed for %d contexts: give the id of one proposal", id, len(found))
		}
		r = found[0]
		return nil
	})
	return r, err
}

// ContextOf returns the context that a proposal is for.
func (in Inbox) ContextOf(id string) (store.Context, error) {
	r, err := in.find(id)
	if err != nil {
		return store.Context{}, err
	}
	return r.Context(), nil
}

// Accept applies a proposal's difference, as one entry that names its proposer and the writer.
// If it is decided already or no longer applies, the result is a [mel.Conflict]. The comment is for
// the proposer alone.
func (in Inbox) Accept(ctx context.Context, id, comment string) (Result, error) {
	r, err := in.find(id)
	if err != nil {
		return Result{}, err
	}
	return in.w.j.pipeline.Accept(ctx, in.w.options(false), r, comment)
}

// Reject turns a proposal down. The comment is for the proposer alone.
func (in Inbox) Reject(ctx context.Context, id, comment string) error {
	r, err := in.find(id)
	if err != nil {
		return err
	}
	return in.w.j.pipeline.Reject(ctx, in.w.options(false), r, comment)
}

// RevertScript returns the script that undoes an entry, for [Writer.Modify] or [Writer.DryRun].
// Where later changes stand in the way it is a [mel.Conflict]. The context may be another origin's.
func (j *Journals) RevertScript(c store.Context, seq uint64) (*mel.Script, error) {
	e := revert.Entry{Seq: seq}
	err := j.copies.DB.Read(func(snap *store.Snapshot) (err error) {
		e.Hash, err = revert.HashAt(snap, c, seq)
		return err
	})
	return e.Script(c, j.copies.DB.Space()), err
}

// RevertDifference returns what undoing an entry would change in a snapshot, with at most so many
// statements on each side. Its Meanwhile has the later changes that stand in the way.
func (j *Journals) RevertDifference(ctx context.Context, past *Timeline, seq uint64, statements int) (*Difference, error) {
	undo, err := history.UndoOf(ctx, past, j.copies.DB.Space(), seq)
	if err != nil {
		return nil, err
	}
	defer undo.Close()
	return difference.OfUndo(undo, statements)
}
