package block

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func randomRecords(r *rand.Rand) []Record {
	var width [columns]int
	for c := range width {
		width[c] = []int{0, 1, 3, 17, 32}[r.IntN(5)]
	}
	width[5] = []int{0, maxWidth}[r.IntN(2)]
	value := func(c int) uint64 { return r.Uint64N(1 << width[c]) }
	records := make([]Record, 1+r.IntN(Max))
	for i := range records {
		records[i] = Record{Key{uint32(value(0)), uint32(value(1)), uint32(value(2)), uint32(value(3))}, value(4), value(5)}
	}
	slices.SortFunc(records, func(a, b Record) int { return Compare(&a, &b) })
	return records
}

func TestABlockAgreesWithItsRecords(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		records := randomRecords(r)
		var b Block
		if err := b.Open(Encode(records)); err != nil {
			t.Fatal(err)
		}
		if got := b.Append(nil); !slices.Equal(got, records) {
			t.Fatalf("got %v, want %v", got, records)
		}
		from := r.IntN(len(records))
		keys := make([]Key, len(records)-from)
		b.Keys(from, keys, [4]uint8{0, 1, 2, 3})
		if !slices.EqualFunc(keys, records[from:], func(k Key, r Record) bool { return k == r.Key }) {
			t.Fatalf("keys from %d are %v in %v", from, keys, records)
		}
		prefix, n := records[from].Key, r.IntN(5)
		prefix[r.IntN(4)] += uint32(r.IntN(3) - 1)
		wantLo, wantHi := 0, 0
		for _, rec := range records {
			order := slices.Compare(rec.Key[:n], prefix[:n])
			if order < 0 {
				wantLo++
			}
			if order <= 0 {
				wantHi++
			}
		}
		if lo, hi := b.Find(&prefix, n); lo != wantLo || hi != wantHi {
			t.Fatalf("%v is at [%d, %d), want [%d, %d) in %v", prefix[:n], lo, hi, wantLo, wantHi, records)
		}
	}
}

func TestACutBlockIsRefused(t *testing.T) {
	data := Encode(randomRecords(rand.New(rand.NewPCG(3, 4))))
	for size := range len(data) {
		var b Block
		if b.Open(data[:size]) == nil || b.Len() != 0 {
			t.Fatalf("%d of %d bytes were accepted", size, len(data))
		}
	}
}
