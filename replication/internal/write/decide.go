package write

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/inbox"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/replication/internal/revert"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// acceptance is the proposal that a transaction applies.
type acceptance struct {
	record  *inbox.Record
	content inbox.Content
	comment string
}

// Accept applies a proposal for a reviewer, and closes it in the same commit. One that no longer
// applies stays open, and the result says why.
func (p *Pipeline) Accept(ctx context.Context, o Options, r *inbox.Record, comment string) (Result, error) {
	if err := entry.CheckRemark(comment); err != nil {
		return Result{}, err
	}
	o.Authorize, o.CountsOnly = reviewerOnly(o), true
	s := &submission{options: o, accepted: &acceptance{record: r, comment: comment}}
	result, err := p.run(ctx, s, (*Transaction).applyProposal)
	if err == nil {
		result.InResponseTo = r.Message.MessageID()
		return result, nil
	}
	refusal, isRefused := s.refusal(r.Message.MessageID(), err)
	if !isRefused || ctx.Err() != nil {
		return Result{}, err
	}
	return Result{Response: refusal.Response()}, nil
}

func reviewerOnly(o Options) Authorizer {
	return func(c store.Context) error {
		if !o.Caller.MayReview(c) {
			return fault.New(fault.Denied, "only a reviewer of %s can decide its proposals", c.Name)
		}
		return o.Authorize(c)
	}
}

func (t *Transaction) applyProposal() error {
	a := t.accepted
	c := a.record.Context()
	t.open(c)
	t.read(c)
	if t.failure != nil {
		return t.failure
	}
	content, effect, err := a.record.Content(t.snap)
	if err != nil {
		return err
	}
	if err := t.pipeline.Examiner.Check(t.ctx, t.snap, a.record, content, effect); err != nil {
		return err
	}
	a.content = content
	return t.Apply(c, mel.FromEffect(mel.MessageID{}, effect))
}

// checkOpen returns a [fault.Conflict] if a proposal is decided by now.
func checkOpen(snap *store.Snapshot, r *inbox.Record) error {
	cp, err := journal.Load(snap, r.Context())
	if err != nil {
		return err
	}
	o, _, err := inbox.Recall(snap, cp, r.Message, entry.Fingerprint{})
	if err == nil && o.Status != mel.Proposed {
		err = fault.New(fault.Conflict, "proposal %s is decided already: it was %s", r.ID(), cmp.Or(o.Status, "forgotten"))
	}
	return err
}

// body returns what the entry of an accepted proposal tells beside the effect.
func (a *acceptance) body(reviewer entry.Person) entry.Body {
	r, text := a.record, a.content.Text
	body := entry.Body{Request: r.Request, Text: text, Reviewer: &reviewer, Reverts: revert.SeqOf(a.content.Language, text)}
	if r.Request == nil {
		body.Author, body.Reason = r.Author, r.Reason
	}
	return body
}

// header gives the entry the proposal's id. A primary that takes the entry back from a replica
// then knows that the proposal was applied.
func (a *acceptance) header() entry.Header {
	return entry.Header{Cause: &a.record.Message, Fingerprint: a.record.Fingerprint}
}

// closeAccepted follows the entry of an accepted proposal, in its commit.
func (c *commit) closeAccepted(cp *journal.Copy, r mel.Response) error {
	o := journal.Outcome{
		Status: mel.Applied, Removed: r.Removed, Added: r.Added, Seq: cp.Position().Seq,
		Reviewer: &c.options.Caller.Person, Comment: c.accepted.comment,
	}
	return c.pipeline.close(c.tx, cp, c.accepted.record, o)
}

func (p *Pipeline) close(tx *store.Tx, cp *journal.Copy, r *inbox.Record, o journal.Outcome) error {
	tx.OnCommit(func() { p.Decisions.Raise(r.Context()) })
	return r.Decide(tx, cp, o, mel.TimestampOf(p.Copies.Clock.Now()))
}

// decide runs fn in a commit that may close a proposal. A primary on an old disk must first have its
// entries back, since one of them may have applied that proposal.
func (p *Pipeline) decide(ctx context.Context, c store.Context, fn func(*store.Tx, *journal.Copy) error) error {
	if err := p.Gate.AwaitStart(ctx); err != nil {
		return err
	}
	p.Gate.AwaitBriefly(ctx, c)
	return p.Copies.Write(ctx, c, func(tx *store.Tx, cp *journal.Copy) error {
		if err := cp.Writable(); err != nil {
			return err
		}
		return fn(tx, cp)
	})
}

// Reject closes a proposal for a reviewer.
func (p *Pipeline) Reject(ctx context.Context, o Options, r *inbox.Record, comment string) error {
	if err := cmp.Or(entry.CheckRemark(comment), o.Caller.Person.Check()); err != nil {
		return err
	}
	return p.decide(ctx, r.Context(), func(tx *store.Tx, cp *journal.Copy) error {
		if err := reviewerOnly(o)(r.Context()); err != nil {
			return err
		}
		if err := checkOpen(tx.Snapshot, r); err != nil {
			return err
		}
		return p.close(tx, cp, r, journal.Outcome{Status: mel.Rejected, Reviewer: &o.Caller.Person, Comment: comment})
	})
}

// Withdraw sees to it that a message is never applied, unless it has been. It returns the
// message's outcome, which is final.
func (p *Pipeline) Withdraw(ctx context.Context, c store.Context, id entry.ID, message entry.Fingerprint) (o journal.Outcome, err error) {
	err = p.decide(ctx, c, func(tx *store.Tx, cp *journal.Copy) error {
		first, isKnown, err := inbox.Recall(tx.Snapshot, cp, id, message)
		if err != nil || isKnown && first.Status != mel.Proposed {
			o = first
			return err
		}
		o = journal.Outcome{ID: id, Status: mel.Cancelled, Reason: "it was withdrawn"}
		if !isKnown { // it may be being evaluated, and its commit then finds this receipt
			receipt := journal.Receipt{Outcome: o, Fingerprint: message}
			receipt.Seq = cp.Position().Seq
			return cp.Remember(tx, receipt)
		}
		r, err := inbox.Load(tx.Snapshot, inbox.IDOf(c, id))
		if err != nil {
			return err
		}
		r.Dismissed = true
		return p.close(tx, cp, r, o)
	})
	return o, err
}

// CloseRecovered closes the open proposals whose entries have come back from a replica, after
// the node was put back on an old disk.
func (p *Pipeline) CloseRecovered(ctx context.Context) error {
	var recovered []*inbox.Record
	err := p.Copies.DB.Read(func(snap *store.Snapshot) error {
		open, err := inbox.Open(snap, store.Context{})
		recovered = slices.DeleteFunc(open, func(r *inbox.Record) bool { return checkOpen(snap, r) == nil })
		return err
	})
	for _, r := range recovered {
		err = errors.Join(err, p.Copies.Write(ctx, r.Context(), func(tx *store.Tx, cp *journal.Copy) error {
			now, err := inbox.Load(tx.Snapshot, r.ID())
			if err != nil || now == nil || !now.IsOpen() {
				return err
			}
			receipt, found, err := cp.Receipt(tx.Snapshot, r.Message)
			if err != nil || !found {
				return err
			}
			return p.close(tx, cp, now, receipt.Outcome)
		}))
	}
	return err
}
