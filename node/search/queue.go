package search

import (
	"context"
	"sync"

	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// One asker can take only a part of the places, whether to wait or to run.
const (
	maxWaiting, maxWaitingEach = 256, 64
	maxRunning, maxRunningEach = 4, 2
)

// queue bounds the queries of other peers that a node has in hand.
type queue struct {
	running chan struct{}

	mu      sync.Mutex
	tickets int
	askers  map[store.Origin]*asker // those that hold a ticket
}

type asker struct {
	tickets int
	running chan struct{}
}

func newQueue() *queue {
	return &queue{running: make(chan struct{}, maxRunning), askers: map[store.Origin]*asker{}}
}

// ticket is a place in the queue.
type ticket struct {
	queue  *queue
	origin store.Origin
	asker  *asker
}

var errBusy = fault.New(fault.Limit, "it is busy with other queries: ask again later")

// enter returns a ticket at once or not at all.
func (q *queue) enter(origin store.Origin) (ticket, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	a := q.askers[origin]
	if a == nil {
		a = &asker{running: make(chan struct{}, maxRunningEach)}
	}
	if q.tickets == maxWaiting || a.tickets == maxWaitingEach {
		return ticket{}, errBusy
	}
	q.askers[origin] = a
	q.tickets++
	a.tickets++
	return ticket{q, origin, a}, nil
}

func (t ticket) leave() {
	t.queue.mu.Lock()
	defer t.queue.mu.Unlock()
	t.queue.tickets--
	if t.asker.tickets--; t.asker.tickets == 0 {
		delete(t.queue.askers, t.origin)
	}
}

// run calls fn when the ticket's turn has come, unless ctx ends first.
func (t ticket) run(ctx context.Context, fn func()) {
	for _, places := range []chan struct{}{t.asker.running, t.queue.running} {
		select {
		case places <- struct{}{}:
			defer func() { <-places }()
		case <-ctx.Done():
			return
		}
	}
	fn()
}
