package store

import (
	"bytes"
	"iter"

	"github.com/melnode/melnode/store/internal/kv"
)

// Table names a sorted map of bytes, in which another package keeps what must
// commit together with the statements. A table that was never written is empty.
type Table string

func (s *Snapshot) table(t Table) *kv.Bucket { return s.tx.Bucket("table/" + string(t)) }

// Get returns the value of a key, or nil.
func (s *Snapshot) Get(t Table, key []byte) []byte { return s.table(t).Get(key) }

// Scan yields, in order, the keys that start with prefix and are not before
// prefix+from, with their values. The table must not be written meanwhile.
func (s *Snapshot) Scan(t Table, prefix, from []byte) iter.Seq2[[]byte, []byte] {
	return func(yield func(k, v []byte) bool) {
		cursor := s.table(t).Cursor()
		k, v := cursor.Seek(append(bytes.Clone(prefix), from...))
		for k != nil && bytes.HasPrefix(k, prefix) && yield(k, v) {
			k, v = cursor.Next()
		}
	}
}

// Put sets the value of a key. The caller must not change value afterwards.
func (tx *Tx) Put(t Table, key, value []byte) error { return tx.edit(t).Put(key, value) }

// Delete removes a key, if it is there.
func (tx *Tx) Delete(t Table, key []byte) error {
	if tx.Get(t, key) == nil {
		return nil
	}
	return tx.edit(t).Delete(key)
}

// DeleteBefore removes the keys that start with prefix and are before
// prefix+end. With a nil end it removes all that start with prefix.
func (tx *Tx) DeleteBefore(t Table, prefix, end []byte) error {
	var keys [][]byte
	for k := range tx.Scan(t, prefix, nil) {
		if end != nil && bytes.Compare(k[len(prefix):], end) >= 0 {
			break
		}
		keys = append(keys, k)
	}
	for i := len(keys) - 1; i >= 0; i-- { // from the end, so that no page is shifted
		if err := tx.edit(t).Delete(keys[i]); err != nil {
			return err
		}
	}
	return nil
}

func (tx *Tx) edit(t Table) *kv.Bucket {
	tx.dirty = true
	return tx.table(t)
}
