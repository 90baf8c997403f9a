package p2p

import (
	"bufio"
	"cmp"
	"context"
	"maps"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/client"
	ma "github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/melnode/melnode/replication/wire"
)

const (
	wantedRelays    = 2
	wantedWitnesses = 3                // relays that can dial this node, after which only better placed ones are asked
	probeEvery      = 20 * time.Minute // well within a reservation's hour
	probeAgainAfter = 30 * time.Second
)

// reach is what relays have found out about dialling this node. To be reachable
// is no one fact: a peer on the same LAN can dial a node that a distant one cannot.
// So a node reserves a place at just those relays that cannot dial it.
type reach struct {
	mu       sync.Mutex
	verdicts map[network.Conn]verdict // a reservation ends with its connection
	observed net.IP                   // this node's address beyond its NAT
}

type verdict struct {
	until   time.Time
	reached bool
	circuit ma.Multiaddr // nil without a reservation
}

func (r *reach) circuits() (addrs []ma.Multiaddr) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for conn, v := range r.verdicts {
		if v.circuit != nil && !conn.IsClosed() {
			addrs = append(addrs, v.circuit)
		}
	}
	return ma.Unique(addrs) // which also sorts them
}

func (r *reach) relayIDs() (ids []peer.ID) {
	for _, circuit := range r.circuits() {
		ids = append(ids, relayOf(circuit).id)
	}
	return ids
}

// due returns the connection to probe next, given the candidates in order of merit.
func (r *reach) due(candidates []candidate) (next candidate, ok bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.verdicts, func(conn network.Conn, _ verdict) bool { return conn.IsClosed() })
	relays, witnesses := 0, 0
	for _, c := range candidates {
		if v := r.verdicts[c.conn]; v.circuit != nil {
			if relays++; time.Now().After(v.until) {
				return c, true
			}
		}
	}
	for _, c := range candidates {
		switch v := r.verdicts[c.conn]; {
		case relays >= wantedRelays || witnesses >= wantedWitnesses:
			return next, false
		case time.Now().After(v.until):
			return c, true
		case v.reached:
			witnesses++
		}
	}
	return next, false
}

// candidate is a relay that this node has dialled, and so others may too.
type candidate struct {
	conn  network.Conn
	addr  ma.Multiaddr
	merit int
}

func (h *Host) candidates() (list []candidate) {
	for _, l := range h.allLinks() {
		remote := l.conn.RemoteMultiaddr()
		a, known := h.roster.announcementOf(l.peer)
		if !known || !a.relay || isRelayed(remote) || l.conn.Stat().Direction != network.DirOutbound || !h.roster.connected(l.peer) {
			continue
		}
		c := candidate{conn: l.conn, addr: remote}
		if manet.IsPublicAddr(remote) {
			c.merit += 2
		}
		if !slices.ContainsFunc(a.addrs, isRelayed) {
			c.merit++
		}
		list = append(list, c)
	}
	slices.SortFunc(list, func(a, b candidate) int {
		return cmp.Or(b.merit-a.merit, a.conn.Stat().Opened.Compare(b.conn.Stat().Opened))
	})
	return list
}

// keepReachable probes and reserves. The announcer notices the new addresses.
func (h *Host) keepReachable(ctx context.Context) {
	tick := time.NewTicker(time.Second)
	defer tick.Stop()
	for ctx.Err() == nil {
		changed := h.Changed()
		if c, ok := h.reach.due(h.candidates()); ok {
			v := h.consult(ctx, c)
			h.reach.mu.Lock()
			h.reach.verdicts[c.conn] = v
			h.reach.mu.Unlock()
			poke(h.restated)
			continue
		}
		select {
		case <-changed:
		case <-tick.C:
		case <-ctx.Done():
		}
	}
}

func (h *Host) consult(ctx context.Context, c candidate) verdict {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	id := c.conn.RemotePeer()
	result, err := probe(ctx, c.conn)
	if ip := net.ParseIP(result.Observed); ip.IsGlobalUnicast() {
		h.reach.mu.Lock()
		if h.reach.observed == nil || !ip.IsPrivate() {
			h.reach.observed = ip
		}
		h.reach.mu.Unlock()
	}
	if err == nil && !result.Reached {
		_, err = client.Reserve(network.WithNoDial(ctx, "reserve"), h.stack, peer.AddrInfo{ID: id})
	}
	if err != nil {
		h.log.Debug("a relay is of no use for now", "id", id, "error", err)
		return verdict{until: time.Now().Add(probeAgainAfter)}
	}
	v := verdict{until: time.Now().Add(probeEvery), reached: result.Reached}
	if !v.reached {
		v.circuit = circuitThrough(seed{c.addr, id})
		if !slices.Contains(h.reach.relayIDs(), id) {
			h.log.Info("a peer cannot dial this node, and will relay for it", "address", v.circuit)
		}
	}
	return v
}

func probe(ctx context.Context, conn network.Conn) (probeResult, error) {
	s, err := openStream(ctx, conn, probeProtocol)
	if err != nil {
		return probeResult{}, err
	}
	defer s.Reset() //nolint:errcheck // nothing is left to do with it
	defer context.AfterFunc(ctx, func() { _ = s.Reset() })()
	return wire.Read[probeResult](bufio.NewReader(s))
}
