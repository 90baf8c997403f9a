package p2p

import (
	"context"
	"crypto/ed25519"
	"errors"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/sec"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	ma "github.com/multiformats/go-multiaddr"
)

const (
	redialEvery = time.Second
	// A peer that has been gone for longAbsence is tried only every redialRarely.
	// It remembers this node too, and dials it when it comes back.
	longAbsence  = 10 * time.Minute
	redialRarely = 30 * time.Second

	wantedNeighbours = 32 // beyond these, peers are dialled on demand
	joinTimeout      = 3 * time.Second
)

// dialer keeps a host connected: to its seeds always, and to other members
// until it has enough neighbours.
type dialer struct {
	*Host
	tried   map[peer.ID]time.Time
	pending map[peer.ID]bool
	done    chan peer.ID
}

func newDialer(h *Host) *dialer {
	return &dialer{h, map[peer.ID]time.Time{}, map[peer.ID]bool{}, make(chan peer.ID, wantedNeighbours)}
}

func (d *dialer) run(ctx context.Context) {
	d.join(ctx)
	tick := time.NewTicker(redialEvery / 4)
	defer tick.Stop()
	for {
		changed := d.Changed()
		for _, id := range d.due() {
			d.work.Go(func(ctx context.Context) {
				_, _ = d.connect(ctx, id) // Peers shows who is missing
				d.done <- id
			})
		}
		select {
		case <-ctx.Done():
			return
		case id := <-d.done:
			delete(d.pending, id)
		case <-changed:
		case <-tick.C:
		}
	}
}

// join makes the first round of dials, and closes joined when it is over.
func (d *dialer) join(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, joinTimeout)
	var round sync.WaitGroup
	for _, s := range d.seeds {
		first := make(chan peer.ID, 1)
		d.work.Go(func(ctx context.Context) { d.keepSeed(ctx, s, first) })
		round.Go(func() {
			select {
			case id := <-first:
				d.awaitLink(ctx, id)
			case <-ctx.Done():
			}
		})
	}
	for _, id := range d.due() {
		round.Go(func() {
			_, _ = d.connect(ctx, id)
			d.awaitLink(ctx, id)
			d.done <- id
		})
	}
	finish := func(context.Context) {
		round.Wait()
		cancel()
		close(d.joined)
	}
	if !d.work.Go(finish) {
		finish(ctx)
	}
}

// awaitLink waits until a peer that was reached has told whom it knows.
func (h *Host) awaitLink(ctx context.Context, id peer.ID) {
	for {
		changed := h.Changed()
		if h.stack.swarm.Connectedness(id) != network.Connected || h.roster.connected(id) {
			return
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return
		}
	}
}

// due picks the members to dial now, those tried longest ago first. However
// many a stranger announces, only wantedNeighbours are dialled in a second.
func (d *dialer) due() []peer.ID {
	now := time.Now()
	absent, neighbours := d.roster.absentees()
	busy := len(d.pending)
	for id, at := range d.tried {
		if now.Sub(at) > redialRarely {
			delete(d.tried, id)
		} else if now.Sub(at) < redialEvery && !d.pending[id] && !d.roster.connected(id) {
			busy++
		}
	}
	slices.SortFunc(absent, func(a, b absentee) int {
		if order := d.tried[a.id].Compare(d.tried[b.id]); order != 0 {
			return order
		}
		return b.lastSeen.Compare(a.lastSeen)
	})
	var ids []peer.ID
	for _, a := range absent {
		pause := redialEvery
		if now.Sub(a.lastSeen) > longAbsence && now.Sub(d.since) > longAbsence {
			pause = redialRarely
		}
		if neighbours+busy+len(ids) < wantedNeighbours && !d.pending[a.id] && now.Sub(d.tried[a.id]) >= pause {
			d.tried[a.id], d.pending[a.id] = now, true
			ids = append(ids, a.id)
		}
	}
	return ids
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

// connect returns a connection to the peer, dialling if there is none.
func (h *Host) connect(ctx context.Context, id peer.ID) (network.Conn, error) {
	// A forced dial ignores the backoff that earlier failures have earned.
	conn, err := h.stack.swarm.DialPeer(network.WithForceDirectDial(ctx, "melnode paces its own dials"), id)
	if err == nil {
		return conn, nil
	}
	var reasons []string
	if failure, ok := errors.AsType[*swarm.DialError](err); ok {
		for _, attempt := range failure.DialErrors {
			reasons = append(reasons, attempt.Address.String()+": "+h.explain(attempt.Cause))
		}
	}
	if len(reasons) == 0 {
		reasons = []string{h.explain(err)}
	}
	return nil, &explained{strings.Join(reasons, "; "), err}
}

// explain says in one line why a dial failed.
func (h *Host) explain(err error) string {
	if mismatch, ok := errors.AsType[sec.ErrPeerIDMismatch](err); ok {
		return "another node answers there, with the id " + mismatch.Actual.String()
	}
	switch op, isOp := errors.AsType[*net.OpError](err); {
	case isNotSupported(err):
		return "it is not in the network " + h.network + ": give both nodes the same --network"
	case errors.Is(err, swarm.ErrNoAddresses):
		return "it is not connected and announces no address"
	case errors.Is(err, swarm.ErrNoGoodAddresses):
		return "none of its addresses resolves"
	case errors.Is(err, context.DeadlineExceeded):
		return "it does not respond"
	case isOp:
		return op.Err.Error()
	}
	return err.Error()
}

// explained puts plain words in the place of a library's.
type explained struct {
	text  string
	cause error
}

func (e *explained) Error() string { return e.text }
func (e *explained) Unwrap() error { return e.cause }
