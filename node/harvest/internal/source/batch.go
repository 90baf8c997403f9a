package source

import (
	"context"
	"time"
)

// The bounds of one commit, and so of what a kill makes the next harvest fetch again.
const (
	batchRecords = 2000
	batchRead    = 200 // records that were fetched
	batchBytes   = 4 << 20
	batchTime    = 10 * time.Second
)

// Batch gathers the records of a source that gives them one by one into commits.
type Batch struct {
	// At is the position that each commit stores.
	At Position
	// Changed counts the committed records that changed a statement.
	Changed int

	mirror      Mirror
	records     []Record
	ids         map[string]bool // of those
	read, bytes int
	began       time.Time
}

// NewBatch returns an empty batch.
func NewBatch(m Mirror, at Position) *Batch {
	return &Batch{At: at, mirror: m, ids: map[string]bool{}}
}

// Held returns what is known of a record, and whether the batch's round has met it already. The
// mirror remembers that, so a round needs no memory for the records that are committed.
func (b *Batch) Held(id string) (held Held, isMet bool, err error) {
	held, err = b.mirror.Held(id)
	return held, b.ids[id] || held.IsKnown && held.Round == b.At.Round, err
}

// Add adds a record, and commits if the batch is full or old.
func (b *Batch) Add(ctx context.Context, r Record) error {
	if len(b.records) == 0 {
		b.began = time.Now()
	}
	b.records = append(b.records, r)
	b.ids[r.ID] = true
	if r.State != Unchanged {
		b.read++
	}
	for _, t := range r.Triples {
		b.bytes += sizeOf(t)
	}
	if len(b.records) < batchRecords && b.read < batchRead && b.bytes < batchBytes && time.Since(b.began) < batchTime {
		return nil
	}
	return b.Flush(ctx)
}

// Flush commits the records so far, and the position.
func (b *Batch) Flush(ctx context.Context) error {
	changed, err := b.mirror.Commit(ctx, b.records, b.At)
	b.Changed += changed
	b.records, b.read, b.bytes = nil, 0, 0
	clear(b.ids)
	return err
}
