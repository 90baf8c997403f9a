package index

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"runtime"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/melnode/melnode/internal/group"
	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/storetest"
)

func title(n int, text string) rdf.Triple {
	return rdf.Triple{S: rdf.IRI(fmt.Sprint(vocabulary, n)), P: rdf.IRI(dc + "title"), O: rdf.String(text)}
}

// books returns the resources from one number up to another.
func books(from, to int) *rdf.Batch {
	b := new(rdf.Batch)
	for n := from; n < to; n++ {
		b.Add(title(n, fmt.Sprint("Knots ", n)))
	}
	return b
}

// library is a site with more books than a reader indexes by itself, in a few segments.
func library(t *testing.T) *site {
	s := newSite(t, 1, nil)
	s.index.sizes.segmentDocs = 100
	s.change("books", nil, books(0, 300))
	return s
}

func TestAReaderWaitsOnlyAfterALargeChangeOfItsOwnContexts(t *testing.T) {
	s := library(t)
	s.change("notes", nil, books(0, 3))
	if s.check(s.own("notes")) || s.status().Documents != 0 {
		t.Errorf("a reader of a small context has waited, or saved %+v", s.status())
	}
	if !s.check() || s.status().Documents != 303 {
		t.Errorf("a reader of all has not waited, or saved %+v", s.status())
	}
	s.change("books", books(5, 6), books(300, 302))
	if s.check() || s.status().Behind != 1 {
		t.Errorf("after a small change a reader has waited, or saved %+v", s.status())
	}
}

func TestAWaitEndsWithItsCaller(t *testing.T) {
	warmUp(t)
	synctest.Test(t, func(t *testing.T) {
		s := library(t)
		s.index.turn <- struct{}{} // as during a long step
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		err := s.index.Read(ctx, s.reading(), func(*Reading) error { return errors.New("it did not wait") })
		if !errors.Is(err, context.DeadlineExceeded) {
			t.Error(err)
		}
	})
}

func TestAnOlderSnapshotSeesTheIndexAsItWas(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a commit may wait for the open snapshot")
	}
	s := library(t)
	s.catchUp()
	s.must(s.store.Read(func(old *store.Snapshot) error {
		s.change("books", books(0, 2), books(300, 301))
		s.check()
		r := must(s.index.At(t.Context(), old, old.Contexts()))
		defer r.Close()
		if r.View.Live() != 300 {
			t.Errorf("it has %d documents", r.View.Live())
		}
		return compareWithFresh(r)
	}))
	s.check()
}

func TestOneTripleThatAffectsManyDocumentsMakesAReaderWait(t *testing.T) {
	s, publisher, links := library(t), rdf.IRI(vocabulary+"press"), new(rdf.Batch)
	for n := range 100 {
		links.Add(rdf.Triple{S: title(n, "").S, P: rdf.IRI(dc + "publisher"), O: publisher})
	}
	s.change("books", nil, links)
	s.catchUp()
	s.change("books", nil, batchOf(rdf.Triple{S: publisher, P: rdf.IRI(schema + "name"), O: rdf.String("Harbour Press")}))
	if !s.check() {
		t.Error("it has indexed them all in memory")
	}
}

func TestAStoreThatTakesNoWritesIsIndexedInMemory(t *testing.T) {
	s := library(t)
	refused := errors.New("the repair is given up")
	err := s.store.Rebuild(t.Context(), s.path+".kept", func(*store.Store) error {
		s.check()
		return refused
	})
	if !errors.Is(err, refused) || s.status().Documents != 0 {
		t.Errorf("%v, and it has saved %+v", err, s.status())
	}
}

func TestSmallSegmentsAreMerged(t *testing.T) {
	s := library(t)
	for n := range 40 {
		s.change("books", nil, books(300+n, 301+n))
		s.catchUp()
		if status := s.status(); status.Segments > 3+6 || status.Documents != 301+n {
			t.Fatalf("after %d changes: %+v", n+1, status)
		}
	}
	s.check()
}

func TestBuildingKeepsToTheBudgetAndGivesItBack(t *testing.T) {
	s := newSite(t, 1, nil)
	s.index.sizes = defaultSizes
	s.change("books", nil, storetest.Catalogue(40_000))
	pool := &s.store.Space().Memory
	pool.SetLimit(8 << 20)
	s.catchUp()
	s.must(s.store.Read(func(snap *store.Snapshot) error {
		parts := s.index.load(snap, must(headOf(snap, s.own("books")))).Parts
		if len(parts) < 2 || slices.ContainsFunc(parts, func(p part) bool { return p.Memory > 6<<20 }) {
			t.Errorf("it has built %+v", parts)
		}
		return nil
	}))
	s.change("books", nil, books(0, 1))
	s.must(s.index.Read(t.Context(), s.reading(), func(*Reading) error { return nil }))
	held := pool.Usage().Held[memory.Caches]
	s.index.Close()
	if held == 0 || pool.Usage().Used != 0 {
		t.Errorf("the cache held %d bytes, and after closing: %+v", held, pool.Usage())
	}
}

