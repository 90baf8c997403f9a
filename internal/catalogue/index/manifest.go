package index

import (
	"encoding/binary"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"
	"github.com/fxamacker/cbor/v2"

	"github.com/melnode/melnode/internal/shacl"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

// manifest is the index of one context. Once others can see it, it does not change.
//
// Invariant: take the context as it was after the entry Seq. A document whose subject is still
// to do has no live copy in the parts. Every other document has exactly one, and the parts have
// no other live document.
type manifest struct {
	Format uint64 `cbor:"1,keyasint"`
	Build  id     `cbor:"2,keyasint"` // the same in all manifests that descend from one empty one

	// ContextID changes whenever a context's statements are replaced together with their journal,
	// and in a repair. As long as it does not, an entry's number and a subject's id keep their meaning.
	ContextID store.ContextID `cbor:"3,keyasint"`
	Seq       uint64          `cbor:"4,keyasint"`
	Digest    store.Digest    `cbor:"5,keyasint"`

	// The subjects that are still to do are those from ScanFrom on, and those in Pending.
	ScanFrom store.ID        `cbor:"6,keyasint"`
	Pending  *roaring.Bitmap `cbor:"7,keyasint"` // all below ScanFrom

	Parts []part `cbor:"8,keyasint"`

	// Screen names the shapes whose Failing records are no documents. If it is empty, Failing is nil.
	// Otherwise that is nil only in an empty manifest.
	Screen  string          `cbor:"9,keyasint,omitempty"`
	Failing *roaring.Bitmap `cbor:"10,keyasint,omitempty"`
}

// scanEnded is the ScanFrom of a manifest that has been through all subjects.
const scanEnded = store.MaxID + 1

func (m *manifest) isComplete() bool { return m.ScanFrom == scanEnded && m.Pending.IsEmpty() }

// clone returns a manifest that may be edited. The parts' bitmaps are copied when they are written.
func (m *manifest) clone() *manifest {
	edited := *m
	edited.Pending, edited.Parts = m.Pending.Clone(), slices.Clone(m.Parts)
	return &edited
}

// follows reports whether a context's journal leads from the manifest to the head. It does not
// if changes were pruned before the index had read them.
func (m *manifest) follows(h *head) bool {
	switch {
	case m.ContextID != h.contextID || m.Seq > h.last:
		return false
	case m.isBehind(h):
		return !m.lacksEntries(h)
	}
	return m.Digest == h.info.Digest
}

func (m *manifest) isBehind(h *head) bool { return m.Seq < h.lastChange }

// lacksEntries reports whether entries after Seq are pruned.
func (m *manifest) lacksEntries(h *head) bool { return h.first > m.Seq+1 }

func (m *manifest) hasPrunedText(h *head) bool {
	return slices.ContainsFunc(m.Parts, func(p part) bool { return p.hasPrunedText(h) })
}

// head is where a context stands in a snapshot.
type head struct {
	context    store.Context
	key        contextKey
	source     store.Source
	contextID  store.ContextID // zero if the store lacks the context
	info       store.ContextInfo
	attachment *shacl.Attachment // nil if it has no shapes

	timeline                *replication.Timeline
	first, last, lastChange uint64 // of the journal's entries
}

func headOf(snap *store.Snapshot, c store.Context) (*head, error) {
	timeline, err := replication.TimelineOf(snap, c)
	if err != nil {
		return nil, err
	}
	h := &head{context: c, key: keyOf(c), source: snap.Source([]store.Context{c}), info: snap.Info(c), timeline: timeline}
	h.first, h.last = timeline.Span()
	h.lastChange = timeline.LastChange()
	if ids := h.source.Contexts(); len(ids) > 0 {
		h.contextID = ids[0]
	}
	h.attachment, err = shacl.AttachmentOf(snap, c)
	return h, err
}

// savedManifest is a value of the table of manifests, or nil. It ends with its snapshot.
type savedManifest []byte

const generationSize = 8

func (m *manifest) encode() (savedManifest, error) {
	data, err := cbor.Marshal(m)
	return append(binary.BigEndian.AppendUint64(nil, uint64(newID())), data...), err
}

// generation differs each time that a manifest is saved.
func (s savedManifest) generation() id {
	if len(s) < generationSize {
		return 0
	}
	return id(binary.BigEndian.Uint64(s))
}

// decode returns nil if there is no manifest, or it is malformed.
func (s savedManifest) decode() *manifest {
	m := new(manifest)
	if len(s) < generationSize || cbor.Unmarshal(s[generationSize:], m) != nil {
		return nil
	}
	if m.Pending == nil || m.Pending.Validate() != nil || slices.ContainsFunc(m.Parts, part.isMalformed) {
		return nil
	}
	return m
}

// load returns a context's saved manifest, or nil if it has none that can be used.
func (ix *Index) load(snap *store.Snapshot, h *head) *manifest {
	m := savedManifest(snap.Get(manifests, h.key[:])).decode()
	if !ix.canUse(m, h) {
		return nil
	}
	return m
}

func (ix *Index) canUse(m *manifest, h *head) bool {
	return m != nil && m.Format == ix.format && m.Screen == screen(h.attachment) && m.follows(h) && !ix.rejected.has(m.Build)
}

// emptyManifest has all of a context still to do.
func (ix *Index) emptyManifest(h *head) *manifest {
	return &manifest{
		Format: ix.format, Build: newID(), ContextID: h.contextID, Seq: h.last, Digest: h.info.Digest,
		ScanFrom: 1, Pending: roaring.New(), Screen: screen(h.attachment),
	}
}

// unsavedBytes returns the size of the parts that lie in memory.
func (m *manifest) unsavedBytes() (total int64) {
	for _, p := range m.unsavedParts() {
		total += p.Bytes
	}
	return total
}

func (m *manifest) unsavedParts() (unsaved []part) {
	for _, p := range m.Parts {
		if p.unsaved != nil {
			unsaved = append(unsaved, p)
		}
	}
	return unsaved
}

// part returns the part with an id, or nil. So does a nil manifest.
func (m *manifest) part(wanted id) *part {
	if m == nil {
		return nil
	}
	at := slices.IndexFunc(m.Parts, func(p part) bool { return p.ID == wanted })
	if at < 0 {
		return nil
	}
	return &m.Parts[at]
}
