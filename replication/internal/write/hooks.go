package write

import (
	"github.com/melnode/melnode/replication/internal/history"
	"github.com/melnode/melnode/store"
)

// commitHook is a caller's step in the commit.
type commitHook func(tx *store.Tx, changes []Change) error

// InCommit has fn called at the end of the commit, for rows that depend on what the
// transaction did. It holds up all other writers, may be called again, and fails the
// transaction with its error. A dry run never calls it. It serves this module.
func (t *Transaction) InCommit(fn func(tx *store.Tx, changes []Change) error) {
	t.hooks = append(t.hooks, fn)
}

// Snapshot returns the store without the transaction's edits, for rows that never change and
// for the past. The commit does not check what is read there. It is void once the
// transaction has been written to. It serves this module.
func (t *Transaction) Snapshot() *store.Snapshot { return t.snap }

// Timeline reads a context, and returns its past without the transaction's edits. It is void
// after Apply. It serves this module.
func (t *Transaction) Timeline(c store.Context) (*history.Timeline, error) {
	t.Source(c)
	if t.failure != nil {
		return nil, t.failure
	}
	return history.TimelineOf(t.snap, c)
}

func (c *commit) runHooks(changes []Change) error {
	for _, hook := range c.hooks {
		if err := hook(c.tx, changes); err != nil {
			return err
		}
	}
	return nil
}
