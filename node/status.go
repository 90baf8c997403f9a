package node

import (
	"cmp"
	"slices"

	"github.com/melnode/melnode/node/harvest"
	"github.com/melnode/melnode/node/p2p"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

// Status describes the node. Only a reader that sees all learns of peers and requests.
func (r Reader) Status() (s Status, err error) {
	n := r.node
	s = Status{
		UUID: n.origin, Name: n.name(), Network: cmp.Or(n.choices.Network, p2p.DefaultNetwork), Serving: n.host != nil,
		Queued: []Queue{}, Harvests: []harvest.Status{}, Peers: []Peer{}, Damage: r.Damage(),
	}
	s.Contexts, err = r.copies()
	if err != nil {
		return s, err
	}
	if r.MayAnywhere(Review) {
		s.Proposals, err = r.Inbox().counts()
	}
	if err != nil && !store.IsDamage(err) {
		return s, err
	}
	if !r.SeesAll() {
		return s, nil
	}
	s.Scrubbed = n.store.ScrubStatus().LastEnded
	s.Peers = n.Peers()
	s.Repairs, err = n.repairsToTell()
	if err != nil {
		return s, err
	}
	s.Index, err = n.indexStatus()
	if err != nil && !store.IsDamage(err) { // which is when the rest is needed most
		return s, err
	}
	s.Subscriptions, err = n.journals.Subscriptions()
	if err != nil && !store.IsDamage(err) {
		return s, err
	}
	s.Harvests, err = n.harvester.Status()
	if err != nil {
		return s, err
	}
	queued, err := n.journals.Queued()
	for c, count := range queued {
		s.Queued = append(s.Queued, Queue{Context: c, Requests: count})
	}
	slices.SortFunc(s.Queued, func(a, b Queue) int { return a.Context.Compare(b.Context) })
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
			} else if own := r.hasRole(s.Context); own || isVisible[s.Context] {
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
