package replication

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/mel/language"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// send compiles a text in any language, in which : stands for x:, and has a writer send it.
func (s *site) send(w Writer, c store.Context, text string) (mel.Response, error) {
	s.tb.Helper()
	name, text, isNamed := strings.Cut(text, "| ")
	if !isNamed {
		name, text = "mel", name
	}
	prologue := map[string]string{"mel": "@prefix : <x:>. ", "sparql": "PREFIX : <x:> ", "patch": `PA "" "x:" . `}[name]
	script, err := language.Compile(s.tb.Context(), mel.Language(name), prologue+text, mel.Options{Target: c, Request: true})
	check(s.tb, err)
	r, err := w.Modify(s.tb.Context(), script)
	return r.Response, err
}

// change is [site.send] for a text that must get a status.
func (s *site) change(w Writer, c store.Context, text string, want mel.Status) mel.Response {
	s.tb.Helper()
	r, err := s.send(w, c, text)
	if err != nil || r.Status != want {
		s.tb.Fatalf("%.200s: got %v and %v, want %s", text, r, err, want)
	}
	return r
}

// The creator of a is a blank node with another beneath it, and its publisher is one too. The node
// both hangs under the two properties, free under nothing, and ring only under itself.
const narrowFixture = `insert :title(:a, "Knots"), :subject(:a, "rope"), :title(:b, "Tides"),
	:creator(:a, <_:ashley>), :name(<_:ashley>, "Ashley"), :address(<_:ashley>, <_:home>), :city(<_:home>, "Kiel"),
	:publisher(:a, <_:press>), :name(<_:press>, "Press"),
	:creator(:b, <_:both>), :publisher(:b, <_:both>), :name(<_:both>, "Both"),
	:title(<_:free>, "Free"), :publisher(<_:free>, <_:under>), :name(<_:under>, "Under"),
	:next(<_:ring>, <_:ring>), :title(<_:ring>, "Ring").
	insert :title(:c, "Old") during [1, 5]. insert :subject(:c, "old") during [1, 5].`

const label = `mn:validFrom(%[1]s, 1), mn:validTo(%[1]s, 2), mn:validSubject(%[1]s, %s), mn:validPredicate(%[1]s, %s), mn:validObject(%[1]s, "x")`

// narrowCases are for a right to subject and creator.
var narrowCases = []struct {
	text      string
	isAllowed bool
}{
	{`insert :subject(:a, "sail").`, true},
	{`update :subject(:a, S) to :subject(:a, "sail") where :title(:a, "Knots").`, true},
	{`insert :title(:a, "Bends").`, false},
	{`insert :subject(:a, "sail"). delete :title(:b, T).`, false},
	{`delete qel:s(S, P, O).`, false},
	{`insert qel:s(:b, P, O) where qel:s(:a, P, O).`, false},
	{`delete :title(:a, "Knots"). insert :title(:a, "Knots"), :subject(:a, 1).`, true},

	{`insert :creator(:b, _:n), :name(_:n, "New"), :address(_:n, _:m), :city(_:m, "Ulm").`, true},
	{`update :city(H, C) to :city(H, "Ulm").`, true},
	{`update :creator(:a, C) to :creator(:a, "Anon").`, true},
	{`insert :creator(:b, <_:ashley>).`, true},
	{`delete :creator(:b, <_:both>).`, true},
	{`insert :subject(<_:free>, "sail").`, true},
	{`update :name(<_:press>, N) to :name(<_:press>, "Mine").`, false},
	{`insert :subject(<_:press>, "sail").`, false},
	{`update :name(<_:both>, N) to :name(<_:both>, "Mine").`, false},
	{`insert :creator(:a, <_:press>).`, false},
	{`insert :creator(:a, <_:free>).`, false},
	{`insert :creator(:a, <_:ring>).`, false},
	{`insert :knows(<_:ashley>, <_:under>).`, false},
	{`delete :title(<_:ring>, T).`, false},
	{`delete :name(<_:under>, N).`, false},
	{`insert :title(_:n, "A resource of my own").`, false},
	{`insert :next(_:n, _:m), :next(_:m, _:n).`, false},
	{`delete :creator(:a, <_:ashley>). insert :title(<_:ashley>, "Now a resource").`, false},
	{`insert :creator(:a, _:n), owl:sameAs(_:n, :b), :title(_:n, "Mine").`, false},

	{`insert :subject(:a, "sail") during [1, 5].`, true},
	{`delete :subject(:c, "old") during [2, 3].`, true},
	{`insert :name(<_:ashley>, "Young") during [1, 5].`, true},
	{`insert :creator(:b, _:n), :name(_:n, "Then") during [1, 5].`, true},
	{`insert :title(:a, "Bends") during [1, 5].`, false},
	{`delete :title(:c, "Old") during [2, 3].`, false},
	{`insert :subject(<_:press>, "sail") during [1, 5].`, false},
	{`insert :creator(:a, _:l), ` + fmt.Sprintf(label, "_:l", ":b", ":title") + `.`, false},
	{`update mn:validPredicate(L, :subject) to mn:validPredicate(L, :title).`, false},
	{`update mn:validPredicate(L, :title) to mn:validPredicate(L, :subject).`, false},
	{`insert mn:validPredicate(L, :title) where mn:validPredicate(L, :subject).`, false},
	{`insert mn:lifeSpan(:a, _:s), mn:init(_:s, 1), mn:end(_:s, 2).`, false},

	{`sparql| INSERT DATA { :a :subject "sail" ; :creator [ :name "New" ] }`, true},
	{`sparql| DELETE { ?n :name ?o } INSERT { ?n :name "A." } WHERE { :a :creator ?n . ?n :name ?o }`, true},
	{`sparql| DELETE { ?n :name ?o } INSERT { ?n :name "A." } WHERE { ?n :name ?o }`, false},
	{`sparql| INSERT { :a :creator ?n } WHERE { :a :publisher ?n }`, false},
	{`sparql| DELETE WHERE { ?s ?p ?o }`, false},
	{`sparql| CLEAR DEFAULT`, false},
	{`sparql| DROP ALL`, false},

	{`patch| D :a :subject "rope" . A <_:home> :zip 24103 .`, true},
	{`patch| D :a :title "Knots" .`, false},
	{`patch| A :a :creator <_:press> . A <_:press> :name "Mine" .`, false},
	{`patch| D :a :publisher <_:press> . A :a :publisher <_:ashley> .`, false},
	{`patch| H reset true . TX . A :a :subject "all" . TC .`, false},
}

