package admin

import (
	"cmp"
	"slices"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node/console/internal/journal"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

const (
	contextsOnPage = 50
	offersOnPage   = 20
	requestsOnPage = 20
	versionsOnPage = 20
	longestRequest = 16 << 10
)

// held is a primary or a replica.
type held struct {
	replication.Status
	In       page.Place
	Audience string
}

func heldOf(v *page.Visit, s replication.Status) held {
	return held{s, v.Origins.Place(s.Context), journal.Audience(s.Policy)}
}

type contextsPage struct {
	Admin    bool
	Held     []held
	Pager    page.Pager
	Import   importForm
	Offers   []offer
	Outbox   []request
	Requests int
}

type importForm struct {
	Context string   // if it is fixed
	Own     []string // otherwise those to suggest
}

// offer is a context that a peer has published to all.
type offer struct {
	page.Place
	Triples int
}

type request struct {
	replication.Request
	In page.Place
}

// ListContexts shows the contexts that the node holds, and those that it could replicate.
func ListContexts(v *page.Visit) error {
	p := contextsPage{Admin: v.IsOwner(), Pager: v.Pager(len(v.NodeStatus.Contexts), contextsOnPage), Import: importForm{Own: v.OwnNames()}}
	for _, s := range v.NodeStatus.Contexts[p.Pager.Start:p.Pager.End] {
		p.Held = append(p.Held, heldOf(v, s))
	}
	if p.Admin {
		p.Offers = offersOf(v)
		requests, err := v.Node.Journals().Requests(mel.MessageID{})
		if err != nil {
			return err
		}
		// Those that still wait come first, and otherwise the newest.
		slices.Reverse(requests)
		rank := map[mel.Status]int{mel.Queued: -1}
		slices.SortStableFunc(requests, func(a, b replication.Request) int { return rank[a.Response.Status] - rank[b.Response.Status] })
		p.Requests = len(requests)
		for _, r := range requests[:min(len(requests), requestsOnPage)] {
			r.Text = page.Clip(r.Text, longestRequest)
			p.Outbox = append(p.Outbox, request{r, v.Origins.Place(r.Context)})
		}
	}
	return v.Render("contexts", page.Frame{Title: "Collections", Section: "contexts"}, p)
}

// announced yields the contexts that each peer says it holds.
func announced(v *page.Visit, yield func(holder store.Origin, c store.Context, triples int)) {
	for _, peer := range v.NodeStatus.Peers {
		if peer.Offers == nil || !peer.Expected {
			continue
		}
		for _, amount := range peer.Offers.Contexts {
			if c, err := store.ParseContext(amount.Name); err == nil {
				yield(peer.UUID, c, amount.Count)
			}
		}
	}
}

// offersOf returns the largest of the contexts that the node could replicate.
func offersOf(v *page.Visit) (list []offer) {
	met := map[store.Context]bool{}
	for _, s := range v.NodeStatus.Contexts {
		met[s.Context] = true
	}
	announced(v, func(_ store.Origin, c store.Context, triples int) {
		if !met[c] && c.Origin != v.NodeStatus.UUID {
			met[c] = true
			list = append(list, offer{v.Origins.Place(c), max(triples, 0)})
		}
	})
	slices.SortFunc(list, func(a, b offer) int { return cmp.Or(b.Triples-a.Triples, cmp.Compare(a.String(), b.String())) })
	return list[:min(len(list), offersOnPage)]
}
