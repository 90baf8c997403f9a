package node

import (
	"context"

	"github.com/melnode/melnode/node/internal/folder"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// allowance is what is left of a budget's memory for triples held outside the engine.
type allowance engine.Budget

func (a *allowance) spend(t rdf.Triple) error {
	const overhead = 200 // a guess at its share of tables and indexes
	if a.Memory -= int64(overhead + len(t.O.Key())); a.Memory < 0 {
		return fault.New(fault.Limit, "the query passed its memory budget: narrow it with --context, or raise the budget")
	}
	return nil
}

// admit refuses an entry whose effect alone is too large, before the work of
// describing it. It spends nothing.
func (a allowance) admit(e *replication.Entry) error {
	for _, b := range []*rdf.Batch{e.Effect.Removed, e.Effect.Added} {
		for t := range b.All() {
			if err := a.spend(t); err != nil {
				return err
			}
		}
	}
	return nil
}

// readScratch calls fn with a temporary store that has a batch in each context.
func (n *Node) readScratch(ctx context.Context, contexts []store.Context, batches []rdf.Batch, fn func(*store.Snapshot) error) error {
	dir, err := n.folder.Scratch()
	if err != nil {
		return err
	}
	defer dir.Remove()
	scratch, err := store.Open(dir.Path(folder.Store))
	if err != nil {
		return err
	}
	defer func() { _ = scratch.Close() }() // nothing in it is kept
	err = scratch.Write(func(tx *store.Tx) error {
		for i, c := range contexts {
			change := tx.Change(c, 1)
			if err := change.Add(&batches[i]); err != nil {
				return err
			}
			if err := change.Close(); err != nil {
				return err
			}
		}
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	return scratch.Read(fn)
}
