package session

import (
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
)

// Frame is all that travels on a stream. The dialler's first has Open, which
// begins a session, or Request, which begins a change request, or Inquiry.
type Frame struct {
	Open   *Opening `cbor:"1,keyasint,omitempty"`
	Report *Report  `cbor:"2,keyasint,omitempty"`
	Pieces []Piece  `cbor:"3,keyasint,omitempty"`

	Request *entry.SignedRequest `cbor:"4,keyasint,omitempty"`
	Text    []byte               `cbor:"5,keyasint,omitempty"` // a part of the request's text
	Outcome *journal.Outcome     `cbor:"6,keyasint,omitempty"`

	// Acked belongs to package transport. It counts the frames with pieces that the side has read.
	Acked *uint64 `cbor:"7,keyasint,omitempty"`
	// Offset is where in its body the first piece starts, if that has a header. It answers a [Partial].
	Offset uint64 `cbor:"8,keyasint,omitempty"`
	// Outline stands for the next entry. It comes after the frame's pieces.
	Outline *Outline `cbor:"9,keyasint,omitempty"`

	// Reviews comes with a request and with its outcome. It says that the side knows of proposals.
	Reviews bool `cbor:"10,keyasint,omitempty"`
	// Withdraw comes with a request without its text, and takes that request back.
	Withdraw bool `cbor:"11,keyasint,omitempty"`
	// Inquiry begins a stream, and Decisions ends it.
	Inquiry   *Inquiry          `cbor:"12,keyasint,omitempty"`
	Decisions []journal.Outcome `cbor:"13,keyasint,omitempty"`
}

// MaxInquired is the most ids of one [Inquiry]. It is more than a peer may have proposals open.
const MaxInquired = 2000

// Inquiry asks a primary what has become of the dialler's proposals for one of its contexts.
type Inquiry struct {
	Name string     `cbor:"1,keyasint"`
	IDs  []entry.ID `cbor:"2,keyasint"`
	// Wait lets the primary hold its answer back for a while, until it has a decision.
	Wait bool `cbor:"3,keyasint,omitempty"`
}

// IsEmpty reports whether the frame has nothing for a session.
func (f *Frame) IsEmpty() bool { return f.Report == nil && len(f.Pieces) == 0 && f.Outline == nil }

// Weight returns about how many bytes the frame's pieces take.
func (f *Frame) Weight() (bytes int) {
	for _, p := range f.Pieces {
		bytes += p.weight()
	}
	return bytes
}

// Opening names the context of a session, and what the dialler wants.
type Opening struct {
	Origin store.Origin `cbor:"1,keyasint"`
	Name   string       `cbor:"2,keyasint"`
	Mode   Mode         `cbor:"3,keyasint,omitempty"`
}

// Mode is what the dialler wants of a session.
type Mode uint8

// The modes.
const (
	Follow Mode = 0 // the entries after its own, for as long as the stream lasts
	Probe  Mode = 1 // one report
	Leave  Mode = 2 // one report, and to be taken off the primary's list of replicas
)

// Report says where a side stands. It is sent first and whenever it changes, and so
// acknowledges entries too. Its heads tell only of what is on the side's disk.
type Report struct {
	Head   *entry.Head   `cbor:"1,keyasint,omitempty"`
	Notice *entry.Notice `cbor:"2,keyasint,omitempty"`
	// Conflicting is the head that proves a fork at which the side has stopped.
	Conflicting *entry.Head `cbor:"3,keyasint,omitempty"`
	// Refused says that the side has no such context, or none for this peer.
	Refused bool `cbor:"4,keyasint,omitempty"`
	// Diverged says that the peer's head is of the side's epoch, and not on its branch.
	Diverged bool `cbor:"5,keyasint,omitempty"`
	// Live says that the side is a hub that is connected to the primary.
	Live bool `cbor:"6,keyasint,omitempty"`
	// Partial asks for the rest of an entry. It is not renewed as more arrives.
	Partial Partial `cbor:"7,keyasint,omitzero"`
	// Rebuilds says that the side takes an [Outline].
	Rebuilds bool `cbor:"8,keyasint,omitempty"`
}

// Partial says that a side has the first bytes of an entry's body. The zero Partial names none.
type Partial struct {
	_      struct{}   `cbor:",toarray"`
	Entry  entry.Hash // of its header
	Offset uint64
}

// Position returns that of the report's head.
func (r *Report) Position() entry.Position { return entry.PositionOf(r.Head) }

func (r *Report) repeats(last *Report) bool {
	if last == nil {
		return false
	}
	sameSigned := r.Head.Hash() == last.Head.Hash() && r.Notice.Hash() == last.Notice.Hash() && r.Conflicting.Hash() == last.Conflicting.Hash()
	return sameSigned && r.Refused == last.Refused && r.Diverged == last.Diverged && r.Live == last.Live && r.Partial == last.Partial
}

// Outline is a checkpoint without its triples, for a replica that has those already.
type Outline struct {
	_    struct{} `cbor:",toarray"`
	Head *entry.Head
	Data []byte
}

// Piece is a part of an entry's body. The first piece has the header.
type Piece struct {
	_    struct{} `cbor:",toarray"`
	Head *entry.Head
	Data []byte
}

func (p Piece) weight() int {
	if p.Head == nil {
		return len(p.Data)
	}
	return len(p.Data) + entry.HeaderSize + len(p.Head.Claims.Name)
}
