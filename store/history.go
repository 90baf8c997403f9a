package store

import (
	"math"

	"github.com/melnode/melnode/store/internal/block"
)

// Prune forgets the triples that left a context at or before seq, and the terms
// that only they used.
func (tx *Tx) Prune(c Context, seq uint64) error {
	rows, err := tx.purge(historyBuckets, tx.Info(c).id, seq)
	if err != nil {
		return err
	}
	return tx.collect(rows)
}

// Drop forgets a context, its history, and the terms that only it used.
func (tx *Tx) Drop(c Context) error {
	info := tx.Info(c)
	if info.id == 0 {
		return nil
	}
	past, err := tx.purge(historyBuckets, info.id, math.MaxUint64)
	if err != nil {
		return err
	}
	live, err := tx.purge(liveBuckets, info.id, math.MaxUint64)
	if err != nil {
		return err
	}
	if err := tx.recount(c, info, live, -1); err != nil {
		return err
	}
	if err := tx.writable(contextsBucket).Delete(contextKey(c)); err != nil {
		return err
	}
	return tx.collect(append(live, past...))
}

// purge deletes a context's records with Until up to seq, and returns them.
func (tx *Tx) purge(first bucketID, c ContextID, seq uint64) ([]row, error) {
	var rows []row
	var since []uint64
	all := tx.span(first, cspo)
	for all.seek(block.Key{uint32(c)}, 1); all.more(); {
		if r := all.next(); r.Until <= seq {
			q := cspo.quad(&r.Key)
			rows, since = append(rows, row{[3]ID{q.S, q.P, q.O}, uint32(len(rows))}), append(since, r.Since)
		}
	}
	if all.err != nil {
		return nil, all.err
	}
	return rows, tx.editIndexes(first, index.remove, c, rows, func(r *row) (uint64, uint64) { return since[r.at], 0 })
}
