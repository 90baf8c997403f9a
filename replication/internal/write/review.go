package write

import (
	"github.com/melnode/melnode/replication/internal/difference"
	"github.com/melnode/melnode/replication/internal/entry"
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
		l.right, l.blind = t.request.Claims.Limit, t.isBlind(cp)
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
	switch {
	case t.isOnTop(): // the proposals beneath it may be from before the right was narrowed
		effect = difference.Between(t.baseEffect, effect)
	case d.limits.blind:
		effect = d.edits()
	}
	before, err := t.baseSource(d)
	if err != nil {
		return err
	}
	return narrow.Check(t.ctx, d.limits.right, before, t.Peek(d.context), effect)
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
