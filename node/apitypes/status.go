package apitypes

import (
	"time"

	"github.com/melnode/melnode/node/harvest"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

// Identity is how a node is known to others.
type Identity struct {
	UUID  store.Origin `json:"uuid"`
	Peer  string       `json:"peer"` // the libp2p id
	Name  string       `json:"name"`
	Addrs []string     `json:"addrs"` // for others to dial; none without a network
}

// Status describes a node. No list in it is nil.
type Status struct {
	UUID     store.Origin         `json:"uuid"`
	Name     string               `json:"name"`
	Network  string               `json:"network"`
	Serving  bool                 `json:"serving"` // whether it is in touch with the network
	Contexts []replication.Status `json:"contexts"`
	Queued   []Queue              `json:"queued"`
	Harvests []harvest.Status     `json:"harvests"`
	Peers    []Peer               `json:"peers"`
	Damage   string               `json:"damage,omitempty"` // what is known to be wrong with the store

	// Scrubbed is when the scrub last ended a pass over the whole store and found no damage. It is
	// zero if that has not happened since the node started, and for a reader who does not see all.
	Scrubbed time.Time `json:"scrubbed,omitzero"`
	// Proposals counts those that await review, in the contexts that the reader reviews.
	Proposals []Queue `json:"proposals,omitempty"`
	// Subscriptions are the patterns whose contexts the node replicates.
	Subscriptions []replication.Subscription `json:"subscriptions,omitempty"`
	// Repairs are those whose damaged files are still in the node's folder.
	Repairs []replication.Repair `json:"repairs,omitempty"`
	// Index is zero for a reader who does not see all.
	Index IndexStatus `json:"index,omitzero"`
}

// Queue counts the change requests that wait for a context's primary.
type Queue struct {
	Context  store.Context `json:"context"`
	Requests int           `json:"requests"`
}

// Peer is another node.
type Peer struct {
	Identity
	Connected bool      `json:"connected"`
	Expected  bool      `json:"expected"` // it is asked in queries
	Seen      time.Time `json:"seen,omitzero"`
	// Offers is what it has published to all or, where it was asked just now, to this node.
	Offers *Summary `json:"offers,omitempty"`
}

// PeerState is how near a peer is.
type PeerState string

// A peer that is expected has been heard of, and is asked in queries.
const (
	Connected PeerState = "connected"
	Expected  PeerState = "expected"
	Away      PeerState = "away"
)

// State sums up whether the peer is connected or expected.
func (p Peer) State() PeerState {
	switch {
	case p.Connected:
		return Connected
	case p.Expected:
		return Expected
	}
	return Away
}

// Summary is what a peer offers. Each list has the largest count first.
type Summary struct {
	Triples    int      `json:"triples"`
	Contexts   []Amount `json:"contexts"` // as ORIGIN/NAME, replicas among them
	Properties []Amount `json:"properties"`
	Classes    []Amount `json:"classes"`    // with their instances
	Namespaces []Amount `json:"namespaces"` // of the properties and classes
	// Abridged says that the smallest were left out, for lack of room.
	Abridged bool `json:"abridged,omitempty"`
}

// Amount is a name and the number of its triples.
type Amount struct {
	Name  string `json:"name"`
	Count int    `json:"count"`
}
