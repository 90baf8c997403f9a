package merge

import (
	"cmp"
	"context"
	"crypto/rand"
	"slices"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Mode is what an import does with the statements that are there.
type Mode int

// The modes of an import.
const (
	Add       Mode = iota // leaves them
	Replace               // makes the context equal the source
	KeepEdits             // merges
)

// Outcome is what an import did with the changes that people had made in one context.
type Outcome struct {
	Base Certainty
	// Edits counts the properties of resources in which they were kept, or else wiped.
	Edits int
	// Conflicts lists the first [MostConflicts] of ConflictCount.
	Conflicts     []Conflict
	ConflictCount int

	edited bool // the context differs from the source afterwards
}

// Import is the new state of the sources of some contexts. It must be closed.
type Import struct {
	// Outcomes has one for each graph, once the import is applied.
	Outcomes []Outcome

	db     *store.Store
	graphs []mel.Graph
	mode   Mode
	base   string       // the id of the pending base, if there is one
	merged *spill.Lists // the wanted states
}

// NewImport returns an import that has written nothing yet.
func NewImport(db *store.Store, graphs []mel.Graph, mode Mode) *Import {
	return &Import{db: db, graphs: graphs, mode: mode}
}

// WriteBase stores the base for the next import, which the commit of this one adopts. It comes
// before the transaction, and only [KeepEdits] needs it. A dry run does without.
func (im *Import) WriteBase(ctx context.Context) error {
	if im.mode != KeepEdits {
		return nil
	}
	im.base = rand.Text()[:12]
	w := baseWriter{db: im.db, id: im.base}
	for _, g := range im.graphs {
		for r, err := range resourcesOf(ctx, im.db.Space(), g.Triples) {
			if err == nil {
				err = w.add(ctx, g.Context, r)
			}
			if err != nil {
				return err
			}
		}
	}
	return w.flush(ctx)
}

// Close frees what the import holds, and deletes a base that was not adopted.
func (im *Import) Close() {
	im.merged.Close()
	if im.base != "" {
		_ = im.db.Write(func(tx *store.Tx) error { return dropPending(tx, im.base) }) // or else an import after the next start does
	}
}

// Apply is the function of the import's transaction.
func (im *Import) Apply(ctx context.Context, t *replication.Transaction) error {
	im.Outcomes = make([]Outcome, len(im.graphs))
	t.InCommit(im.mark)
	if im.mode == Add {
		for _, g := range im.graphs {
			if err := t.AddAll(g.Context, g.Triples); err != nil {
				return err
			}
		}
		return nil
	}
	im.merged.Close() // of an earlier attempt
	im.merged = im.db.Space().Lists()
	wanted := slices.Clone(im.graphs)
	for i, g := range im.graphs {
		var err error
		wanted[i].Triples, err = im.compare(ctx, t, g, &im.Outcomes[i])
		if err != nil {
			return err
		}
	}
	return t.ReplaceAll(wanted)
}

// compare returns the state that a context is to have.
func (im *Import) compare(ctx context.Context, t *replication.Transaction, g mel.Graph, out *Outcome) (spill.Batches, error) {
	t.Source(g.Context) // locks it
	// This fails if another writer has the lock, or if the caller may not write the context.
	if err := t.Apply(g.Context, new(mel.Message)); err != nil {
		return nil, err
	}
	space, ours := im.db.Space(), t.Source(g.Context)
	b, err := baseOf(ctx, t, space, g.Context)
	out.Base = b.certainty
	if err != nil || b.unedited || im.mode == Replace && b.certainty >= Unknown {
		return g.Triples, err
	}
	states := sides[resources]{b.resources, resourcesOf(ctx, space, store.Batches(ours, space.Sizes)), resourcesOf(ctx, space, g.Triples)}
	if im.mode == Replace {
		err := join(states, func(_ byte, s sides[*node]) error {
			out.Edits += undone(s)
			return nil
		})
		if fault.KindOf(err) == fault.Limit { // a warning is not worth the import
			out.Base, err = Unknown, nil
		}
		return g.Triples, err
	}
	wanted := im.merged.New()
	w := contextMerge{Outcome: out, emitter: newEmitter(wanted.Add), meter: space.Meter(memory.Writes)}
	defer w.meter.Release()
	if err := join(states, w.add); err != nil {
		return nil, err
	}
	if err := w.mergeUnnamed(); err != nil {
		return nil, err
	}
	slices.SortStableFunc(out.Conflicts, func(a, b Conflict) int { return cmp.Compare(a.Resource, b.Resource) })
	return wanted.Batches(), saveConflicts(t, g.Context, out.Conflicts, true)
}

// mark runs within the commit.
func (im *Import) mark(tx *store.Tx, changes []replication.Change) error {
	if im.base != "" {
		if tx.Get(pendingTable, []byte(im.base)) == nil {
			return fault.New(fault.Unavailable, "the source's state is no longer in the store, as happens when that is repaired: try again")
		}
		if err := tx.Delete(pendingTable, []byte(im.base)); err != nil {
			return err
		}
	}
	// The changes are in the order of the graphs, in which the contexts were first written.
	for i, change := range changes {
		// What is added to other statements counts as a change made here, which a merge keeps.
		if im.mode == Add && tx.Info(change.Context).Triples != change.Response.Added {
			continue
		}
		if err := setMark(tx, change.Context, im.base, im.Outcomes[i].edited); err != nil {
			return err
		}
	}
	return nil
}

// mostUnnamed is how many changed records without an IRI are compared with each other.
const mostUnnamed = 1000

// contextMerge gathers the state that one context is to have.
type contextMerge struct {
	*Outcome
	merger
	emitter *emitter

	// A record without an IRI that both sides have changed has another key in each state.
	// So those that only one state has wait here, to be paired by their content.
	unpaired sides[[]value]
	meter    *memory.Meter
}

func (w *contextMerge) add(kind byte, s sides[*node]) error {
	if w.Base == Guessed && s.theirs == nil {
		s.base = nil // a guess is no reason to delete a resource
	}
	if kind == named {
		return w.keep(w.resource(s), s.theirs)
	}
	w.conflicts = nil
	if kind == rings {
		if same(s.ours.all(), s.base.all()) {
			return w.keep(s.theirs, s.theirs)
		}
		if !same(s.theirs.all(), s.base.all()) && !same(s.theirs.all(), s.ours.all()) {
			w.conflict(s.ours.all(), s.theirs.all())
		}
		return w.keep(s.ours, s.theirs)
	}
	var waiting *[]value
	switch {
	case s.ours == nil && s.theirs == nil:
		waiting = &w.unpaired.base
	case s.base == nil && s.theirs == nil:
		waiting = &w.unpaired.ours
	case s.base == nil && s.ours == nil:
		waiting = &w.unpaired.theirs
	}
	if waiting == nil || len(*waiting) >= mostUnnamed {
		return w.keep(w.unnamed(s), s.theirs)
	}
	only := cmp.Or(s.base, s.ours, s.theirs)
	*waiting = append(*waiting, only.values...)
	return w.meter.Charge(weightOf(only))
}

func (w *contextMerge) mergeUnnamed() error {
	holder := func(values []value) *node {
		sortValues(values)
		return &node{values: values}
	}
	s := sides[*node]{holder(w.unpaired.base), holder(w.unpaired.ours), holder(w.unpaired.theirs)}
	return w.keep(w.unnamed(s), s.theirs)
}

// keep adds a merged resource to the wanted state, and its conflicts to the outcome.
func (w *contextMerge) keep(merged, theirs *node) error {
	w.ConflictCount += len(w.conflicts)
	w.Conflicts = append(w.Conflicts, w.conflicts[:min(len(w.conflicts), MostConflicts-len(w.Conflicts))]...)
	if !same(merged.all(), theirs.all()) {
		w.edited = true
		for _, name := range names(merged, theirs) {
			if !same(merged.of(name), theirs.of(name)) {
				w.Edits++
			}
		}
	}
	return w.emitter.emit(merged)
}

// weightOf returns about how many bytes a node holds.
func weightOf(n *node) (bytes int) {
	var visit func(*node)
	seen := map[*node]bool{}
	visit = func(n *node) {
		if n == nil || seen[n] || n.large {
			return
		}
		seen[n] = true
		for _, v := range n.values {
			bytes += valueBytes + len(v.object.Key())
			visit(v.node)
		}
	}
	visit(n)
	return bytes
}
