package api

import (
	"crypto/tls"
	"os"
	"sync"
	"time"

	"github.com/melnode/melnode/store/fault"
)

// TLS has [Serve] speak HTTPS alone, with a chain and a key in PEM files. They are read
// again when they have changed, so a renewal needs no restart.
func TLS(chainFile, keyFile string) (Option, error) {
	c := &certificate{files: [2]string{chainFile, keyFile}}
	if _, err := c.current(); err != nil {
		return nil, err
	}
	return func(h *handler) { h.certificate = c }, nil
}

type certificate struct {
	files [2]string

	mu      sync.Mutex
	changed [2]time.Time // when the files were, as last read
	pair    *tls.Certificate
}

// current returns the last sound pair, and an error once for each change that is not sound.
func (c *certificate) current() (*tls.Certificate, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	var changed [2]time.Time
	for i, file := range c.files {
		if info, err := os.Stat(file); err == nil { // the reading reports it
			changed[i] = info.ModTime()
		}
	}
	if c.pair != nil && changed == c.changed {
		return c.pair, nil
	}
	c.changed = changed
	pair, err := tls.LoadX509KeyPair(c.files[0], c.files[1])
	if err != nil {
		return c.pair, fault.New(fault.Invalid, "read the certificate %s and its key %s: %w", c.files[0], c.files[1], err)
	}
	c.pair = &pair
	return c.pair, nil
}

func (c *certificate) isFor(name string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.pair.Leaf != nil && c.pair.Leaf.VerifyHostname(name) == nil
}
