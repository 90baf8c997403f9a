package node

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/harvest"
	"github.com/melnode/melnode/node/internal/linkcheck"
	"github.com/melnode/melnode/node/internal/merge"
	"github.com/melnode/melnode/node/internal/quality"
	"github.com/melnode/melnode/node/internal/query"
	"github.com/melnode/melnode/node/internal/report"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// MaxReportLimit is the most failing records, or dead links, that a report lists.
const MaxReportLimit = 100_000

// Sources tells what fills a node's contexts and what is wrong with their records, for one
// reader. That must see all, and must be the owner to share a report or to check links.
type Sources struct{ reader Reader }

// Sources returns the reader's access to the reports of sources.
func (r Reader) Sources() Sources { return Sources{r} }

func (s Sources) mayRead() error {
	if !s.reader.SeesAll() {
		return fault.New(fault.Denied, "the reports of sources need a token that reads everything")
	}
	return nil
}

// List describes each context as a source, but for views and shared reports. A harvest that has
// fetched nothing yet is listed too.
func (s Sources) List() ([]apitypes.SourceStatus, error) {
	all, err := s.statuses()
	return slices.DeleteFunc(all, func(status apitypes.SourceStatus) bool { return status.Kind == "" }), err
}

// statuses leaves the kind of a context empty if it is no source.
func (s Sources) statuses(only ...store.Context) ([]apitypes.SourceStatus, error) {
	if err := s.mayRead(); err != nil {
		return nil, err
	}
	n := s.reader.node
	copies, err := s.reader.copies(only...)
	if err != nil {
		return nil, err
	}
	harvests, err := n.harvester.Status()
	if err != nil {
		return nil, err
	}
	harvestsOf := map[store.Context][]harvest.Status{}
	for _, h := range harvests {
		isWanted := len(only) == 0 || slices.Contains(only, h.Context)
		isHeld := slices.ContainsFunc(copies, func(c replication.Status) bool { return c.Context == h.Context })
		if isWanted && !isHeld {
			copies = append(copies, replication.Status{Context: h.Context, Role: replication.Primary})
		}
		harvestsOf[h.Context] = append(harvestsOf[h.Context], h)
	}
	all := make([]apitypes.SourceStatus, len(copies))
	err = n.store.Read(func(snap *store.Snapshot) (err error) {
		for i, c := range copies {
			all[i], err = sourceStatus(snap, c, harvestsOf[c.Context])
			if err != nil {
				return err
			}
		}
		return nil
	})
	return all, err
}

func sourceStatus(snap *store.Snapshot, c replication.Status, harvests []harvest.Status) (s apitypes.SourceStatus, err error) {
	s = apitypes.SourceStatus{Context: c.Context, Triples: c.Triples, Changed: c.Changed, Problem: c.Detail, Harvests: harvests}
	if c.View != nil || holdsReports(c.Context) {
		return s, nil
	}
	if c.Role == replication.Replica {
		s.Kind = apitypes.FromPeer
		return s, nil
	}
	s.Runs, err = report.Runs(snap, c.Context)
	s.SkippedCount = report.CountSkipped(snap, c.Context)
	switch {
	case len(harvests) > 0:
		s.Kind = apitypes.FromHarvest
	case len(s.Runs) > 0:
		s.Kind = apitypes.FromImport
	default:
		s.Kind = apitypes.FromEdits
	}
	return s, err
}

// Report checks the records of a context as they are now: by its shapes, or else by the lenient profile.
func (s Sources) Report(ctx context.Context, q apitypes.ReportQuery) (r apitypes.SourceReport, err error) {
	if q.Limit < 0 || q.Limit > MaxReportLimit {
		return r, fault.New(fault.Usage, "%s must be from 1 to %d", fault.Option("limit"), MaxReportLimit)
	}
	q.Limit = cmp.Or(q.Limit, report.MostListed)
	r.SourceStatus, err = s.status(ctx, q.Context)
	if err != nil {
		return r, err
	}
	n, budget := s.reader.node, s.reader.budget(engine.Budget{}).Shared()
	if err := n.awaitTurn(ctx, budget); err != nil {
		return r, err
	}
	ctx, cancel := query.Within(ctx, budget)
	defer cancel()
	r.Made, r.Skipped, r.Conflicts = time.Now().UTC(), []apitypes.SkippedRecord{}, []apitypes.MergeConflict{}
	err = s.reader.read([]store.Context{r.Context}, func(snap *store.Snapshot, _ []store.Context) (err error) {
		if err := (quality.Check{Mapping: n.index.Mapping(), Budget: budget, Query: q}).Fill(ctx, snap, &r); err != nil {
			return err
		}
		r.Links, err = linkcheck.Report(snap, r.Context, q.Limit)
		if err != nil || r.Context.Origin != n.origin {
			return err
		}
		return s.addRunFindings(snap, &r)
	})
	return r, err
}

// status describes one context, which must be here.
func (s Sources) status(ctx context.Context, name string) (apitypes.SourceStatus, error) {
	if err := s.mayRead(); err != nil {
		return apitypes.SourceStatus{}, err
	}
	c, err := s.reader.Context(ctx, name)
	if err != nil {
		return apitypes.SourceStatus{}, err
	}
	found, err := s.statuses(c)
	if err != nil || len(found) == 0 {
		return apitypes.SourceStatus{}, cmp.Or(err, fault.New(fault.NotFound, "this node has no context %.200s: %s lists them", name, fault.Operation("sources")))
	}
	return found[0], nil
}

// addRunFindings adds what the imports and harvests of one of the node's own contexts have left.
func (s Sources) addRunFindings(snap *store.Snapshot, r *apitypes.SourceReport) error {
	skipped, err := report.SkippedRecords(snap, r.Context)
	if err != nil {
		return err
	}
	meter := s.reader.node.Space().Meter(memory.Queries)
	defer meter.Release()
	conflicts, count, err := merge.Conflicts(snap, r.Context, meter)
	r.Skipped, r.Conflicts, r.ConflictCount = append(r.Skipped, skipped...), append(r.Conflicts, conflicts...), count
	return err
}
