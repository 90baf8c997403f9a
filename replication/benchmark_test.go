package replication

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/session"
	"github.com/melnode/melnode/replication/internal/transport"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/storetest"
	"github.com/melnode/melnode/store/syntax"
)

const million = 1_000_000

func catalogueFile(b *testing.B) []byte {
	var file bytes.Buffer
	w := syntax.NewWriter(&file, syntax.NTriples)
	for t := range storetest.Catalogue(million).All() {
		check(b, w.Write(t, rdf.Term{}))
	}
	check(b, w.Close())
	return file.Bytes()
}

func (s *site) importFile(file []byte) {
	im := mel.NewImport(s.own("c"))
	check(s.tb, im.Read(bytes.NewReader(file), syntax.Options{Format: syntax.NTriples}))
	_, err := s.Import(s.tb.Context(), im.Messages())
	check(s.tb, err)
}

// BenchmarkImport reads 1,000,000 triples of N-Triples, and commits them with
// their journal entry.
func BenchmarkImport(b *testing.B) {
	file := catalogueFile(b)
	for b.Loop() {
		s := newSite(b, b.TempDir(), 1, Config{})
		s.importFile(file)
		info, err := os.Stat(s.path())
		check(b, err)
		b.ReportMetric(float64(info.Size())/million, "B/triple")
	}
}

// attach runs a session between two nodes on a pipe, until stop is called.
func attach(b *testing.B, primary, replica *site) (stop func()) {
	c := primary.own("c")
	check(b, replica.Replicate(c, 0))
	ctx, cancel := context.WithCancel(b.Context())
	near, far := net.Pipe()
	var both sync.WaitGroup
	both.Go(func() { primary.Serve(ctx, replica.self, far) })
	both.Go(func() {
		s := replica.server.Local.Dial(c, primary.self, session.Follow)
		defer s.Close()
		_ = replica.peers.Run(ctx, transport.NewStream(ctx, near), s, func() error { return nil })
	})
	return func() {
		cancel()
		both.Wait()
	}
}

func awaitEqual(b *testing.B, primary, replica *site) {
	c := primary.own("c")
	goal := primary.copyOf(c).Position()
	check(b, replica.copies.Changes.Await(b.Context(), c, func() (bool, error) { return replica.copyOf(c).Position() == goal, nil }))
}

// BenchmarkFillReplica sends, verifies and commits 1,000,000 triples.
func BenchmarkFillReplica(b *testing.B) {
	primary := newSite(b, b.TempDir(), 1, Config{})
	primary.importFile(catalogueFile(b))
	primary.publish("c")
	for b.Loop() {
		replica := newSite(b, b.TempDir(), 2, Config{})
		stop := attach(b, primary, replica)
		awaitEqual(b, primary, replica)
		stop()
	}
}

func replicated(b *testing.B) (primary, replica *site) {
	primary, replica = newSite(b, b.TempDir(), 1, Config{}), newSite(b, b.TempDir(), 2, Config{})
	primary.submit(primary.own("c"), `insert :p(:a, 0).`, mel.Applied)
	primary.publish("c")
	b.Cleanup(attach(b, primary, replica))
	awaitEqual(b, primary, replica)
	return primary, replica
}

// BenchmarkCheckpoint sorts, encodes and commits 1,000,000 triples.
func BenchmarkCheckpoint(b *testing.B) {
	s := newSite(b, b.TempDir(), 1, Config{})
	s.importFile(catalogueFile(b))
	b.ReportAllocs()
	for b.Loop() {
		s.checkpoint(true)
	}
	b.ReportMetric(float64(s.copyOf(s.own("c")).Head.Claims.Body.Size)/million, "B/triple")
}

// BenchmarkSmallMessages has 32 writers insert a triple at a time, until the
// replica has them all.
func BenchmarkSmallMessages(b *testing.B) {
	primary, replica := replicated(b)
	var next atomic.Int64
	var writers sync.WaitGroup
	b.ResetTimer()
	for range 32 {
		writers.Go(func() {
			for i := next.Add(1); i <= int64(b.N); i = next.Add(1) {
				m := mel.FromEffect(mel.MessageID{}, effectOf(i))
				if _, err := primary.Submit(b.Context(), primary.own("c"), m); err != nil {
					b.Error(err)
				}
			}
		})
	}
	writers.Wait()
	awaitEqual(b, primary, replica)
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "messages/s")
}

func effectOf(i int64) store.Effect {
	return store.Effect{Added: rdf.BatchOf(rdf.Triple{S: rdf.IRI(fmt.Sprint("x:s", i)), P: rdf.IRI("x:p"), O: rdf.String(fmt.Sprint(i))})}
}

// BenchmarkCommitToReplica is the time from one message to its commit at a replica.
func BenchmarkCommitToReplica(b *testing.B) {
	primary, replica := replicated(b)
	for i := int64(0); b.Loop(); i++ {
		_, err := primary.Submit(b.Context(), primary.own("c"), mel.FromEffect(mel.MessageID{}, effectOf(i)))
		check(b, err)
		awaitEqual(b, primary, replica)
	}
}

// BenchmarkChangeRequest is the time from one small request to its outcome, where the requester has a replica.
func BenchmarkChangeRequest(b *testing.B) {
	lms := newSite(b, b.TempDir(), 1, Config{})
	c := lms.own("c")
	lms.submit(c, `insert :title(:a, "Knots").`, mel.Applied)
	lms.publish("c")
	direct := &campus{up: map[store.Origin]*presence{}, changed: make(chan struct{})}
	annotator := newSite(b, b.TempDir(), 2, Config{Network: &port{direct, store.OriginOf([]byte(keyOf(2)[32:]))}})
	check(b, lms.Grant("c", annotator.self))
	for _, s := range []*site{lms, annotator} {
		p := direct.host(s.self, s.Serve)
		p.work.Go(func() { s.Run(p.ctx) })
		defer p.work.Wait()
		defer p.stop()
	}
	annotator.follow(c)
	for i := int64(0); b.Loop(); i++ {
		if r, err := annotator.Submit(b.Context(), c, mel.FromEffect(mel.MessageID{}, effectOf(i))); err != nil || r.Status != mel.Applied {
			b.Fatal(r, err)
		}
	}
}

// BenchmarkViewUpdate moves one record in and out of a view. The time should not
// grow with the source.
func BenchmarkViewUpdate(b *testing.B) {
	for _, size := range []int{10_000, million} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			s := newSite(b, b.TempDir(), 1, Config{})
			_, err := s.Submit(b.Context(), s.own("c"), mel.FromEffect(mel.MessageID{}, store.Effect{Added: storetest.Catalogue(size)}))
			check(b, err)
			check(b, s.DefineView(b.Context(), "cheap", View{"c", `?(R) - <http://example.org/price>(R, P), P < 50`}))
			for i := 0; b.Loop(); i++ {
				const price = `<http://example.org/price>(<http://example.org/resource/7>`
				s.submit(s.own("c"), fmt.Sprintf(`update %s, P) to %[1]s, %d).`, price, 10+i%2*90), mel.Applied)
			}
		})
	}
}
