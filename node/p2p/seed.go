package p2p

import (
	"context"
	"crypto/ed25519"
	"errors"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/sec"
	ma "github.com/multiformats/go-multiaddr"
)

// seed is an address that the operator gave, with or without an id.
type seed struct {
	addr ma.Multiaddr
	id   peer.ID
}

// keepSeed dials an address of the operator's whenever its peer is not
// connected. It sends whom the first try reached, if anyone.
func (h *Host) keepSeed(ctx context.Context, s seed, first chan<- peer.ID) {
	tick := time.NewTicker(redialEvery)
	defer tick.Stop()
	id, failing := s.id, false
	if id != "" {
		h.roster.give(id, s.addr)
	}
	for {
		var err error
		if id != h.id && !h.roster.connected(id) {
			id, err = h.dialSeed(ctx, s, id)
		}
		if err != nil && !failing && ctx.Err() == nil {
			h.log.Warn("cannot reach a peer, and will keep trying", "address", s.addr, "error", err)
		}
		failing = err != nil
		if first != nil {
			first <- id
			first = nil
		}
		if id == h.id {
			h.log.Info("a peer's address is this node's own, and is ignored", "address", s.addr)
			return
		}
		select {
		case <-tick.C:
		case <-ctx.Done():
			return
		}
	}
}

// dialSeed connects to a seed, and returns the id that it is now known by.
func (h *Host) dialSeed(ctx context.Context, s seed, last peer.ID) (peer.ID, error) {
	id := s.id
	if id == "" {
		var err error
		if id, err = h.whoIsAt(ctx, s.addr); err != nil {
			return last, err
		}
		if id == h.id {
			return id, nil
		}
		h.roster.give(id, s.addr)
	}
	if _, err := h.connect(ctx, id); err != nil {
		return last, err
	}
	if last == "" {
		h.log.Info("learned a peer's id at first contact; add /p2p/ID to its address to accept no other", "address", s.addr, "id", id)
	} else if last != id {
		h.log.Warn("another node now answers at a peer's address", "address", s.addr, "id", id, "was", last)
	}
	return id, nil
}

// nobody is the id of no node. Asking for it makes a node say who it is.
var nobody = idOf(make(ed25519.PublicKey, ed25519.PublicKeySize))

// whoIsAt returns the id that an address claims. libp2p connects only to a
// known id, so this handshake fails on purpose; the next one proves the claim.
func (h *Host) whoIsAt(ctx context.Context, addr ma.Multiaddr) (peer.ID, error) {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	conn, err := h.stack.tcp.Dial(ctx, addr, nobody)
	if err == nil {
		_ = conn.Close()
		return "", errors.New("it has no usable key")
	}
	if mismatch, ok := errors.AsType[sec.ErrPeerIDMismatch](err); ok {
		return mismatch.Actual, nil
	}
	return "", &explained{h.explain(err), err}
}
