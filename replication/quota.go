package replication

import (
	"context"
	"sync"
	"time"

	"github.com/melnode/melnode/store"
)

// A peer takes only so many streams from one node, and each session is one. These
// three together leave some for queries and change requests.
const (
	maxLive    = 1024 // replicas that stay connected to one peer
	maxFetches = 128  // that are connected until they have what it has
	maxProbes  = 256
)

// turnPeriod is the schedule of a replica that should stay connected, and has no place.
const turnPeriod = time.Minute

// quota bounds one use of streams, for each peer.
type quota struct {
	most int

	mu sync.Mutex
	of map[store.Origin]*places
}

type places struct {
	taken chan struct{}
	users int // who hold one, or wait
}

// join returns a peer's places, which are forgotten when the last user leaves.
func (q *quota) join(peer store.Origin) (taken chan struct{}, leave func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	p := q.of[peer]
	if p == nil {
		if p = (&places{taken: make(chan struct{}, q.most)}); q.of == nil {
			q.of = map[store.Origin]*places{}
		}
		q.of[peer] = p
	}
	p.users++
	return p.taken, func() {
		q.mu.Lock()
		defer q.mu.Unlock()
		if p.users--; p.users == 0 {
			delete(q.of, peer)
		}
	}
}

// take returns nil if there is no place.
func (q *quota) take(peer store.Origin) (release func()) {
	taken, leave := q.join(peer)
	select {
	case taken <- struct{}{}:
		return func() { <-taken; leave() }
	default:
		leave()
		return nil
	}
}

// await waits for a place.
func (q *quota) await(ctx context.Context, peer store.Origin) (release func(), err error) {
	taken, leave := q.join(peer)
	select {
	case taken <- struct{}{}:
		return func() { <-taken; leave() }, nil
	case <-ctx.Done():
		leave()
		return nil, context.Cause(ctx)
	}
}
