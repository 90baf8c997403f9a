package replication

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/shareddata"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

const filesBase = "http://example.org/"

// replaceWith makes the context "c" equal some files.
func (s *site) replaceWith(paths ...string) Change {
	im := mel.NewImport(s.own("c"))
	for _, path := range paths {
		text, err := os.ReadFile(path)
		check(s.tb, err)
		format, err := syntax.FormatOfFile(path)
		check(s.tb, err)
		check(s.tb, im.Read(strings.NewReader(string(text)), syntax.Options{Format: format, Base: filesBase}))
	}
	changes, err := s.Replace(s.tb.Context(), im.Messages())
	check(s.tb, err)
	return changes[0]
}

func sharedFiles(t *testing.T, set, pattern string) []string {
	paths, err := filepath.Glob(filepath.Join(shareddata.Path(t, set), pattern))
	if check(t, err); len(paths) == 0 {
		t.Fatalf("%s has no %s", set, pattern)
	}
	return paths
}

func TestReplacingACatalogueJournalsOnlyWhatWasEdited(t *testing.T) {
	s, path := newSite(t, t.TempDir(), 1, Config{}), shareddata.Path(t, "dalia-oer", "dalia-dif13.ttl")
	s.replaceWith(path)
	if again := s.replaceWith(path); !again.Effect.IsEmpty() || s.status(s.own("c")).Seq != 1 {
		t.Fatalf("the same file again: %v", again.Response)
	}
	text, err := os.ReadFile(path)
	check(t, err)
	// A family name lies in a blank node, in a list, beneath a record.
	const property = `familyName "`
	at := len(text)/2 + strings.Index(string(text[len(text)/2:]), property) + len(property)
	edited := filepath.Join(t.TempDir(), "edited.ttl")
	check(t, os.WriteFile(edited, slices.Insert(text, at, 'X'), 0o600))
	e := s.replaceWith(edited).Effect
	removed, added := slices.Collect(e.Removed.All()), slices.Collect(e.Added.All())
	if len(removed) != 1 || len(added) != 1 || added[0].S != removed[0].S || added[0].S.Kind() != rdf.KindBlank {
		t.Errorf("one edit removed %v and added %v", removed, added)
	}
}

// edits counts the triples that differ between two sets of records, in which each
// blank node is a leaf with one parent, and so can be spelt out in place of its label.
func edits(t *testing.T, older, newer []string) (removed, added int) {
	balance := map[string]int{}
	for sign, paths := range map[int][]string{-1: older, 1: newer} {
		ground := map[rdf.Quad]bool{}
		for _, path := range paths {
			quads, parts := syntaxtest.File(t, path, filesBase), map[rdf.Term][]string{}
			for _, q := range quads {
				switch {
				case q.S.Kind() == rdf.KindBlank:
					parts[q.S] = append(parts[q.S], q.P.String()+q.O.String())
				case q.O.Kind() == rdf.KindBlank:
					parts[q.O] = append(parts[q.O], q.S.String()+q.P.String())
				case !ground[q]:
					ground[q] = true
					balance[q.String()] += sign
				}
			}
			for _, node := range parts {
				slices.Sort(node)
				balance[strings.Join(node, " ")] += sign * len(node)
			}
		}
	}
	for _, n := range balance {
		removed, added = removed+max(-n, 0), added+max(n, 0)
	}
	return removed, added
}

func TestTwoDatesOfGutenbergDifferByTheirEdits(t *testing.T) {
	s, fresh := newSite(t, t.TempDir(), 1, Config{}), newSite(t, t.TempDir(), 2, Config{})
	older, newer := sharedFiles(t, "gutenberg", "2018-08/*.rdf"), sharedFiles(t, "gutenberg", "2019-03/*.rdf")
	s.replaceWith(older...)
	got := s.replaceWith(newer...).Response
	removed, added := edits(t, older, newer)
	t.Logf("%v; taking each edited blank node for a new one, %d and %d", got, removed, added)
	if got.Removed > removed || got.Added > added || got.Added-got.Removed != added-removed || got.Removed == 0 {
		t.Errorf("got %v, want at most %d removed and %d added", got, removed, added)
	}
	state := func(s *site) (quads []rdf.Quad) {
		check(t, s.store.Read(func(snap *store.Snapshot) error {
			b, err := snap.State(s.own("c"))
			quads = syntaxtest.Quads(slices.Collect(b.All()))
			return err
		}))
		return quads
	}
	fresh.replaceWith(newer...)
	syntaxtest.Same(t, state(s), state(fresh))
}

func TestReplaceTakesOnlyInserts(t *testing.T) {
	s := newSite(t, t.TempDir(), 1, Config{})
	s.submit(s.own("c"), `insert :p(:a, 1).`, mel.Applied)
	for _, text := range []string{`delete :p(:a, 2).`, `insert :p(X, 2) where :p(X, 1).`} {
		if _, err := s.Replace(t.Context(), []mel.Addressed{{Context: s.own("c"), Message: parse(t, text)}}); fault.KindOf(err) != fault.Invalid {
			t.Errorf("%s: %v", text, err)
		}
	}
}
