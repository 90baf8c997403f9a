package node

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/melnode/melnode/internal/catalogue"
	"github.com/melnode/melnode/internal/catalogue/index"
	"github.com/melnode/melnode/internal/textindex"
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// textIndex is the [textindex.Index] of some contexts in a snapshot. It does no work until it is asked.
type textIndex struct {
	ctx      context.Context
	node     *Node
	snap     *store.Snapshot
	contexts []store.Context
	trust    levels
}

// Describers implements [textindex.Index]. The search by words can do without the index,
// so it neither waits for that nor fails with it.
func (t textIndex) Describers(words []string, most int) (subjects []rdf.Term, rarest int, ok bool, err error) {
	reading, err := t.node.index.At(t.ctx, t.snap, t.contexts)
	if err == nil {
		defer reading.Close()
		if reading.HidesAny() { // a query sees the statements of hidden records too
			return nil, 0, false, nil
		}
		subjects, rarest, ok, err = catalogue.Describers(t.ctx, reading.View, words, most, &t.node.store.Space().Memory)
		err = reading.Explain(err)
	}
	if err != nil && !errors.Is(err, index.ErrBehind) && t.ctx.Err() == nil {
		t.node.cfg.Log.Debug("a search by words reads every text, because the index failed", "error", err)
	}
	return subjects, rarest, ok, context.Cause(t.ctx)
}

// Search implements [textindex.Index].
func (t textIndex) Search(search algebra.TextSearch, yield func(textindex.Hit) error) (note string, err error) {
	var graphs []rdf.Term // the zero term stands for all at once
	contextsOf := map[rdf.Term][]store.Context{}
	for _, c := range t.contexts {
		if search.IsNarrowed && !slices.Contains(search.Graphs, c.IRI()) {
			continue
		}
		var graph rdf.Term
		if search.ByGraph {
			graph = c.IRI()
		}
		if contextsOf[graph] == nil {
			graphs = append(graphs, graph)
		}
		contextsOf[graph] = append(contextsOf[graph], c)
	}
	for _, graph := range graphs {
		said, err := t.rank(contextsOf[graph], search, func(hit textindex.Hit) error {
			hit.Graph = graph
			return yield(hit)
		})
		if err != nil {
			return "", err
		}
		note = cmp.Or(note, said)
	}
	return note, nil
}

func (t textIndex) rank(contexts []store.Context, search algebra.TextSearch, yield func(textindex.Hit) error) (note string, err error) {
	reading, err := t.node.index.At(t.ctx, t.snap, contexts)
	if errors.Is(err, index.ErrBehind) {
		return "", fault.New(fault.Limit, "the search index is taking in a large change: try again")
	}
	if err != nil {
		return "", err
	}
	defer reading.Close()
	searcher, err := t.node.searcher(t.ctx, reading, t.trust, store.Origin.String)
	if err == nil {
		note, err = searcher.Rank(t.ctx, search.Text, search.Limit, yield)
	}
	return note, reading.Explain(err)
}

// peerIndex is the search index as the queries of peers use it.
type peerIndex struct{ node *Node }

// Await implements [search.TextIndex].
func (p peerIndex) Await(ctx context.Context, asker store.Origin, only []store.Context) error {
	read := func(fn func(*store.Snapshot, []store.Context) error) error {
		return p.node.readFor(asker, only, func(snap *store.Snapshot, held []replication.Holding) error { return fn(snap, heldContexts(held)) })
	}
	return p.node.index.Read(ctx, read, func(*index.Reading) error { return nil })
}

// At implements [search.TextIndex]. No peer learns how far the owner trusts an origin.
func (p peerIndex) At(ctx context.Context, snap *store.Snapshot, held []replication.Holding) textindex.Index {
	return textIndex{ctx, p.node, snap, heldContexts(held), levels{p.node.origin: fullTrust}}
}

func heldContexts(held []replication.Holding) []store.Context {
	contexts := make([]store.Context, len(held))
	for i, h := range held {
		contexts[i] = h.Context
	}
	return contexts
}

// checkTextSearch refuses mn:search where the index would not be that of the statements that the query reads.
func (q Query) checkTextSearch(at replication.When) error {
	switch {
	case !at.IsZero():
		return fault.New(fault.Usage, "mn:search finds only what is there now, so it does not go with %s: test the texts themselves", fault.Option("at"))
	case q.Journal:
		return fault.New(fault.Usage, "mn:search finds resources and not entries, so it does not go with %s", fault.Option("journal"))
	case q.PreferTrusted:
		return fault.New(fault.Usage, "mn:search sees every value, so it does not go with %s: use %s", fault.Option("prefer-trusted"), fault.Option("min-trust"))
	case q.Scope == NetworkWide || q.Scope == Peers && q.ByContext:
		return fault.New(fault.Usage, "mn:search asks the index of one node at a time: use %s without %s, or %s",
			fault.Option("scope=peers"), fault.Option("by-context"), fault.Option("scope=local"))
	}
	return nil
}
