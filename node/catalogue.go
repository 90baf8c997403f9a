package node

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/melnode/melnode/internal/catalogue"
	"github.com/melnode/melnode/internal/catalogue/index"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/query"
	"github.com/melnode/melnode/node/internal/remote"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Catalogue searches or browses the works that the reader may see. Gaps are in the result, and are no error.
func (r Reader) Catalogue(ctx context.Context, q apitypes.CatalogueQuery) (found apitypes.Catalogue, err error) {
	request, err := catalogue.NewRequest(q)
	if err != nil {
		return found, err
	}
	call, err := r.callCatalogue(ctx, q.CatalogueView)
	if err != nil {
		return found, err
	}
	defer call.end()
	if q.Scope == Peers {
		err = call.searchPeers(q, &found)
	} else {
		err = call.search(func(s *catalogue.Searcher) (err error) {
			found, err = s.Search(call.ctx, request)
			return err
		})
	}
	found.Gaps, found.Notes, found.Waited = call.gaps, append(call.notes, found.Notes...), call.hasWaited
	err = call.markDeadLinks(found.Hits, err)
	return found, call.explain(err)
}

// Work returns the work that has an IRI. One that is hidden from the reader is not found, like one that does not exist.
func (r Reader) Work(ctx context.Context, q apitypes.WorkQuery) (found apitypes.FoundWork, err error) {
	locale, err := catalogue.ParseLocale(q.Locale)
	if err != nil {
		return found, err
	}
	call, err := r.callCatalogue(ctx, q.CatalogueView)
	if err != nil {
		return found, err
	}
	defer call.end()
	lookUp := func(s *catalogue.Searcher) (err error) {
		found.Work, err = s.Work(q.ID, locale)
		return err
	}
	if q.Scope == Peers {
		err = call.combine(remote.Question{Work: q.ID}, func(c *catalogue.Combination) error { return lookUp(c.Searcher) })
	} else {
		err = call.search(lookUp)
	}
	if fault.KindOf(err) == fault.NotFound && len(call.gaps) > 0 {
		err = apitypes.Lacking(call.gaps) // a peer that did not answer may have it
	}
	one := []apitypes.Work{found.Work}
	err = call.markDeadLinks(one, err)
	found.Work, found.Gaps, found.Notes = one[0], call.gaps, call.notes
	return found, call.explain(err)
}

// Suggest completes a search that is being typed, from the words of what the reader may see.
func (r Reader) Suggest(ctx context.Context, q apitypes.SuggestQuery) (found apitypes.Suggestions, err error) {
	call, err := r.callCatalogue(ctx, apitypes.CatalogueView{Contexts: q.Contexts})
	if err != nil {
		return found, err
	}
	defer call.end()
	err = call.search(func(s *catalogue.Searcher) (err error) {
		found, err = s.Suggest(call.ctx, q.Text, q.Limit)
		return err
	})
	return found, call.explain(err)
}

// Works returns a page of the IRIs of all works that the reader may see, as for a sitemap.
func (r Reader) Works(ctx context.Context, q apitypes.WorksQuery) (list apitypes.WorkList, err error) {
	call, err := r.callCatalogue(ctx, apitypes.CatalogueView{Contexts: q.Contexts})
	if err != nil {
		return list, err
	}
	defer call.end()
	err = call.search(func(s *catalogue.Searcher) (err error) {
		list, err = s.List(call.ctx, q.Offset, q.Limit)
		return err
	})
	return list, call.explain(err)
}

// catalogueCall is one request to the catalogue while it is answered.
type catalogueCall struct {
	reader  Reader
	ctx     context.Context // which ends with the time budget
	end     context.CancelFunc
	scope   Scope
	request query.Request // says what is read, and has no Query

	gaps      []Gap
	notes     []string
	hasWaited bool
}

// callCatalogue checks what a request is to read, by the rules of a query. The call must be ended.
func (r Reader) callCatalogue(ctx context.Context, view apitypes.CatalogueView) (*catalogueCall, error) {
	q := Query{Scope: view.Scope, Contexts: view.Contexts, MinTrust: view.MinTrust, Budget: engine.Budget{Time: view.Timeout}}
	if err := q.check(r.SeesAll()); err != nil {
		return nil, err
	}
	contexts, err := r.contextsOf(ctx, q, nil)
	if err != nil {
		return nil, err
	}
	budget := r.budget(q.Budget).Shared()
	if err := r.node.awaitTurn(ctx, budget); err != nil {
		return nil, err
	}
	c := &catalogueCall{reader: r, scope: view.Scope}
	c.request = query.Request{
		Contexts: contexts, MinTrust: view.MinTrust, Timeout: view.Timeout, Budget: budget,
		Note: func(text string) { c.notes = append(c.notes, text) },
	}
	c.ctx, c.end = query.Within(ctx, budget)
	return c, nil
}

// explain names the budget where that has ended the call.
func (c *catalogueCall) explain(err error) error {
	if errors.Is(err, context.DeadlineExceeded) && c.ctx.Err() != nil {
		return context.Cause(c.ctx)
	}
	return err
}

// search calls fn with a searcher of this node's store, or in the scope network of all peers' as one.
func (c *catalogueCall) search(fn func(*catalogue.Searcher) error) error {
	if c.scope == NetworkWide {
		return c.searchNetwork(fn)
	}
	return c.searchHere(fn)
}

func (c *catalogueCall) searchHere(fn func(*catalogue.Searcher) error) error {
	return c.readHere(c.request.Contexts, func(reading *index.Reading, trust levels) error {
		s, err := c.reader.node.searcher(c.ctx, reading, trust, c.reader.namer(reading.Contexts))
		if err != nil {
			return err
		}
		return fn(s)
	})
}

// searcher returns one of the node's own index.
func (n *Node) searcher(ctx context.Context, reading *index.Reading, trust levels, name func(store.Origin) string) (*catalogue.Searcher, error) {
	views, err := n.journals.ViewOrigins(reading.Snapshot)
	if err != nil {
		return nil, err
	}
	return n.catalogue.Searcher(ctx, catalogue.Reading{View: reading.View, Record: reading.Record}, catalogue.Origins{Trust: trust.of, Name: name, Views: views})
}

// readHere calls fn with the index of the contexts that the reader sees and trusts enough: all of them, or those among only.
func (c *catalogueCall) readHere(only []store.Context, fn func(*index.Reading, levels) error) error {
	var trust levels
	read := func(fn func(*store.Snapshot, []store.Context) error) error {
		return c.reader.read(only, func(snap *store.Snapshot, visible []store.Context) error {
			trust = c.reader.node.levels(snap)
			return fn(snap, trust.atLeast(c.request.MinTrust, slices.Clone(visible)))
		})
	}
	return c.reader.node.index.Read(c.ctx, read, func(reading *index.Reading) error {
		if reading.Waited > 0 && !c.hasWaited {
			c.hasWaited = true
			c.notes = append(c.notes, fmt.Sprintf("the search waited %s for the index to take in a large change", max(reading.Waited.Round(time.Millisecond), time.Millisecond)))
		}
		return fn(reading, trust)
	})
}

// namer spells the origins of some contexts, and those that their statements name as sources.
func (r Reader) namer(visible []store.Context) func(store.Origin) string {
	names := sync.OnceValue(func() Names { return r.namesIn(visible) })
	further := map[store.Origin]string{}
	return func(origin store.Origin) string {
		if name := names().Origin(origin); r.SeesAll() || name != origin.String() {
			return name
		}
		if further[origin] == "" {
			further[origin] = r.namesIn(visible, origin).Origin(origin)
		}
		return further[origin]
	}
}
