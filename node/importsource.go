package node

import (
	"context"
	"fmt"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/merge"
	"github.com/melnode/melnode/node/internal/report"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax/files"
)

// importRun is an import whose files have been read.
type importRun struct {
	Import
	db      *store.Store
	started time.Time
	graphs  []mel.Graph
	read    files.Report
}

func (im Import) mode() merge.Mode {
	switch {
	case im.KeepEdits:
		return merge.KeepEdits
	case im.Replace:
		return merge.Replace
	}
	return merge.Add
}

// apply commits the statements, the base for the next import and the run, all together.
func (run importRun) apply(ctx context.Context, w replication.Writer) (Imported, error) {
	result := Imported{Report: run.read}
	source := merge.NewImport(run.db, run.graphs, run.mode())
	defer source.Close()
	if run.CountsOnly {
		w = w.CountsOnly()
	}
	write := w.DryWrite
	if !run.DryRun {
		write = w.Write
		if err := source.WriteBase(ctx); err != nil {
			return result, err
		}
	}
	changes, err := write(ctx, func(t *replication.Transaction) error {
		t.InCommit(func(tx *store.Tx, changes []replication.Change) error { return run.save(tx, changes, source.Outcomes) })
		return source.Apply(ctx, t)
	})
	if err != nil {
		return result, err
	}
	result.Changes = changes
	for i, outcome := range source.Outcomes {
		c := run.graphs[i].Context
		if warning := run.warning(c, outcome, changes[i].Response); warning != "" {
			result.Warnings = append(result.Warnings, warning)
		}
		if run.KeepEdits {
			result.Merges = append(result.Merges, apitypes.Merge{Context: c, Kept: outcome.Edits, ConflictCount: outcome.ConflictCount, Conflicts: outcome.Conflicts})
		}
	}
	return result, nil
}

// save keeps the run of each context. What is said of the files goes with the first.
func (run importRun) save(tx *store.Tx, changes []replication.Change, outcomes []merge.Outcome) error {
	warnings, skipped := run.read.Warnings, run.read.Skipped
	for i, change := range changes {
		last := report.Run{
			Started: run.started, Ended: time.Now(), Added: change.Response.Added, Removed: change.Response.Removed,
			Conflicts: outcomes[i].ConflictCount, Warnings: warnings,
		}
		if err := report.SaveImport(tx, change.Context, last, skipped); err != nil {
			return err
		}
		warnings, skipped = nil, nil
	}
	return nil
}

// noteFailedImport keeps a nightly import that fails from looking well in its context's report.
func (n *Node) noteFailedImport(ctx context.Context, c store.Context, started time.Time, failure error) {
	err := n.store.WriteContext(ctx, func(tx *store.Tx) error {
		return report.FailImport(tx, c, report.Run{Started: started, Ended: time.Now(), Failure: failure.Error()})
	})
	if err != nil {
		n.cfg.Log.Debug("the failure of an import is missing from its report", "error", err)
	}
}

// warning tells of people's changes that the import wipes, or cannot tell from the source's. It may be empty.
func (run importRun) warning(c store.Context, outcome merge.Outcome, effect mel.Response) string {
	advice := fmt.Sprintf("To keep such changes, add %s", fault.Option("keep-edits"))
	switch {
	case run.KeepEdits && outcome.Base == merge.Guessed && outcome.Edits > 0:
		return c.Name + ": its last import is not on record, so all that differs from its first one counts as changed here, and stays"
	case run.KeepEdits && outcome.Base == merge.Unknown && outcome.Edits > 0:
		return c.Name + ": its last import is no longer in its history, so all that differs from the files counts as changed here, and stays"
	case run.KeepEdits || effect.Removed+effect.Added == 0:
		return ""
	case outcome.Base == merge.Unknown:
		return fmt.Sprintf("%s: replacing wipes any changes that were made here since the last import, and they cannot be counted. %s", c.Name, advice)
	case outcome.Edits == 1:
		return fmt.Sprintf("%s: replacing wipes 1 change that was made here since the last import. %s", c.Name, advice)
	case outcome.Edits > 1:
		return fmt.Sprintf("%s: replacing wipes %d changes that were made here since the last import. %s", c.Name, outcome.Edits, advice)
	}
	return ""
}
