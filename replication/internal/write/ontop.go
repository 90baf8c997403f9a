package write

import (
	"errors"
	"slices"

	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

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

// baseSource shows a draft's context as its script has found it.
func (t *Transaction) baseSource(d *draft) (store.Source, error) {
	if !t.isOnTop() {
		return t.snap.Source([]store.Context{d.context}), nil
	}
	base := t.snap.Overlay().Edit(d.context)
	err := errors.Join(base.Remove(t.baseEffect.Removed), base.Add(t.baseEffect.Added))
	return base.Source(), err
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

// orOnTop returns the failure of an evaluation, unless the proposer's open proposals may remove its cause.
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
