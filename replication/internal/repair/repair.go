// Package repair fills a new store from what is sound in a damaged one.
//
// Statements are not copied. Each journal is replayed as if a peer had sent it, so all that
// the new store shows is proved by its origin's signatures. Where a journal has a damaged entry:
//
//   - A replica stops before it, and takes the rest from its sources once the new store is in use.
//   - A primary takes the entry back from its replicas, and goes on with its own later ones.
//   - If no replica has it, a primary keeps the statements, provided that they give the digest
//     that its last entry signed, and begins its journal anew with a checkpoint after that entry.
//
// So no number is ever signed twice. A repair that would lose something which an absent peer
// may have, or that would unblock a peer, fails unless it is forced.
package repair

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/melnode/melnode/replication/internal/followers"
	"github.com/melnode/melnode/replication/internal/inbox"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/replication/internal/outbox"
	"github.com/melnode/melnode/replication/internal/primary"
	"github.com/melnode/melnode/replication/internal/replica"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Job is one repair. The damaged store must not change while it runs.
type Job struct {
	Damaged *store.Store
	// Followers is the running node's, which knows of replicas that it has not saved yet.
	Followers *followers.Registry
	// Force accepts any loss.
	Force bool
	// Credentials are the tables whose rows give rights, and Blocks is the one whose rows take them away.
	Credentials []store.Table
	Blocks      store.Table

	// These work on the new store.
	Copies      *journal.Store
	Prober      *replica.Prober
	Checkpoints primary.Checkpoints

	notes []string
}

// Run fills the new store, and returns in plain sentences what it lacks.
func (j *Job) Run(ctx context.Context) (notes []string, err error) {
	if j.Damaged.MayLackCommits() {
		j.note("the last changes before the damage may be missing, unless a peer had them")
		j.note("a withdrawal of rights may be among them, so all tokens but the admin's are revoked, and users need new invitations; check the users, blocks, audiences and grants")
	}
	if err := j.copyTables(ctx); err != nil {
		return nil, err
	}
	found, err := journal.FindRemains(ctx, j.Damaged)
	if err != nil {
		return nil, err
	}
	if found.LostRows {
		j.note("a replica that had received nothing yet may have to be started again")
	}
	if found.LostContexts {
		if err := j.accept("a context may be lost altogether, with its name", "restore a backup"); err != nil {
			return nil, err
		}
	}
	var restarted []store.Context
	for _, r := range found.Remains {
		restart, err := j.restore(ctx, r)
		if err != nil {
			return nil, err
		}
		if restart {
			restarted = append(restarted, r.Context)
		}
	}
	// A checkpoint tells of the ids in the receipts, so those come first.
	if err := j.Copies.SalvageReceipts(ctx, j.Damaged, found.Remains); err != nil {
		return nil, err
	}
	for _, c := range restarted {
		if _, err := j.Checkpoints.Make(c.Name, false); err != nil {
			return nil, err
		}
	}
	return j.notes, j.Copies.VerifyContext(ctx)
}

func (j *Job) note(format string, args ...any) {
	j.notes = append(j.notes, fmt.Sprintf(format, args...))
}

// accept notes a loss if the repair is forced. Otherwise it returns the error that ends the repair.
func (j *Job) accept(loss, remedy string) error {
	if !j.Force {
		return fault.New(fault.Unavailable, "%s: %s, or accept that with %s", loss, remedy, fault.Operation("repair").With("force"))
	}
	j.note("%s", loss)
	return nil
}

// copyTables copies the sound rows of all tables but the journals' and the derived ones, which may
// hold the damaged store's ids.
func (j *Job) copyTables(ctx context.Context) error {
	var tables []store.Table
	err := j.Damaged.ReadRemains(func(snap *store.Snapshot) error {
		tables = slices.DeleteFunc(snap.Tables(), func(t store.Table) bool {
			return journal.IsJournalTable(t) || strings.HasPrefix(string(t), string(store.DerivedTables))
		})
		return nil
	})
	if err != nil {
		return err
	}
	if j.Damaged.MayLackCommits() { // no peer knows which tokens those commits have revoked, or which users removed
		tables = slices.DeleteFunc(tables, func(t store.Table) bool { return slices.Contains(j.Credentials, t) })
	}
	anyGaps := false
	for _, t := range tables {
		gaps, err := journal.CopyRows(ctx, j.Damaged, j.Copies.DB, t, nil)
		if err != nil {
			return err
		}
		if gaps == 0 {
			continue
		}
		anyGaps = true
		loss := fmt.Sprintf("some rows of the table %q are lost", t)
		if t != j.Blocks {
			j.note("%s", loss)
		} else if err := j.accept(loss+", so a peer may be blocked no longer", "restore a backup"); err != nil {
			return err
		}
	}
	if !anyGaps {
		return nil
	}
	var lost int
	err = j.Copies.DB.WriteContext(ctx, func(tx *store.Tx) (err error) {
		lost, err = outbox.Reconcile(tx)
		return errors.Join(err, inbox.Reconcile(tx))
	})
	if lost > 0 {
		j.note("%d of the queued change requests are lost", lost)
	}
	return err
}
