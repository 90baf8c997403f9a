package difference

import (
	"context"
	"errors"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/replication/internal/history"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// Try returns the effect that a script would have on its target in a snapshot, after some other
// effects. Unlike a dry run it asks for no right, takes no lock and stays in memory, so it can
// run within any transaction. It fails once its edits pass twice the [Limit].
func Try(ctx context.Context, snap *store.Snapshot, script *mel.Script, budget engine.Budget, after ...store.Effect) (store.Effect, error) {
	t := &trial{ctx: ctx, snap: snap, target: script.Target, budget: budget, editor: snap.Overlay().Edit(script.Target)}
	for _, e := range after {
		if err := errors.Join(t.editor.Remove(e.Removed), t.editor.Add(e.Added)); err != nil {
			return store.Effect{}, err
		}
	}
	base, err := t.editor.Effect()
	if err != nil {
		return store.Effect{}, err
	}
	if err := script.Run(ctx, t); err != nil {
		return store.Effect{}, err
	}
	total, err := t.editor.Effect()
	return Between(base, total), err
}

// trial is the [mel.Dataset] of one context.
type trial struct {
	ctx    context.Context
	snap   *store.Snapshot
	target store.Context
	budget engine.Budget
	editor *store.Editor

	triples, bytes int // of the script's edits
}

func (t *trial) Contexts() []store.Context                { return []store.Context{t.target} }
func (*trial) ViewOf(store.Context) (store.Context, bool) { return store.Context{}, false }
func (t *trial) Budget() engine.Budget                    { return t.budget }
func (*trial) Warn(string)                                {}

func (t *trial) Source(contexts ...store.Context) store.Source {
	for _, c := range contexts {
		if c == t.target {
			return t.editor.Source()
		}
	}
	return t.snap.Source(nil)
}

func (t *trial) Timeline(store.Context) (*history.Timeline, error) {
	return history.TimelineOf(t.snap, t.target)
}

func (t *trial) Apply(c store.Context, m *mel.Message) error {
	if c != t.target {
		return mel.Confined(t.target, c.IRI())
	}
	return mel.ApplyTo(t.ctx, boundedEditor{t}, m, mel.Scope{Budget: t.budget, Context: c})
}

// boundedEditor is the trial's [mel.Editor].
type boundedEditor struct{ t *trial }

func (e boundedEditor) Source() store.Source      { return e.t.editor.Source() }
func (e boundedEditor) Add(b *rdf.Batch) error    { return e.take(b, e.t.editor.Add) }
func (e boundedEditor) Remove(b *rdf.Batch) error { return e.take(b, e.t.editor.Remove) }

func (e boundedEditor) take(b *rdf.Batch, edit func(*rdf.Batch) error) error {
	t := e.t
	for triple := range b.All() {
		t.triples++
		t.bytes += len(triple.S.Key()) + len(triple.P.Key()) + len(triple.O.Key())
	}
	if t.triples > 2*Limit.Batch || t.bytes > 2*Limit.BatchBytes {
		return fault.New(fault.Limit, "the change is too large to be tried in memory")
	}
	return edit(b)
}
