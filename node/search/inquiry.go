package search

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/melnode/melnode/node/internal/crew"
	"github.com/melnode/melnode/node/internal/display"
	"github.com/melnode/melnode/node/p2p"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

const (
	// offerWait is how long a broadcast has before a silent peer is dialled.
	offerWait = 50 * time.Millisecond
	// lateOfferWait is how long a peer that cannot be dialled has to make an
	// offer, as one behind a NAT may.
	lateOfferWait = 500 * time.Millisecond
	// maxReplies bounds the offers that are taken from peers nobody expected.
	maxReplies = 2048
)

// inquiry is one query of this node's, while the answers come in.
type inquiry struct {
	*Service
	request   Request
	share     *engine.Query
	id        queryID
	encoded   []byte
	broadcast bool
	crew      *crew.Crew
	spent     atomic.Int64  // bytes of all the replies
	progress  chan struct{} // a reply was settled

	mu      sync.Mutex
	replies map[store.Origin]*reply
	open    int // replies that are not settled
	sealed  bool
}

// reply is what one peer has sent so far.
type reply struct {
	Outcome
	rows []engine.Row
	// Exactly one goroutine takes a reply, and only that one fills it in.
	taken    atomic.Bool
	untaken  context.Context
	stopWait context.CancelFunc
	spent    int64
}

func (r *reply) take() bool {
	defer r.stopWait()
	return r.taken.CompareAndSwap(false, true)
}

// gather asks everyone, and returns when all have replied or time is up.
// The context open is the service's.
func (q *inquiry) gather(ctx, open context.Context) ([]*reply, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(open, func() { cancel(errClosed) })()
	timeout := time.NewTimer(q.request.Timeout)
	defer timeout.Stop()

	q.crew, q.broadcast = crew.New(), len(q.encoded) <= p2p.MaxBroadcast
	defer q.track(q)()
	q.admit(q.host.Origin(), q.host.Name(), q.askSelf)
	if q.broadcast {
		// A peer that does not hear it, for whatever reason, is asked directly.
		_ = q.host.Broadcast(ctx, p2p.Queries, q.encoded)
	}
	err := q.await(ctx, timeout.C)
	q.crew.Stop()
	if open.Err() != nil {
		return nil, errClosed // or the streams that it closed would be blamed on the peers
	}

	var replies []*reply
	for _, r := range q.replies {
		if r.Status != left {
			replies = append(replies, r)
		}
	}
	slices.SortFunc(replies, func(a, b *reply) int { return compareOrigins(a.Origin, b.Origin) })
	return replies, err
}

// left marks a peer that said goodbye before it was asked. It is not reported.
const left Status = "left"

