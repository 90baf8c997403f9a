package store

import (
	"bytes"
	"encoding/binary"
	"iter"
)

// Tally yields the exact number of quads that a predicate, or with zero each
// predicate, has in each context that has any. It reads no index. The pattern
// gives P and C, and may name a context that a [Source] hides.
func (s *Snapshot) Tally(predicate ID) iter.Seq2[Quad, int] {
	return func(yield func(Quad, int) bool) {
		var prefix []byte
		if predicate != 0 {
			prefix = idKey(predicate)
		}
		cursor := s.bucket(countsBucket).Cursor()
		for k, v := cursor.Seek(prefix); k != nil && bytes.HasPrefix(k, prefix); k, v = cursor.Next() {
			n, _ := binary.Uvarint(v)
			if !yield(Quad{P: ID(binary.BigEndian.Uint32(k)), C: ContextID(binary.BigEndian.Uint32(k[4:]))}, int(n)) {
				return
			}
		}
	}
}
