package entry

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/melnode/melnode/store"
)

// Policy says who may read a context and who may request changes. The zero
// Policy is private.
type Policy struct {
	Public   bool           `cbor:"1,keyasint,omitempty"`
	Audience []store.Origin `cbor:"2,keyasint,omitempty"`
	Writers  []store.Origin `cbor:"3,keyasint,omitempty"`
	View     bool           `cbor:"4,keyasint,omitempty"` // only its definition changes the context
	Notice   *Notice        `cbor:"5,keyasint,omitempty"`
}

// Admits reports whether the origin is in the audience.
func (p *Policy) Admits(o store.Origin) bool { return p.Public || slices.Contains(p.Audience, o) }

// Notice tells of a policy's audience without its entry, and so can be shown to
// a replica that has lost its right to the entry.
type Notice = Signed[Audience]

// Audience is who may read a context from one entry on.
type Audience struct {
	Name    string   `cbor:"1,keyasint"`
	Epoch   uint64   `cbor:"2,keyasint"`
	Seq     uint64   `cbor:"3,keyasint"`
	Public  bool     `cbor:"4,keyasint,omitempty"`
	Members []member `cbor:"5,keyasint,omitempty"`
}

// member is a hashed origin: a notice confirms a member and lists none.
type member [16]byte

func (Audience) purpose() string { return "melnode notice" }

// Rank returns the rank of the entry that set the audience.
func (a *Audience) Rank() Rank { return Rank{a.Epoch, a.Seq} }

// Admits reports whether the origin is in the audience.
func (a *Audience) Admits(o store.Origin) bool {
	return a.Public || slices.Contains(a.Members, a.member(o))
}

func (a *Audience) member(o store.Origin) member {
	sum := sha256.Sum256(append(binary.BigEndian.AppendUint64(o[:], a.Seq), a.Name...))
	return member(sum[:])
}

// Announce gives the policy the notice for the entry that will hold it.
func (p *Policy) Announce(key ed25519.PrivateKey, name string, at Rank) {
	a := Audience{Name: name, Epoch: at.Epoch, Seq: at.Seq, Public: p.Public}
	for _, o := range p.Audience {
		a.Members = append(a.Members, a.member(o))
	}
	slices.SortFunc(a.Members, func(x, y member) int { return bytes.Compare(x[:], y[:]) })
	p.Notice = Sign(key, a)
}
