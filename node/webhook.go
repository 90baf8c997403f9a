package node

import (
	"context"
	"slices"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/feed"
	"github.com/melnode/melnode/node/internal/params"
	"github.com/melnode/melnode/store"
)

// AddWebhook has the node post a search's new and changed works to a URL, while it has a
// [Config.Network]. It returns the secret of the signatures, which cannot be had again.
func (n *Node) AddWebhook(ctx context.Context, w apitypes.NewWebhook) (added apitypes.WebhookSecret, err error) {
	// A peer's name may come to mean another origin, so contexts are stored in full.
	contexts, err := n.Owner().held(ctx, w.Contexts)
	if err != nil {
		return added, err
	}
	w.Contexts = nil
	for _, c := range contexts {
		w.Contexts = append(w.Contexts, c.String())
	}
	hook := apitypes.Webhook{Name: w.Name, URL: w.URL, Search: params.Encode(w.FollowedSearch), Public: w.Public}
	// Running the search once refuses one that could never be answered.
	var start feed.Position
	err = webhookSource{n}.Find(ctx, hook, func(_ context.Context, f *feed.Finder) (err error) {
		added.Notes = f.Hits.Notes
		if !w.Existing {
			start, err = feed.End(f.Journals)
		}
		return err
	})
	if err != nil {
		return added, err
	}
	if n.cfg.Network == nil {
		added.Notes = append(added.Notes, "a webhook is called only while the node serves")
	}
	added.Secret, err = n.webhooks.Add(hook, start)
	return added, err
}

// Webhooks lists the webhooks by name.
func (n *Node) Webhooks() ([]apitypes.Webhook, error) { return n.webhooks.List() }

// RemoveWebhook ends a webhook, and any request of it that is under way.
func (n *Node) RemoveWebhook(name string) error { return n.webhooks.Remove(name) }

// webhookSource is the catalogue for the node's webhooks.
type webhookSource struct{ node *Node }

// searchOf returns a webhook's search, and as whom it is run.
func (s webhookSource) searchOf(w apitypes.Webhook) (Reader, apitypes.CatalogueQuery, error) {
	q, err := params.Decode[apitypes.CatalogueQuery](w.Search)
	if w.Public {
		return s.node.Public(), q, err
	}
	return s.node.Owner(), q, err
}

func (s webhookSource) End(ctx context.Context, w apitypes.Webhook) (end feed.Position, err error) {
	r, q, err := s.searchOf(w)
	if err != nil {
		return end, err
	}
	only, err := r.named(ctx, q.Contexts)
	if err != nil {
		return end, err
	}
	err = r.read(only, func(snap *store.Snapshot, visible []store.Context) error {
		trusted := s.node.levels(snap).atLeast(q.MinTrust, slices.SortedFunc(slices.Values(visible), store.Context.Compare))
		journals, err := r.openJournals(snap, trusted)
		if err == nil {
			end, err = feed.End(journals)
		}
		return err
	})
	return end, err
}

func (s webhookSource) Find(ctx context.Context, w apitypes.Webhook, fn func(context.Context, *feed.Finder) error) error {
	r, q, err := s.searchOf(w)
	if err != nil {
		return err
	}
	// A context that has gone since must not hold up the works of the others.
	only, err := r.named(ctx, q.Contexts)
	if err != nil {
		return err
	}
	return r.findChanges(ctx, q, only, fn)
}

func (s webhookSource) Changes() (woken <-chan struct{}, cancel func()) {
	return s.node.journals.Changes()
}
