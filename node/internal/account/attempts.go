package account

import (
	"hash/maphash"
	"sync"
	"time"

	"github.com/melnode/melnode/store/fault"
)

// ErrAttempts is the failure of an attempt that came too soon after others.
var ErrAttempts = fault.New(fault.Limit, "there were too many wrong passwords: try again in a minute")

// rate is a token bucket: it allows a burst of wrong passwords, and then one in each period.
// Nothing is ever locked for longer than one period after the last attempt that was let through.
type rate struct {
	burst  int
	period time.Duration
}

// counter is one bucket.
type counter struct {
	rate
	key string
}

// countersOf returns what limits an attempt from a browser that has never signed in as that user.
// The rate for a name bounds guessing from many addresses. One address alone cannot exhaust it,
// because its own rate for that name is lower.
func countersOf(name, address string) []counter {
	return []counter{
		{rate{5, time.Minute}, "pair " + address + " " + name},
		{rate{20, 30 * time.Second}, "name " + name},
		{rate{60, 2 * time.Second}, "address " + address},
	}
}

// countersOfOwn returns what limits one who has shown otherwise that the account is theirs. Strangers
// do not draw on it, so they cannot keep a person out, even from behind the same proxy.
func countersOfOwn(key string) []counter { return []counter{{rate{5, time.Minute}, "own " + key}} }

// bucketCount bounds the memory. Keys that meet in a bucket share it, and nobody can tell which do.
const bucketCount = 1 << 15

// attempts limits wrong passwords. It treats a name that no user has like any other.
type attempts struct {
	seed maphash.Seed

	mu     sync.Mutex
	fullAt map[uint64]time.Time // when each bucket will have its whole burst again
}

func newAttempts() *attempts {
	return &attempts{seed: maphash.MakeSeed(), fullAt: map[uint64]time.Time{}}
}

func (a *attempts) bucket(c counter) uint64 { return maphash.String(a.seed, c.key) % bucketCount }

// take counts an attempt, or refuses it and counts nothing. It comes before the password is
// checked, so that attempts at the same time cannot pass the limit together.
func (a *attempts) take(counters []counter) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	now := time.Now()
	for _, c := range counters {
		if a.fullAt[a.bucket(c)].Sub(now) > time.Duration(c.burst-1)*c.period {
			return ErrAttempts
		}
	}
	for _, c := range counters {
		b := a.bucket(c)
		a.fullAt[b] = now.Add(max(a.fullAt[b].Sub(now), 0) + c.period)
	}
	return nil
}

// giveBack undoes take, for an attempt that was no wrong password.
func (a *attempts) giveBack(counters []counter) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, c := range counters {
		b := a.bucket(c)
		a.fullAt[b] = a.fullAt[b].Add(-c.period)
	}
}
