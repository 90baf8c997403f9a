// Package mirror keeps a source's records in a context, whatever kind of source it is. It alone
// writes for a harvest. Statements, the rows that tell of each record, the report and the
// source's position commit together, so a kill leaves them in step.
package mirror

import (
	"bytes"
	"context"
	"slices"
	"time"

	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/node/internal/display"
	"github.com/melnode/melnode/node/internal/merge"
	"github.com/melnode/melnode/node/internal/report"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// Config names a mirror.
type Config struct {
	Store    *store.Store
	Journals *replication.Journals
	// Source has the context, and names the source in its report.
	Source report.Source
	// Digest tells the source from the others of its context.
	Digest []byte
	// Save stores a position in a transaction.
	Save func(*replication.Transaction, source.Position) error
	// Released is when the first release last ended a harvest of the source, if that is known.
	Released     time.Time
	AcceptShrink bool
	Warn         func(format string, args ...any)
}

// Counts is what a mirror has committed.
type Counts struct {
	Commits                     int
	Records, Unchanged, Skipped int // that the source gave
	Changed, Deleted, Conflicts int
	Removed, Added              int // triples
}

// Mirror is a [source.Mirror]. Whoever has one must have the source's turn.
type Mirror struct {
	Counts Counts

	cfg  Config
	rows rows
	at   source.Position
}

// New returns the mirror of a source at its stored position.
func New(cfg Config, at source.Position) *Mirror {
	return &Mirror{cfg: cfg, at: at, rows: rows{cfg.Store, source.Digest(cfg.Source.Context.Name), cfg.Digest}}
}

func (m *Mirror) key(id string) []byte {
	return slices.Concat(m.rows.context, source.Digest(id), m.rows.source)
}

// Position implements [source.Mirror].
func (m *Mirror) Position() source.Position { return m.at }

// Held implements [source.Mirror].
func (m *Mirror) Held(id string) (source.Held, error) {
	var r row
	err := m.cfg.Store.Read(func(snap *store.Snapshot) (err error) {
		r, err = decodeRow(snap.Get(recordTable, m.key(id)))
		return err
	})
	return r.Held, err
}

// Failed implements [source.Mirror].
func (m *Mirror) Failed(most int) (ids []string, err error) {
	err = m.rows.scan(nil, func(_ []byte, r row) bool {
		if r.Failed {
			ids = append(ids, r.id)
		}
		return len(ids) < most
	})
	return ids, err
}

// Commit implements [source.Mirror]. If the context refuses the change, as enforced shapes may,
// it halves the records until it has found those at fault, and skips them.
func (m *Mirror) Commit(ctx context.Context, records []source.Record, at source.Position) (int, error) {
	changed, refusal := m.commit(ctx, records, at)
	switch {
	case refusal == nil || fault.KindOf(refusal) != fault.Invalid || len(records) == 0:
		return changed, refusal
	case len(records) == 1:
		skipped := source.Record{ID: records[0].ID, State: source.Skipped, Reason: refusal.Error(), Version: records[0].Version}
		return m.commit(ctx, []source.Record{skipped}, at)
	}
	// The position must not pass the second half before that is committed.
	interim := m.at
	interim.Round = at.Round
	first, err := m.Commit(ctx, records[:len(records)/2], interim)
	if err != nil {
		return first, err
	}
	second, err := m.Commit(ctx, records[len(records)/2:], at)
	return first + second, err
}

func (m *Mirror) commit(ctx context.Context, records []source.Record, at source.Position) (int, error) {
	changed, err := m.write(ctx, func(c *change) error {
		for _, record := range records {
			if err := m.take(c, record, at.Round); err != nil {
				return err
			}
		}
		return m.cfg.Save(c.t, at)
	})
	if err != nil {
		return 0, err
	}
	m.at = at // only what is committed, so that a failure leaves the last good position
	for _, record := range records {
		m.count(record)
	}
	return changed, nil
}

func (m *Mirror) count(record source.Record) {
	switch {
	case record.State == source.Unchanged:
		m.Counts.Unchanged++
	case record.Reason != "":
		m.Counts.Skipped++
		m.cfg.Warn("%.300q is skipped: %s", source.NameOf(record.ID), display.Line(record.Reason, 300))
	default:
		m.Counts.Records++
	}
}

// take notes a record in its row and in the report, and adds it to those that are merged.
func (m *Mirror) take(c *change, record source.Record, round uint32) error {
	key := m.key(record.ID)
	stored := c.t.Get(recordTable, key)
	old, err := decodeRow(stored)
	if err != nil || old.isStale(record, round) {
		return err
	}
	isDeleted := record.State == source.Deleted
	if isDeleted || len(record.Triples) > 0 || record.State == source.Live && old.HasStatements {
		// What a source expressly withdraws goes, even if people have changed it.
		if err := c.add(merge.Record{Key: record.ID, Triples: record.Triples, Overwrite: isDeleted}, old); err != nil {
			return err
		}
	}
	if record.Reason != "" {
		err = report.Skip(c.t, m.cfg.Source, source.NameOf(record.ID), record.Reason)
	} else if record.State != source.Unchanged {
		err = report.Clear(c.t, m.cfg.Source, source.NameOf(record.ID))
	}
	if err != nil {
		return err
	}
	if isDeleted && record.Version.Stamp.IsZero() {
		return c.t.Delete(recordTable, key)
	}
	value, err := old.after(record, round).encode()
	if err != nil || bytes.Equal(value, stored) {
		return err
	}
	return c.t.Put(recordTable, key, value)
}

// change is one transaction of a mirror.
type change struct {
	t       *replication.Transaction
	context store.Context
	records []merge.Record
	places  map[string]int // in records, by key
	// released returns what the source said last of a record of the first release.
	released func(subject rdf.Term) ([]rdf.Triple, error)
}

// add adds a record to those that are merged, in place of an earlier description of it.
func (c *change) add(r merge.Record, old row) (err error) {
	if old.HasNoBase {
		r.Earlier, err = c.released(rdf.IRI(old.id))
	}
	if i, again := c.places[r.Key]; again {
		r.Earlier = c.records[i].Earlier
		c.records[i] = r
	} else {
		c.places[r.Key] = len(c.records)
		c.records = append(c.records, r)
	}
	return err
}

// write commits what fill adds to a change, and returns how many records changed a statement.
func (m *Mirror) write(ctx context.Context, fill func(*change) error) (int, error) {
	var merged merge.Result
	changes, err := m.cfg.Journals.As(nil).CountsOnly().Write(ctx, func(t *replication.Transaction) (err error) {
		c := &change{t: t, context: m.cfg.Source.Context, places: map[string]int{}}
		c.released = func(subject rdf.Term) ([]rdf.Triple, error) { return m.lastHarvested(ctx, t.Snapshot(), subject) }
		// Reading the context locks it, so that no other source's harvest changes the rows meanwhile.
		t.Source(c.context)
		if err := fill(c); err != nil {
			return err
		}
		merged, err = merge.Records(t, c.context, c.records)
		return err
	})
	if err != nil {
		return 0, err
	}
	m.Counts.Commits++
	m.Counts.Changed += merged.Changed
	m.Counts.Deleted += merged.Deleted
	m.Counts.Conflicts += len(merged.Conflicts)
	m.Counts.Removed += changes[0].Response.Removed
	m.Counts.Added += changes[0].Response.Added
	for _, conflict := range merged.Conflicts {
		m.cfg.Warn("%s", conflict)
	}
	for _, resource := range merged.Overwritten {
		m.cfg.Warn("%.300q was changed here, but its source has withdrawn it: the context's history has the changes", resource.Value())
	}
	return merged.Changed + merged.Deleted, nil
}
