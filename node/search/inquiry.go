package search

import (
	"cmp"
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

// inquiry is one query or survey of this node's, while the answers come in.
type inquiry struct {
	*Service
	id       queryID
	encoded  []byte
	share    *engine.Query // nil for a survey
	patterns []pattern
	own      func(context.Context) message // this node's answer
	interim  func(context.Context)         // if set, is called now and then while peers are awaited
	timeout  time.Duration
	memory   int64 // for all the replies

	broadcast bool
	crew      *crew.Crew
	spent     atomic.Int64  // bytes of all the replies
	progress  chan struct{} // a reply was settled

	mu      sync.Mutex
	replies map[store.Origin]*reply
	open    int // replies that are not settled
	sealed  bool
}

// content is what is kept of an answer.
type content struct {
	rows    []engine.Row
	census  []exhibit
	channel *channel // on which the census came, and orders can go
	size    int
}

// reply is what one peer has sent. It is settled under the inquiry's lock, and not
// once that is sealed.
type reply struct {
	Outcome
	content
	isSettled bool
	// Exactly one goroutine takes a reply, and only that one settles it.
	taken    atomic.Bool
	untaken  context.Context
	stopWait context.CancelFunc
	spent    int64
}

func (r *reply) take() bool {
	defer r.stopWait()
	return r.taken.CompareAndSwap(false, true)
}

// conduct asks everyone, and calls use when all have replied or time is up. The
// sessions that a survey opened last until it returns.
func (q *inquiry) conduct(ctx context.Context, use func(context.Context, []*reply) error) error {
	err := errClosed
	q.work.Do(func(open context.Context) {
		ctx, cancel := context.WithCancelCause(ctx)
		defer cancel(nil)
		defer context.AfterFunc(open, func() { cancel(errClosed) })()
		q.crew, q.progress, q.replies = crew.New(), make(chan struct{}, 1), map[store.Origin]*reply{}
		defer q.crew.Stop()
		defer q.track(q)()
		if err = q.gather(ctx); err == nil {
			err = use(ctx, q.settled())
		}
		if open.Err() != nil {
			err = errClosed // or the streams that it closed would be blamed on the peers
		}
	})
	return err
}

func (q *inquiry) gather(ctx context.Context) error {
	timeout := time.NewTimer(q.timeout)
	defer timeout.Stop()
	// Neighbours are quicker to dial than to wait for.
	afar := func(p p2p.Peer) bool { return p.Expected && !p.Connected }
	q.broadcast = len(q.encoded) <= p2p.MaxBroadcast && (q.share != nil || slices.ContainsFunc(q.host.Peers(), afar))
	q.admit(q.host.Origin(), q.host.Name(), q.askSelf)
	if q.broadcast {
		// A peer that does not hear it, for whatever reason, is asked directly.
		_ = q.host.Broadcast(ctx, p2p.Queries, q.encoded)
	}
	return q.await(ctx, timeout.C)
}

// settled seals the inquiry and returns its replies, in order of origin.
func (q *inquiry) settled() (replies []*reply) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.sealed = true
	for _, r := range q.replies {
		if r.Name == "" || r.Status == Missing {
			p, _ := q.peer(r.Origin)
			if r.Name = cmp.Or(r.Name, p.Name); r.Status == Missing && Announced(p).lacks(q.patterns) {
				r.Reason += "; when last heard of, it had published none of the query's properties to all"
			}
		}
		if r.Status != left {
			replies = append(replies, r)
		}
	}
	slices.SortFunc(replies, func(a, b *reply) int { return compareOrigins(a.Origin, b.Origin) })
	return replies
}

// left marks a peer that said goodbye before it was asked. It is not reported.
const left Status = "left"

