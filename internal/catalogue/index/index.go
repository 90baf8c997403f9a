// Package index keeps the catalogue's segments in step with the store's statements.
//
// Each context has a [manifest], which lists its segments and names the entry of its journal
// that they reflect. The write path knows nothing of this. The index follows the journal
// afterwards: it marks the documents that an entry affects as deleted, and extracts them again
// into a new segment. An [editor] does that, for two kinds of user:
//
//   - A step saves the result. Steps run in the background ([Index.Run]), and for a reader that
//     finds the index far behind ([Index.Await]).
//   - A reader whose snapshot is only a little ahead keeps the result in memory ([Index.At]).
//
// All of it is derived, so whatever cannot be followed or read is built again.
package index

import (
	"context"
	"fmt"
	"log/slog"
	"sync/atomic"

	"github.com/zeebo/xxh3"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/internal/catalogue/segment"
	"github.com/melnode/melnode/internal/catalogue/works"
	"github.com/melnode/melnode/internal/group"
	"github.com/melnode/melnode/internal/wake"
	"github.com/melnode/melnode/store"
)

// version is that of the tables' layout. An index of another is built again.
const version = 1

// Index is the index of all the contexts of a store. It is safe for concurrent use.
type Index struct {
	store   *store.Store
	mapping *record.Mapping
	log     *slog.Logger
	format  uint64 // a hash of all that decides what a segment holds, beside the statements
	sizes   sizes

	cache    *cache
	rejected rejections

	turn     chan struct{} // is full during a step, so only one edits the tables
	steps    *group.Group
	progress wake.Signal // is raised after each step

	isRunning atomic.Bool  // whether [Index.Run] is
	waiting   atomic.Int64 // readers, to whom the background gives way
}

// sizes says from where on work is large. Tests make them small.
type sizes struct {
	segmentDocs   int // the most documents of a segment
	readerWork    int // what a reader does in memory before it waits; see [allowance]
	unsavedDocs   int // the most documents of a context that readers keep in memory
	leastFollowed int // work up to which even a small context is followed, and not built again
	commitBytes   int
}

var defaultSizes = sizes{segmentDocs: segment.MaxDocs, readerWork: 40_000, unsavedDocs: 8192, leastFollowed: 256, commitBytes: 4 << 20}

// New returns the index of a store whose contexts have journals. It reads and starts nothing.
// The caller must close it before the store.
func New(s *store.Store, mapping *record.Mapping, log *slog.Logger) *Index {
	return &Index{
		store: s, mapping: mapping, log: log, sizes: defaultSizes,
		format: xxh3.HashString(fmt.Sprintln(version, segment.Version, works.Version, mapping.Digest())),
		cache:  newCache(&s.Space().Memory), turn: make(chan struct{}, 1), steps: group.New(context.Background()),
	}
}

// Close gives up the step in hand, and frees the caches.
func (ix *Index) Close() {
	ix.steps.Stop()
	ix.cache.close()
}

// Evict frees the cached columns, and what readers have indexed in memory.
func (ix *Index) Evict() { ix.cache.evict() }

// segmentMemory returns the most that building one segment may take.
func (ix *Index) segmentMemory() int64 {
	const most = 128 << 20
	limit := ix.store.Space().Memory.Usage().Limit
	if limit == 0 {
		return most
	}
	return min(limit/2, most)
}
