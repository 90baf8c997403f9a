package mirror

import (
	"context"
	"errors"

	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/node/internal/merge"
	"github.com/melnode/melnode/node/internal/report"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

func (m *Mirror) isOutdated(r row) bool { return r.Round != m.at.Round }

// Sweep implements [source.Mirror].
func (m *Mirror) Sweep(ctx context.Context) error {
	gone, left := 0, 0
	err := m.rows.scan(nil, func(_ []byte, r row) bool {
		if r.HasStatements && m.isOutdated(r) {
			gone++
		} else if r.HasStatements {
			left++
		}
		return true
	})
	if err == nil && !m.cfg.AcceptShrink {
		err = source.CheckShrinkage(gone, left, "records")
	}
	if err != nil {
		return err
	}
	return m.drop(ctx, m.isOutdated)
}

// Tidy implements [source.Mirror].
func (m *Mirror) Tidy(ctx context.Context) error {
	return m.drop(ctx, func(r row) bool { return m.isOutdated(r) && !r.HasStatements })
}

// drop deletes records, and the statements of those that no other source of the context has.
func (m *Mirror) drop(ctx context.Context, matches func(row) bool) error {
	return m.rows.inSteps(matches, func(keys [][]byte) error {
		_, err := m.write(ctx, func(c *change) error {
			return release(c.t, keys, func(r row, wasLast bool) error {
				if err := report.Clear(c.t, m.cfg.Source, source.NameOf(r.id)); err != nil || !wasLast {
					return err
				}
				return c.add(merge.Record{Key: r.id}, r)
			})
		})
		return err
	})
}

// release deletes rows, and tells of each whether it was the last that held its record's statements.
func release(t *replication.Transaction, keys [][]byte, released func(r row, wasLast bool) error) error {
	for _, key := range keys {
		r, err := decodeRow(t.Get(recordTable, key))
		if err != nil {
			return err
		}
		holders := 0
		for _, value := range t.Scan(recordTable, key[:2*digestSize], nil) {
			if other, err := decodeRow(value); err != nil || other.HasStatements {
				holders++
			}
		}
		if err := t.Delete(recordTable, key); err != nil {
			return err
		}
		if err := released(r, r.HasStatements && holders == 1); err != nil {
			return err
		}
	}
	return nil
}

// Forget drops all that is known of the source's records. Their statements stay.
func (m *Mirror) Forget(ctx context.Context) error {
	return m.forget(ctx, m.rows, func(*replication.Transaction) error { return nil })
}

func (m *Mirror) forget(ctx context.Context, which rows, check func(*replication.Transaction) error) error {
	c := m.cfg.Source.Context
	return which.inSteps(anyRow, func(keys [][]byte) error {
		_, err := m.cfg.Journals.Write(ctx, func(t *replication.Transaction) error {
			t.Source(c) // for its lock
			if err := check(t); err != nil {
				return err
			}
			return release(t, keys, func(r row, wasLast bool) error {
				if !wasLast {
					return nil
				}
				return merge.Forget(t, c, r.id)
			})
		})
		return err
	})
}

var errRefilled = errors.New("the context is no longer empty")

// Open readies a mirror for a harvest. Whoever empties a context wants it filled afresh, and not
// each of its records counted as one that people have deleted. So the records of all its sources
// are forgotten then, and a source without records begins at the start.
func (m *Mirror) Open(ctx context.Context) error {
	all := rows{db: m.rows.db, context: m.rows.context}
	checkEmpty := func(snap *store.Snapshot) error {
		if snap.Info(m.cfg.Source.Context).Triples > 0 {
			return errRefilled
		}
		return nil
	}
	var wasEmptied bool
	err := m.cfg.Store.Read(checkEmpty)
	if err == nil {
		wasEmptied, err = all.has(func(r row) bool { return r.HasStatements })
	}
	if wasEmptied {
		err = m.forget(ctx, all, func(t *replication.Transaction) error { return checkEmpty(t.Snapshot()) })
	}
	if err != nil && !errors.Is(err, errRefilled) {
		return err
	}
	hasRecords, err := m.rows.has(anyRow)
	if !hasRecords {
		m.at = source.Position{Round: m.at.Round}
	}
	return err
}