func TestANarrowRightHoldsInEveryLanguage(t *testing.T) {
	right := Right{Properties: []string{"x:subject", "x:creator"}}
	for _, way := range []string{"grant", "local", "staged"} {
		t.Run(way, func(t *testing.T) {
			onCampus(t, func(t *testing.T, campus *campus) {
				lms := campus.add(Config{})
				from, w := lms, lms.As(nil).For(Caller{Right: func(store.Context) Right { return right }})
				if way == "grant" {
					from = campus.add(Config{})
					w = from.As(nil)
				}
				if way == "staged" {
					lms.resize(tinySizes)
				}
				for i, test := range narrowCases {
					c := lms.own(fmt.Sprint("c", i))
					lms.submit(c, narrowFixture, mel.Applied)
					lms.publish(c.Name)
					check(t, lms.GrantRight(c.Name, keyOrigin(2), right))
					before := lms.triples(c)
					r, err := from.send(w, c, test.text)
					isDenied := r.Status == mel.Denied || fault.KindOf(err) == fault.Denied
					if hasChanged := !slices.Equal(before, lms.triples(c)); hasChanged != test.isAllowed || isDenied == test.isAllowed {
						t.Errorf("%s: got %v and %v; changed: %t", test.text, r, err, hasChanged)
					}
				}
			})
		})
	}
}

func keyOrigin(n int) store.Origin { return store.OriginOf([]byte(keyOf(n)[32:])) }

func TestANarrowRightHoldsForAReplacement(t *testing.T) {
	s := newSite(t, quickDir(t), 1, Config{})
	c := s.own("c")
	s.submit(c, `insert :title(:a, "Knots"), :publisher(:a, _:p), :name(_:p, "Press"), :subject(:a, "rope").`, mel.Applied)
	w := s.As(nil).For(Caller{Right: func(store.Context) Right { return Right{Properties: []string{"x:subject"}} }})
	replace := func(text string) error {
		m := parse(t, strings.ReplaceAll(text, "_:q", "<_:relabelled>"))
		_, err := w.Write(t.Context(), func(t *Transaction) error { return t.Replace([]mel.Addressed{{Context: c, Message: m}}) })
		return err
	}
	check(t, replace(`insert :title(:a, "Knots"), :publisher(:a, _:q), :name(_:q, "Press"), :subject(:a, "sail").`))
	if err := replace(`insert :title(:a, "Knots"), :publisher(:a, _:q), :name(_:q, "Mine").`); fault.KindOf(err) != fault.Denied {
		t.Errorf("replacing the publisher: %v", err)
	}
}

func TestANarrowWriterOutsideTheAudienceLearnsNothing(t *testing.T) {
	onCampus(t, func(t *testing.T, campus *campus) {
		lms, c := campus.catalogue(Config{})
		writer := campus.add(Config{})
		check(t, lms.Unpublish("c"))
		check(t, lms.GrantRight("c", writer.self, Right{Properties: []string{"x:subject"}}))
		for _, guess := range []string{`delete :title(:a, "Knots").`, `delete :title(:a, "Wrong").`, `insert :title(:a, "Knots").`} {
			writer.submit(c, guess, mel.Denied)
		}
		check(t, lms.GrantRight("c", writer.self, Right{Propose: true}))
		for _, guess := range []string{`delete :title(:a, "Knots").`, `delete :title(:a, "Wrong").`} {
			if r := writer.submit(c, guess, mel.Proposed); r.Removed != 0 {
				t.Errorf("the writer was told %v", r)
			}
		}
	})
}

func TestAnOldDiskRevivesNoWiderGrant(t *testing.T) {
	onCampus(t, func(t *testing.T, campus *campus) {
		lms, c := campus.catalogue(Config{})
		annotator := campus.add(Config{})
		annotator.follow(c)
		check(t, lms.GrantRight("c", annotator.self, Right{Properties: []string{"x:subject", "x:title"}}))
		old := lms.disk()
		// The replica is shut out, so it has only the notice of the narrower grant.
		check(t, lms.Unpublish("c"))
		check(t, lms.GrantRight("c", annotator.self, Right{Properties: []string{"x:subject"}}))
		rest()
		campus.reboot(lms, old)
		rest()
		annotator.submit(c, `insert :title(:b, "Mine").`, mel.Denied)
	})
}

func TestARightThatNarrowsBeforeTheCommitCounts(t *testing.T) {
	s := newSite(t, quickDir(t), 1, Config{})
	var wasAsked atomic.Bool // the review asks first, and the commit next
	w := s.As(nil).For(Caller{Right: func(store.Context) Right { return Right{Propose: wasAsked.Swap(true)} }})
	s.change(w, s.own("c"), `insert :title(:a, "Knots").`, mel.Proposed)
	s.requireTriples(s.own("c"))
}
