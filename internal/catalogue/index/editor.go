package index

import (
	"context"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/store"
)

// editor makes a context's next manifest, in memory and from one snapshot. Each of its methods
// keeps the manifest's invariant. After an error the manifest is of no use.
type editor struct {
	ctx       context.Context
	index     *Index
	snap      *store.Snapshot
	head      *head
	manifest  *manifest
	builder   *builder
	allowance *allowance

	extractor *record.Extractor // nil until it is needed
}

// extraction returns the extractor of the context as it is in the snapshot.
func (e *editor) extraction() *record.Extractor {
	if e.extractor == nil {
		e.extractor = e.index.mapping.Extractor(e.head.source)
	}
	return e.extractor
}

// postpone deletes the documents of some subjects, and makes them pending.
func (e *editor) postpone(subjects *roaring.Bitmap) error {
	if err := e.delete(subjects); err != nil {
		return err
	}
	m := e.manifest
	m.Pending.Or(subjects)
	m.Pending.RemoveRange(uint64(m.ScanFrom), uint64(scanEnded))
	return nil
}

// delete marks the documents of some subjects, and drops the parts that have no other.
func (e *editor) delete(subjects *roaring.Bitmap) (err error) {
	m := e.manifest
	for i, p := range m.Parts {
		m.Parts[i], err = p.without(p.getter(e.snap, e.head.key), subjects, m.Seq+1)
		if err != nil {
			return err
		}
	}
	m.Parts = slices.DeleteFunc(m.Parts, func(p part) bool { return p.live() == 0 })
	return nil
}

// subjectsOf returns those of the live documents of some parts.
func (e *editor) subjectsOf(parts []part) (*roaring.Bitmap, error) {
	subjects := roaring.New()
	for _, p := range parts {
		err := p.eachLive(p.getter(e.snap, e.head.key), func(_ int, subject store.ID) { subjects.Add(uint32(subject)) })
		if err != nil {
			return nil, err
		}
	}
	return subjects, nil
}

// dropPrunedText drops the parts that may have any, and leaves their documents to do. It
// extracts nothing, so the manifest may be behind.
func (e *editor) dropPrunedText() error {
	var stale []part
	for _, p := range e.manifest.Parts {
		if p.hasPrunedText(e.head) {
			stale = append(stale, p)
		}
	}
	subjects, err := e.subjectsOf(stale)
	if err != nil {
		return err
	}
	return e.postpone(subjects)
}

// build adds one part with documents that are still to do. It and the methods below need a
// manifest that is at the head.
func (e *editor) build() error {
	m := e.manifest
	if m.ScanFrom == scanEnded {
		done, err := e.extract(m.Pending)
		if err != nil {
			return err
		}
		m.Pending.AndNot(done)
		return e.addPart()
	}
	next, err := scan(e.ctx, e.extraction(), m.ScanFrom, m.hides, e.builder)
	if err != nil {
		return err
	}
	m.ScanFrom = next
	return e.addPart()
}

// merge moves the live documents of some parts into a new one, as far as that has room.
func (e *editor) merge(parts []part) error {
	subjects, err := e.subjectsOf(parts)
	if err != nil {
		return err
	}
	moved, err := e.extract(subjects)
	if err != nil {
		return err
	}
	if err := e.delete(moved); err != nil {
		return err
	}
	return e.addPart()
}

func (e *editor) addPart() error {
	built, err := e.builder.finish()
	e.manifest.Parts = append(e.manifest.Parts, built...)
	return err
}

// extract gives the builder the documents of the first of some subjects, and returns those
// subjects. Not every subject has a document.
func (e *editor) extract(subjects *roaring.Bitmap) (done *roaring.Bitmap, err error) {
	done = subjects.Clone()
	for next := subjects.Iterator(); next.HasNext(); {
		subject := store.ID(next.Next())
		if err := context.Cause(e.ctx); err != nil {
			return nil, err
		}
		r, err := e.extraction().Record(subject)
		if err != nil {
			return nil, err
		}
		if r != nil && !e.manifest.hides(subject) && !e.builder.add(subject, r) {
			done.RemoveRange(uint64(subject)+1, uint64(scanEnded))
			break
		}
	}
	return done, nil
}
