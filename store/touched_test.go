package store_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/storetest"
)

func TestTouchedAgreesWithIntervals(t *testing.T) {
	const entries, subjects = 30, 1500
	s, random := storetest.Open(t), rand.New(rand.NewPCG(3, 4))
	run := func() *rdf.Batch {
		b, start := new(rdf.Batch), random.IntN(subjects)
		for n := range 1 + random.IntN(500) {
			b.Add(rdf.Triple{S: rdf.IRI(fmt.Sprint("x:", (start+n/2)%subjects)), P: rdf.RDFType, O: rdf.String(fmt.Sprint(n % 2))})
		}
		return b
	}
	for i := range uint64(3 * entries) {
		removed, added := run(), run()
		if err := s.Write(func(tx *store.Tx) error {
			change := tx.Change(storetest.Context(byte(i%3), "c"), 1+i/3)
			return errors.Join(change.Remove(removed), change.Add(added), change.Close())
		}); err != nil {
			t.Fatal(err)
		}
	}
	err := s.Read(func(snap *store.Snapshot) (err error) {
		for i := 0; i < 300 && err == nil; i++ {
			c, from, first := storetest.Context(byte(i%3), "c"), store.ID(random.IntN(subjects+100)), random.Uint64N(entries)
			last, want, got := first+random.Uint64N(4), map[store.ID]bool{}, []store.ID(nil)
			err = errors.Join(snap.Intervals(c, store.Quad{}, func(q store.Quad, held store.Interval) error {
				if q.S >= from && (first <= held.Since && held.Since <= last || first <= held.Until && held.Until <= last) {
					want[q.S] = true
				}
				return nil
			}), snap.Touched(c, from, first, last, func(id store.ID) bool { got = append(got, id); return true }))
			if !slices.Equal(got, slices.Sorted(maps.Keys(want))) {
				t.Fatalf("%s from id %d, entries %d to %d: %d subjects, not %d", c, from, first, last, len(got), len(want))
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}
