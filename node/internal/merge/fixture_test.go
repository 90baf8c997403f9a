package merge_test

import (
	"crypto/ed25519"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node/internal/merge"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

const prefixes = "@prefix : <http://x.example/> .\n"

// site is a store with one context, a source and people.
type site struct {
	tb       testing.TB
	dir      string
	isLarge  bool // every change is staged, and everything spills
	db       *store.Store
	journals *replication.Journals
	context  store.Context
}

func newSite(tb testing.TB, isLarge bool) *site {
	s := &site{tb: tb, dir: tb.TempDir(), isLarge: isLarge}
	s.restart()
	tb.Cleanup(func() {
		if err := s.journals.Verify(); err != nil {
			tb.Error(err)
		}
		must(0, s.db.Close())
	})
	return s
}

func (s *site) restart() {
	if s.db != nil {
		must(0, s.db.Close())
	}
	s.db = must(store.Open(filepath.Join(s.dir, "store")))
	if s.isLarge {
		s.db.Space().Sizes = spill.Sizes{Batch: 16, BatchBytes: 1024, MinRun: 512, MaxRun: 2048}
	}
	s.journals = replication.New(replication.Config{Store: s.db, Key: ed25519.NewKeyFromSeed(make([]byte, 32)), DroppedDir: s.dir})
	s.context.Origin = s.journals.Origin()
	if s.context.Name == "" {
		s.context.Name = "catalogue"
	}
}

func (s *site) parse(turtle string) *mel.Import {
	files := mel.NewImportIn(s.db.Space(), s.context)
	must(0, files.Read(strings.NewReader(prefixes+turtle), syntax.Options{Format: syntax.Turtle}))
	return files
}

// load imports a text, and returns the outcome and the number of triples that came or went.
func (s *site) load(mode merge.Mode, turtle string) (merge.Outcome, int) {
	files := s.parse(turtle)
	defer files.Close()
	im := merge.NewImport(s.db, files.Graphs(), mode)
	defer im.Close()
	must(0, im.WriteBase(s.tb.Context()))
	changes := must(s.journals.Write(s.tb.Context(), func(t *replication.Transaction) error { return im.Apply(s.tb.Context(), t) }))
	return im.Outcomes[0], changes[0].Response.Removed + changes[0].Response.Added
}

// harvest merges records, given as keys and texts in turn.
func (s *site) harvest(pairs ...string) (result merge.Result, triples int) {
	var records []merge.Record
	for pair := range slices.Chunk(pairs, 2) {
		records = append(records, merge.Record{Key: pair[0], Triples: syntaxtest.Turtle(s.tb, prefixes+pair[1])})
	}
	changes := must(s.journals.Write(s.tb.Context(), func(t *replication.Transaction) (err error) {
		result, err = merge.Records(t, s.context, records)
		return err
	}))
	return result, changes[0].Response.Removed + changes[0].Response.Added
}

// edit has people make the context equal a text.
func (s *site) edit(turtle string) {
	files := s.parse(turtle)
	defer files.Close()
	must(s.journals.Write(s.tb.Context(), func(t *replication.Transaction) error { return t.ReplaceAll(files.Graphs()) }))
}

func (s *site) expect(turtle string) {
	s.tb.Helper()
	var got []rdf.Triple
	must(0, s.db.Read(func(snap *store.Snapshot) error {
		got = slices.Collect(must(snap.State(s.context)).All())
		return nil
	}))
	syntaxtest.Same(s.tb, syntaxtest.Quads(got), syntaxtest.Quads(syntaxtest.Turtle(s.tb, prefixes+turtle)))
}

func (s *site) openConflicts() (count int) {
	must(0, s.db.Read(func(snap *store.Snapshot) (err error) {
		_, count, err = merge.Conflicts(snap, s.context, nil)
		return err
	}))
	return count
}

func (s *site) rows(table store.Table) (count int) {
	must(0, s.db.Read(func(snap *store.Snapshot) error {
		for range snap.Scan(table, nil, nil) {
			count++
		}
		return nil
	}))
	return count
}
