package replication

import (
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
)

// frame is all that travels on a stream. The first one from the dialler has
// either Open or Request.
type frame struct {
	Open   *opening `cbor:"1,keyasint,omitempty"`
	Report *report  `cbor:"2,keyasint,omitempty"`
	Pieces []piece  `cbor:"3,keyasint,omitempty"`

	Request *entry.Signed[entry.Request] `cbor:"4,keyasint,omitempty"`
	Text    []byte                       `cbor:"5,keyasint,omitempty"` // a part of the request's
	Outcome *journal.Outcome             `cbor:"6,keyasint,omitempty"`
}

// opening names the context of a session, and what the dialler wants.
type opening struct {
	Origin store.Origin `cbor:"1,keyasint"`
	Name   string       `cbor:"2,keyasint"`
	Wish   wish         `cbor:"3,keyasint,omitempty"`
}

type wish uint8

const (
	wishFollow wish = 0 // the entries after mine, for as long as the stream lasts
	wishProbe  wish = 1 // one report
	wishLeave  wish = 2 // to be struck off the primary's list of replicas
)

// report is where a side stands. It is sent first and whenever it changes, and
// so acknowledges entries too.
type report struct {
	Head   *entry.Head   `cbor:"1,keyasint,omitempty"`
	Notice *entry.Notice `cbor:"2,keyasint,omitempty"`
	// Rival is the proof of a fork at which the side has stopped.
	Rival *entry.Head `cbor:"3,keyasint,omitempty"`
	// Refused: the side has no such context, or none for this peer.
	Refused bool `cbor:"4,keyasint,omitempty"`
	// Astray: the peer's head is of the side's epoch, and not on its branch.
	Astray bool `cbor:"5,keyasint,omitempty"`
	// Live: the side is a hub that is connected to the primary.
	Live bool `cbor:"6,keyasint,omitempty"`
}

func (r *report) repeats(last *report) bool {
	return last != nil && r.Head.Hash() == last.Head.Hash() && r.Notice.Hash() == last.Notice.Hash() && r.Rival.Hash() == last.Rival.Hash() &&
		r.Refused == last.Refused && r.Astray == last.Astray && r.Live == last.Live
}

// piece is a part of an entry's body. The first piece has the header.
type piece struct {
	_    struct{} `cbor:",toarray"`
	Head *entry.Head
	Data []byte
}
