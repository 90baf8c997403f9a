package write

import (
	"errors"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/difference"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/inbox"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/replication/wire"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// proposal is what a transaction commits in place of its edits.
type proposal struct {
	record  inbox.Record
	effect  store.Effect
	content []byte
}

// errNoEffect ends a script that would be a proposal, and has nothing to review.
var errNoEffect = errors.New("the change has no effect")

// propose makes a draft the transaction's proposal.
func (t *Transaction) propose(d *draft) error {
	if t.script == nil || len(t.drafts) > 1 {
		return fault.New(fault.Denied, "this change to %s needs review, and only a message to that one context can be a proposal: send it with %s", d.context.Name, fault.Operation("modify"))
	}
	effect, err := t.boundedEffect(d, "reviewed")
	if err != nil {
		return err
	}
	edits := d.edits()
	err = t.rerunOnTop(d, func(p earlierProposal) bool { return difference.IsEmpty(effect) || buildsOn(edits, p.effect) })
	if err != nil {
		return err
	}
	r := t.newRecord(d)
	if t.isOnTop() {
		effect = difference.Between(t.baseEffect, effect)
	}
	for _, p := range t.base {
		if buildsOn(effect, p.effect) {
			r.After = append(r.After, p.id)
		}
	}
	if difference.IsEmpty(effect) && !d.limits.blind {
		return errNoEffect
	}
	cp, err := journal.Load(t.snap, d.context)
	if err != nil {
		return err
	}
	r.Seq = cp.Position().Seq
	content := inbox.Content{Effect: difference.Store(effect), Text: t.bodyOf(d).Text, Language: t.script.Language}
	t.proposal = &proposal{record: r, effect: effect, content: wire.Encode(content)}
	return nil
}

// buildsOn reports whether an effect takes back a part of an earlier one.
func buildsOn(effect, earlier store.Effect) bool {
	return difference.Overlap(effect.Removed, earlier.Added) || difference.Overlap(effect.Added, earlier.Removed)
}

// newRecord returns what is known of a draft's proposal before it is evaluated.
func (t *Transaction) newRecord(d *draft) inbox.Record {
	caller := t.options.Caller
	r := inbox.Record{Origin: d.context.Origin, Name: d.context.Name, Author: caller.Person, Key: []byte(caller.Key), Reason: t.options.Reason}
	if t.request != nil {
		r.Request, r.Author, r.Reason = t.request, t.request.Claims.Author, t.request.Claims.Reason
	}
	if t.isOrdered(d.context) {
		r.Message, r.HasID, r.Fingerprint = entry.IDOf(t.script.ID), true, t.fingerprint
	}
	return r
}

// result returns that of the transaction, where its proposal has an outcome.
func (p *proposal) result(o journal.Outcome, warnings []string) Result {
	change := Change{Context: p.record.Context(), Response: o.Response(), Effect: p.effect}
	change.Response.Removed, change.Response.Added = p.effect.Removed.Len(), p.effect.Added.Len()
	return Result{Response: change.Response, Changes: []Change{change}, Warnings: warnings}
}

// previewProposal stands in for [commit.writeProposal] in a dry run.
func (t *Transaction) previewProposal() Result {
	return t.proposal.result(journal.Outcome{ID: entry.IDOf(t.script.ID), Status: mel.Proposed}, t.warnings)
}

// writeProposal puts the proposal in the inbox. The edits, staged or not, are given up.
func (c *commit) writeProposal() (Result, error) {
	r := c.proposal.record
	var err error
	r.Made, err = c.pipeline.Copies.Clock.Stamp(c.tx, 0)
	if err != nil {
		return Result{}, err
	}
	if !r.HasID {
		r.Message = entry.ID{Originator: c.self(), Timestamp: r.Made}
	}
	o, err := inbox.Add(c.tx, r, c.proposal.content)
	return c.proposal.result(o, c.warnings), err
}
