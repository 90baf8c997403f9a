package index

import (
	"cmp"
	"context"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/store"
)

// scan fills a builder with the documents from a subject on, and returns where to go on.
func scan(ctx context.Context, x *record.Extractor, from store.ID, isHidden func(store.ID) bool, b *builder) (next store.ID, err error) {
	f := startFeeder(b)
	defer func() { next = f.stop() }() // also if reading panics, as it does at damage
	err = x.Range(from, func(subject store.ID, r *record.Record) bool {
		return (isHidden(subject) || f.add(subject, r)) && ctx.Err() == nil
	})
	return 0, cmp.Or(err, context.Cause(ctx))
}

// feeder adds records to a builder on another goroutine, since that takes as long as extracting
// them. The extractor runs ahead, and what the builder then has no room for is left out.
type feeder struct {
	filling *batch
	// Each channel has room for all the batches, so sending never waits.
	full, free chan *batch
	done       chan struct{} // closed when the goroutine takes no more

	// These belong to the goroutine until done is closed.
	next     store.ID // the first subject that the builder has not had
	panicked any
}

type batch struct {
	subjects []store.ID
	records  []*record.Record // beside them; those beyond wait to be used again
	bytes    int
}

const (
	feederBatches = 3
	batchRecords  = 256
	batchBytes    = 256 << 10
)

func startFeeder(b *builder) *feeder {
	f := &feeder{
		filling: new(batch), full: make(chan *batch, feederBatches), free: make(chan *batch, feederBatches),
		done: make(chan struct{}), next: scanEnded,
	}
	for range feederBatches - 1 {
		f.free <- new(batch)
	}
	go f.feed(b)
	return f
}

func (f *feeder) feed(b *builder) {
	defer close(f.done)
	defer func() { f.panicked = recover() }()
	for taken := range f.full {
		for i, subject := range taken.subjects {
			if !b.add(subject, taken.records[i]) {
				f.next = subject + 1
				return
			}
		}
		taken.subjects, taken.bytes = taken.subjects[:0], 0
		f.free <- taken
	}
}

// add takes the contents of a record, and leaves it those of a used one. It reports false once
// the builder is known to be full.
func (f *feeder) add(subject store.ID, r *record.Record) bool {
	to := f.filling
	for _, text := range r.Texts() {
		to.bytes += len(text.Value)
	}
	if len(to.records) == len(to.subjects) {
		to.records = append(to.records, new(record.Record))
	}
	used := to.records[len(to.subjects)]
	*used, *r = *r, *used
	to.subjects = append(to.subjects, subject)
	if len(to.subjects) < batchRecords && to.bytes < batchBytes {
		return true
	}
	f.full <- to
	select {
	case f.filling = <-f.free:
		return true
	case <-f.done:
		f.filling = nil
		return false
	}
}

// stop returns, once the builder is the caller's again, the first subject that it has not had.
func (f *feeder) stop() store.ID {
	if f.filling != nil {
		f.full <- f.filling
	}
	close(f.full)
	<-f.done
	if f.panicked != nil {
		panic(f.panicked) // here the store turns it into an error, and the node goes on
	}
	return f.next
}
