package p2p

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/melnode/melnode/node/internal/display"
	"github.com/melnode/melnode/replication/wire"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

const (
	lifetime    = 3 * time.Minute // renewed after a third of it
	maxLifetime = 15 * time.Minute
	forgetAfter = 90 * 24 * time.Hour

	maxName             = 64 // characters
	maxAnnouncementSize = 3500 + MaxSummary
	signingPrefix       = "melnode announcement\x00"
)

// claim is what a peer signs about itself.
type claim struct {
	Key      []byte   `cbor:"1,keyasint"`
	Network  string   `cbor:"2,keyasint"`
	Serial   uint64   `cbor:"3,keyasint"` // the highest wins
	Run      uint64   `cbor:"4,keyasint"`
	Lifetime uint64   `cbor:"5,keyasint"` // milliseconds
	Name     string   `cbor:"6,keyasint,omitempty"`
	Addrs    []string `cbor:"7,keyasint,omitempty"`
	Leaving  bool     `cbor:"8,keyasint,omitempty"`
	Summary  []byte   `cbor:"9,keyasint,omitempty"`
	Relay    bool     `cbor:"10,keyasint,omitempty"` // it relays for others
}

// sign returns the signature followed by the encoded claim.
func (c claim) sign(key ed25519.PrivateKey) []byte {
	body := wire.Encode(c)
	return append(ed25519.Sign(key, append([]byte(signingPrefix), body...)), body...)
}

// announcement is a claim that has been verified and cut to size.
type announcement struct {
	signed         []byte
	id             peer.ID
	origin         store.Origin
	network        string
	serial, run    uint64
	lifetime       time.Duration
	name           string
	addrs          []ma.Multiaddr
	leaving, relay bool
	summary        []byte
	// Peers are listed often, and spelling an id is slow.
	spelledID    string
	spelledAddrs []string
}

func verify(signed []byte) (announcement, error) {
	if len(signed) <= ed25519.SignatureSize || len(signed) > maxAnnouncementSize {
		return announcement{}, fault.New(fault.Invalid, "an announcement cannot have %d bytes", len(signed))
	}
	signature, body := signed[:ed25519.SignatureSize], signed[ed25519.SignatureSize:]
	c, err := wire.Decode[claim](body)
	if err != nil {
		return announcement{}, err
	}
	if len(c.Key) != ed25519.PublicKeySize || !ed25519.Verify(c.Key, append([]byte(signingPrefix), body...), signature) {
		return announcement{}, fault.New(fault.Invalid, "an announcement is wrongly signed")
	}
	if len(c.Summary) > MaxSummary {
		return announcement{}, fault.New(fault.Invalid, "a summary cannot have %d bytes", len(c.Summary))
	}
	a := announcement{
		signed: signed, id: idOf(c.Key), origin: store.OriginOf(c.Key),
		network: c.Network, serial: c.Serial, run: c.Run, leaving: c.Leaving, summary: c.Summary,
		lifetime: milliseconds(c.Lifetime, maxLifetime),
		name:     display.Line(c.Name, maxName),
		addrs:    usableAddresses(c.Addrs), relay: c.Relay,
	}
	a.spelledID, a.spelledAddrs = a.id.String(), spell(a.addrs, a.id)
	return a, nil
}

// milliseconds converts a number from the wire without overflow.
func milliseconds(n uint64, limit time.Duration) time.Duration {
	return time.Duration(min(n, uint64(limit.Milliseconds()))) * time.Millisecond
}

// renews reports whether a says nothing that old did not.
func (a announcement) renews(old announcement) bool {
	return a.run == old.run && a.leaving == old.leaving && a.name == old.name && sameAddresses(a.addrs, old.addrs) &&
		bytes.Equal(a.summary, old.summary)
}

func sameAddresses(a, b []ma.Multiaddr) bool { return slices.EqualFunc(a, b, ma.Multiaddr.Equal) }

// announce signs a new announcement, which the links then spread. The clock
// only makes it likely that its serial is the highest yet: if a peer shows a
// higher one from an earlier run, keepAnnouncing outbids it.
func (h *Host) announce(leaving bool) {
	_, highest := h.roster.ownSerials()
	a := announcement{
		serial:  max(highest+1, uint64(max(time.Now().UnixMilli(), 0))),
		origin:  h.origin,
		addrs:   h.ownAddresses(),
		leaving: leaving,
		summary: h.summary.get(),
	}
	a.signed = claim{
		Key: h.key.Public().(ed25519.PublicKey), Network: h.network, Serial: a.serial, Run: h.run,
		Lifetime: uint64(h.lifetime.Milliseconds()), Name: h.name, Addrs: spell(a.addrs, ""), Leaving: leaving,
		Summary: a.summary, Relay: h.relay,
	}.sign(h.key)
	h.roster.setOwn(a)
}

func (h *Host) announcementIsDue() bool {
	own, age := h.roster.ownAnnouncement()
	return age >= h.lifetime/3 || !sameAddresses(own.addrs, h.ownAddresses()) ||
		!bytes.Equal(own.summary, h.summary.get()) && h.summary.pace.Allow()
}

// keepAnnouncing announces anew when it is time, when the addresses or the summary
// have changed, and when an earlier run's announcement hides this one's.
func (h *Host) keepAnnouncing(ctx context.Context) {
	tick := time.NewTicker(min(time.Second, h.lifetime/6))
	defer tick.Stop()
	outbid := h.roster.outbid
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
			outbid = h.roster.outbid
			if !h.announcementIsDue() {
				continue
			}
		case <-h.restated:
			if !h.announcementIsDue() {
				continue
			}
		case <-outbid:
			if current, highest := h.roster.ownSerials(); current == highest {
				continue
			}
			outbid = nil // two nodes with one key must not race each other
			if h.warnings.Allow() {
				h.log.Warn("a peer holds a later announcement of this node: either the clock went back, or a copy of this folder is running too")
			}
		}
		h.announce(false)
	}
}
