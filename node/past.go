package node

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/melnode/melnode/node/search"
	"github.com/melnode/melnode/qel/temporal"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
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

// lacking returns a gap for each context in the network that has no state at the query's
// moment. As on one node, an unnamed context need not have a version.
func (p *Prepared) lacking(report search.Report) (gaps []Gap) {
	for c, lack := range report.Lacks {
		if !lack.NoVersion || len(p.only) > 0 {
			gaps = append(gaps, Gap{Context: c, Reason: lack.Reason})
		}
	}
	slices.SortFunc(gaps, func(a, b Gap) int { return cmp.Compare(a.Context.String(), b.Context.String()) })
	switch left := len(report.Lacks) - len(gaps); {
	case len(report.Copies)+len(gaps) == 0 && len(p.only) == 0 && !p.at.IsZero() && !p.at.IsTime():
		return []Gap{{Reason: "no context that a peer shows has the version " + p.at.String()}}
	case left > 0 && p.query.Note != nil:
		p.query.Note(leftOut(p.at, left, len(report.Lacks)+len(report.Copies)))
	}
	return gaps
}

// noteStumps tells of the copies that gave rows for a moment that they hold only in part.
// Across the network one copy of a context is read, and [doubt] tells if that may lag.
func (p *Prepared) noteStumps(report search.Report) {
	if p.query.Note == nil {
		return
	}
	names, freshest := map[store.Origin]string{}, map[store.Context]search.Copy{}
	for _, o := range report.Peers {
		names[o.Origin] = o.Name
	}
	for _, c := range report.Copies {
		freshest[c.Context] = c
	}
	for _, s := range report.Stumps {
		best, holder := freshest[s.Context], label(s.Holder, names[s.Holder])
		switch isCurrent := s.Seq == best.Seq && hasAnswered(report, s.Context.Origin); {
		case s.First > 0 && (s.Holder == best.Holder || !p.query.isFederated()):
			p.query.Note(fmt.Sprintf("the history of %s before entry %d is pruned or withheld at %s: of that time only its versions were read there", s.Context, s.First, holder))
		case s.Ended && !isCurrent && s.Holder != s.Context.Origin && !p.query.isFederated():
			p.query.Note(fmt.Sprintf("the replica of %s at %s ends with entry %d, and may lack later changes before %s", s.Context, holder, s.Seq, p.at))
		}
	}
}

// timelines calls fn for each of the named contexts, or with none for all.
func (r Reader) timelines(ctx context.Context, contexts []string, fn func(*replication.Timeline) error) error {
	only, err := r.held(ctx, contexts)
	if err != nil {
		return err
	}
	return r.read(only, func(snap *store.Snapshot, visible []store.Context) error {
		if r.SeesAll() && len(only) > 0 {
			visible = only // with the replicas that have nothing yet
		}
		for _, c := range visible {
			line, err := replication.TimelineOf(snap, c)
			if err == nil {
				err = fn(line)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// Versions lists a context's versions, the oldest first.
func (r Reader) Versions(ctx context.Context, name string) ([]replication.Version, error) {
	versions := []replication.Version{}
	err := r.timelines(ctx, []string{name}, func(line *replication.Timeline) (err error) {
		versions, err = line.Versions()
		return err
	})
	return versions, err
}

// Diff returns the net change to a context from one state to another, which may be
// the earlier.
func (r Reader) Diff(ctx context.Context, name string, from, to replication.When) (effect store.Effect, err error) {
	err = r.timelines(ctx, []string{name}, func(line *replication.Timeline) (err error) {
		effect, err = line.Difference(from, to)
		return err
	})
	return effect, err
}

// History is [replication.Timeline.History] for each of the named contexts in turn, or
// with none for all. The resource is an IRI, which may have a predeclared prefix, or
// _:label. A snapshot is open while yield runs.
func (r Reader) History(ctx context.Context, resource string, contexts []string, yield func(*replication.Entry) error) error {
	term := iriOf(resource)
	if label, ok := strings.CutPrefix(strings.Trim(resource, "<>"), "_:"); ok {
		term = rdf.Blank(label)
	}
	if err := term.Check(); err != nil {
		return fault.New(fault.Usage, "the resource %.100q: %w", resource, err)
	}
	ctx, cancel := within(ctx, r.budget(r.node.cfg.Budget))
	defer cancel()
	err := r.timelines(ctx, contexts, func(line *replication.Timeline) error { return line.History(ctx, term, yield) })
	if err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	return nil
}
