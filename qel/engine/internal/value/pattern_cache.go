package value

import "sync"

// smallPatterns spares the runs that use one pattern again and again, as those of enforced shapes do,
// from compiling it. That would take longer than the rest of a small run.
var smallPatterns patternCache

// No budget is charged for the cache, so it has at most 4 MiB, and starts afresh when it is full.
const (
	patternCacheSize = 4 << 20
	maxCachedPattern = 1 << 20 // a pattern for a date with its time is charged more than a quarter of that
)

// patternCache holds patterns without groups, as they were before their first match.
type patternCache struct {
	mu       sync.Mutex
	patterns map[[2]string]pattern // by source and flags
	bytes    int
}

// fill completes a pattern that has its source and flags, and charges what compiling it would have kept.
func (c *patternCache) fill(p *pattern) (found bool) {
	c.mu.Lock()
	known, found := c.patterns[[2]string{p.source, p.flags}]
	c.mu.Unlock()
	if found {
		p.hold(known.charged - p.charged)
		known.meter = p.meter
		*p = known
	}
	return found
}

func (c *patternCache) keep(p pattern) {
	if p.charged > maxCachedPattern {
		return
	}
	p.meter = nil
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.patterns == nil || c.bytes+p.charged > patternCacheSize {
		c.patterns, c.bytes = map[[2]string]pattern{}, 0
	}
	c.patterns[[2]string{p.source, p.flags}] = p
	c.bytes += p.charged
}