func (q *inquiry) await(ctx context.Context, timeout <-chan time.Time) error {
	joined := q.host.Joined()
	var changed <-chan struct{}
	var tick <-chan time.Time
	if q.interim != nil {
		tick = time.Tick(interimWait)
	}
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
		case <-tick:
			q.interim(ctx)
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
	r.Reason = lateness(q.timeout)
	r.untaken, r.stopWait = context.WithCancel(q.crew.Context())
	q.replies[origin] = r
	q.open++
	if ask != nil {
		q.crew.Go(func(ctx context.Context) { ask(ctx, r) })
	}
	return r
}

func (q *inquiry) settle(r *reply, status Status, reason string, got content) {
	q.mu.Lock()
	if q.open--; !q.sealed {
		r.Status, r.Reason, r.Rows, r.content = status, oneLine(reason), len(got.rows), got
		if r.isSettled = true; r.Origin != q.host.Origin() {
			r.Sent, r.Received = len(q.encoded), got.size
		}
	}
	q.mu.Unlock()
	select {
	case q.progress <- struct{}{}:
	default:
	}
}

func (q *inquiry) askSelf(ctx context.Context, r *reply) {
	r.take()
	if m := q.own(ctx); ctx.Err() == nil {
		q.conclude(r, nil, m, q.spender(r)(len(m.data)))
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
		q.settle(r, left, "", content{})
		return
	}
	q.settle(r, Missing, "cannot "+err.Error(), content{})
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
			q.collect(ctx, r, c, nil)
		}
	})
}

// collect sets a peer to work and takes in its answer.
func (q *inquiry) collect(ctx context.Context, r *reply, c *channel, query []byte) {
	_ = c.send(message{data: query}) // a busy peer hangs up unread, and has said why
	m, err := c.receive(q.spender(r))
	if (err == nil || ctx.Err() == nil) && q.conclude(r, c, m, err) {
		<-ctx.Done()
	}
}

// conclude settles a reply with its answer, or with the error in receiving it. It
// reports whether orders may follow on the channel.
func (q *inquiry) conclude(r *reply, c *channel, m message, err error) (ongoing bool) {
	got := content{channel: c, size: len(m.data)}
	switch {
	case err != nil:
	case q.share == nil && m.fault == "":
		got.census, err = decodeCensus(m.data, len(q.patterns), q.spender(r))
	case q.share != nil && (m.fault == "" || m.fault == fault.Limit):
		got.rows, err = decodeRows(m.data, len(q.share.Columns()), q.spender(r))
	}
	if got.rows == nil && got.census == nil {
		q.spent.Add(-r.spent) // others may use what a flood took
	}
	status, reason := q.judge(r.Origin, m, err)
	q.settle(r, status, reason, got)
	return slices.ContainsFunc(got.census, exhibit.mayMatch)
}

// judge says what an answer, or the error in reading it, makes of its sender.
func (q *inquiry) judge(sender store.Origin, m message, err error) (status Status, reason string) {
	switch {
	case errors.Is(err, errFull):
		return Limited, fmt.Sprintf("its rows were dropped, because all the answers may take only %s here: narrow the query", byteCount(q.memory))
	case isRefusal(err):
		q.warn("refused an answer", sender, errors.New(oneLine(err.Error())))
		return Failed, err.Error()
	case err != nil:
		return Missing, err.Error()
	case m.fault == fault.Limit:
		return Limited, m.reason
	case m.fault != "":
		return Failed, m.reason
	}
	return Answered, ""
}

var errFull = errors.New("the answers are over the budget")

// spender counts a reply's memory against the budget that all replies share.
func (q *inquiry) spender(r *reply) func(size int) error {
	return func(size int) error {
		r.spent += int64(size)
		if q.spent.Add(int64(size)) > q.memory {
			return errFull
		}
		return nil
	}
}

func oneLine(text string) string { return display.Line(text, 400) }

func byteCount(n int64) string {
	if n < 1<<20 {
		return fmt.Sprintf("%d bytes", n)
	}
	return fmt.Sprintf("%d MiB", n>>20)
}
