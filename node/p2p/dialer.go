package p2p

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
)

const (
	redialEvery = time.Second
	// A peer that has been gone for longAbsence is tried only every redialRarely.
	// It remembers this node too, and dials it when it comes back.
	longAbsence  = 10 * time.Minute
	redialRarely = 30 * time.Second

	wantedNeighbours = 32 // beyond these, peers are dialled on demand
	joinTimeout      = dialTimeout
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
