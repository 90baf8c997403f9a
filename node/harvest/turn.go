package harvest

import (
	"context"
	"sync"
	"time"
)

// turn is the lock on one source, which a harvest holds from its first request to its last
// commit. Unlike a mutex, it can be taken away.
type turn struct {
	cancel context.CancelCauseFunc
	done   chan struct{}
}

// turns has those that are held.
type turns struct {
	left func() // is called when one is given back

	mu   sync.Mutex       // guards held
	held map[string]*turn // by the key of a source
}

// take waits for a source's turn, and returns a context that ends if the turn is taken away.
// Given a cause, it takes the turn away from its holder, ahead of all who wait.
func (t *turns) take(ctx context.Context, s state, cause error) (_ context.Context, leave func(), _ error) {
	ctx, cancel := context.WithCancelCause(ctx)
	key, mine := string(s.key()), &turn{cancel, make(chan struct{})}
	leave = func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		if t.held[key] == mine { // unless it was taken away
			delete(t.held, key)
		}
		cancel(nil)
		close(mine.done)
		t.left()
	}
	for {
		t.mu.Lock()
		holder := t.held[key]
		if holder == nil || cause != nil {
			t.held[key] = mine
		}
		t.mu.Unlock()
		switch {
		case holder == nil:
			return ctx, leave, nil
		case cause != nil:
			holder.cancel(cause)
			<-holder.done
			return ctx, leave, nil
		case !sleep(ctx, time.Hour, holder.done):
			leave()
			return nil, nil, context.Cause(ctx)
		}
	}
}

func (t *turns) isTaken(s state) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.held[string(s.key())] != nil
}

// sleep waits for a time or a wake-up, and reports whether ctx still lives.
func sleep(ctx context.Context, d time.Duration, wake <-chan struct{}) bool {
	select {
	case <-ctx.Done():
	case <-wake:
	case <-time.After(d):
	}
	return ctx.Err() == nil
}
