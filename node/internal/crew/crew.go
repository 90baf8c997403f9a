// Package crew ties goroutines to the life of their owner.
//
// Unlike a bare [sync.WaitGroup], a crew may be given work while it is being
// stopped, as happens when the work arrives from the network.
package crew

import (
	"context"
	"sync"
)

// Crew is a set of goroutines that are stopped and awaited together.
type Crew struct {
	ctx    context.Context
	cancel context.CancelFunc
	mu     sync.Mutex // orders Go against Stop
	closed bool
	wg     sync.WaitGroup
}

// New returns an empty crew.
func New() *Crew {
	ctx, cancel := context.WithCancel(context.Background())
	return &Crew{ctx: ctx, cancel: cancel}
}

// Context returns a context that ends when Stop is called.
func (c *Crew) Context() context.Context { return c.ctx }

// Go runs fn in a new goroutine, unless the crew was stopped, and reports which.
func (c *Crew) Go(fn func(context.Context)) bool {
	if !c.enlist() {
		return false
	}
	go func() {
		defer c.wg.Done()
		fn(c.ctx)
	}()
	return true
}

// Do is like Go, but runs fn in the calling goroutine.
func (c *Crew) Do(fn func(context.Context)) bool {
	if !c.enlist() {
		return false
	}
	defer c.wg.Done()
	fn(c.ctx)
	return true
}

func (c *Crew) enlist() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return false
	}
	c.wg.Add(1)
	return true
}

// Finish takes no more work, and waits for what is running to end by itself.
func (c *Crew) Finish() {
	c.mu.Lock()
	c.closed = true
	c.mu.Unlock()
	c.wg.Wait()
}

// Stop ends the context and then does what Finish does.
func (c *Crew) Stop() {
	c.cancel()
	c.Finish()
}
