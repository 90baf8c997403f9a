package node

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/melnode/melnode/node/harvest"
	"github.com/melnode/melnode/node/internal/folder"
	"github.com/melnode/melnode/node/p2p"
	"github.com/melnode/melnode/node/search"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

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
}

// Queue counts the change requests that wait for a context's primary.
type Queue struct {
	Context  store.Context `json:"context"`
	Requests int           `json:"requests"`
}

// Peer is another node, as in [p2p.Peer].
type Peer struct {
	Identity
	Connected bool      `json:"connected"`
	Expected  bool      `json:"expected"`
	Seen      time.Time `json:"seen,omitzero"`
	// Offers is what it has published to all, or from [Node.Offers] to this node.
	Offers *search.Summary `json:"offers,omitempty"`
}

// Status describes the node. Only a reader that sees all learns of peers and requests.
func (r Reader) Status() (s Status, err error) {
	n := r.node
	s = Status{
		UUID: n.origin, Name: n.name(), Network: cmp.Or(n.choices.Network, p2p.DefaultNetwork), Serving: n.host != nil,
		Queued: []Queue{}, Harvests: []harvest.Status{}, Peers: []Peer{},
	}
	if s.Contexts, err = r.copies(); err != nil || !r.SeesAll() {
		return s, err
	}
	if s.Harvests, err = n.harvester.Status(); err != nil {
		return s, err
	}
	s.Peers = n.Peers()
	queued, err := n.journals.Queued()
	for c, count := range queued {
		s.Queued = append(s.Queued, Queue{c, count})
	}
	slices.SortFunc(s.Queued, func(a, b Queue) int { return cmp.Compare(a.Context.String(), b.Context.String()) })
	return s, err
}

// copies describes the reader's contexts.
func (r Reader) copies(only ...store.Context) ([]replication.Status, error) {
	all, err := r.node.journals.Status(only...)
	shown := []replication.Status{}
	if err != nil || r.IsOwner() {
		return append(shown, all...), err
	}
	err = r.read(only, func(_ *store.Snapshot, visible []store.Context) error {
		isVisible := make(map[store.Context]bool, len(visible))
		for _, c := range visible {
			isVisible[c] = true
		}
		for _, s := range all {
			if r.SeesAll() {
				shown = append(shown, s)
			} else if own := s.Context == r.pass.Context; own || isVisible[s.Context] {
				shown = append(shown, replication.Status{
					Context: s.Context, Role: s.Role, Triples: s.Triples, Seq: s.Seq, Digest: s.Digest, State: s.State,
					Epoch: s.Epoch, First: s.First, Changed: s.Changed, Lag: s.Lag, Policy: replication.Policy{Public: !own || s.Policy.Public},
				})
			}
		}
		return nil
	})
	return shown, err
}

// Peers lists the nodes that this one has heard of. Without a network, those are
// the remembered ones.
func (n *Node) Peers() []Peer {
	var known []p2p.Peer
	if n.host != nil {
		known = n.host.Peers()
	} else {
		var err error
		if known, err = p2p.Remembered(n.folder.Path(folder.Peers)); err != nil {
			n.cfg.Log.Warn("some remembered peers are lost", "error", err)
		}
	}
	peers := make([]Peer, len(known))
	for i, p := range known {
		peers[i] = Peer{Identity{p.Origin, p.ID, p.Name, p.Addrs}, p.Connected, p.Expected && n.host != nil, p.LastSeen.UTC(), search.Announced(p)}
	}
	return peers
}

// Offers is [Node.Peers] with what each shows to this node now, restricted contexts
// included. For a peer that does not say so at once, its announcement stands.
func (n *Node) Offers(ctx context.Context) []Peer {
	const patience, atOnce = 2 * time.Second, 64
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	peers, places := n.Peers(), make(chan struct{}, atOnce)
	var asking sync.WaitGroup
	for i, p := range peers {
		if p.Expected {
			places <- struct{}{}
			asking.Go(func() {
				defer func() { <-places }()
				if offer, err := n.search.Offer(ctx, p.UUID); err == nil {
					peers[i].Offers = offer
				}
			})
		}
	}
	asking.Wait()
	return peers
}

// advertise keeps the summary in the node's announcement current.
func (n *Node) advertise(ctx context.Context) {
	changed, cancel := n.journals.Changes()
	defer cancel()
	n.search.Advertise(ctx, changed)
}

// Gap is a reason why an answer may lack something. It names a peer or a context,
// or else says what follows from the other gaps.
type Gap struct {
	Peer    store.Origin  `json:"peer,omitzero"`
	Name    string        `json:"name,omitempty"` // the peer's
	Context store.Context `json:"context,omitzero"`
	Reason  string        `json:"reason"`
}

// String returns the gap for a person.
func (g Gap) String() string {
	if g.Context.Name != "" {
		return g.Context.String() + ": " + g.Reason
	}
	if g.Peer == (store.Origin{}) {
		return g.Reason
	}
	return "peer " + label(g.Peer, g.Name) + ": " + g.Reason
}

func gapOf(o search.Outcome) Gap {
	return Gap{Peer: o.Origin, Name: o.Name, Reason: string(o.Status) + ": " + o.Reason}
}

func gapsOf(shortfalls []replication.Shortfall) (gaps []Gap) {
	for _, s := range shortfalls {
		gaps = append(gaps, Gap{Context: s.Context, Reason: s.Reason})
	}
	return gaps
}

// Sync is [replication.Journals.Sync]. With replicas it then waits for the
// replicas of the node's own contexts too.
func (n *Node) Sync(ctx context.Context, replicas bool) ([]Gap, error) {
	n.awaitPeers(ctx)
	short, err := n.journals.Sync(ctx)
	if err != nil || !replicas {
		return gapsOf(short), err
	}
	lagging, err := n.journals.AwaitReplicas(ctx)
	return gapsOf(append(short, lagging...)), err
}
