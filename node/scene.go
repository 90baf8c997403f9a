package node

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/melnode/melnode/qel/temporal"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// scene is the contexts that one reading sees of a snapshot, each at its moment.
type scene struct {
	snap     *store.Snapshot
	moments  []store.Moment
	allTimes bool
}

// sceneOf returns the present state of some contexts.
func sceneOf(snap *store.Snapshot, contexts []store.Context) scene {
	s := scene{snap: snap, moments: make([]store.Moment, len(contexts))}
	for i, c := range contexts {
		s.moments[i] = store.Moment{Context: c, Seq: store.Present}
	}
	return s
}

func (s scene) source() store.Source { return s.snap.SourceAt(s.moments) }

// sourceFor is [scene.source], or for all times the chronicle of the contexts.
func (s scene) sourceFor(ctx context.Context) (store.Source, error) {
	if !s.allTimes {
		return s.source(), nil
	}
	contexts := make([]store.Context, len(s.moments))
	for i, m := range s.moments {
		contexts[i] = m.Context
	}
	return replication.Chronicle(ctx, s.snap, contexts)
}

// part returns the scene of one of the contexts.
func (s scene) part(i int) scene { return scene{s.snap, s.moments[i : i+1], s.allTimes} }

// sceneAt returns the visible contexts as they were. The caller named those in only.
// note, which may be nil, is told why the scene may not be what the caller expects.
func (r Reader) sceneAt(snap *store.Snapshot, visible, only []store.Context, at replication.When, note func(string)) (scene, error) {
	if at.IsZero() {
		return sceneOf(snap, visible), nil
	}
	for _, c := range only {
		if r.in(c) == r.node.origin && snap.Info(c) == (store.ContextInfo{}) { // a replica without an entry has no past
			visible = append(slices.Clip(visible), c)
		}
	}
	moments, err := replication.Moments(snap, visible, at, len(only) > 0)
	s := scene{snap, moments, at == replication.AllTimes}
	if err != nil || note == nil {
		return s, err
	}
	if lacking := len(visible) - len(moments); lacking > 0 {
		note(leftOut(at, lacking, len(visible)))
	}
	for _, m := range moments {
		doubt, err := r.node.journals.Doubt(snap, m.Context, at)
		if err != nil {
			return scene{}, err
		} else if doubt != "" {
			note(doubt)
		}
	}
	return s, nil
}

func leftOut(at replication.When, lacking, all int) string {
	return fmt.Sprintf("only the contexts that have the version %s were read: %d of %d", at, all-lacking, all)
}

// moment reads the query's At.
func (q Query) moment() (replication.When, error) {
	at, err := replication.ParseWhen(cmp.Or(q.At, "now"))
	switch {
	case q.Time == temporal.Transaction && (q.Journal || !at.IsZero()):
		return at, fault.New(fault.Usage, "--time transaction reads all moments, so it goes with neither --at nor --journal")
	case q.Time == temporal.Transaction:
		return replication.AllTimes, err
	case q.Journal && !at.IsZero():
		return at, fault.New(fault.Usage, "--journal reads all entries: in place of --at, narrow the query by mn:seq")
	case q.asksPeers() && at.IsSeq() && len(q.Contexts) != 1:
		return at, fault.New(fault.Usage, "each context counts its own entries: give --at %s with one --context, or give a date-time", at)
	}
	return at, err
}
