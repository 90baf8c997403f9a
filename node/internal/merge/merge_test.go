package merge_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/melnode/melnode/node/internal/merge"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

var cases = []struct {
	name, base, ours, theirs, want string
	conflicts                      int
}{
	{"different properties", `:a :title "T"; :date 1 .`, `:a :title "P"; :date 1 .`, `:a :title "T"; :date 2 .`, `:a :title "P"; :date 2 .`, 0},
	{"the same title", `:a :title "T" .`, `:a :title "P" .`, `:a :title "S" .`, `:a :title "P" .`, 1},
	{"the same correction", `:a :title "T"; :x 1 .`, `:a :title "P"; :x 1 .`, `:a :title "P"; :x 2 .`, `:a :title "P"; :x 2 .`, 0},
	{"the source adds a language tag", `:a :title "T" .`, `:a :title "P" .`, `:a :title "T"@en .`, `:a :title "P" .`, 1},
	{"titles in two languages", `:a :title "T"@en, "T"@de .`, `:a :title "P"@en, "T"@de .`, `:a :title "T"@en, "S"@de .`, `:a :title "P"@en, "S"@de .`, 0},
	{"both translate", `:a :title "T"@en .`, `:a :title "T"@en, "P"@de .`, `:a :title "T"@en, "S"@de .`, `:a :title "T"@en, "P"@de .`, 1},
	{"both add a licence", `:a :x 1 .`, `:a :x 1; :license :p .`, `:a :x 1; :license :s .`, `:a :x 1; :license :p .`, 1},
	{"both add a first keyword", `:a :x 1 .`, `:a :x 1; :keywords "p" .`, `:a :x 1; :keywords "s" .`, `:a :x 1; :keywords "p", "s" .`, 0},
	{"sets", `:a :k 1, 2, 3 .`, `:a :k 2, 3, 4 .`, `:a :k 1, 2, 5 .`, `:a :k 2, 4, 5 .`, 0},
	{"one of a set, beside a new one", `:a :k "Ada Lovlace", "Bob" .`, `:a :k "Ada Lovelace", "Bob" .`, `:a :k "Ada Lovelase", "Bob", "Curie" .`, `:a :k "Ada Lovelace", "Bob", "Curie" .`, 1},
	{"deleted here, changed there", `:a :x 1; :y 1 .`, `:a :x 1 .`, `:a :x 1; :y 2 .`, `:a :x 1 .`, 1},
	{"changed here, deleted there", `:a :x 1; :y 1 .`, `:a :x 1; :y 2 .`, `:a :x 1 .`, `:a :x 1; :y 2 .`, 1},
	{"a record deleted here", `:a :x 1 . :b :x 1 .`, `:b :x 1 .`, `:a :x 1; :y 2 . :b :x 1 .`, `:b :x 1 .`, 1},
	{"a record added here", `:a :x 1 .`, `:a :x 1 . :p :x [:y 1] .`, `:a :x 2 .`, `:a :x 2 . :p :x [:y 1] .`, 0},
	{"an edited record dropped", `:a :x 1; :y 1 . :b :x 1 .`, `:a :x 2; :y 1 . :b :x 1 .`, `:b :x 1 .`, `:a :x 2; :y 1 . :b :x 1 .`, 1},
	{"a shortened record dropped", `:a :x 1; :y 1 . :b :x 1 .`, `:a :y 1 . :b :x 1 .`, `:b :x 1 .`, `:b :x 1 .`, 0},
	{
		"within one of two blank nodes", `:a :by [:name "A"; :id 1; :mail 1], [:name "B"; :id 2] .`, `:a :by [:name "Ada"; :id 1; :mail 1], [:name "B"; :id 2] .`,
		`:a :by [:name "A"; :id 1; :mail 2], [:name "Bo"; :id 2], [:name "C"] .`, `:a :by [:name "Ada"; :id 1; :mail 2], [:name "Bo"; :id 2], [:name "C"] .`, 0,
	},
	{"two levels down", `:a :p [:q [:x 1; :y 1]] .`, `:a :p [:q [:x 2; :y 1]] .`, `:a :p [:q [:x 3; :y 3]] .`, `:a :p [:q [:x 2; :y 3]] .`, 1},
	{"a blank node deleted here", `:a :by [:id 1; :x 1], [:id 2] .`, `:a :by [:id 2] .`, `:a :by [:id 1; :x 2], [:id 2] .`, `:a :by [:id 2] .`, 1},
	{"a list is one value", `:a :by (1 2) .`, `:a :by (1 3) .`, `:a :by (0 1 2) .`, `:a :by (1 3) .`, 1},
	{"equal blank nodes", `:a :by [:x 1], [:x 1]; :y 1 .`, `:a :by [:x 1], [:x 1]; :y 2 .`, `:a :by [:x 1], [:x 1], [:x 1]; :y 1 .`, `:a :by [:x 1], [:x 1], [:x 1]; :y 2 .`, 0},
	{
		"a shared blank node", `:a :by _:p . :b :by _:p . _:p :x 1; :y 1 .`, `:a :by _:p . :b :by _:p . _:p :x 2; :y 1 .`,
		`:a :by _:p . :b :by _:p . _:p :x 1; :y 3 .`, `:a :by _:p . :b :by _:p . _:p :x 2; :y 3 .`, 0,
	},
	{
		"a cycle", `:a :p _:x; :t 1 . _:x :q _:y . _:y :q _:x; :v 1 .`, `:a :p _:x; :t 2 . _:x :q _:y . _:y :q _:x; :v 1 .`,
		`:a :p _:x; :t 1 . _:x :q _:y . _:y :q _:x; :v 2 .`, `:a :p _:x; :t 2 . _:x :q _:y . _:y :q _:x; :v 2 .`, 0,
	},
	{"a ring that nothing refers to", `:a :t 1 . _:x :q _:y . _:y :q _:x .`, `:a :t 2 . _:x :q _:y . _:y :q _:x .`, `:a :t 1 . _:x :r _:y . _:y :q _:x .`, `:a :t 2 . _:x :r _:y . _:y :q _:x .`, 0},
	{
		"records without an IRI", `[:id 1; :x 1; :y 1] . [:id 2] . [:id 3] .`, `[:id 1; :x 2; :y 1] . [:id 3] .`,
		`[:id 1; :x 1; :y 3] . [:id 2] . [:id 4] .`, `[:id 1; :x 2; :y 3] . [:id 4] .`, 0,
	},
}

