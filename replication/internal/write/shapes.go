package write

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/melnode/melnode/internal/shacl"
	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// checkShapes refuses a transaction that adds a violation of the shapes that a context enforces.
// The attachment is a row that it has read, so shapes that are attached meanwhile make it run again.
func (t *Transaction) checkShapes() error {
	for _, d := range t.drafts {
		if d.view != nil {
			continue // it follows its source, and has no enforced shapes
		}
		attachment, err := shacl.AttachmentOf(t, d.context)
		if err != nil {
			return err
		}
		if attachment == nil || !attachment.Enforced {
			continue
		}
		shapes, err := attachment.Shapes(t.snap, d.context)
		if err != nil {
			return err
		}
		if err := (&shapesCheck{t: t, d: d}).run(shapes); err != nil {
			return err
		}
	}
	return nil
}

// shapesCheck compares a context's violations before and after a draft.
type shapesCheck struct {
	t     *Transaction
	d     *draft
	added []string // the first violations, in words
}

// mostViolations is how many a refusal tells.
const mostViolations = 5

var errEnoughViolations = errors.New("enough violations are known")

func (c *shapesCheck) run(shapes *shacl.Shapes) error {
	t := c.t
	// Two changes that conform one by one may not do so together. So the check counts as a read,
	// which the commit must find unchanged.
	t.read(c.d.context)
	if c.d.isLarge() {
		t.fail(t.stageAll())
	}
	if t.failure != nil {
		return t.failure
	}
	comparison := shapes.Compare(t.Budget(), c.note)
	var err error
	if c.d.stage == nil {
		err = c.compareRecent(comparison)
	} else {
		t.suspend(func() error {
			err = c.compareStaged(comparison)
			return nil
		})
	}
	switch {
	case t.failure != nil:
		return t.failure
	case len(c.added) > 0:
		return c.refusal(errors.Is(err, errEnoughViolations))
	case err != nil:
		return fmt.Errorf("check the change against the shapes of %s: %w", c.d.context.Name, err)
	}
	return nil
}

func (c *shapesCheck) note(r shacl.Result) error {
	switch text := r.String(); {
	case slices.Contains(c.added, text):
	case len(c.added) == mostViolations:
		return errEnoughViolations
	default:
		c.added = append(c.added, text)
	}
	return nil
}

func (c *shapesCheck) compareRecent(comparison *shacl.Comparison) error {
	// The edits include all that has changed, and to read them costs less than finding their net effect.
	var edits []*rdf.Batch
	for _, e := range c.d.recent {
		edits = append(edits, e.batch)
	}
	states := shacl.States{Before: c.t.snap.Source([]store.Context{c.d.context}), After: c.d.editor.Source()}
	return comparison.Changed(c.t.ctx, states, edits...)
}

// compareStaged takes a snapshot for each part of its work. They all show the same, since a staged context is locked.
func (c *shapesCheck) compareStaged(comparison *shacl.Comparison) error {
	read := func(fn func(shacl.States) error) error {
		return c.t.pipeline.Copies.DB.Read(func(snap *store.Snapshot) error {
			only := []store.Context{c.d.context}
			return fn(shacl.States{Before: snap.Source(only), After: snap.SourceWith(only, c.d.stage)})
		})
	}
	// A changed statement costs about as much to follow as this many do to validate.
	const dearness = 8
	effect := c.d.stage.Effect()
	if dearness*(effect.RemovedCount+effect.AddedCount) >= c.d.stage.Info().Triples {
		return read(func(s shacl.States) error { return comparison.All(c.t.ctx, s) })
	}
	for _, batches := range [...]spill.Batches{effect.Removed, effect.Added} {
		for b, err := range batches {
			if err == nil {
				err = read(func(s shacl.States) error { return comparison.Changed(c.t.ctx, s, b) })
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *shapesCheck) refusal(hasMore bool) error {
	t, name := c.t, c.d.context.Name
	cp, err := journal.Load(t.snap, c.d.context)
	if err != nil {
		return err
	}
	if t.isBlind(cp) { // a violation may quote statements that this writer may not read
		return fault.New(fault.Invalid, "the change would violate the shapes of %s", name)
	}
	slices.Sort(c.added)
	if hasMore {
		c.added = append(c.added, "and more")
	}
	return fault.New(fault.Invalid, "the change would violate the shapes of %s:\n  %s", name, strings.Join(c.added, "\n  "))
}