func TestTheBackgroundGathersWritesAndGivesWayToAnImport(t *testing.T) {
	warmUp(t)
	synctest.Test(t, func(t *testing.T) {
		s, work := library(t), group.New(t.Context())
		defer work.Stop()
		changes, cancel := s.journals.Changes()
		defer cancel()
		work.Go(func(ctx context.Context) { s.index.Run(ctx, changes) })
		expectBehind := func(when string, want int) {
			t.Helper()
			synctest.Wait()
			if status := s.status(); status.Behind != want {
				t.Fatalf("%s: %+v", when, status)
			}
		}
		expectBehind("after the start", 0)
		for n := range 5 {
			s.change("books", nil, books(300+n, 301+n))
			time.Sleep(quietTime * 3 / 4)
			expectBehind("while writes keep coming", 1)
		}
		time.Sleep(2 * quietTime)
		expectBehind("once they have ended", 0)

		stage := must(s.store.Stage(t.Context(), s.own("import"), 1))
		s.change("books", nil, books(400, 401))
		time.Sleep(2 * maxDelay)
		expectBehind("during an import", 1)
		stage.Close()
		time.Sleep(2 * yieldTime)
		expectBehind("after it", 0)
	})
}

// editManifest changes the saved manifest of the books, as a bug might.
func (s *site) editManifest(edit func(*store.Tx, contextKey, *manifest) error) {
	key := keyOf(s.own("books"))
	s.must(s.store.Write(func(tx *store.Tx) error {
		m := savedManifest(tx.Get(manifests, key[:])).decode()
		if err := edit(tx, key, m); err != nil {
			return err
		}
		return tx.Put(manifests, key[:], must(m.encode()))
	}))
}

func TestVerifyFindsAFaultyIndexWhichIsThenBuiltAgain(t *testing.T) {
	faults := map[string]func(*store.Tx, contextKey, *manifest) error{
		"a missing segment": func(_ *store.Tx, _ contextKey, m *manifest) error {
			m.Parts = m.Parts[1:]
			return nil
		},
		"a repeated segment": func(_ *store.Tx, _ contextKey, m *manifest) error {
			m.Parts = append(m.Parts, m.Parts[0])
			return nil
		},
		"a missed change": func(tx *store.Tx, _ contextKey, m *manifest) error {
			m.Seq, m.Digest = m.Seq+1, tx.Info(tx.Contexts()[0]).Digest
			return nil
		},
		"lost rows": func(tx *store.Tx, key contextKey, m *manifest) error {
			return tx.DeleteBefore(segments, key.prefix(m.Parts[1].ID), nil)
		},
	}
	for name, edit := range faults {
		t.Run(name, func(t *testing.T) {
			s := library(t)
			s.catchUp()
			s.change("books", batchOf(title(250, "Knots 250")), batchOf(title(250, "Nets")))
			if faulty := must(s.index.Verify(t.Context())); len(faulty) > 0 {
				t.Fatal("an index that is only behind is taken for faulty")
			}
			s.editManifest(edit)
			if faulty := must(s.index.Verify(t.Context())); !slices.Equal(faulty, s.contexts()) {
				t.Fatalf("it finds fault with %v", faulty)
			}
			s.must(s.store.Damage())
			s.restartFrom(s.file())
			s.check()
		})
	}
}

func TestAReaderThatMeetsAMalformedIndexHasItBuiltAgain(t *testing.T) {
	s := library(t)
	s.catchUp()
	s.check()
	loseRows := func(tx *store.Tx, key contextKey, m *manifest) error {
		return tx.DeleteBefore(segments, key.prefix(m.Parts[0].ID), nil)
	}
	s.editManifest(loseRows)
	err := s.index.Read(t.Context(), s.reading(), func(r *Reading) error {
		_, err := r.View.ID(0)
		return err
	})
	if fault.KindOf(err) != fault.Unavailable {
		t.Errorf("within a segment that was open: %v", err)
	}
	s.check()

	s.editManifest(loseRows)
	s.restartFrom(s.file())
	s.check()

	key := keyOf(s.own("books"))
	s.must(s.store.Write(func(tx *store.Tx) error { return tx.Put(manifests, key[:], bytes.Repeat([]byte{0xFF}, 40)) }))
	s.check()
	s.must(s.store.Damage())
	checkPurge(s)
}

var buildTriples = flag.Int("triples", 300_000, "the size of the context that BenchmarkBuild indexes")

func BenchmarkBuild(b *testing.B) {
	s := newSite(b, 1, nil)
	s.index.sizes = defaultSizes
	s.change("books", nil, storetest.Catalogue(*buildTriples))
	for b.Loop() {
		s.must(s.index.Rebuild(b.Context()))
	}
	status := s.status()
	b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*status.Documents), "µs/document")
	b.ReportMetric(float64(status.Bytes)/float64(status.Documents), "bytes/document")
}
