package segment

import (
	"container/list"
	"sync"
	"time"

	"github.com/melnode/melnode/internal/memory"
)

const (
	// cacheShare is the part of the budget that the cache may hold: a third.
	cacheShare = 3
	// unlimitedCache is the capacity where the budget has no limit.
	unlimitedCache = 512 << 20
	// entryOverhead is about what the cache spends on an entry beside its value.
	entryOverhead = 256
	// inUseFor is how long after its last use an entry is not evicted for a large one. Every search
	// goes through all segments, so if they do not quite fit, each would evict what is needed next.
	inUseFor = 5 * time.Second
	// largeEntry is the size from which that holds. A smaller entry displaces little.
	largeEntry = 32 << 10
)

// Cache keeps decoded columns of segments, and evicts those that were used least
// recently. It is safe for concurrent use. A nil Cache keeps nothing.
type Cache struct {
	pool        *memory.Pool
	reservation *memory.Reservation

	mu      sync.Mutex // guards the rest
	entries map[*Segment]map[any]*list.Element
	recent  [numCosts]list.List // of *cacheEntry, the last used first
	held    int64               // the sum of the entries' sizes, which is what reservation holds
	closed  bool
}

// cost says how long an entry takes to build again.
type cost int

const (
	decoded cost = iota // little longer than to copy it
	derived             // tens of times as long
	numCosts
)

type cacheEntry struct {
	cost       cost
	segment    *Segment
	key, value any
	size       int64
	used       time.Time
}

// NewCache returns a cache that draws on a budget until it is closed.
func NewCache(pool *memory.Pool) *Cache {
	return &Cache{pool: pool, reservation: pool.Open(memory.Caches), entries: map[*Segment]map[any]*list.Element{}}
}

// Close gives the cache's memory back. Afterwards it keeps nothing.
func (c *Cache) Close() {
	c.mu.Lock()
	c.closed = true
	c.mu.Unlock()
	c.Evict()
}

// Evict empties the cache.
func (c *Cache) Evict() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, elements := range c.entries {
		for _, element := range elements {
			c.remove(element)
		}
	}
}

// Cached returns what build derives from a segment, and keeps it under key if there is
// room. As with a context's values, the key should be of a type of the caller's own.
// Build also returns the size of its value, which must not point into the snapshot.
func Cached[T any, K comparable](r *Reader, key K, build func() (T, int64, error)) (T, error) {
	return cached(r, key, derived, build)
}

func cached[T any, K comparable](r *Reader, key K, cost cost, build func() (T, int64, error)) (T, error) {
	cache := r.segment.cache
	if value, ok := cache.get(r.segment, key).(T); ok {
		return value, nil
	}
	// No lock is held, so two readers may build the same. The first to finish is kept.
	value, size, err := build()
	if err == nil {
		cache.add(&cacheEntry{cost: cost, segment: r.segment, key: key, value: value, size: size + entryOverhead})
	}
	return value, err
}

func (c *Cache) get(s *Segment, key any) any {
	if c == nil {
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	element := c.entries[s][key]
	if element == nil {
		return nil
	}
	entry := element.Value.(*cacheEntry)
	c.recent[entry.cost].MoveToFront(element)
	entry.used = time.Now()
	return entry.value
}

func (c *Cache) add(entry *cacheEntry) {
	if c == nil {
		return
	}
	capacity := int64(unlimitedCache)
	if limit := c.pool.Usage().Limit; limit > 0 {
		capacity = limit / cacheShare
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed || c.entries[entry.segment][entry.key] != nil {
		return
	}
	entry.used = time.Now()
	if !c.makeRoom(entry, capacity) {
		return
	}
	if c.entries[entry.segment] == nil {
		c.entries[entry.segment] = map[any]*list.Element{}
	}
	c.entries[entry.segment][entry.key] = c.recent[entry.cost].PushFront(entry)
	c.held += entry.size
}

// makeRoom reserves an entry's bytes, and reports whether it could. It needs c.mu.
// While the budget is short, the cache does not grow, and an entry can only replace others.
func (c *Cache) makeRoom(entry *cacheEntry, capacity int64) bool {
	if c.held+entry.size <= capacity {
		if c.reservation.TryGrow(entry.size) {
			return true
		}
		capacity = c.held
	}
	for c.held+entry.size > capacity {
		if entry.size > capacity {
			return false
		}
		victim := c.victimFor(entry)
		if victim == nil {
			return false
		}
		c.remove(victim)
	}
	c.reservation.Overdraw(entry.size) // no more than was just given back
	return true
}

// victimFor returns what to evict for an entry, or nil if all is worth more. It needs c.mu.
func (c *Cache) victimFor(entry *cacheEntry) *list.Element {
	for cost := range numCosts {
		oldest := c.recent[cost].Back()
		if oldest != nil && entry.used.Sub(oldest.Value.(*cacheEntry).used) >= inUseFor {
			return oldest
		}
	}
	for cost := range numCosts {
		isOutranked := cost < entry.cost || cost == entry.cost && entry.size < largeEntry
		if oldest := c.recent[cost].Back(); oldest != nil && isOutranked {
			return oldest
		}
	}
	return nil
}

func (c *Cache) drop(s *Segment) {
	if c == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, element := range c.entries[s] {
		c.remove(element)
	}
}

// remove needs c.mu.
func (c *Cache) remove(element *list.Element) {
	entry := element.Value.(*cacheEntry)
	c.recent[entry.cost].Remove(element)
	delete(c.entries[entry.segment], entry.key)
	if len(c.entries[entry.segment]) == 0 {
		delete(c.entries, entry.segment)
	}
	c.held -= entry.size
	c.reservation.Shrink(entry.size)
}
