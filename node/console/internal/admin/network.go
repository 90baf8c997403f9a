package admin

import (
	"cmp"
	"slices"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

const linesOnNetwork = 100 // of each table

// reported is the state of a replica that another peer has announced, and that does
// not report to this node.
const reported replication.State = "announced"

var statesWorstFirst = []replication.State{replication.Forked, replication.Denied, replication.Offline, replication.Behind, replication.Current, reported}

// replicaState is how far a replica has come.
type replicaState struct {
	State replication.State
	Lag   uint64
}

func replicaStateOf(f replication.Follower) replicaState {
	switch {
	case !f.Connected:
		return replicaState{replication.Offline, f.Lag}
	case f.Lag > 0:
		return replicaState{replication.Behind, f.Lag}
	}
	return replicaState{State: replication.Current}
}

func (s replicaState) String() string {
	switch {
	case s.Lag == 0:
		return string(s.State)
	case s.State == replication.Behind:
		return page.Number(s.Lag) + " behind"
	}
	return string(s.State) + ", " + page.Number(s.Lag) + " behind"
}

// flow is a context on its way to one replica.
type flow struct {
	replicaState
	Of       page.Place
	From, To page.Origin // From is the primary or a hub
	Here     bool        // the node has a copy
	Detail   string
	Transfer replication.Transfer // if the replica is this node's
}

type member struct {
	node.Peer
	Who page.Origin
}

type networkPage struct {
	Self                 page.Origin
	Status               node.Status
	Admin, SeesPeers     bool
	Triples, Connected   int
	Replicas, NotCurrent int // that report to this node, and those of them that are not current
	Queued               int
	Flows                []flow
	Members              []member
	Pager                page.Pager
	Wide, Narrow         chart
}

// ShowNetwork shows the peers, and who replicates what.
func ShowNetwork(v *page.Visit) error {
	p := networkPage{Self: v.Origins.Of(v.NodeStatus.UUID), Status: v.NodeStatus, Admin: v.IsOwner(), SeesPeers: v.SeesAll(), Flows: flowsOf(v)}
	for _, s := range v.NodeStatus.Contexts {
		p.Triples += s.Triples
	}
	for _, q := range v.NodeStatus.Queued {
		p.Queued += q.Requests
	}
	for _, f := range p.Flows {
		if f.State != reported {
			p.Replicas++
			if f.State != replication.Current {
				p.NotCurrent++
			}
		}
	}
	for _, peer := range v.NodeStatus.Peers {
		if peer.Connected {
			p.Connected++
		}
		p.Members = append(p.Members, member{peer, v.Origins.Of(peer.UUID)})
	}
	slices.SortFunc(p.Members, func(a, b member) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), a.UUID.Compare(b.UUID))
	})
	p.Wide, p.Narrow = draw(880, 380, p.Self, p.Members, p.Flows), draw(340, 360, p.Self, p.Members, p.Flows)
	p.Pager = v.Pager(max(len(p.Members), len(p.Flows)), linesOnNetwork)
	p.Members, p.Flows = page.Within(p.Members, p.Pager), page.Within(p.Flows, p.Pager)
	return v.Render("network", page.Frame{Title: "Network", Section: "network"}, p)
}

// flowsOf lists the replicas that the node knows of, the worst first.
func flowsOf(v *page.Visit) (flows []flow) {
	type replica struct {
		holder store.Origin
		of     store.Context
	}
	met, here := map[replica]bool{}, map[store.Context]bool{}
	add := func(c store.Context, from, to store.Origin, s replicaState, detail string, transfer replication.Transfer) {
		if !met[replica{to, c}] && to != c.Origin {
			met[replica{to, c}] = true
			flows = append(flows, flow{s, v.Origins.Place(c), v.Origins.Of(from), v.Origins.Of(to), here[c], detail, transfer})
		}
	}
	for _, s := range v.NodeStatus.Contexts {
		here[s.Context] = true
		if s.State == replication.Offline {
			s.Detail = "" // the transport's words are on the context's page
		}
		add(s.Context, cmp.Or(s.Hub, s.Context.Origin), v.NodeStatus.UUID, replicaState{s.State, s.Lag}, s.Detail, s.Transfer)
		for _, f := range s.Replicas {
			add(s.Context, v.NodeStatus.UUID, f.Origin, replicaStateOf(f), "", replication.Transfer{})
		}
	}
	announced(v, func(holder store.Origin, c store.Context, _ int) {
		add(c, c.Origin, holder, replicaState{State: reported}, "", replication.Transfer{})
	})
	slices.SortFunc(flows, func(a, b flow) int {
		return cmp.Or(slices.Index(statesWorstFirst, a.State)-slices.Index(statesWorstFirst, b.State), cmp.Compare(a.Of.String(), b.Of.String()),
			cmp.Compare(a.To.Name, b.To.Name), a.To.UUID.Compare(b.To.UUID))
	})
	return flows
}
