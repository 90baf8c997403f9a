package replication

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// site is a node's folder and, while it is open, its journals.
type site struct {
	*Journals
	tb  testing.TB
	dir string
	cfg Config
	// sizes outlast a restart. Zero is the default.
	sizes spill.Sizes

	self  store.Origin
	store *store.Store
}

func (s *site) own(name string) store.Context { return s.copies.Own(name) }

func keyOf(n int) ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(bytes.Repeat([]byte{byte(n)}, 32))
}

// newSite opens a node, which is verified and closed when the test ends.
func newSite(tb testing.TB, dir string, n int, cfg Config) *site {
	tb.Helper()
	cfg.Key, cfg.DroppedDir = keyOf(n), filepath.Join(dir, "dropped")
	s := &site{tb: tb, dir: dir, cfg: cfg}
	s.open()
	tb.Cleanup(func() {
		if err := errors.Join(s.Verify(), s.store.Close()); err != nil {
			tb.Error(err)
		}
	})
	return s
}

func (s *site) path() string { return filepath.Join(s.dir, "store") }

func (s *site) open() {
	var err error
	s.cfg.Store, err = store.Open(s.path())
	check(s.tb, err)
	s.Journals = New(s.cfg)
	s.self, s.store = s.Origin(), s.cfg.Store
	if s.sizes != (spill.Sizes{}) { // a start may be cleaning up in the background, and reading them
		s.store.Space().Sizes = s.sizes
	}
}

// tinySizes make an entry of three triples large, and any sort go through files.
var tinySizes = spill.Sizes{Batch: 2, BatchBytes: 600, MinRun: 4 << 10, MaxRun: 4 << 10}

// resize must come before the node does any work.
func (s *site) resize(sizes spill.Sizes) *site {
	s.sizes, s.store.Space().Sizes = sizes, sizes
	return s
}

// restart reopens the store: as it is, or with nil as it was when disk read it.
func (s *site) restart(disk []byte) {
	check(s.tb, s.store.Close())
	if disk != nil {
		check(s.tb, os.WriteFile(s.path(), disk, 0o600))
	}
	s.open()
}

func (s *site) disk() []byte {
	check(s.tb, s.store.Purge(s.tb.Context())) // or the file might change while it is read
	var size int64
	check(s.tb, s.store.Read(func(snap *store.Snapshot) error {
		size = snap.Size()
		return nil
	}))
	file, err := os.Open(s.path())
	check(s.tb, err)
	data := make([]byte, size)
	_, err = file.ReadAt(data, 0)
	check(s.tb, errors.Join(err, file.Close()))
	return data
}

func (s *site) copyOf(c store.Context) *journal.Copy {
	cp, err := s.copies.Load(c)
	check(s.tb, err)
	return cp
}

// triples returns a context's statements as sorted lines.
func (s *site) triples(c store.Context) []string {
	s.tb.Helper()
	var lines []string
	check(s.tb, s.store.Read(func(snap *store.Snapshot) error {
		return store.Triples(snap.Source([]store.Context{c}), 0, func(t rdf.Triple) error {
			lines = append(lines, t.S.String()+" "+t.P.String()+" "+t.O.String())
			return nil
		})
	}))
	slices.Sort(lines)
	return lines
}

func parse(tb testing.TB, text string) *mel.Message {
	tb.Helper()
	m, err := mel.Parse("@prefix : <x:>. "+text, "")
	check(tb, err)
	return m
}

// submit sends a message, which must get the status.
func (s *site) submit(c store.Context, text string, want mel.Status) mel.Response {
	s.tb.Helper()
	r, err := s.Submit(s.tb.Context(), c, parse(s.tb, text))
	check(s.tb, err)
	if r.Status != want {
		s.tb.Fatalf("%.200s: got %v, want %s", text, r, want)
	}
	return r
}

func (s *site) publish(name string, to ...store.Origin) {
	s.tb.Helper()
	_, err := s.Publish(name, Publication{To: to})
	check(s.tb, err)
}

func (s *site) status(c store.Context) Status {
	s.tb.Helper()
	all, err := s.Status()
	check(s.tb, err)
	at := slices.IndexFunc(all, func(s Status) bool { return s.Context == c })
	if at < 0 {
		s.tb.Fatalf("the status lacks %s", c)
	}
	return all[at]
}

func (s *site) droppedFiles() []string {
	files, err := filepath.Glob(filepath.Join(s.cfg.DroppedDir, "*.mel"))
	check(s.tb, err)
	return files
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
