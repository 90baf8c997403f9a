package primary

import (
	"context"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
)

// Owner opens the transactions in which a node's owner amends a journal.
type Owner struct {
	Signer *Signer
	Gate   *Gate
	// Lock keeps changes of a context's statements away.
	Lock func(context.Context, store.Context) (release func(), err error)
	// Author is named in the entries of policies and versions.
	Author entry.Person
}

// amend calls fn with an existing primary and its effective policy.
func (o Owner) amend(name string, fn func(*store.Tx, *journal.Copy, entry.Policy) error) error {
	ctx, copies := context.Background(), o.Signer.copies
	c := copies.Own(name)
	if err := o.Author.Check(); err != nil {
		return err
	}
	if err := o.awaitGate(ctx, c); err != nil {
		return err
	}
	return copies.Write(ctx, c, func(tx *store.Tx, cp *journal.Copy) error {
		if !cp.Exists() {
			return copies.Unknown(c)
		}
		policy, err := o.Signer.EffectivePolicy(tx.Snapshot, cp)
		if err != nil {
			return err
		}
		return fn(tx, cp, policy)
	})
}

// awaitGate takes a few seconds at most.
func (o Owner) awaitGate(ctx context.Context, c store.Context) error {
	if err := o.Gate.AwaitStart(ctx); err != nil {
		return err
	}
	o.Gate.AwaitBriefly(ctx, c)
	return nil
}

// exclusively calls fn with the memory for a large entry, and while a context's statements
// stay as they are. The memory comes first, because nobody may wait for it with a lock.
func (o Owner) exclusively(ctx context.Context, c store.Context, fn func() error) error {
	reserved, err := o.Signer.copies.DB.Space().Memory.Reserve(ctx, memory.Maintenance, journal.WorkingSet)
	if err != nil {
		return err
	}
	defer reserved.Release()
	release, err := o.Lock(ctx, c)
	if err != nil {
		return err
	}
	defer release()
	return fn()
}