func (q *inquiry) await(ctx context.Context, timeout <-chan time.Time) error {
	joined := q.host.Joined()
	var changed <-chan struct{}
	for {
		if changed == nil || isClosed(changed) {
			changed = q.host.Changed()
			for _, p := range q.host.Peers() {
				if p.Expected {
					q.admit(p.Origin, p.Name, q.askDirectly)
				}
			}
		}
		if joined == nil && q.seal() {
			return nil
		}
		select {
		case <-joined:
			joined = nil
		case <-changed:
		case <-q.progress:
		case <-timeout:
			return nil
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// seal admits no more peers if all so far are settled, and reports whether so.
func (q *inquiry) seal() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.sealed = q.open == 0
	return q.sealed
}

// admit returns a peer's reply, or nil if no more are taken. For a new one it
// starts ask, if given.
func (q *inquiry) admit(origin store.Origin, name string, ask func(context.Context, *reply)) *reply {
	q.mu.Lock()
	defer q.mu.Unlock()
	r := q.replies[origin]
	if r != nil || q.sealed || ask == nil && len(q.replies) >= maxReplies {
		return r
	}
	// This stands if time runs out.
	r = &reply{Outcome: Outcome{Origin: origin, Name: name, Status: Missing}}
	r.Reason = fmt.Sprintf("no answer within %s: try a longer --timeout", q.request.Timeout.Round(time.Millisecond))
	r.untaken, r.stopWait = context.WithCancel(q.crew.Context())
	q.replies[origin] = r
	q.open++
	if ask != nil {
		q.crew.Go(func(ctx context.Context) { ask(ctx, r) })
	}
	return r
}

func (q *inquiry) settle(r *reply, status Status, reason string) {
	r.Status, r.Reason, r.Rows = status, oneLine(reason), len(r.rows)
	q.mu.Lock()
	q.open--
	q.mu.Unlock()
	select {
	case q.progress <- struct{}{}:
	default:
	}
}

func (q *inquiry) askSelf(ctx context.Context, r *reply) {
	r.take()
	data, limit, err := q.evaluate(ctx, r.Origin, q.request.Contexts, q.share, q.request.Budget)
	m := message{data: data}
	if err != nil {
		m = failure(nil, err)
	} else if limit != nil {
		m = failure(data, limit)
	}
	if ctx.Err() == nil {
		q.conclude(r, m, q.spend(r, len(m.data)))
	}
}

func (q *inquiry) askDirectly(ctx context.Context, r *reply) {
	if q.broadcast && !pause(r.untaken, offerWait) {
		return
	}
	c, err := q.dial(ctx, r.untaken, r.Origin, askProtocol)
	if err == nil {
		defer c.close()
		if r.take() {
			q.collect(ctx, r, c, q.encoded)
		}
		return
	}
	if q.broadcast && !pause(r.untaken, lateOfferWait) || ctx.Err() != nil || !r.take() {
		return
	}
	if p, known := q.peer(r.Origin); known && !p.Expected {
		q.settle(r, left, "")
		return
	}
	q.settle(r, Missing, "cannot "+err.Error())
}

// pause reports whether the time passed before ctx ended.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

func (s *Service) peer(origin store.Origin) (p2p.Peer, bool) {
	for _, p := range s.host.Peers() {
		if p.Origin == origin {
			return p, true
		}
	}
	return p2p.Peer{}, false
}

func (s *Service) acceptOffer(_ context.Context, from store.Origin, c *channel) {
	id, err := c.expect(len(queryID{}))
	if err == nil && len(id) != len(queryID{}) {
		err = fault.New(fault.Invalid, "an offer names no query")
	}
	if err != nil {
		if isRefusal(err) {
			s.warn("refused an offer", from, err)
		}
		return
	}
	s.mu.Lock()
	q := s.inquiries[queryID(id)]
	s.mu.Unlock()
	if q == nil {
		return // it came too late
	}
	q.crew.Do(func(ctx context.Context) {
		defer context.AfterFunc(ctx, c.close)()
		if r := q.admit(from, "", nil); r != nil && r.take() {
			if r.Name == "" {
				p, _ := s.peer(from)
				r.Name = p.Name
			}
			q.collect(ctx, r, c, nil)
		}
	})
}

// collect sets a peer to work and takes in its answer.
func (q *inquiry) collect(ctx context.Context, r *reply, c *channel, query []byte) {
	_ = c.send(message{data: query}) // a busy peer hangs up unread, and has said why
	m, err := c.receive(func(size int) error { return q.spend(r, size) })
	if err == nil || ctx.Err() == nil {
		q.conclude(r, m, err)
	}
}

// conclude settles a reply with its answer, or with the error in receiving it.
func (q *inquiry) conclude(r *reply, m message, err error) {
	if err == nil && (m.fault == "" || m.fault == fault.Limit) {
		r.rows, err = decodeRows(m.data, len(q.share.Columns()), func(size int) error { return q.spend(r, size) })
	}
	if r.rows == nil {
		q.spent.Add(-r.spent) // others may use what a flood took
	}
	switch {
	case errors.Is(err, errFull):
		q.settle(r, Limited, fmt.Sprintf("its rows were dropped, because all the answers may take only %s here: narrow the query", byteCount(q.request.Budget.Memory)))
	case isRefusal(err):
		q.warn("refused an answer", r.Origin, errors.New(oneLine(err.Error())))
		q.settle(r, Failed, err.Error())
	case err != nil:
		q.settle(r, Missing, err.Error())
	case m.fault == fault.Limit:
		q.settle(r, Limited, m.reason)
	case m.fault != "":
		q.settle(r, Failed, m.reason)
	default:
		q.settle(r, Answered, "")
	}
}

var errFull = errors.New("the answers are over the budget")

// spend counts a reply's memory against the budget that all replies share.
func (q *inquiry) spend(r *reply, size int) error {
	r.spent += int64(size)
	if q.spent.Add(int64(size)) > q.request.Budget.Memory {
		return errFull
	}
	return nil
}

func oneLine(text string) string { return display.Line(text, 400) }

func byteCount(n int64) string {
	if n < 1<<20 {
		return fmt.Sprintf("%d bytes", n)
	}
	return fmt.Sprintf("%d MiB", n>>20)
}
