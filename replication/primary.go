package replication

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Submit applies a message to one of the node's contexts, and makes the context
// if there is none. For another origin's context it queues a change request, and
// returns its outcome if the primary answers before ctx ends, or else
// [mel.Queued].
//
// What is wrong with the message is told in the response. An error means that
// the node could not take the message, and that nothing has changed.
func (j *Journals) Submit(ctx context.Context, c store.Context, m *mel.Message) (mel.Response, error) {
	if err := c.Check(); err != nil {
		return mel.Response{}, err
	}
	if err := m.Check(); err != nil {
		return mel.Response{InResponseTo: m.ID, Status: mel.Invalid, Reason: err.Error()}, nil //nolint:nilerr // the error is the response
	}
	if c.Origin != j.self {
		return j.request(ctx, c, m)
	}
	s := submission{context: c, message: m, budget: j.cfg.Budget}
	if !m.IsGround() {
		s.text = m.String()
	}
	o, err := j.commit(ctx, s)
	return o.Response(), err
}

// Import applies messages to several of the node's contexts in one commit, all
// or none. The journals hold their effects alone.
func (j *Journals) Import(ctx context.Context, messages []mel.Addressed) ([]mel.Response, error) {
	for _, a := range messages {
		j.awaitTurn(ctx, a.Context)
	}
	responses := make([]mel.Response, len(messages))
	err := j.store.Write(func(tx *store.Tx) error {
		for i, a := range messages {
			if a.Context.Origin != j.self {
				return fault.New(fault.Denied, "%s is another origin's context: modify requests a change to it", a.Context)
			}
			o, err := j.apply(ctx, tx, submission{context: a.Context, message: a.Message, budget: j.cfg.Budget})
			if err != nil {
				return err
			}
			responses[i] = o.Response()
		}
		return ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	return responses, nil
}

// DryRun returns what a message would do to the node's copy of a context,
// primary or replica, and changes nothing.
func (j *Journals) DryRun(ctx context.Context, c store.Context, m *mel.Message) (mel.Response, store.Effect, error) {
	var effect store.Effect
	o, rollBack := journal.Outcome{ID: entry.IDOf(m.ID)}, errors.New("dry run")
	err := j.write(c, func(tx *store.Tx, cp *journal.Copy) (err error) {
		if c.Origin != j.self && !cp.Exists() {
			return j.unknown(c)
		}
		if first, seen, err := cp.Recall(tx.Snapshot, o.ID); seen || err != nil {
			o = repeated(first)
			return err
		}
		if effect, err = evaluate(ctx, tx, cp, m, j.cfg.Budget); err != nil {
			return err
		}
		o.Status, o.Removed, o.Added = mel.Applied, effect.Removed.Len(), effect.Added.Len()
		return rollBack
	})
	if r, ok := errors.AsType[*refusal](err); ok {
		o.Status, o.Reason = r.status, r.Error()
	} else if err != nil && !errors.Is(err, rollBack) {
		return mel.Response{}, store.Effect{}, err
	}
	return o.Response(), effect, nil
}

// submission is a message on its way into a journal.
type submission struct {
	context store.Context
	message *mel.Message
	text    string         // what the journal keeps beside the effect
	request *signedRequest // nil for the node's own
	budget  engine.Budget
}

// refusal is a message's own fault. As an error it rolls the message back.
type refusal struct {
	error
	status mel.Status
}

func (r *refusal) Unwrap() error { return r.error }

// commit applies a message, or else remembers its refusal, so that a repeat
// cannot succeed where its sender was told that it had failed.
func (j *Journals) commit(ctx context.Context, s submission) (o journal.Outcome, err error) {
	j.awaitTurn(ctx, s.context)
	err = j.store.Write(func(tx *store.Tx) error {
		o, err = j.apply(ctx, tx, s)
		return err
	})
	r, refused := errors.AsType[*refusal](err)
	if !refused {
		return o, err
	}
	o = journal.Outcome{ID: entry.IDOf(s.message.ID), Status: r.status, Reason: r.Error()}
	if s.message.ID.IsZero() {
		return o, nil
	}
	err = j.write(s.context, func(tx *store.Tx, cp *journal.Copy) error {
		first, seen, err := cp.Recall(tx.Snapshot, o.ID)
		if seen || err != nil {
			o = first
			return err
		}
		kept := o
		kept.Seq = cp.Rank().Seq
		return cp.Remember(tx, kept)
	})
	return o, err
}

func (j *Journals) apply(ctx context.Context, tx *store.Tx, s submission) (journal.Outcome, error) {
	cp, err := journal.Load(tx.Snapshot, s.context)
	if err != nil {
		return journal.Outcome{}, err
	}
	if o, decided, err := j.screen(tx.Snapshot, cp, s); decided || err != nil {
		return o, err
	}
	if err := j.heed(tx, cp); err != nil {
		return journal.Outcome{}, err
	}
	effect, err := evaluate(ctx, tx, cp, s.message, s.budget)
	if err != nil {
		return journal.Outcome{}, err
	}
	o := journal.Outcome{ID: entry.IDOf(s.message.ID), Status: mel.Applied, Removed: effect.Removed.Len(), Added: effect.Added.Len()}
	named := !s.message.ID.IsZero()
	if effect.IsEmpty() && cp.Head != nil {
		if !named {
			return o, nil
		}
		o.Seq = cp.Rank().Seq
		return o, cp.Remember(tx, o)
	}
	before, header := cp.Head, entry.Header{}
	if named {
		header.Cause = new(o.ID)
	}
	if err := j.recordChange(tx, cp, effect, header, entry.Body{Text: s.text, Request: s.request}); err != nil {
		return o, err
	}
	if o.Seq = cp.Rank().Seq; !named {
		o.ID = entry.IDOf(idOf(cp.Head))
	}
	return o, j.updateViews(ctx, tx, cp, before, effect)
}

// screen decides what can be decided without evaluating the message.
func (j *Journals) screen(snap *store.Snapshot, cp *journal.Copy, s submission) (o journal.Outcome, decided bool, err error) {
	if s.request != nil {
		if o, decided, err = j.screenRequest(snap, cp, s.request); decided || err != nil {
			return o, decided, err
		}
		if !cp.Shows(j.self, s.request.Signer()) && !s.message.IsGround() {
			const reason = "a writer outside the audience may only insert and delete given statements: a constraint would read the context"
			return journal.Outcome{ID: s.request.Is.ID, Status: mel.Denied, Reason: reason}, true, nil
		}
		return o, false, nil
	}
	if !s.message.ID.IsZero() {
		if o, decided, err = cp.Recall(snap, entry.IDOf(s.message.ID)); decided || err != nil {
			return repeated(o), decided, err
		}
	}
	if cp.Policy.View {
		return o, false, fault.New(fault.Denied, "%s is a view: change the context that it is a view of", cp.Name)
	}
	return o, false, writable(cp)
}

// repeated is the answer to a message that had the outcome first.
func repeated(first journal.Outcome) journal.Outcome {
	if first.Status == mel.Applied {
		return journal.Outcome{ID: first.ID, Status: mel.Duplicate, Seq: first.Seq, Reason: "a message with this id was applied before"}
	}
	return first
}

// writable reports why a primary must not write, if so.
func writable(cp *journal.Copy) error {
	switch {
	case cp.Forked:
		return fault.New(fault.Conflict, "%s has forked: %s holds other entries than this node; "+
			"choose with `melnode resolve %s --keep mine` or `--keep theirs`", cp.Name, cp.Witness, cp.Name)
	case cp.Rival != nil:
		return fault.New(fault.Unavailable, "%s is at entry %d on this disk, and %s holds its entry %d: "+
			"wait until the rest has come back, or give it up with `melnode resolve %s --keep mine`",
			cp.Name, cp.Rank().Seq, cp.Witness, cp.Rival.Is.Seq, cp.Name)
	}
	return nil
}

func evaluate(ctx context.Context, tx *store.Tx, cp *journal.Copy, m *mel.Message, budget engine.Budget) (store.Effect, error) {
	change := tx.Change(cp.Context(), cp.Rank().Seq+1)
	err := mel.Apply(ctx, change, m, budget)
	switch kind := fault.KindOf(err); {
	case err == nil:
		return change.Finish()
	case ctx.Err() != nil:
	case kind == fault.Conflict:
		err = &refusal{err, mel.Conflict}
	case kind == fault.Invalid || kind == fault.Limit:
		err = &refusal{err, mel.Invalid}
	}
	return store.Effect{}, err
}

func (j *Journals) recordChange(tx *store.Tx, cp *journal.Copy, effect store.Effect, h entry.Header, body entry.Body) error {
	h.Kind, h.Removed, h.Added = entry.KindChange, effect.Removed.Len(), effect.Added.Len()
	body.Removed, body.Added = entry.Pack(effect.Removed), entry.Pack(effect.Added)
	return j.record(tx, cp, h, body)
}

// record signs and appends the next entry of a primary. The caller gives the
// header's kind, and whatever is not to be as in the entry before.
func (j *Journals) record(tx *store.Tx, cp *journal.Copy, h entry.Header, body entry.Body) error {
	var last entry.Header
	if cp.Head != nil {
		last = cp.Head.Is
	}
	var err error
	if h.Time, err = j.stamp(tx, last.Time); err != nil {
		return err
	}
	info := tx.Info(cp.Context())
	h.Name, h.Seq, h.Prev, h.Run = cp.Name, last.Seq+1, cp.Head.Hash(), j.run
	h.Epoch, h.Base = cmp.Or(h.Epoch, last.Epoch, 1), max(h.Base, last.Base)
	h.Digest, h.Triples = info.Digest, info.Triples
	if body.Policy != nil {
		cp.Heed()
		body.Policy.Announce(j.cfg.Key, cp.Name, entry.Rank{Epoch: h.Epoch, Seq: h.Seq}, cp.Heeded)
	}
	e := &entry.Entry{Body: body, Data: body.Encode()}
	h.Body = entry.SumOf(e.Data)
	e.Head = entry.Sign(j.cfg.Key, h)
	if err := cp.Append(tx, e); err != nil {
		return fmt.Errorf("journal a change to %s: %w", cp.Name, err)
	}
	return j.save(tx, cp)
}

// counters holds the last timestamp, the last number of a request, and for each
// context the latest timestamp of a request.
const counters store.Table = "counters"

var clockKey = []byte("clock")

// stamp returns the time, but always later than after and than the last stamp.
func (j *Journals) stamp(tx *store.Tx, after mel.Timestamp) (mel.Timestamp, error) {
	last := mel.Timestamp(journal.NumberOf(tx.Get(counters, clockKey)))
	now := max(mel.TimestampOf(j.cfg.Now()), last+1, after+1)
	return now, tx.Put(counters, clockKey, journal.Number(uint64(now)))
}

// idOf returns the message id of an entry.
func idOf(h *entry.Head) mel.MessageID {
	return mel.MessageID{Originator: h.Signer(), Timestamp: h.Is.Time, Number: h.Is.Seq}
}
