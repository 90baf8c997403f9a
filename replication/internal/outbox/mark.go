package outbox

import (
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
)

// A request loses its mark Unsent on disk before its first byte leaves, or else a crash could
// have it cancelled at once, or retried, though its primary has applied it.
//
// So that this takes no commit of its own, the next request in line is marked early: in the commit
// that queues it, or in the one that finishes the request before it. [Queue.early] remembers that
// it has not left yet. Whoever takes it out of there first decides. The sender then sends it, and
// any change to its record makes it Unsent again. A crash leaves it as one that may have been sent.

// markEarly is for a record that is Unsent and first in its queue. The caller saves it.
func (q *Queue) markEarly(r *Record) {
	r.Unsent = false
	q.early.Store(r.context(), r.Number)
}

// takeEarly reports whether a request was marked early and has not left. It does so once.
func (q *Queue) takeEarly(r Record) bool { return q.early.CompareAndDelete(r.context(), r.Number) }

// markNext is for the one who sends a context's requests, and so cannot be sending the next.
func (q *Queue) markNext(tx *store.Tx, c store.Context) error {
	next, found, err := first(tx.Snapshot, c)
	if err != nil || !found || !next.Unsent {
		return err
	}
	q.markEarly(&next)
	return next.save(tx)
}

// MarkSent must come before a request is sent. It reports whether that may still happen.
func (q *Queue) MarkSent(r Record) (maySend bool, err error) {
	if isGood, err := q.checkStanding(r); !isGood || err != nil {
		return false, err
	}
	// The record comes from the disk, and so shows whether the commit with the early mark has succeeded.
	if !r.Unsent && q.takeEarly(r) {
		return true, nil
	}
	r, err = q.update(r.Number, func(_ *store.Tx, r *Record) error {
		r.Unsent = r.Unsent && !r.isQueued()
		return nil
	})
	return r.isQueued(), err
}

// unmark takes back the early mark of a request that could not be sent, so that a restart finds it Unsent.
func (q *Queue) unmark(r Record) error {
	if number, _ := q.early.Load(r.context()); number != r.Number {
		return nil
	}
	_, err := q.update(r.Number, func(*store.Tx, *Record) error { return nil })
	return err
}

// first returns the oldest queued request for a context.
func first(snap *store.Snapshot, c store.Context) (r Record, found bool, err error) {
	for r, err := range records(snap, queueTable, journal.Key(c), nil) {
		return r, err == nil, err
	}
	return r, false, nil
}
