package write

import (
	"errors"
	"slices"

	"github.com/melnode/melnode/replication/internal/difference"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/history"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/replication/internal/narrow"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// limits is what a transaction's writer must keep to in one context.
type limits struct {
	right      entry.Right
	protection entry.Protection
	// blind says that the writer may not read the context. What it is told must then depend
	// on its edits alone, and not on which of them had an effect.
	blind bool
}

func (l limits) isNone() bool { return l.right.IsZero() && l.protection == 0 }

// isUnlimited spares the owner's transactions a look at the policy.
func (s *submission) isUnlimited() bool {
	c := s.options.Caller
	return s.accepted != nil || !s.confined && c.Right == nil && c.Reviews == nil
}

func (t *Transaction) limitsIn(cp *journal.Copy) (limits, error) {
	c, caller := cp.Context(), t.options.Caller
	policy := cp.Policy.Within(cp.Notices.Pending, nil)
	l := limits{right: caller.RightIn(c), protection: policy.Protection}
	requester := t.self() // in the dry run of a request
	switch {
	case t.request != nil:
		requester = t.request.Signer()
		l.right, l.blind = t.request.Claims.Limit, !cp.Shows(cp.Origin, requester)
	case !t.confined && caller.MayReview(c):
		return limits{right: l.right}, nil
	case !t.confined:
		return l, nil
	}
	granted, _ := policy.RightOf(requester) // that it has a grant is screened
	right, allowsAny := granted.Intersect(l.right)
	if !allowsAny {
		return l, fault.New(fault.Denied, "the node's grant and its author's right have no property in common")
	}
	l.right = right
	return l, nil
}

// checkLimits sends the transaction back if its writer's limits have narrowed since its review.
func (t *Transaction) checkLimits(d *draft, cp *journal.Copy) error {
	if d.view != nil || t.isUnlimited() {
		return nil
	}
	now, err := t.limitsIn(cp)
	if err != nil || d.limits.right.Exceeds(now.right) || d.limits.protection != now.protection {
		return &mustRerun{}
	}
	return nil
}

// review is the step after the evaluation. It refuses a change that goes beyond its writer's
// right, and turns one that needs review into a proposal.
func (t *Transaction) review() error {
	if t.isUnlimited() {
		return nil
	}
	for _, d := range t.drafts {
		cp, err := journal.Load(t.snap, d.context)
		if err != nil {
			return err
		}
		d.limits, err = t.limitsIn(cp)
		if err != nil {
			return err
		}
		if d.limits.isNone() {
			continue
		}
		if err := t.reviewDraft(d); err != nil {
			return err
		}
	}
	// The edits of the proposals beneath this one must never be committed with it.
	if t.isOnTop() && t.proposal == nil {
		t.base = nil
		return &mustRerun{}
	}
	return nil
}

func (t *Transaction) reviewDraft(d *draft) error {
	// The verdict is on the effect, and even that of given statements depends on what is there.
	t.read(d.context)
	if t.failure != nil {
		return t.failure
	}
	if len(d.limits.right.Properties) > 0 {
		if err := t.checkProperties(d); err != nil {
			return err
		}
	}
	if d.limits.right.Propose {
		return t.propose(d)
	}
	if d.limits.protection == 0 {
		return nil
	}
	removed, err := t.countRemoved(d)
	if err != nil || !d.limits.protection.Stops(removed, t.snap.Info(d.context).Triples) {
		return err
	}
	return t.propose(d)
}

func (t *Transaction) checkProperties(d *draft) error {
	effect, err := t.boundedEffect(d, "checked against a narrow grant")
	if err != nil {
		return err
	}
	if d.limits.blind {
		effect = d.edits()
	}
	return narrow.Check(t.ctx, d.limits.right, t.snap.Source([]store.Context{d.context}), t.Peek(d.context), effect)
}

func (t *Transaction) countRemoved(d *draft) (int, error) {
	switch {
	case !d.isLarge() && d.limits.blind:
		return d.edits().Removed.Len(), nil
	case !d.isLarge():
		effect, err := d.editor.Effect()
		return effect.Removed.Len(), err
	}
	if err := t.stageAll(); err != nil {
		return 0, err
	}
	return d.stage.Effect().RemovedCount, nil
}

// boundedEffect returns the net effect of a draft, which must fit in memory for a purpose.
func (t *Transaction) boundedEffect(d *draft, purpose string) (store.Effect, error) {
	if d.limits.blind && d.isLarge() { // its edits are gone, and only their effect is left
		return store.Effect{}, fault.New(fault.Limit, "this change from outside the audience is too large to be %s: split it", purpose)
	}
	effect, err := t.effectWithin(d, difference.Limit)
	if err != nil {
		return store.Effect{}, err
	}
	if effect == nil {
		return store.Effect{}, fault.New(fault.Limit, "a change of more than %d statements or %d MiB is too large to be %s: split it",
			difference.Limit.Batch, difference.Limit.BatchBytes>>20, purpose)
	}
	return *effect, nil
}

// edits returns all that a small draft was told to remove and to add, with or without an effect.
func (d *draft) edits() store.Effect {
	all := store.Effect{Removed: new(rdf.Batch), Added: new(rdf.Batch)}
	for _, e := range d.recent {
		side := all.Added
		if e.verb == remove {
			side = all.Removed
		}
		for t := range e.batch.All() {
			side.Add(t)
		}
	}
	return all
}

// A proposer may go on from a proposal that is not decided yet, as by correcting a title twice.
// A script that does not fit the context as it is runs again on top of the proposer's open
// proposals, and its effect is then what it does to those.

// earlierProposal is one of those that a script runs on top of.
type earlierProposal struct {
	id     string
	effect store.Effect
}

func (s *submission) isOnTop() bool { return len(s.base) > 0 }

// layBase gives the target the edits of the earlier proposals, before the script runs.
func (t *Transaction) layBase() (err error) {
	if !t.isOnTop() {
		return nil
	}
	d := t.open(t.script.Target)
	if t.failure != nil {
		return t.failure
	}
	for _, p := range t.base {
		if err := errors.Join(t.take(d, edit{remove, p.effect.Removed}), t.take(d, edit{add, p.effect.Added})); err != nil {
			return err
		}
	}
	t.baseEffect, err = t.boundedEffect(d, "built on")
	return err
}

// rerunOnTop returns a [*mustRerun] if the proposer has open proposals, and one of them is needed.
func (t *Transaction) rerunOnTop(d *draft, isNeeded func(earlierProposal) bool) error {
	if t.hasTriedBase || d.context != t.script.Target {
		return nil
	}
	r := t.newRecord(d)
	siblings, err := r.Siblings(t.snap)
	if err != nil {
		return err
	}
	var base []earlierProposal
	for _, s := range siblings {
		_, effect, err := s.Content(t.snap)
		if err != nil && fault.KindOf(err) != fault.Conflict {
			return err
		}
		base = append(base, earlierProposal{s.ID(), effect})
	}
	if !slices.ContainsFunc(base, isNeeded) {
		return nil
	}
	t.base, t.hasTriedBase = base, true
	return &mustRerun{}
}

// orOnTop returns the failure of an evaluation, unless the proposer's open proposals may mend it.
func (t *Transaction) orOnTop(failure error) error {
	if t.isUnlimited() || t.script == nil || len(t.drafts) != 1 || fault.KindOf(failure) != fault.Conflict {
		return failure
	}
	if t.isOnTop() { // the context as it is has the last word
		t.base = nil
		return &mustRerun{}
	}
	d := t.drafts[0]
	cp, err := journal.Load(t.snap, d.context)
	if err != nil {
		return err
	}
	if l, err := t.limitsIn(cp); err != nil || !l.right.Propose {
		return failure
	}
	if err := t.rerunOnTop(d, func(earlierProposal) bool { return true }); err != nil {
		return err
	}
	return failure
}

// Timeline reads a context, and returns its past without the transaction's edits. It is void
// after Apply. It serves this module.
func (t *Transaction) Timeline(c store.Context) (*history.Timeline, error) {
	t.Source(c)
	if t.failure != nil {
		return nil, t.failure
	}
	return history.TimelineOf(t.snap, c)
}
