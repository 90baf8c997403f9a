package outbox

import (
	"cmp"
	"context"
	"log/slog"
	"math"
	"sync"
	"time"

	"github.com/melnode/melnode/internal/group"
	"github.com/melnode/melnode/internal/wake"
	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/replication/internal/keyed"
	"github.com/melnode/melnode/replication/internal/revert"
	"github.com/melnode/melnode/replication/internal/session"
	"github.com/melnode/melnode/replication/internal/transport"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

const (
	// decisionTimeout allows for a primary that has a long commit to finish first. A request
	// that is given up too early is sent again, and gets its first outcome.
	decisionTimeout = 2 * time.Minute
	// rescanPeriod is how soon the queue is read again, should a read of it fail.
	rescanPeriod = 30 * time.Second
)

// Sender takes a queue's requests to their primaries. It is safe for concurrent use.
type Sender struct {
	queue *Queue
	peers *transport.Peers
	log   *slog.Logger
	// sending is held from reading a context's first request until its outcome is stored,
	// which keeps the context's requests in order.
	sending *keyed.Semaphores[store.Context]
}

// NewSender returns the sender of a queue.
func NewSender(queue *Queue, peers *transport.Peers, log *slog.Logger) *Sender {
	return &Sender{queue: queue, peers: peers, log: log, sending: keyed.New[store.Context](1)}
}

// Submit queues a script for another origin's context, and tries to deliver it until ctx
// ends.
func (s *Sender) Submit(ctx context.Context, script *mel.Script, options Options) (mel.Response, error) {
	c := script.Target
	if script.Text == nil {
		return mel.Response{}, fault.New(fault.Usage, "a change request for %s must hold its statements, and cannot fetch them or name a dataset beside its text", c)
	}
	if !script.ID.IsZero() && script.ID.Originator != s.queue.copies.Self {
		reason := "a change request must have this node as its originator, or no id"
		return mel.Response{InResponseTo: script.ID, Status: mel.Invalid, Reason: reason}, nil
	}
	r, err := s.queue.add(ctx, script, options, s.peers.Serving())
	if err != nil {
		return mel.Response{}, err
	}
	if r.Outcome.Status != mel.Queued {
		return r.Outcome.Repeated().Response(), nil
	}
	o, err := s.await(ctx, r)
	if o.Floor != nil && script.ID.IsZero() {
		o.Status, o.Reason = mel.Invalid, "this node's disk and clock have gone back, so the primary took the request for an old one: send it again"
	}
	return o.Response(), err
}

// await tries to deliver a queued request, and returns its outcome so far.
func (s *Sender) await(ctx context.Context, r Record) (journal.Outcome, error) {
	problem := s.deliver(ctx, r.context(), r.Number)
	r, err := s.queue.load(r.Number) // Run may have delivered it meanwhile
	if r.isQueued() && problem != nil {
		r.Outcome.Reason = problem.Error()
	}
	return r.Outcome, err
}

// Flush tries once to deliver all of a context's queued requests.
func (s *Sender) Flush(ctx context.Context, c store.Context) error {
	return s.deliver(ctx, c, math.MaxUint64)
}

// deliver sends a context's queued requests up to a number.
func (s *Sender) deliver(ctx context.Context, c store.Context, upTo uint64) error {
	for {
		if done, err := s.deliverFirst(ctx, c, upTo); done || err != nil {
			return err
		}
	}
}

func (s *Sender) deliverFirst(ctx context.Context, c store.Context, upTo uint64) (done bool, err error) {
	unlock, err := s.sending.Acquire(ctx, c, 1)
	if err != nil {
		return false, err
	}
	defer unlock()
	if err := s.queue.expire(); err != nil {
		return false, err
	}
	r, text, err := s.queue.First(c)
	if err != nil || r == nil || r.Number > upTo {
		return true, err
	}
	if isGood, err := s.queue.checkStanding(*r); !isGood || err != nil {
		return false, err
	}
	st, err := s.peers.Dial(ctx, c.Origin)
	if err != nil {
		return false, cmp.Or(s.queue.unmark(*r), err)
	}
	defer st.Close()
	if maySend, err := s.queue.MarkSent(*r); !maySend || err != nil {
		return false, err
	}
	o, err := send(st, r.Request, text)
	if err != nil {
		return false, err
	}
	if err := s.queue.finishAndGoOn(*r, o); err != nil {
		return false, err
	}
	if o.Status != mel.Applied && o.Status != mel.Proposed {
		s.log.Info("a change request was not applied", "context", c, "request", o.ID.MessageID(), "status", o.Status)
	}
	return false, nil
}

var errNoOutcome = fault.New(fault.Invalid, "the primary has the whole request, and answered without an outcome")

// Send takes one request to its primary, and returns the answer. The primary asks for each
// further part of the text with an empty frame, so it need not read one that it refuses.
func (s *Sender) Send(ctx context.Context, r *entry.SignedRequest, text []byte) (journal.Outcome, error) {
	st, err := s.peers.Dial(ctx, r.Claims.Origin)
	if err != nil {
		return journal.Outcome{}, err
	}
	defer st.Close()
	return send(st, r, text)
}

func send(st *transport.Stream, r *entry.SignedRequest, text []byte) (journal.Outcome, error) {
	for header := r; ; header = nil {
		size := min(len(text), journal.PartSize)
		if err := st.Send(session.Frame{Request: header, Text: text[:size], Reviews: header != nil}); err != nil {
			return journal.Outcome{}, err
		}
		text = text[size:]
		answer, err := st.Expect(decisionTimeout)
		switch {
		case err != nil:
			return journal.Outcome{}, err
		case answer.Outcome != nil:
			return explain(r, answer), nil
		case len(text) == 0:
			return journal.Outcome{}, errNoOutcome
		}
	}
}

// explain says why a primary of the first release knows nothing of a request's language.
func explain(r *entry.SignedRequest, answer session.Frame) journal.Outcome {
	o := *answer.Outcome
	switch {
	case answer.Reviews || o.Status != mel.Invalid:
	case r.Claims.Language == entry.Limited:
		o.Reason = "the primary runs a release of melnode that has no review, so it cannot take a proposal"
	case r.Claims.Language == revert.Language:
		o.Reason = "the primary runs a release of melnode that cannot revert an entry"
	}
	return o
}

// Run delivers the queued requests and settles the awaited ones, until ctx ends.
func (s *Sender) Run(ctx context.Context) {
	var both sync.WaitGroup
	both.Go(func() { s.keepWorkers(ctx, queueTable, &s.queue.changed, s.keepDelivering) })
	both.Go(func() { s.keepWorkers(ctx, awaitedTable, &s.queue.awaited, s.keepSettling) })
	both.Wait()
}

// worker looks after one context until ctx ends.
type worker func(context.Context, store.Context)

// keepWorkers keeps a goroutine for each context that has requests in a table.
func (s *Sender) keepWorkers(ctx context.Context, table store.Table, changes *wake.Topics[store.Context], work worker) {
	changed, cancel := changes.SubscribeAll()
	defer cancel()
	workers := group.NewMap[store.Context](ctx)
	defer workers.StopAll()
	for {
		if err := s.assign(workers, table, work); err != nil {
			s.log.Warn("could not list the outbox", "error", err)
		}
		select {
		case <-changed:
		case <-time.After(rescanPeriod):
		case <-ctx.Done():
			return
		}
	}
}

func (s *Sender) assign(workers *group.Map[store.Context], table store.Table, work worker) error {
	queued, err := s.queue.countIn(table)
	if err != nil {
		return err
	}
	for _, c := range workers.Keys() {
		if queued[c] == 0 {
			workers.Stop(c)
		}
	}
	for c := range queued {
		workers.Start(c, func(ctx context.Context) { work(ctx, c) })
	}
	return nil
}

// keepDelivering sends a context's requests, now and whenever it has more.
func (s *Sender) keepDelivering(ctx context.Context, c store.Context) {
	more, cancel := s.queue.changed.Subscribe(c)
	defer cancel()
	for ctx.Err() == nil {
		s.peers.Retry(ctx, nil, func() transport.Result {
			if err := s.Flush(ctx, c); err != nil {
				s.peers.LogEnd(err, c.Origin)
				return transport.Failed
			}
			return transport.Done
		})
		select {
		case <-more:
		case <-ctx.Done():
		}
	}
}
