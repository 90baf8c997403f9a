package p2p

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
)

const (
	// Each node ranks its peers by a hash of its own, and chooses the first that
	// it can reach. The graph is thus random, and changes little as peers come.
	wantedNeighbours = 8

	idleAfter = 2 * time.Minute // an unused connection to any other peer is closed
	// welcomeFor is how long a peer that the operator or mDNS named counts as a
	// neighbour whatever its rank: it may be the one way to another part of the network.
	welcomeFor = 10 * time.Second
)

// absentee is a member that is worth dialling.
type absentee struct {
	id       peer.ID
	lastSeen time.Time
	ahead    int // how many connected members rank before it
}

// survey returns the connected members to choose, and in order of rank the absent
// ones that would be chosen, being expected or once met.
func (r *roster) survey() (chosen []peer.ID, absent []absentee) {
	r.mu.Lock()
	defer r.mu.Unlock()
	now := time.Now()
	for _, m := range slices.SortedFunc(maps.Values(r.members), func(a, b *member) int { return cmp.Compare(a.rank, b.rank) }) {
		switch {
		case len(chosen) == wantedNeighbours:
			return chosen, absent
		case r.blocked[m.origin]:
		case len(m.links) > 0:
			chosen = append(chosen, m.id)
		case m.worth(now) > 0 && len(m.addrs)+len(r.given[m.id]) > 0:
			absent = append(absent, absentee{m.id, m.lastSeen(now), len(chosen)})
		}
	}
	return chosen, absent
}

// welcome makes a connected peer a neighbour for a while.
func (h *Host) welcome(id peer.ID) {
	for _, l := range h.allLinks() {
		if l.peer == id {
			l.welcomed.set()
			l.setChosen(true)
		}
	}
}

// tend tells each link whether it is chosen, and closes those that serve no purpose.
func (h *Host) tend(chosen []peer.ID) {
	relays := h.reach.relayIDs()
	for _, l := range h.allLinks() {
		l.setChosen(slices.Contains(chosen, l.peer) || slices.Contains(relays, l.peer) || l.welcomed.age() < min(welcomeFor, h.idleAfter))
		// A relayed connection gives way to a direct one even while it carries a
		// replica's stream, which would otherwise stay on the relay for ever.
		relayed, best := isRelayed(l.conn.RemoteMultiaddr()), h.bestConn(l.peer)
		superseded := relayed && best != nil && !isRelayed(best.RemoteMultiaddr())
		if relayed && !superseded {
			h.punchAgain(l)
		}
		if !superseded && (l.neighbourly() || inUse(l.conn)) {
			l.used.set()
		}
		if l.used.age() > h.idleAfter {
			_ = l.conn.Close()
		}
	}
}

// inUse reports whether a connection carries more than the streams that every one has.
func inUse(conn network.Conn) bool {
	return slices.ContainsFunc(conn.GetStreams(), func(s network.Stream) bool {
		p := s.Protocol()
		return p != linkProtocol && p != dhtProtocol && !slices.Contains(gossipProtocols, p)
	})
}
