package replication

import (
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/store"
)

func (s *site) revert(w Writer, c store.Context, seq uint64, want mel.Status) {
	s.tb.Helper()
	script, err := s.RevertScript(c, seq)
	check(s.tb, err)
	r, err := w.CountsOnly().Modify(s.tb.Context(), script)
	if err != nil || r.Status != want {
		s.tb.Fatalf("revert %d of %s: got %v and %v, want %s", seq, c.Name, r.Response, err, want)
	}
}

func TestARevertUndoesAnEntryUnlessLaterChangesAreInTheWay(t *testing.T) {
	const start = `insert :title(:a, "Knots"), :name(:a, "Knots"@en), :tag(:a, 1), :tag(:a, 2), :tag(:a, 3).`
	for _, isStaged := range []bool{false, true} {
		s := newSite(t, quickDir(t), 1, Config{})
		if isStaged {
			s.resize(tinySizes)
		}
		for name, test := range map[string]struct {
			entry, later string
			want         mel.Status
		}{
			"the last entry":           {retitle("Knots", "Bends"), "", mel.Applied},
			"emptied":                  {`delete qel:s(S, P, O).`, `insert :title(:b, "Tides").`, mel.Applied},
			"another field":            {retitle("Knots", "Bends"), `insert :tag(:a, 4).`, mel.Applied},
			"changed and changed back": {retitle("Knots", "Bends"), retitle("Bends", "Loops") + "\n" + retitle("Loops", "Bends"), mel.Applied},
			"a list":                   {`delete :tag(:a, 1).`, `insert :tag(:a, 4).`, mel.Applied},
			"an addition":              {`insert :tag(:a, 4).`, `insert :tag(:a, 5).`, mel.Applied},
			"another language":         {`delete :name(:a, N).`, `insert :name(:a, "Knoten"@de).`, mel.Applied},
			"replaced again":           {retitle("Knots", "Bends"), retitle("Bends", "Loops"), mel.Conflict},
			"deleted and set anew":     {`delete :title(:a, T).`, `insert :title(:a, "Loops").`, mel.Conflict},
			"a second value":           {retitle("Knots", "Bends"), `insert :title(:a, "Loops").`, mel.Conflict},
			"no language":              {`delete :name(:a, N).`, `insert :name(:a, "Loops").`, mel.Conflict},
			"a list became one value":  {`delete :tag(:a, T).`, `insert :tag(:a, 4).`, mel.Conflict},
			"undone already":           {`delete :title(:a, T).`, `insert :title(:a, "Knots").`, mel.Conflict},
			"a described blank node":   {`insert :by(:a, <_:n>), :name(<_:n>, "A").`, `insert :mail(<_:n>, "m").`, mel.Conflict},
		} {
			// The twin gets all but the entry.
			c, twin := s.own(strings.ReplaceAll(name, " ", "-")), s.own(strings.ReplaceAll(name, " ", "-")+"-twin")
			s.submit(c, start, mel.Applied)
			s.submit(twin, start, mel.Applied)
			s.submit(c, test.entry, mel.Applied)
			for later := range strings.Lines(test.later) {
				s.submit(c, later, mel.Applied)
				if !strings.HasPrefix(later, "require") {
					s.submit(twin, later, mel.Applied)
				}
			}
			want := s.triples(c)
			if s.revert(s.As(nil), c, 2, test.want); test.want == mel.Applied {
				want = s.triples(twin)
				s.revert(s.As(nil), c, 2, mel.Conflict)
			}
			if got := s.triples(c); !slices.Equal(got, want) {
				t.Errorf("%s: the context has %q, want %q", name, got, want)
			}
		}
	}
}

func TestARevertIsARequestOrAProposalLikeAnyChange(t *testing.T) {
	onCampus(t, func(t *testing.T, campus *campus) {
		lms, annotator, c := campus.proposing()
		ada := annotator.person("ada")
		seq := lms.submit(c, `delete :title(:a, T).`, mel.Applied).Seq
		annotator.mustSync()
		annotator.revert(ada, c, seq, mel.Proposed)
		later := lms.submit(c, `insert :title(:a, "Loops").`, mel.Applied).Seq
		lms.accept(lms.proposals()[0].ID, "", mel.Conflict)

		check(t, lms.GrantRight("c", annotator.self, Right{Properties: []string{"x:subject"}}))
		annotator.revert(ada, c, later, mel.Denied)
		check(t, lms.Grant("c", annotator.self))
		annotator.revert(ada, c, later, mel.Applied)
		if e := annotator.lastEntry(c); e.Reverts != later || e.Author.Name != "ada" {
			t.Errorf("the entry is %+v", e)
		}
		lms.accept(lms.proposals()[0].ID, "", mel.Applied)
		lms.requireTriples(c, `<x:a> <x:title> "Knots"`)
		for _, noChange := range []uint64{0, 2, 99} {
			annotator.revert(ada, c, noChange, mel.Invalid)
		}
	})
}
