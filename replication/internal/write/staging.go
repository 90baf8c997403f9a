package write

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/replication/internal/view"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

func (t *Transaction) stages() (all []*store.Stage) {
	for _, d := range t.drafts {
		if d.stage != nil {
			all = append(all, d.stage)
		}
	}
	return all
}

// suspend calls fn without a snapshot, since one would keep the file from reusing pages for
// all the time that fn takes. The evaluation then goes on with a new snapshot, which it may
// only if all that it has read is the same there. An error fails the transaction.
func (t *Transaction) suspend(fn func() error) {
	if t.failure != nil {
		return
	}
	t.fail(t.reading.Suspend(fn))
	t.snap, t.wasSuspended = t.reading.Snapshot, true
	t.fail(t.checkReads(t.snap))
	t.rebuildOverlay()
	if t.failure != nil {
		t.abort()
	}
}

// catchUp comes before every read, so that the overlay has all edits. It stages the spilled
// steps of every draft, read or not: sources are void after an edit, but not after a read.
func (t *Transaction) catchUp() {
	if t.hasSpilled {
		t.hasSpilled = false
		t.suspend(t.stageSpilled)
	}
}

// stageAll leaves the large drafts with no edits but those in their stages.
func (t *Transaction) stageAll() error {
	for _, d := range t.drafts {
		if d.isLarge() && len(d.recent) > 0 {
			t.fail(d.spillRecent(t.spool()))
			t.hasSpilled = true
		}
	}
	t.catchUp()
	return t.failure
}

func (t *Transaction) stageSpilled() error {
	if err := t.openStages(); err != nil {
		return err
	}
	// The time of a short step goes into waiting for the disk. Steps that run side by side
	// share their commits, so drafts are staged in groups that fit in memory.
	var group []*draft
	var loaded size
	for _, d := range t.drafts {
		if len(d.spilled) == 0 {
			continue
		}
		s, isShort, err := d.loadSpilled(t.space().Sizes)
		switch {
		case err != nil:
		case isShort:
			group, loaded = append(group, d), loaded.plus(s)
		default:
			err = t.stageSteps(d)
		}
		if err == nil && !loaded.fits(t.space().Sizes) {
			err = sideBySide(group, t.stageSteps)
			group, loaded = nil, size{}
		}
		if err != nil {
			return err
		}
	}
	return sideBySide(group, t.stageSteps)
}

// sideBySide calls fn for each item, several at a time, and returns the first error.
func sideBySide[T any](items []T, fn func(T) error) error {
	const most = 32
	for some := range slices.Chunk(items, most) {
		var calls errgroup.Group
		for _, item := range some {
			calls.Go(func() error { return fn(item) })
		}
		if err := calls.Wait(); err != nil {
			return err
		}
	}
	return nil
}

func (t *Transaction) stageSteps(d *draft) error {
	for _, s := range d.spilled {
		if err := s.applyTo(t.ctx, d.stage); err != nil {
			return err
		}
	}
	d.spilled = nil
	return nil
}

func (s step) applyTo(ctx context.Context, stage *store.Stage) error {
	switch s.verb {
	case add:
		return stage.Add(ctx, s.triples)
	case remove:
		return stage.Remove(ctx, s.triples)
	}
	return stage.Replace(ctx, s.triples)
}

// openStages gives a stage to each draft that has spilled steps, and lacks one.
func (t *Transaction) openStages() error {
	var starting []*draft
	for _, d := range t.drafts {
		if len(d.spilled) > 0 && d.stage == nil {
			starting = append(starting, d)
		}
	}
	if err := t.reserveMemory(); err != nil {
		return err
	}
	if err := t.lockForStaging(starting); err != nil {
		return err
	}
	seqs, err := t.nextSeqs(starting)
	if err != nil {
		return err
	}
	err = sideBySide(starting, func(d *draft) (err error) {
		d.stage, err = t.pipeline.Copies.DB.Stage(t.ctx, d.context, seqs[d])
		return err
	})
	for _, d := range starting {
		t.closeLater(d.stage.Close)
		t.locks.pinned = true
	}
	return err
}

// reserveMemory takes what staging needs, once for all attempts.
func (t *Transaction) reserveMemory() (err error) {
	if t.memory != nil || t.options.HasMemory {
		return nil
	}
	pool := &t.space().Memory
	if free := pool.Open(memory.Writes); free.TryGrow(Memory) {
		t.memory = free
		return nil
	}
	// Whoever has the memory may be waiting for one of these locks.
	locks := t.locks.modes()
	t.locks.releaseAll()
	t.memory, err = pool.Reserve(t.ctx, memory.Writes, Memory)
	if err != nil {
		return err
	}
	return t.locks.acquire(t.ctx, locks)
}

