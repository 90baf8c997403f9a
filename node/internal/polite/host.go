package polite

import (
	"context"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// host is what a client knows of one host name.
type host struct {
	turn chan struct{} // holds a value while a request is under way
	last time.Time     // when a request last began; guarded by turn

	hasAnswered atomic.Bool

	mu         sync.Mutex         // guards the rest
	interval   time.Duration      // between the starts of two requests
	securePort string             // to which it has redirected from http
	robots     map[string]*Robots // by scheme and port
}

func (c *Client) host(u *url.URL) *host {
	name := strings.ToLower(u.Hostname())
	c.mu.Lock()
	defer c.mu.Unlock()
	if h := c.hosts[name]; h != nil {
		return h
	}
	h := &host{turn: make(chan struct{}, 1), robots: map[string]*Robots{}}
	if c.cfg.Rate > 0 {
		h.interval = time.Duration(float64(time.Second) / c.cfg.Rate)
	} else if !IsLoopback(name) {
		h.interval = time.Second / DefaultRate
	}
	c.hosts[name] = h
	return h
}

// enter waits until the host may get another request.
func (h *host) enter(ctx context.Context) (leave func(), err error) {
	select {
	case h.turn <- struct{}{}:
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
	leave = func() { <-h.turn }
	h.mu.Lock()
	due := h.last.Add(h.interval)
	h.mu.Unlock()
	if err := sleep(ctx, time.Until(due)); err != nil {
		leave()
		return nil, err
	}
	h.last = time.Now()
	return leave, nil
}

func (h *host) setSecurePort(port string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.securePort = port
}

func (h *host) isSecurePort(port string) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.securePort == port
}
