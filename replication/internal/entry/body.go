package entry

// Body is what an entry holds beside its header. Without its triples it is an outline,
// which always fits in memory. A decoded Body is one: [Entry.Effect] has the triples.
type Body struct {
	// A change has both; a checkpoint has the whole state in Added.
	Removed Triples `cbor:"1,keyasint,omitempty"`
	Added   Triples `cbor:"2,keyasint,omitempty"`
	// Text is the message, where the effect does not say all. Request is
	// the signature of the peer that asked for it.
	Text    string           `cbor:"3,keyasint,omitempty"`
	Request *Signed[Request] `cbor:"4,keyasint,omitempty"`

	Policy *Policy `cbor:"5,keyasint,omitempty"`

	// A checkpoint also holds where each run before it began, and the highest id that
	// was seen of each originator.
	Lineage []RunStart `cbor:"6,keyasint,omitempty"`
	Floors  []ID       `cbor:"7,keyasint,omitempty"`
	// Versions are a checkpoint's too, the oldest first.
	Versions []Carried `cbor:"8,keyasint,omitempty"`

	Naming *Naming `cbor:"9,keyasint,omitempty"`

	// Author and Reason are those of the origin's own change. A request has its own.
	Author Person `cbor:"10,keyasint,omitzero"`
	Reason string `cbor:"11,keyasint,omitempty"`
	// Reviewer has accepted the change as a proposal. The zero Person is the origin's admin.
	Reviewer *Person `cbor:"12,keyasint,omitempty"`
	// Reverts is the number of the entry that the change undoes, or zero.
	Reverts uint64 `cbor:"13,keyasint,omitempty"`
}

// The keys of a body that are not read or written together with the rest.
const (
	keyRemoved  = 1
	keyAdded    = 2
	keyText     = 3
	keyLineage  = 6
	keyFloors   = 7
	keyVersions = 8

	keyVersion     = 1 // in a Carried
	keyStepRemoved = 2
	keyStepAdded   = 3
)

// Descends reports whether a checkpoint comes, however much later, after h.
func (b *Body) Descends(checkpoint, h *Head) bool {
	if h == nil {
		return true
	}
	if h.Claims.Seq+1 == checkpoint.Claims.Seq {
		return checkpoint.Claims.Prev == h.Hash()
	}
	return h.Claims.Seq < checkpoint.Claims.Seq && Covered(b.Lineage, h)
}

// isOfKind reports whether the body has the parts that a kind of entry needs, and no others'.
func (b *Body) isOfKind(kind Kind) bool {
	needsPolicy, needsNaming := kind == KindPolicy || kind == KindCheckpoint, kind == KindVersion
	return (b.Policy != nil) == needsPolicy && (b.Naming != nil) == needsNaming
}
