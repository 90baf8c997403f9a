package index

import (
	"errors"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

var errMostChanged = errors.New("most of the context has changed")

// follow brings the manifest to the head of the journal, and leaves the documents that have
// changed to do. Where most have, it starts again from an empty manifest.
func (e *editor) follow() error {
	m, h := e.manifest, e.head
	if m.isBehind(h) {
		err := e.postponeChanged()
		if errors.Is(err, errMostChanged) {
			e.manifest = e.index.emptyManifest(h)
			return e.findFailing()
		}
		if err != nil {
			return err
		}
	}
	m.Seq, m.Digest = h.last, h.info.Digest
	return e.findFailing()
}

func (e *editor) postponeChanged() error {
	t := touched{roaring.New(), roaring.New()}
	rescreening, err := e.rescreen()
	if err != nil {
		return err
	}
	err = e.readChanges(func(b *rdf.Batch) error {
		if err := e.addTouched(t, b); err != nil {
			return err
		}
		return rescreening.add(b)
	})
	if err != nil {
		return err
	}
	// One triple, such as a publisher's name, may affect any number of documents.
	source := &meteredSource{e.head.source, e.ctx, e.allowance}
	affected, err := e.index.mapping.Extractor(source).Affected(t.subjects, t.objects)
	if err != nil {
		return err
	}
	flipped, err := rescreening.finish()
	if err != nil {
		return err
	}
	affected.Or(flipped)
	return e.postpone(affected)
}

// touched is the ids of the resources in some triples.
type touched struct{ subjects, objects *roaring.Bitmap }

// readChanges yields the triples that came or went since the manifest's entry. The store still has
// their ids, because none of those entries is pruned.
func (e *editor) readChanges(yield func(*rdf.Batch) error) error {
	// Beyond this, reading the entries and then the documents takes longer than reading the context.
	worthwhile := e.head.info.Triples/4*3 + e.index.sizes.leastFollowed
	if entryWork*(e.head.lastChange-e.manifest.Seq) > uint64(worthwhile) {
		return errMostChanged
	}
	for change, err := range e.head.timeline.Changes(e.manifest.Seq) {
		if err != nil {
			return err
		}
		work := entryWork + max(change.Triples, change.Bytes/bytesPerWork)
		worthwhile -= work
		if worthwhile < 0 {
			return errMostChanged
		}
		if err := e.allowance.spend(work); err != nil {
			return err
		}
		if err := change.EachBatch(e.ctx, e.index.store.Space(), yield); err != nil {
			return err
		}
	}
	return nil
}

func (e *editor) addTouched(t touched, b *rdf.Batch) error {
	ids := make([]store.ID, len(b.Terms)) // zero until it is looked up
	add := func(to *roaring.Bitmap, place uint32) (err error) {
		if ids[place] == 0 {
			ids[place], err = e.head.source.Lookup(b.Terms[place])
		}
		if ids[place] != 0 {
			to.Add(uint32(ids[place]))
		}
		return err
	}
	for _, triple := range b.Triples {
		if err := add(t.subjects, triple[0]); err != nil {
			return err
		}
		if object := triple[2]; b.Terms[object].Kind() != rdf.KindLiteral {
			if err := add(t.objects, object); err != nil {
				return err
			}
		}
	}
	return e.ctx.Err()
}
