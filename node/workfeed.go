package node

import (
	"cmp"
	"context"

	"github.com/melnode/melnode/internal/catalogue"
	"github.com/melnode/melnode/internal/catalogue/index"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/feed"
	"github.com/melnode/melnode/node/internal/params"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// usualEntries is the length of a feed for which no limit is given.
const usualEntries = 50

// WorkFeed returns the works of a search that were added or changed last, by the time at which the
// change arrived here. A work must have all the words. The order, the offset and the facets are ignored.
func (r Reader) WorkFeed(ctx context.Context, q apitypes.CatalogueQuery) (apitypes.WorkFeed, error) {
	if q.Scope != "" && q.Scope != Local {
		return apitypes.WorkFeed{}, fault.New(fault.Usage, "a feed tells what arrives at this node, so its scope is local: follow other peers with %s", fault.Operation("replicate"))
	}
	search := apitypes.FollowedSearch{Text: q.Text, Filters: q.Filters, Contexts: q.Contexts, MinTrust: q.MinTrust, Locale: q.Locale}
	result := apitypes.WorkFeed{ID: feed.NameOf(r.node.origin.String() + "?" + params.Encode(search)), Node: r.node.name(), Search: search}
	q.Limit = cmp.Or(q.Limit, usualEntries)
	only, err := r.held(ctx, q.Contexts)
	if err != nil {
		return result, err
	}
	err = r.findChanges(ctx, q, only, func(ctx context.Context, f *feed.Finder) (err error) {
		result.Notes = f.Hits.Notes
		result.Entries, err = f.Latest(ctx, q.Limit)
		return err
	})
	return result, err
}

// findChanges calls fn with the hits of a local search and the journals of their contexts, as of one snapshot.
// It reads the contexts in only, or all if that is empty, and passes over one that is not here.
func (r Reader) findChanges(ctx context.Context, q apitypes.CatalogueQuery, only []store.Context, fn func(context.Context, *feed.Finder) error) error {
	// Best matches would come and go with what else the catalogue has.
	q.Match = apitypes.MatchAll
	q.Contexts = nil
	request, err := catalogue.NewRequest(q)
	if err != nil {
		return err
	}
	call, err := r.callCatalogue(ctx, q.CatalogueView)
	if err != nil {
		return err
	}
	defer call.end()
	err = call.readHere(only, func(reading *index.Reading, trust levels) error {
		searcher, err := r.node.searcher(call.ctx, reading, trust, r.namer(reading.Contexts))
		if err != nil {
			return err
		}
		hits, err := searcher.Hits(call.ctx, request)
		if err != nil {
			return err
		}
		journals, err := r.openJournals(reading.Snapshot, reading.Contexts)
		if err != nil {
			return err
		}
		return fn(call.ctx, &feed.Finder{Reading: reading, Hits: hits, Journals: journals})
	})
	return call.explain(err)
}

func (r Reader) openJournals(snap *store.Snapshot, contexts []store.Context) ([]*feed.Journal, error) {
	journals := make([]*feed.Journal, len(contexts))
	for i, c := range contexts {
		var err error
		journals[i], err = feed.OpenJournal(snap, c, r.in(c) == r.node.origin)
		if err != nil {
			return nil, err
		}
	}
	return journals, nil
}