func TestTheRules(t *testing.T) {
	s := newSite(t, false)
	ways := map[string]func(first bool, text string) (conflicts, triples int){
		"import": func(_ bool, text string) (int, int) {
			outcome, triples := s.load(merge.KeepEdits, text)
			return outcome.ConflictCount, triples
		},
		"after-a-plain-import": func(first bool, text string) (int, int) {
			mode := merge.KeepEdits
			if first {
				mode = merge.Add
			}
			outcome, triples := s.load(mode, text)
			return outcome.ConflictCount, triples
		},
		"record": func(_ bool, text string) (int, int) {
			result, triples := s.harvest("page", text)
			return len(result.Conflicts), triples
		},
	}
	for way, load := range ways {
		for i, c := range cases {
			t.Run(way+"/"+c.name, func(t *testing.T) {
				s.tb, s.context.Name = t, fmt.Sprint(way, i)
				load(true, c.base)
				s.edit(c.ours)
				if conflicts, _ := load(false, c.theirs); conflicts != c.conflicts || s.openConflicts() != c.conflicts {
					t.Errorf("%d conflicts, of which %d are open; want %d", conflicts, s.openConflicts(), c.conflicts)
				}
				s.expect(c.want)
				if conflicts, triples := load(false, c.theirs); conflicts+triples > 0 || s.openConflicts() != c.conflicts {
					t.Errorf("the same source again: %d conflicts, %d triples, %d open", conflicts, triples, s.openConflicts())
				}
			})
		}
	}
}

func TestAConflictIsOpenUntilEitherSideChangesTheValue(t *testing.T) {
	s := newSite(t, false)
	s.load(merge.KeepEdits, `:a :by [:name "A"] . :b :title "T" .`)
	s.edit(`:a :by [:name "Ada"] . :b :title "P" .`)
	outcome, _ := s.load(merge.KeepEdits, `:a :by [:name "A. L."] . :b :title "S" .`)
	if got := outcome.Conflicts[0].String(); got != `http://x.example/a: by / name: kept "Ada", though the source now says "A. L."` {
		t.Error(got)
	}
	s.edit(`:a :by [:name "A. L."] . :b :title "P" .`)
	if open := s.openConflicts(); open != 1 {
		t.Errorf("%d are open after people have taken one of the source's values", open)
	}
	s.load(merge.KeepEdits, `:a :by [:name "Lovelace"] . :b :title "P" .`)
	s.expect(`:a :by [:name "Lovelace"] . :b :title "P" .`)
	if open := s.openConflicts(); open != 0 {
		t.Errorf("%d are open after the source has taken the other", open)
	}
}

func TestAPlainReplaceCountsWhatItWipes(t *testing.T) {
	for _, first := range []merge.Mode{merge.Add, merge.Replace, merge.KeepEdits} {
		s := newSite(t, false)
		s.load(first, `:a :title "T"; :k 1, 2; :date 1; :by [:name "A"] .`)
		s.edit(`:a :title "P"; :k 1; :date 2; :by [:name "A"] . :p :title "P" .`)
		const source = `:a :title "T"; :k 1, 2; :date 2; :by [:name "B"] .`
		if outcome, _ := s.load(merge.Replace, source); outcome.Edits != 3 {
			t.Errorf("after the mode %d it counts %d, and not the title, the deleted value and the new record", first, outcome.Edits)
		}
		s.expect(source)
		if outcome, _ := s.load(merge.Replace, `:a :title "U" .`); outcome.Edits != 0 || s.rows("import bases") != 0 {
			t.Errorf("without edits it counts %d, and %d rows of a base are left", outcome.Edits, s.rows("import bases"))
		}
	}
}

