package block

import (
	"slices"
	"testing"

	"github.com/melnode/melnode/store/fuzztest"
)

// FuzzOpen reads any bytes that pass for a block. If its records are in order, a search
// finds each, and they survive being packed again.
func FuzzOpen(f *testing.F) {
	fuzztest.Bytes(f, [][]byte{
		Encode([]Record{{Key: Key{1}}}),
		Encode([]Record{{Key{1, 2, 3, 4}, 1, 0}, {Key{1, 2, 900, 4}, 7, 9}, {Key{1 << 30, 1, 1, 1}, 1 << 50, 1 << 55}}),
	}, func(t *testing.T, data []byte) {
		var b, again Block
		if err := b.Open(data); err != nil {
			if b.Len() != 0 {
				t.Errorf("after %v the block has %d records", err, b.Len())
			}
			return
		}
		records, keys := b.Append(nil), make([]Key, b.Len())
		b.Keys(0, keys, [4]uint8{0, 1, 2, 3})
		b.During(new([Max]uint8), 0, b.Len(), 2, 8)
		sound := slices.IsSortedFunc(records, func(a, b Record) int { return Compare(&a, &b) })
		for i, r := range records {
			if lo, hi := b.Find(&r.Key, len(r.Key)); keys[i] != r.Key || lo > hi || hi > b.Len() {
				t.Fatalf("record %d is %v, has the key %v, and is found at %d to %d", i, r, keys[i], lo, hi)
			}
			sound = sound && max(r.Since, r.Until) < 1<<maxWidth
		}
		if !sound {
			return
		}
		if err := again.Open(Encode(records)); err != nil || !slices.Equal(again.Append(nil), records) {
			t.Fatalf("%v comes back as %v, %v", records, again.Append(nil), err)
		}
		for i, r := range records {
			if lo, hi := again.Find(&r.Key, len(r.Key)); i < lo || i >= hi {
				t.Errorf("record %d is found at %d to %d", i, lo, hi)
			}
		}
	})
}
