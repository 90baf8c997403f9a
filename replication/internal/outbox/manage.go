package outbox

import (
	"bytes"
	"context"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// end takes a pending request back. Unless it has never left the node, its primary must be told.
func (r *Record) end(status mel.Status, reason string) {
	if isPending(r.Outcome.Status) {
		r.Outcome, r.Unsettled = journal.Outcome{ID: r.Outcome.ID, Status: status, Reason: reason}, !r.Unsent
	}
}

// Standing returns the present right of the caller with a key, or why it has none. With nil
// every caller has all rights for ever.
type Standing func(key string, c store.Context) (entry.Right, error)

func (s Standing) of(key string, c store.Context) (entry.Right, error) {
	if s == nil || key == "" {
		return entry.Right{}, nil
	}
	return s(key, c)
}

// checkStanding cancels a queued request whose caller has lost the right with which it was made.
func (q *Queue) checkStanding(r Record) (isGood bool, err error) {
	now, err := q.standing.of(string(r.Key), r.context())
	reason := "its author's right has narrowed since it was made"
	switch kind := fault.KindOf(err); {
	case err == nil && !r.Right.Exceeds(now):
		return true, nil
	case kind == fault.Denied || kind == fault.NotFound:
		reason = "its token was revoked, or its author may no longer write there"
	case err != nil:
		return false, err
	}
	_, err = q.update(r.Number, func(_ *store.Tx, r *Record) error {
		r.end(mel.Cancelled, reason)
		return nil
	})
	return false, err
}

func (q *Queue) numberOf(c store.Context, id mel.MessageID) (number uint64, err error) {
	err = q.copies.DB.Read(func(snap *store.Snapshot) error {
		number = journal.NumberOf(snap.Get(idsTable, idKey(id, c)))
		if number == 0 {
			return fault.New(fault.NotFound, "this node has made no request %s, or has forgotten it", id)
		}
		return nil
	})
	return number, err
}

func (q *Queue) updateByID(c store.Context, id mel.MessageID, change recordChange) (Record, error) {
	number, err := q.numberOf(c, id)
	if err != nil {
		return Record{}, err
	}
	return q.update(number, change)
}

// NotPending is the error for a request that cannot be cancelled any more.
func NotPending(id mel.MessageID, status mel.Status) error {
	return fault.New(fault.Conflict, "request %s is %s, and only one that is queued or proposed can be cancelled", id, status)
}

// StillPending is the error for a request that cannot be dismissed yet.
func StillPending(id mel.MessageID, status mel.Status) error {
	return fault.New(fault.Conflict, "request %s is still %s: %s takes it back", id, status, fault.Operation("cancel"))
}

// Cancel takes a request back, and tries until ctx ends to tell its primary if that needs to know.
func (s *Sender) Cancel(ctx context.Context, c store.Context, id mel.MessageID) error {
	r, err := s.queue.updateByID(c, id, func(_ *store.Tx, r *Record) error {
		if !isPending(r.Outcome.Status) && r.Outcome.Status != mel.Cancelled {
			return NotPending(id, r.Outcome.Status)
		}
		r.end(mel.Cancelled, "it was withdrawn")
		r.Dismissed = !r.Unsettled
		return nil
	})
	if err != nil || !r.Unsettled {
		return err
	}
	if s.withdraw(ctx, r) != nil {
		return nil //nolint:nilerr // the request says that it may be applied, and Run goes on trying
	}
	_, err = s.queue.update(r.Number, func(_ *store.Tx, r *Record) error {
		r.Dismissed = r.Outcome.Status == mel.Cancelled
		return nil
	})
	return err
}

// Dismiss says that a request's author has seen its outcome.
func (q *Queue) Dismiss(c store.Context, id mel.MessageID) error {
	_, err := q.updateByID(c, id, func(_ *store.Tx, r *Record) error {
		if isPending(r.Outcome.Status) {
			return StillPending(id, r.Outcome.Status)
		}
		r.Dismissed = true
		return nil
	})
	return err
}

// SetExpiry says how long from now a queued request may stay so. Zero is for ever.
func (q *Queue) SetExpiry(c store.Context, id mel.MessageID, expiry time.Duration) error {
	_, err := q.updateByID(c, id, func(tx *store.Tx, r *Record) error {
		if !r.isQueued() {
			return fault.New(fault.Conflict, "request %s is %s, and only one that is queued can expire", id, r.Outcome.Status)
		}
		if err := journal.DeleteIf(tx, true, expiriesTable, r.expiryKey()); err != nil {
			return err
		}
		r.Expires = q.after(expiry)
		return nil
	})
	return err
}

// expire ends the queued requests whose time has run out.
func (q *Queue) expire() error {
	var due []Record
	now := mel.TimestampOf(q.copies.Clock.Now())
	err := q.copies.DB.Read(func(snap *store.Snapshot) error {
		for r, err := range records(snap, expiriesTable, nil, nil) {
			if err != nil || r.Expires > now {
				return err
			}
			due = append(due, r)
		}
		return nil
	})
	for i := 0; i < len(due) && err == nil; i++ {
		_, err = q.update(due[i].Number, func(_ *store.Tx, r *Record) error {
			if r.isQueued() && r.Expires == due[i].Expires {
				r.end(mel.Expired, "its primary had not answered by "+r.Expires.Time().UTC().Format(time.RFC3339))
			}
			return nil
		})
	}
	return err
}

// Retry sends a request now if it is queued. One that has ended without being applied is queued
// again under a new id, with its author and its reason, and is itself dismissed. That happens
// once, so that a second click cannot have it applied twice.
func (s *Sender) Retry(ctx context.Context, c store.Context, id mel.MessageID, o Options) (mel.Response, error) {
	right, err := s.queue.standing.of(o.Caller.Key, c)
	if err != nil {
		return mel.Response{}, err
	}
	var again Record
	_, err = s.queue.updateByID(c, id, func(tx *store.Tx, r *Record) (err error) {
		if err := o.Authorize(c); err != nil {
			return err
		}
		if r.isQueued() {
			again = *r
			return nil
		}
		d, err := r.again(tx.Snapshot, o)
		if err != nil {
			return err
		}
		if string(d.key) == o.Caller.Key {
			d.right = right
		}
		// It leaves its caller's quota before the new one is counted.
		r.Dismissed = true
		if err := r.save(tx); err != nil {
			return err
		}
		again, err = s.queue.insert(tx, d)
		r.RetriedAs = new(again.Outcome.ID)
		return err
	})
	if err != nil {
		return mel.Response{}, err
	}
	outcome, err := s.await(ctx, again)
	return outcome.Response(), err
}

func (r Record) again(snap *store.Snapshot, o Options) (draft, error) {
	request, number := r.Request.Claims, journal.Number(r.Number)
	id, status, text := request.ID.MessageID(), r.Outcome.Status, snap.Get(textsTable, number)
	switch {
	case wentThrough(status) || status == mel.Proposed:
		return draft{}, fault.New(fault.Conflict, "request %s is %s, so there is nothing to retry", id, status)
	case r.RetriedAs != nil:
		return draft{}, fault.New(fault.Conflict, "request %s was sent again already, as %s", id, r.RetriedAs.MessageID())
	case r.Unsettled:
		return draft{}, fault.New(fault.Conflict, "request %s may have been applied: it can be retried once its primary has said that it was not", id)
	case text == nil:
		return draft{}, fault.New(fault.Conflict, "this node no longer has the text of request %s: make the change again", id)
	}
	limit, allowsAny := request.Limit.Intersect(o.Caller.RightIn(r.context()))
	if !allowsAny {
		return draft{}, fault.New(fault.Denied, "request %s is about other properties than you may change", id)
	}
	request = request.WithLimit(limit, request.TextLanguage())
	request.ID = entry.ID{}
	d := draft{request: request, text: bytes.Clone(text), key: r.Key, right: r.Right, expiry: o.Expiry, effect: bytes.Clone(snap.Get(effectsTable, number)), tried: r.Tried}
	if o.Caller.Owns(request.Author, string(r.Key)) { // the token that made it may be gone
		d.key = []byte(o.Caller.Key)
	}
	return d, nil
}