func TestAContextWithoutAStoredBase(t *testing.T) {
	const base, ours, theirs = `:a :t 1; :u 1; :v 1 . :b :t 1 .`, `:a :t 2; :u 1 . :b :t 1 .`, `:a :t 1; :u 3; :v 1 .`
	prune := func(s *site) {
		must(s.journals.Checkpoint(s.context.Name, true))
	}
	for name, c := range map[string]struct {
		before, after func(*site)
		base          merge.Certainty
		want          string
	}{
		"pruned before the edits": {func(s *site) { s.load(merge.Add, base); prune(s) }, func(*site) {}, merge.Known, `:a :t 2; :u 3 .`},
		"pruned after them":       {func(s *site) { s.load(merge.Add, base) }, prune, merge.Unknown, `:a :t 2; :u 1; :v 1 . :b :t 1 .`},
		"imported without a mark": {func(s *site) { s.edit(base) }, func(*site) {}, merge.Guessed, `:a :t 2; :u 3 . :b :t 1 .`},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, false)
			c.before(s)
			s.edit(ours)
			c.after(s)
			if outcome, _ := s.load(merge.KeepEdits, theirs); outcome.Base != c.base {
				t.Errorf("the base is %d", outcome.Base)
			}
			s.expect(c.want)
		})
	}
}

func TestAnImportThatFailsLeavesTheBaseAsItWas(t *testing.T) {
	s := newSite(t, true)
	s.load(merge.KeepEdits, `:a :t 1; :u 1 .`)
	s.edit(`:a :t 2; :u 1 .`)
	files := s.parse(`:a :t 1; :u 2 . :b :t 1 .`)
	defer files.Close()
	im, refusal := merge.NewImport(s.db, files.Graphs(), merge.KeepEdits), errors.New("refused")
	must(0, im.WriteBase(t.Context()))
	_, err := s.journals.Write(t.Context(), func(tx *replication.Transaction) error { return errors.Join(im.Apply(t.Context(), tx), refusal) })
	im.Close()
	if !errors.Is(err, refusal) || s.rows("import bases") != 1 || s.rows("import bases pending") != 0 {
		t.Errorf("%v, with %d rows of bases", err, s.rows("import bases"))
	}
	s.load(merge.KeepEdits, `:a :t 1; :u 2 .`)
	s.expect(`:a :t 2; :u 2 .`)
}

func TestAValueStaysUntilTheLastRecordDropsIt(t *testing.T) {
	s := newSite(t, false)
	s.harvest("1", `:a :by :org . :org :name "O"; :seat [:city "X"] .`, "2", `:b :by :org . :org :name "O"; :seat [:city "X"]; :url 2 .`)
	s.edit(`:a :by :org . :b :by :org . :org :name "P"; :seat [:city "X"]; :url 2 .`)
	if result, _ := s.harvest("2", ``); result.Deleted != 1 || len(result.Conflicts) > 0 {
		t.Errorf("%+v", result)
	}
	s.expect(`:a :by :org . :org :name "P"; :seat [:city "X"] .`)
	must(s.journals.Write(t.Context(), func(tx *replication.Transaction) error { return merge.Forget(tx, s.context, "1") }))
	if left := s.rows("merge records") + s.rows("merge resources"); left > 0 {
		t.Errorf("%d rows are left", left)
	}
}

func TestARecordThatWasAppliedWithoutABase(t *testing.T) {
	for overwrite, want := range map[bool]string{false: `:a :t 2; :u 3; :note 1 .`, true: `:a :t 1; :u 3; :note 1 .`} {
		s := newSite(t, false)
		s.edit(`:a :t 2; :u 1; :v 1; :note 1 .`)
		r := merge.Record{
			Key: "a", Overwrite: overwrite,
			Earlier: syntaxtest.Turtle(t, prefixes+`:a :t 1; :u 1; :v 1 .`), Triples: syntaxtest.Turtle(t, prefixes+`:a :t 1; :u 3 .`),
		}
		must(s.journals.Write(t.Context(), func(tx *replication.Transaction) error {
			_, err := merge.Records(tx, s.context, []merge.Record{r})
			return err
		}))
		s.expect(want)
	}
}

func TestALargeBlankNodeThatAllRecordsShareStaysOne(t *testing.T) {
	text := func(first, last int) string {
		var b strings.Builder
		fmt.Fprintf(&b, ":r0 :t %d . :r5 :t %d .", first, last)
		for i := range 600 {
			fmt.Fprintf(&b, ":r%d :in _:all . _:all :has :r%d .", i%6, i)
		}
		return b.String()
	}
	s := newSite(t, false)
	s.load(merge.KeepEdits, text(1, 1))
	s.edit(text(2, 1))
	if _, triples := s.load(merge.KeepEdits, text(1, 3)); triples != 2 {
		t.Errorf("%d triples came or went", triples)
	}
}
