package api

import (
	"crypto/rand"
	"crypto/sha256"
	"maps"
	"sync"
	"time"
)

// secrets is a set of random texts that can be spent once, and expire. They end with the process.
type secrets struct {
	mu     sync.Mutex
	leases map[[sha256.Size]byte]lease // by hash, so that the time of a look-up tells nothing
}

type lease struct {
	holder string
	until  time.Time
}

func (s *secrets) issue(holder string, life time.Duration) (secret string, until time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.leases == nil {
		s.leases = map[[sha256.Size]byte]lease{}
	}
	now := time.Now().Round(0) // by the wall clock, which runs on while a laptop sleeps
	maps.DeleteFunc(s.leases, func(_ [sha256.Size]byte, l lease) bool { return !now.Before(l.until) })
	secret, until = rand.Text(), now.Add(life)
	s.leases[sha256.Sum256([]byte(secret))] = lease{holder, until}
	return secret, until
}

// spend ends a secret, and returns to whom it was issued if it was in force.
func (s *secrets) spend(secret string) (holder string, wasInForce bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	hash := sha256.Sum256([]byte(secret))
	l := s.leases[hash]
	delete(s.leases, hash)
	return l.holder, time.Now().Before(l.until)
}

func (s *secrets) clear() {
	s.mu.Lock()
	defer s.mu.Unlock()
	clear(s.leases)
}
