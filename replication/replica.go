package replication

import (
	"context"
	"time"

	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Replicate starts a replica of another origin's context, or changes its
// schedule. With every zero it stays connected, and gets each change as it is
// made. The origin need not be up, or known.
func (j *Journals) Replicate(c store.Context, every time.Duration) error {
	if err := c.Check(); err != nil {
		return err
	}
	if c.Origin == j.self {
		return fault.New(fault.Invalid, "%s is this node's own context: it holds the primary copy", c.Name)
	}
	if every < 0 {
		return fault.New(fault.Usage, "a replica's schedule cannot be negative")
	}
	return j.write(c, func(tx *store.Tx, cp *journal.Copy) error {
		cp.Every = every
		tx.OnCommit(func() { j.alter(c) })
		return j.save(tx, cp)
	})
}

// Unreplicate ends a replica and deletes its statements. It tells the primary,
// if that is within reach.
func (j *Journals) Unreplicate(ctx context.Context, c store.Context) error {
	if c.Origin == j.self {
		return fault.New(fault.Invalid, "%s is this node's own context, and no replica", c.Name)
	}
	err := j.write(c, func(tx *store.Tx, cp *journal.Copy) error {
		if !cp.Exists() {
			return j.unknown(c)
		}
		tx.OnCommit(func() {
			j.alter(c)
			j.changes.raise(c)
		})
		return cp.Delete(tx)
	})
	if err == nil {
		ctx, cancel := context.WithTimeout(ctx, time.Second)
		defer cancel()
		_, _ = j.probe(ctx, c, c.Origin, wishLeave) // a courtesy: the primary's list is only for show
	}
	return err
}
