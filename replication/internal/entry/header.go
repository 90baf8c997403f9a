package entry

import (
	"cmp"
	"sort"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Kind says what an entry's body holds.
type Kind uint8

// The kinds of entry.
const (
	KindChange     Kind = 1 // the effect of a message
	KindPolicy     Kind = 2 // who may read and write from here on
	KindCheckpoint Kind = 3 // the whole state, and the policy
	KindVersion    Kind = 4 // a name for the state, or the end of one
)

// Header is the signed part of an entry.
type Header struct {
	Name  string        `cbor:"1,keyasint"` // of the context; its origin is the signer
	Epoch uint64        `cbor:"2,keyasint"` // from 1; only a checkpoint raises it
	Seq   uint64        `cbor:"3,keyasint"` // from 1, gapless
	Prev  Hash          `cbor:"4,keyasint"`
	Run   uint64        `cbor:"5,keyasint"` // see [RunStart]
	Time  mel.Timestamp `cbor:"6,keyasint"`
	Kind  Kind          `cbor:"7,keyasint"`
	// Base is the checkpoint before which every holder prunes, or zero.
	Base uint64 `cbor:"8,keyasint,omitempty"`
	// Digest and Triples describe the context after the entry.
	Digest  store.Digest `cbor:"9,keyasint"`
	Triples int          `cbor:"10,keyasint,omitempty"`
	Removed int          `cbor:"11,keyasint,omitempty"`
	Added   int          `cbor:"12,keyasint,omitempty"`
	Cause   *ID          `cbor:"13,keyasint,omitempty"` // the id that the message came with
	Body    Sum          `cbor:"14,keyasint"`
	// Fingerprint is of the message that has the id Cause.
	Fingerprint Fingerprint `cbor:"15,keyasint,omitzero"`
}

func (Header) purpose() string { return "melnode entry" }

// HeaderSize is about what a signed header takes, beside the context's name.
const HeaderSize = 320

// Head is a signed header. A nil Head stands before the first entry.
type Head = Signed[Header]

// MessageIDOf returns the id of an entry as a message of its origin.
func MessageIDOf(h *Head) mel.MessageID {
	return mel.MessageID{Originator: h.Signer(), Timestamp: h.Claims.Time, Number: h.Claims.Seq}
}

// CheckHead verifies that h is a well-formed header of the context.
func CheckHead(h *Head, c store.Context) error {
	if err := h.Verify(c.Origin); err != nil {
		return err
	}
	is := &h.Claims
	switch {
	case is.Name != c.Name:
		return fault.New(fault.Invalid, "an entry of another context was sent for %s", c)
	case is.Epoch == 0 || is.Seq == 0 || is.Seq > store.MaxSeq || is.Base > is.Seq:
		return fault.New(fault.Invalid, "an entry of %s has an impossible position", c)
	case is.Kind < KindChange || is.Kind > KindVersion:
		return fault.New(fault.Invalid, "entry %d of %s is of the unknown kind %d: use a newer melnode", is.Seq, c, is.Kind)
	}
	return nil
}

// Position is a place in a journal. It orders the entries of all branches: a higher epoch wins.
type Position struct {
	Epoch uint64 `cbor:"1,keyasint"`
	Seq   uint64 `cbor:"2,keyasint"`
}

// PositionOf returns an entry's position, which for nil is zero.
func PositionOf(h *Head) Position {
	if h == nil {
		return Position{}
	}
	return Position{h.Claims.Epoch, h.Claims.Seq}
}

// Compare orders by epoch and then by sequence number.
func (r Position) Compare(other Position) int {
	return cmp.Or(cmp.Compare(r.Epoch, other.Epoch), cmp.Compare(r.Seq, other.Seq))
}

// After reports whether r is the higher.
func (r Position) After(other Position) bool { return r.Compare(other) > 0 }

// ID is the encoded form of a [mel.MessageID].
type ID struct {
	_          struct{} `cbor:",toarray"`
	Originator store.Origin
	Timestamp  mel.Timestamp
	Number     uint64
}

// IDOf converts a message id.
func IDOf(id mel.MessageID) ID {
	return ID{Originator: id.Originator, Timestamp: id.Timestamp, Number: id.Number}
}

// MessageID is the inverse of [IDOf].
func (id ID) MessageID() mel.MessageID {
	return mel.MessageID{Originator: id.Originator, Timestamp: id.Timestamp, Number: id.Number}
}

// Fingerprint tells a repeat of a message from another message with the same id. It is
// the start of the SHA-256 of its text without the id. Zero means that it is not known.
type Fingerprint [16]byte

// FingerprintOf returns the fingerprint of the text with the sum.
func FingerprintOf(text Sum) Fingerprint { return Fingerprint(text.Hash[:]) }

// Differs reports whether the two are known to be of different messages.
func (f Fingerprint) Differs(other Fingerprint) bool {
	return f != other && f != Fingerprint{} && other != Fingerprint{}
}

// RunStart is where a run begins in a journal. A primary draws a random run
// number whenever it opens its store, and within a run and an epoch it signs each
// sequence number once. So the starts of a journal's runs, its lineage, tell whether
// a pruned entry was on its branch, as the hashes of all its entries would.
type RunStart struct {
	_               struct{} `cbor:",toarray"`
	Seq, Epoch, Run uint64
}

// Covers reports whether the run wrote h.
func (s RunStart) Covers(h *Head) bool { return s.Epoch == h.Claims.Epoch && s.Run == h.Claims.Run }

// Covered reports whether the lineage has the run that wrote h at h's place.
func Covered(lineage []RunStart, h *Head) bool {
	after := sort.Search(len(lineage), func(i int) bool { return lineage[i].Seq > h.Claims.Seq })
	return after > 0 && lineage[after-1].Covers(h)
}

// Request asks a primary to apply a message. The signer is the id's originator.
type Request struct {
	Origin store.Origin `cbor:"1,keyasint"`
	Name   string       `cbor:"2,keyasint"`
	ID     ID           `cbor:"3,keyasint"`
	Text   Sum          `cbor:"4,keyasint"` // of the message
	// Language is that of the text. It is left out for MEL, and is [Limited] where there is a Limit.
	Language mel.Language `cbor:"5,keyasint,omitempty"`

	Author Person `cbor:"6,keyasint,omitzero"`
	Reason string `cbor:"7,keyasint,omitempty"`
	// Limit is what the requester allows its author, within its own grant.
	Limit Right `cbor:"8,keyasint,omitzero"`
	// LimitedLanguage is that of the text where there is a Limit.
	LimitedLanguage mel.Language `cbor:"9,keyasint,omitempty"`
}

// Limited stands in place of the language of a request that has a limit. The first release
// would ignore the limit, and apply a proposal unreviewed. It refuses a language that it lacks.
const Limited mel.Language = "limited"

// WithLimit returns the request with a limit, and with the language of its text.
func (r Request) WithLimit(limit Right, language mel.Language) Request {
	if language == mel.Native {
		language = ""
	}
	r.Limit, r.Language, r.LimitedLanguage = limit, language, ""
	if !limit.IsZero() {
		r.Language, r.LimitedLanguage = Limited, language
	}
	return r
}

// TextLanguage returns the language of the text.
func (r Request) TextLanguage() mel.Language {
	if r.Language == Limited {
		return cmp.Or(r.LimitedLanguage, mel.Native)
	}
	return cmp.Or(r.Language, mel.Native)
}

// Check reports why what the request says beside its text is malformed, if it is.
func (r Request) Check() error {
	return cmp.Or(r.Author.Check(), CheckRemark(r.Reason), r.Limit.Check())
}

// SignedRequest is a request's header; its text travels beside it.
type SignedRequest = Signed[Request]

func (Request) purpose() string { return "melnode request" }

// Context returns the context that is to change.
func (r Request) Context() store.Context { return store.Context{Origin: r.Origin, Name: r.Name} }
