package entry

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/melnode/melnode/replication/wire"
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

	// Narrow has no origin that Writers has, so a release that ignores it gives these no right.
	Narrow     []NarrowGrant `cbor:"6,keyasint,omitempty"`
	Protection Protection    `cbor:"7,keyasint,omitempty"`
}

// Admits reports whether the origin is in the audience.
func (p *Policy) Admits(o store.Origin) bool { return p.Public || slices.Contains(p.Audience, o) }

// Notice tells of a policy's audience without its entry, and so can be shown to
// a replica that has lost its right to the entry.
type Notice = Signed[Audience]

// Audience is who may read a context from one entry on, and who may write.
type Audience struct {
	Name    string   `cbor:"1,keyasint"`
	Epoch   uint64   `cbor:"2,keyasint"`
	Seq     uint64   `cbor:"3,keyasint"`
	Public  bool     `cbor:"4,keyasint,omitempty"`
	Members []member `cbor:"5,keyasint,omitempty"`
	Writers []member `cbor:"6,keyasint,omitempty"`
	// Applied is the highest notice, of an entry that the primary had lost, which
	// this one replaces.
	Applied Position `cbor:"7,keyasint,omitzero"`
	// Narrow has a hash of each narrow grant with its limits.
	Narrow     []member   `cbor:"8,keyasint,omitempty"`
	Protection Protection `cbor:"9,keyasint,omitempty"`
}

// member is a hashed origin: a notice confirms a member and lists none.
type member [16]byte

func (m member) compare(other member) int { return bytes.Compare(m[:], other[:]) }

func (Audience) purpose() string { return "melnode notice" }

// Admits reports whether the origin is in the audience.
func (a *Audience) Admits(o store.Origin) bool {
	return a.Public || slices.Contains(a.Members, a.member(o))
}

func (a *Audience) member(o store.Origin) member {
	sum := sha256.Sum256(append(binary.BigEndian.AppendUint64(o[:], a.Seq), a.Name...))
	return member(sum[:])
}

func (a *Audience) narrowMember(g NarrowGrant) member {
	who := a.member(g.Origin)
	sum := sha256.Sum256(wire.Append(who[:], g.Right))
	return member(sum[:])
}

// confirms reports whether a narrow grant still stands, or has become a whole one.
func (a *Audience) confirms(g NarrowGrant) bool {
	return slices.Contains(a.Narrow, a.narrowMember(g)) || slices.Contains(a.Writers, a.member(g.Origin))
}

func (a *Audience) members(origins []store.Origin) []member {
	var list []member
	for _, o := range origins {
		list = append(list, a.member(o))
	}
	slices.SortFunc(list, member.compare)
	return list
}

// Announce gives the policy the notice for the entry that will hold it.
func (p *Policy) Announce(key ed25519.PrivateKey, name string, at, applied Position) {
	a := Audience{Name: name, Epoch: at.Epoch, Seq: at.Seq, Public: p.Public, Applied: applied}
	a.Members, a.Writers = a.members(p.Audience), a.members(p.Writers)
	a.Protection = p.Protection
	for _, g := range p.Narrow {
		a.Narrow = append(a.Narrow, a.narrowMember(g))
	}
	slices.SortFunc(a.Narrow, member.compare)
	p.Notice = Sign(key, a)
}

// Within returns the policy without the rights that a notice, if any, lacks. A
// notice lists nobody, so of a public audience only the known readers can stay.
func (p Policy) Within(n *Notice, known []store.Origin) Policy {
	if n == nil {
		return p
	}
	if p.Public && !n.Claims.Public {
		p.Public, p.Audience = false, known
	}
	p.Audience = slices.DeleteFunc(slices.Clone(p.Audience), func(o store.Origin) bool { return !n.Claims.Admits(o) })
	p.Writers = slices.DeleteFunc(slices.Clone(p.Writers), func(o store.Origin) bool { return !slices.Contains(n.Claims.Writers, n.Claims.member(o)) })
	p.Narrow = slices.DeleteFunc(slices.Clone(p.Narrow), func(g NarrowGrant) bool { return !n.Claims.confirms(g) })
	p.Protection = p.Protection.stricter(n.Claims.Protection)
	return p
}

// Exceeds reports whether the policy gives a right that the other does not.
func (p *Policy) Exceeds(other *Policy) bool {
	isWider := func(g NarrowGrant) bool {
		right, hasGrant := other.RightOf(g.Origin)
		return !hasGrant || g.Exceeds(right)
	}
	return p.Public && !other.Public ||
		p.Protection.stricter(other.Protection) != p.Protection ||
		slices.ContainsFunc(p.Narrow, isWider) ||
		slices.ContainsFunc(p.Audience, func(o store.Origin) bool { return !other.Admits(o) }) ||
		slices.ContainsFunc(p.Writers, func(o store.Origin) bool { return !slices.Contains(other.Writers, o) })
}

// Replaces reports whether the primary signed a notice after it had applied another.
func Replaces(n, other *Notice) bool {
	return n != nil && other != nil && n.Claims.Applied.After(other.Claims.Applied) && !NoticePosition(other).After(n.Claims.Applied)
}

// Supersedes reports whether a notice is later than another, which may be nil. A primary
// with an old disk signs lower positions than before, so position alone does not tell.
func Supersedes(n, other *Notice) bool {
	return Replaces(n, other) || NoticePosition(n).After(NoticePosition(other)) && !Replaces(other, n)
}

// NoticePosition returns the position of a notice, which for nil is zero.
func NoticePosition(n *Notice) Position {
	if n == nil {
		return Position{}
	}
	return Position{n.Claims.Epoch, n.Claims.Seq}
}