// lockForStaging takes the locks of some drafts and of their views. Waiting for a view's lock
// later might mean staging its source again.
func (t *Transaction) lockForStaging(drafts []*draft) error {
	wanted := map[store.Context]lockMode{}
	err := t.pipeline.Copies.DB.Read(func(snap *store.Snapshot) error {
		for _, d := range drafts {
			wanted[d.context] = exclusive
			definitions, err := view.Of(snap, d.context)
			if err != nil {
				return err
			}
			for _, definition := range definitions {
				_, c := definition.Contexts(t.self())
				wanted[c] = exclusive
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return t.locks.acquire(t.ctx, wanted)
}

// nextSeqs returns the numbers under which some drafts are staged. Their contexts count as read.
func (t *Transaction) nextSeqs(drafts []*draft) (map[*draft]uint64, error) {
	seqs := map[*draft]uint64{}
	err := t.pipeline.Copies.DB.Read(func(snap *store.Snapshot) error {
		for _, d := range drafts {
			cp, err := journal.Load(snap, d.context)
			if err != nil {
				return err
			}
			if !d.fits(cp) && !t.options.DryRun {
				return &mustRerun{}
			}
			t.dependOn(snap, d.context)
			seqs[d] = cp.Position().Seq + 1
		}
		return t.checkReads(snap) // which spares staging what cannot commit
	})
	return seqs, err
}

// seal does all that a large draft needs before the commit, and that takes long.
func (t *Transaction) seal() error {
	if err := t.stageAll(); err != nil || len(t.stages()) == 0 {
		return err
	}
	t.suspend(func() error {
		room := roomOf(t.space().Sizes)
		for _, d := range t.drafts {
			if d.stage == nil {
				continue
			}
			if err := t.sealDraft(d, room); err != nil {
				return err
			}
		}
		return nil
	})
	for _, d := range t.drafts {
		if d.sealed != nil && t.failure == nil {
			t.fail(t.checkOrderOf(d))
		}
	}
	return t.failure
}

// sealDraft may list as much of its effect as there is room for.
func (t *Transaction) sealDraft(d *draft, room *room) (err error) {
	effect := d.stage.Effect()
	if effect.RemovedCount+effect.AddedCount == 0 { // what is left is a small draft without edits
		d.stage.Close()
		d.stage = nil
		return nil
	}
	if t.isOrdered(d.context) {
		if err := t.footprint.AddLargeEffect(effect.Removed, effect.Added); err != nil {
			return err
		}
	}
	d.sealed = &sealed{change: changeOf(d.context, store.Effect{Removed: new(rdf.Batch), Added: new(rdf.Batch)})}
	change := &d.sealed.change
	change.Response.Removed, change.Response.Added = effect.RemovedCount, effect.AddedCount
	switch {
	case d.view != nil: // nobody is told of its change
	case !t.options.CountsOnly:
		change.Effect, err = roomOf(endless).list(effect)
	case t.options.DryRun:
		change.Effect, err = room.list(effect)
	}
	if err != nil || t.options.DryRun {
		return err
	}
	d.sealed.body, err = t.spoolBody(d, effect)
	return err
}

// spoolBody encodes a draft's entry. It leaves the commit at most a batch of bytes to write.
func (t *Transaction) spoolBody(d *draft, effect store.StagedEffect) (*journal.StoredBody, error) {
	body, err := t.pipeline.Copies.Spool(t.ctx, t.bodyOf(d), entry.Effect{Removed: effect.Removed, Added: effect.Added})
	t.closeLater(body.Close)
	if err != nil {
		return nil, err
	}
	t.bodies, t.bodyBytes = append(t.bodies, body), t.bodyBytes+body.InMemory()
	if t.bodyBytes > t.space().Sizes.BatchBytes {
		err = sideBySide(t.bodies, func(b *journal.StoredBody) error { return t.pipeline.Copies.Unload(t.ctx, b) })
		t.bodies, t.bodyBytes = nil, 0
	}
	return body, err
}

// checkOrderOf spares the commit a check that may read the whole history of a context.
func (t *Transaction) checkOrderOf(d *draft) error {
	cp, err := journal.Load(t.snap, d.context)
	if err != nil {
		return err
	}
	d.sealed.ordered = cp.Position()
	return t.checkOrder(t.snap, cp, store.Effect{})
}

// effectIfSmall returns the net effect of a draft, or nil if that is too large for memory.
func (t *Transaction) effectIfSmall(d *draft) (*store.Effect, error) {
	return t.effectWithin(d, t.space().Sizes)
}

func (t *Transaction) effectWithin(d *draft, sizes spill.Sizes) (*store.Effect, error) {
	if !d.isLarge() {
		effect, err := d.editor.Effect()
		return &effect, err
	}
	if err := t.stageAll(); err != nil {
		return nil, err
	}
	staged := d.stage.Effect()
	count := staged.RemovedCount + staged.AddedCount
	if count > sizes.Batch {
		return nil, nil
	}
	var effect store.Effect
	t.suspend(func() (err error) {
		effect, err = roomOf(sizes).list(staged)
		return err
	})
	if effect.Removed.Len()+effect.Added.Len() < count {
		return nil, t.failure
	}
	return &effect, t.failure
}

// closeLater has fn called when the attempt ends.
func (t *Transaction) closeLater(fn func()) { t.cleanups = append(t.cleanups, fn) }

// close frees all that an attempt holds. The store undoes the stages that were not shown.
func (t *Transaction) close() {
	for _, cleanup := range t.cleanups {
		cleanup()
	}
	t.locks.pinned = false
}
