// Package outbox holds the changes that a node asks of other origins, and sends them.
//
// A request is in the durable [Queue] before it is sent, and leaves it only with its
// outcome. The [Sender] sends the requests for one context in order, each once the one
// before has its outcome. It may send one twice: the primary then repeats its first answer.
//
// Two outcomes are not the primary's last word, and the sender keeps asking for that
// (settle.go): a proposal awaits its decision, and a request that was cancelled after it
// was sent may have been applied.
package outbox

import (
	"bytes"
	"cmp"
	"context"
	"crypto/ed25519"
	"encoding/binary"
	"slices"
	"sync"
	"time"

	"github.com/melnode/melnode/internal/wake"
	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/replication/internal/ordering"
	"github.com/melnode/melnode/replication/internal/write"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Options says for whom a request is made, and how.
type Options struct {
	// Authorize is required. It is called in the transaction that queues the request.
	Authorize write.Authorizer
	Caller    write.Caller
	Reason    string
	// Expiry is how long the request may stay queued. Zero is for ever.
	Expiry time.Duration
}

// Queue is a node's change requests. It is safe for concurrent use.
type Queue struct {
	copies   *journal.Store
	key      ed25519.PrivateKey
	budget   engine.Budget // for trying a request on the replica
	standing Standing
	changed  wake.Topics[store.Context] // a request has joined or left the queue
	awaited  wake.Topics[store.Context] // a request has come to be awaited, or has ceased to be
	early    sync.Map                   // context → the number of its request that is marked early: see mark.go
}

// NewQueue returns the queue of the node with a key.
func NewQueue(copies *journal.Store, key ed25519.PrivateKey, budget engine.Budget, standing Standing) *Queue {
	return &Queue{copies: copies, key: key, budget: budget, standing: standing}
}

// draft is a request before it has its number, and maybe its id.
type draft struct {
	request entry.Request
	text    []byte
	key     []byte
	right   entry.Right // that the key has
	expiry  time.Duration
	effect  []byte // nil unless it was tried
	tried   uint64
	// isDue says that it will be sent as soon as it is first in its queue.
	isDue bool
}

// add signs and queues a script, and returns its record. Where the script's id has one
// already, it returns that one, unless it was denied. Another message under that id gets
// a refusal, which is not stored.
func (q *Queue) add(ctx context.Context, script *mel.Script, o Options, isDue bool) (r Record, err error) {
	c, text := script.Target, []byte(script.Text())
	request := entry.Request{Origin: c.Origin, Name: c.Name, ID: entry.IDOf(script.ID), Text: entry.SumOf(text), Author: o.Caller.Person, Reason: o.Reason}
	if err := cmp.Or(o.Authorize(c), request.Check()); err != nil {
		return r, err
	}
	d := draft{text: text, key: []byte(o.Caller.Key), expiry: o.Expiry, isDue: isDue}
	d.right, err = q.standing.of(o.Caller.Key, c)
	if err != nil {
		return r, err
	}
	d.effect, d.tried = q.try(ctx, script, len(text), o.Caller)
	// The caller's context bounds the wait for the primary. A request is queued even if that has run out.
	err = q.copies.Update(context.Background(), func(tx *store.Tx) (err error) {
		if err := o.Authorize(c); err != nil {
			return err
		}
		d.request = request.WithLimit(o.Caller.RightIn(c), script.Language)
		var found bool
		r, found, err = earlier(tx.Snapshot, d.request)
		if found || err != nil {
			return err
		}
		r, err = q.insert(tx, d)
		return err
	})
	return r, err
}

func earlier(snap *store.Snapshot, request entry.Request) (r Record, found bool, err error) {
	number := snap.Get(idsTable, idKey(request.ID.MessageID(), request.Context()))
	if number == nil {
		return r, false, nil
	}
	r, err = loadRecord(snap, journal.NumberOf(number))
	switch {
	case err != nil || r.Outcome.Status == mel.Denied: // the node may have its grant by now
		return r, false, err
	case r.Request.Claims.Text != request.Text:
		return Record{Outcome: ordering.Reused(request.ID)}, true, nil
	}
	return r, true, nil
}

func (q *Queue) insert(tx *store.Tx, d draft) (Record, error) {
	request := d.request
	c := request.Context()
	made, err := q.copies.Clock.Stamp(tx, 0)
	if err != nil {
		return Record{}, err
	}
	if request.ID.MessageID().IsZero() {
		// An old disk may give a timestamp out again. The number comes from the text, so that
		// another message does not then get the outcome of the first.
		number := uint64(binary.BigEndian.Uint32(request.Text.Hash[:]))
		request.ID = entry.ID{Originator: q.copies.Self, Timestamp: max(made, lastAsked(tx.Snapshot, c)+1), Number: number}
	}
	if err := raiseLastAsked(tx, c, request.ID); err != nil {
		return Record{}, err
	}
	r := Record{
		Request: entry.Sign(q.key, request),
		Outcome: journal.Outcome{ID: request.ID, Status: mel.Queued},
		Number:  journal.NumberOf(tx.Get(journal.Counters, lastNumberKey)) + 1,
		Key:     d.key, Right: d.right, Made: made, Expires: q.after(d.expiry), Tried: d.tried, Unsent: true,
	}
	if err := r.checkQuota(tx.Snapshot); err != nil {
		return Record{}, err
	}
	_, isBehindOthers, err := first(tx.Snapshot, c)
	if err != nil {
		return Record{}, err
	}
	if d.isDue && !isBehindOthers {
		q.markEarly(&r)
	}
	tx.OnCommit(func() { q.changed.Raise(c) })
	return r, r.insert(tx, d.text, d.effect)
}

// after returns the time at which an expiry runs out, or zero for none.
func (q *Queue) after(expiry time.Duration) mel.Timestamp {
	if expiry == 0 {
		return 0
	}
	return mel.TimestampOf(q.copies.Clock.Now().Add(expiry))
}

func (q *Queue) load(number uint64) (r Record, err error) {
	err = q.copies.DB.Read(func(snap *store.Snapshot) (err error) {
		r, err = loadRecord(snap, number)
		return err
	})
	return r, err
}

// recordChange alters a record, which its caller then saves.
type recordChange func(*store.Tx, *Record) error

// update changes a record as it is in the commit, since its author may have cancelled it meanwhile.
func (q *Queue) update(number uint64, change recordChange) (r Record, err error) {
	err = q.copies.DB.Write(func(tx *store.Tx) (err error) {
		r, err = q.updateIn(tx, number, change)
		return err
	})
	return r, err
}

func (q *Queue) updateIn(tx *store.Tx, number uint64, change recordChange) (Record, error) {
	r, err := loadRecord(tx.Snapshot, number)
	if err != nil {
		return r, err
	}
	if q.takeEarly(r) {
		r.Unsent = true
	}
	before, c := r, r.context()
	if err := change(tx, &r); err != nil {
		return r, err
	}
	if r.isQueued() != before.isQueued() {
		tx.OnCommit(func() { q.changed.Raise(c) })
	}
	if r.isAwaited() != before.isAwaited() || r.Unsettled != before.Unsettled {
		tx.OnCommit(func() { q.awaited.Raise(c) })
	}
	return r, r.save(tx)
}

// First returns the oldest queued request for a context, or nil.
func (q *Queue) First(c store.Context) (r *Record, text []byte, err error) {
	err = q.copies.DB.Read(func(snap *store.Snapshot) error {
		oldest, found, err := first(snap, c)
		if found {
			r, text = &oldest, bytes.Clone(snap.Get(textsTable, journal.Number(oldest.Number)))
		}
		return err
	})
	return r, text, err
}

var answers = []mel.Status{mel.Applied, mel.Duplicate, mel.Denied, mel.Conflict, mel.Invalid, mel.Proposed, mel.Rejected, mel.Cancelled}

// tooLate is the reason of a request that was applied before it could be withdrawn.
const tooLate = "the primary had applied it before it was cancelled or had expired"

// Finish takes a request out of the queue, with the primary's answer. If that is no
// outcome of this request, the request stays, and the error says why.
func (q *Queue) Finish(r Record, answer journal.Outcome) error {
	return q.copies.DB.Write(func(tx *store.Tx) error { return q.finishIn(tx, r, answer) })
}

// finishAndGoOn is [Queue.Finish] for the one who sends the context's requests.
func (q *Queue) finishAndGoOn(r Record, answer journal.Outcome) error {
	return q.copies.DB.Write(func(tx *store.Tx) error {
		if err := q.finishIn(tx, r, answer); err != nil {
			return err
		}
		return q.markNext(tx, r.context())
	})
}

func (q *Queue) finishIn(tx *store.Tx, r Record, answer journal.Outcome) error {
	answer = answer.Tidy()
	isOurs := answer.ID == r.Outcome.ID
	switch {
	case isOurs && answer.Status == mel.Queued:
		return fault.New(fault.Unavailable, "%s", answer.Reason)
	case !isOurs || !slices.Contains(answers, answer.Status):
		return fault.New(fault.Invalid, "the primary answered another request, or with an unknown status")
	}
	_, err := q.updateIn(tx, r.Number, func(_ *store.Tx, r *Record) error {
		r.take(answer)
		return nil
	})
	if err != nil || answer.Floor == nil {
		return err
	}
	return raiseLastAsked(tx, r.context(), *answer.Floor)
}

// take gives a record its primary's answer.
func (r *Record) take(answer journal.Outcome) {
	r.WasProposed = r.WasProposed || answer.Status == mel.Proposed || answer.Reviewer != nil
	switch {
	case isPending(r.Outcome.Status):
		r.Outcome = answer
	case !r.Unsettled: // a late answer to an earlier question
	case answer.Status == mel.Proposed: // it has yet to be withdrawn
	case wentThrough(answer.Status):
		r.Outcome, r.Unsettled, r.Dismissed = answer, false, false
		r.Outcome.Reason = tooLate
	default:
		r.Unsettled = false
	}
}

// Counts returns how many requests wait for each context's primary.
func (q *Queue) Counts() (map[store.Context]int, error) { return q.countIn(queueTable) }

// Awaited returns how many requests to each context await a decision, or their withdrawal.
func (q *Queue) Awaited() (map[store.Context]int, error) { return q.countIn(awaitedTable) }

func (q *Queue) countIn(table store.Table) (map[store.Context]int, error) {
	counts := map[store.Context]int{}
	return counts, q.copies.DB.Read(func(snap *store.Snapshot) error {
		// A key has only the hash of its context, so the first record of each is read for the name.
		var c store.Context
		var prefix []byte
		for key, number := range snap.Scan(table, nil, nil) {
			if prefix == nil || !bytes.HasPrefix(key, prefix) {
				r, err := loadRecord(snap, journal.NumberOf(number))
				if err != nil {
					return err
				}
				c = r.context()
				prefix = journal.Key(c)
			}
			counts[c]++
		}
		return nil
	})
}
