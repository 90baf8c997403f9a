package inbox

import (
	"context"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/replication/internal/difference"
	"github.com/melnode/melnode/replication/internal/history"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Proposal is a change that awaits review or has had it, for a reader.
type Proposal struct {
	ID      string        `json:"id"`
	Context store.Context `json:"context"`
	Message mel.MessageID `json:"message"`
	// Status is proposed, applied, rejected or cancelled.
	Status mel.Status     `json:"status"`
	Author history.Author `json:"author"`
	Reason string         `json:"reason,omitempty"`
	Made   time.Time      `json:"made"`
	*difference.Difference
	// Obstacle says why an open proposal cannot be accepted now. Meanwhile shows what has changed.
	Obstacle string `json:"obstacle,omitempty"`
	// After lists the open proposals that this one builds on, and which must be accepted first.
	After []string `json:"after,omitempty"`

	Reviewer history.Author `json:"reviewer,omitzero"`
	Comment  string         `json:"comment,omitempty"`
	Decided  time.Time      `json:"decided,omitzero"`
	Seq      uint64         `json:"seq,omitempty"` // the context's, once it was applied
}

// Compiler turns the text of a change request for a context into a script.
type Compiler func(ctx context.Context, language mel.Language, text string, target store.Context) (*mel.Script, error)

// Examiner finds out whether proposals still apply.
type Examiner struct {
	Compile Compiler
	Budget  engine.Budget // for the constraints of one proposal
}

// Describe returns a proposal with at most so many statements on each side.
func (e Examiner) Describe(ctx context.Context, snap *store.Snapshot, r *Record, most int) (Proposal, error) {
	p := Proposal{
		ID: r.ID(), Context: r.Context(), Message: r.Message.MessageID(), Status: r.Outcome.Status, Author: r.Proposer(),
		Reason: journal.Printable(r.Reason), Made: r.Made.Time(), Comment: journal.Printable(r.Outcome.Comment), Seq: r.Outcome.Seq,
	}
	content, effect, err := r.Content(snap)
	if err != nil && fault.KindOf(err) != fault.Conflict {
		return p, err
	}
	p.Difference = difference.Of(effect, most)
	switch {
	case err != nil:
		p.Obstacle = err.Error()
		return p, nil //nolint:nilerr // the error is the obstacle
	case !r.IsOpen():
		p.Decided = r.Decided.Time()
		if reviewer := r.Outcome.Reviewer; reviewer != nil {
			p.Reviewer = history.AuthorOf(r.Origin, *reviewer)
		}
		return p, nil
	}
	past, err := history.TimelineOf(snap, r.Context())
	if err != nil {
		return p, err
	}
	p.Meanwhile, err = past.Meanwhile(ctx, r.Seq, effect)
	if err != nil {
		return p, err
	}
	p.After, err = r.waitsFor(snap)
	if err != nil {
		return p, err
	}
	if len(p.Meanwhile) == 0 { // constraints may be slow, and are tried anyway when it is accepted
		content.Text = ""
	}
	err = e.Check(ctx, snap, r, content, effect)
	if fault.KindOf(err) == fault.Conflict {
		p.Obstacle, err = journal.Printable(err.Error()), nil
	}
	return p, err
}

func (r *Record) waitsFor(snap *store.Snapshot) (open []string, err error) {
	for _, id := range r.After {
		earlier, err := Load(snap, id)
		if err != nil {
			return nil, err
		}
		if earlier != nil && earlier.IsOpen() {
			open = append(open, id)
		}
	}
	return open, nil
}

// Check returns a [fault.Conflict] if a proposal cannot be accepted now. Each statement that it
// removes must still be there, since another may have taken its place, and what its text requires
// must still hold.
func (e Examiner) Check(ctx context.Context, snap *store.Snapshot, r *Record, content Content, effect store.Effect) error {
	earlier, err := r.waitsFor(snap)
	if err != nil {
		return err
	}
	if len(earlier) > 0 {
		return fault.New(fault.Conflict, "it builds on proposal %s, which must be accepted first", earlier[0])
	}
	src := snap.Source([]store.Context{r.Context()})
	for t := range effect.Removed.All() {
		has, err := store.Has(src, t)
		if err != nil {
			return err
		}
		if !has {
			return fault.New(fault.Conflict, "it no longer applies: it removes %s %s %.200s, which is not there", t.S, t.P, t.O)
		}
	}
	return e.checkConstraints(ctx, snap, r, content)
}

func (e Examiner) checkConstraints(ctx context.Context, snap *store.Snapshot, r *Record, content Content) error {
	if content.Text == "" {
		return nil
	}
	// The effect is what is accepted. A text that does not compile by itself, or is too large or
	// too slow to be tried again, does not stand in its way.
	script, err := e.Compile(ctx, content.Language, content.Text, r.Context())
	if err != nil || script.Ground {
		return context.Cause(ctx)
	}
	_, err = difference.Try(ctx, snap, script, e.Budget)
	// It is invalid by now if it reverts an entry that was pruned meanwhile.
	if kind := fault.KindOf(err); kind == fault.Conflict || kind == fault.Invalid {
		return fault.New(fault.Conflict, "it no longer applies: %s", err)
	}
	return context.Cause(ctx)
}
