package replication

import (
	"context"
	"sync"

	"github.com/melnode/melnode/store"
)

// everything stands for all contexts in a subscription.
var everything store.Context

// signals wakes those who wait on a context. A signal carries nothing and never
// queues: the one who is woken reads the store. So a slow reader costs a writer
// neither time nor memory.
type signals struct {
	mu      sync.Mutex
	waiting map[store.Context]map[chan struct{}]bool
}

func (s *signals) subscribe(c store.Context) (wake chan struct{}, cancel func()) {
	wake = make(chan struct{}, 1)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.waiting == nil {
		s.waiting = map[store.Context]map[chan struct{}]bool{}
	}
	if s.waiting[c] == nil {
		s.waiting[c] = map[chan struct{}]bool{}
	}
	s.waiting[c][wake] = true
	return wake, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if delete(s.waiting[c], wake); len(s.waiting[c]) == 0 {
			delete(s.waiting, c)
		}
	}
}

func (s *signals) raise(c store.Context) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, key := range [...]store.Context{c, everything} {
		for wake := range s.waiting[key] {
			nudge(wake)
		}
	}
}

func nudge(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}

// await calls done now and after each signal, until it says so or fails.
func (s *signals) await(ctx context.Context, c store.Context, done func() (bool, error)) error {
	wake, cancel := s.subscribe(c)
	defer cancel()
	for {
		if ok, err := done(); ok || err != nil {
			return err
		}
		select {
		case <-wake:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}
