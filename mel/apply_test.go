package mel_test

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/storetest"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

const prefixes = `@prefix : <http://example.org/>. @prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#>. ` +
	`@prefix dc: <http://purl.org/dc/elements/1.1/>. @prefix dcterms: <http://purl.org/dc/terms/>. ` +
	`@prefix edu: <http://www.edutella.org/edutella#>. @prefix qel: <http://www.edutella.org/qel#>. ` +
	`@prefix mn: <https://github.com/melnode/melnode/ns#>.` + "\n"

var target = storetest.Context(1, "books")

func mustParse(tb testing.TB, text string) *mel.Message {
	tb.Helper()
	m, err := mel.Parse(text, "m.mel")
	if err != nil {
		tb.Fatalf("%v\nin:\n%s", err, text)
	}
	return m
}

func quadsOf(tb testing.TB, turtle string) []rdf.Quad {
	tb.Helper()
	return syntaxtest.Parse(tb, syntax.Turtle, prefixes+turtle)
}

// storeOf returns a store whose target holds the Turtle, labels and all.
func storeOf(tb testing.TB, turtle string) *store.Store {
	tb.Helper()
	s, b := storetest.Open(tb), new(rdf.Batch)
	for _, q := range quadsOf(tb, turtle) {
		b.Add(q.Triple)
	}
	storetest.Load(tb, s, target, b)
	return s
}

func applyWithin(ctx context.Context, s *store.Store, m *mel.Message, budget engine.Budget) (e store.Effect, err error) {
	err = s.Write(func(tx *store.Tx) error {
		ch := tx.Change(target, storetest.Seq())
		if err := mel.Apply(ctx, ch, m, budget); err != nil {
			return err
		}
		e, err = ch.Finish()
		return err
	})
	return e, err
}

func mustApply(tb testing.TB, s *store.Store, m *mel.Message) store.Effect {
	tb.Helper()
	e, err := applyWithin(tb.Context(), s, m, engine.Budget{})
	if err != nil {
		tb.Fatalf("%v\nin:\n%s", err, m)
	}
	return e
}

func stateOf(tb testing.TB, s *store.Store) (quads []rdf.Quad) {
	tb.Helper()
	err := s.Read(func(snapshot *store.Snapshot) error {
		b, err := snapshot.State(target)
		quads = inDefaultGraph(b)
		return err
	})
	if err != nil {
		tb.Fatal(err)
	}
	return quads
}

func inDefaultGraph(b *rdf.Batch) (quads []rdf.Quad) {
	for t := range b.All() {
		quads = append(quads, rdf.Quad{Triple: t})
	}
	return quads
}

func wantState(tb testing.TB, s *store.Store, turtle string) {
	tb.Helper()
	if got := stateOf(tb, s); !syntaxtest.Isomorphic(got, quadsOf(tb, turtle)) {
		tb.Errorf("the context holds %v\nwant %s", got, turtle)
	}
}

var changes = []struct{ name, before, message, after string }{
	{"an insert adds all its statements", ``, `insert dc:title(:a, "Knots"), rdf:type(:a, :Book).`, `:a a :Book; dc:title "Knots".`},
	{"terms stay as written", `:a :n 7.`, `insert :n(:a, 007), :n(:a, "a"@EN-gb). delete :n(:a, +7)`, `:a :n 7, 007, "a"@EN-gb.`},
	{"a delete needs no where", `:a dc:title "x", "y". :b dc:title "z".`, `delete dc:title(:a, T).`, `:b dc:title "z".`},
	{"a throw-away variable deletes what it matched", `:a :p 1; :q :b. :b :p 2.`, `delete qel:s(:a, _, _).`, `:b :p 2.`},
	{"a delete of triples takes those that are there", `:a :p 1, 3.`, `delete :p(:a, 1), :p(:a, 2).`, `:a :p 3.`},
	{"old statements with variables match together", `:a :p 1; :q 2. :b :p 3.`, `delete :p(X, P), :q(X, Q).`, `:b :p 3.`},
	{"what only the constraint matched stays", `:a a :Book; :p 1. :b :p 2.`, `delete :p(U, V) where rdf:type(U, :Book).`, `:a a :Book. :b :p 2.`},
	{"an update that matches nothing does nothing", `:a :p 1.`, `update :p(:a, 2) to :p(:a, 3). update :q(X, Y) to :q(:a, 4).`, `:a :p 1.`},
	{"an update without variables", `:a :p 1.`, `update :p(:a, 1) to :p(:a, 2)`, `:a :p 2.`},
	{"a constraint guards an insert without variables", `:a :p 1.`, `insert :q(:a, 1) where :p(:a, _). insert :q(:b, 1) where :p(:b, _).`, `:a :p 1; :q 1.`},
	{"bindings come first, then removing, then adding", `:a :p :b. :b :p :a, :c.`, `update :p(X, Y) to :p(Y, X).`, `:a :p :b. :b :p :a. :c :p :b.`},
	{"a command does not see its own statements", `:a :p :b. :b :p :c. :c :p :d.`, `insert :p(X, Z) where :p(X, Y), :p(Y, Z).`, `:a :p :b, :c. :b :p :c, :d. :c :p :d.`},
	{"a command sees those before it", ``, `insert :p(:a, 1). require :p(:a, 1). insert :q(X, Y) where :p(X, Y). delete :p(:a, 1).`, `:a :q 1.`},
	{"inserts and deletes keep their order", ``, `insert :p(:a, 1). insert :p(:a, 2). delete :p(:a, 1). delete :p(:a, 2). insert :p(:a, 2).`, `:a :p 2.`},
	{"other contexts are out of sight", `:a :p 1.`, `require not :secret(_, _). insert :q(S, O) where mn:quad(S, P, O, C).`, `:a :p 1; :q 1.`},
	{"each binding gets its own blank node", `:a :p 1, 2.`, `insert :q(X, _:n), :r(_:n, _:m) where :p(X, Y).`, `:a :p 1, 2; :q [ :r [] ], [ :r [] ].`},
	{"a throw-away variable makes no binding", `:a :p 1, 2.`, `insert :q(X, _:n) where :p(X, _).`, `:a :p 1, 2; :q [].`},
	{"a label lasts for one command", `_:n :p 0.`, `insert :p(_:n, 1), :p(_:n, 2). insert :p(_:n, 3).`, `[] :p 0. [] :p 1, 2. [] :p 3.`},
	{"a stored blank node has a name", `_:n :p 1. _:m :p 2.`, `update :p(<_:n>, Y) to :q(<_:m>, Y).`, `[] :p 2; :q 1.`},
	{"a variable reaches a blank node", `:a :p [ :q 1 ], [ :q 2 ].`, `delete :p(:a, B), :q(B, 1).`, `:a :p [ :q 2 ].`},
	{"a predicate may be a variable", `:a :p 1; :q 2.`, `update s(:a, P, O) to s(:b, P, O).`, `:b :p 1; :q 2.`},
	{
		"a constraint is any body", `:a :in :b; :n 5. :b :in :c; :n 50. :d :in :a; :n 6; :locked true.`,
		`under(X, Y) :- :in(X, Y). under(X, Z) :- :in(X, Y), under(Y, Z).
		 delete :n(X, N) where under(X, :c), N < 10, not :locked(X, _), dc:title*(X, T).`,
		`:a :in :b. :b :in :c; :n 50. :d :in :a; :n 6; :locked true.`,
	},
	{
		"a later command calls rules too", `:a :p :b. :b :p :c.`,
		`step(X, Y) :- :p(X, Y). far(X, Y) :- step(X, Y). far(X, Z) :- step(X, Y), far(Y, Z).
		 require :p(:a, _). insert :q(:a, Y) where far(:a, Y).`,
		`:a :p :b; :q :b, :c. :b :p :c.`,
	},
	{"a fact feeds a command", ``, `n(1). n(2). insert :p(:a, N) where n(N).`, `:a :p 1, 2.`},
}

func TestCommandsDoWhatTheLanguageSays(t *testing.T) {
	for _, c := range changes {
		t.Run(c.name, func(t *testing.T) {
			text := mustParse(t, prefixes+c.message)
			for _, m := range []*mel.Message{text, mustParse(t, write(t, syntax.RDFXML, text.Triples()))} {
				s, replica, written := storeOf(t, c.before), storeOf(t, c.before), m.String()
				storetest.Load(t, s, storetest.Context(2, "other"), rdf.BatchOf(quadsOf(t, `:a :secret 9.`)[0].Triple))
				effect := mustApply(t, s, m)
				wantState(t, s, c.after)
				if m.String() != written {
					t.Errorf("the message became\n%s", m)
				}
				mustApply(t, replica, mustParse(t, mel.FromEffect(mel.MessageID{}, effect).String()))
				if got, want := sorted(stateOf(t, replica)), sorted(stateOf(t, s)); !slices.Equal(got, want) {
					t.Errorf("the effect leads to %v, the message to %v", got, want)
				}
			}
		})
	}
}

func sorted(quads []rdf.Quad) []rdf.Quad {
	return slices.SortedFunc(slices.Values(quads), func(a, b rdf.Quad) int { return strings.Compare(a.String(), b.String()) })
}

func TestARefusedMessageChangesNothing(t *testing.T) {
	const before = `:a :price 12; :note "hidden"; :part [].`
	s := storeOf(t, before)
	for _, c := range []struct {
		command string
		kind    fault.Kind
		static  bool // whether Check sees it
		want    string
	}{
		{`require :price(:a, 13)`, fault.Conflict, false, "command 3 does not hold: require <http://example.org/price>"},
		{`require :note(:a, N), not :new(:a, 1)`, fault.Conflict, false, "does not hold"},
		{`insert :p(N, 1) where :note(:a, N)`, fault.Invalid, false, "N of a new statement is its subject"},
		{`insert s(:a, B, 1) where :part(:a, B)`, fault.Invalid, false, "B of a new statement is its predicate"},
		{`insert :p(X, T) where :note(X, _), dc:title*(X, T)`, fault.Invalid, false, "T of a new statement is unbound"},
		{`insert :p(:a, Knots)`, fault.Invalid, true, "Knots of a new statement is unbound"},
		{`update :nothing(X, _) to :p(X, _)`, fault.Invalid, true, "_ of a new statement is unbound"},
		{`insert :p(:a, 1), :p("a", 1)`, fault.Invalid, true, `the subject "a" is a literal`},
		{`insert s(:a, 1, 1)`, fault.Invalid, true, "is not an IRI"},
		{`insert s(:a, _:p, 1)`, fault.Invalid, true, "is not an IRI"},
		{`delete :p(_:b, 1)`, fault.Invalid, true, "<_:b> for the stored node"},
		{`insert :p(:a, Free) where not :price(:a, Free)`, fault.Invalid, true, "Free"},
		{`delete :p(X, Y) where unknown(X)`, fault.Invalid, true, "unknown"},
	} {
		m := mustParse(t, prefixes+"insert :new(:a, 1).\ndelete :price(:a, P).\n"+c.command)
		_, err := applyWithin(t.Context(), s, m, engine.Budget{})
		at, _ := fault.PlaceOf(err)
		if fault.KindOf(err) != c.kind || !strings.Contains(err.Error(), c.want) || at.Line != 4 || strings.Contains(err.Error(), "hidden") {
			t.Errorf("%s\nwant %s %q, got %v", c.command, c.kind, c.want, err)
		}
		if err := m.Check(); (err != nil) != c.static {
			t.Errorf("%s: Check says %v", c.command, err)
		}
		wantState(t, s, before)
	}
}

func TestCheckRefusesMalformedTrees(t *testing.T) {
	a, bad := rdf.IRI("urn:x:a"), rdf.IRI("no iri")
	pattern := func(o rdf.Term) []qel.Literal {
		return []qel.Literal{qel.Pattern(qel.Const(a), qel.Const(a), qel.Const(o))}
	}
	for name, c := range map[string]mel.Command{
		"no verb":                {New: pattern(a)},
		"an insert of nothing":   {Verb: mel.Insert},
		"a require of nothing":   {Verb: mel.Require},
		"an insert with old":     {Verb: mel.Insert, Old: pattern(a), New: pattern(a)},
		"a batch in an update":   {Verb: mel.Update, Batch: new(rdf.Batch)},
		"a batch with where":     {Verb: mel.Delete, Batch: new(rdf.Batch), Where: pattern(a)},
		"a short pattern":        {Verb: mel.Insert, New: []qel.Literal{{Predicate: qel.Statement}}},
		"a bad term":             {Verb: mel.Insert, New: pattern(bad)},
		"a bad term in where":    {Verb: mel.Require, Where: pattern(bad)},
		"a bad term in a batch":  {Verb: mel.Insert, Batch: rdf.BatchOf(rdf.Triple{S: a, P: a, O: bad})},
		"a gap in a batch":       {Verb: mel.Insert, Batch: rdf.BatchOf(rdf.Triple{S: a, P: a})},
		"a batch's literal lead": {Verb: mel.Insert, Batch: rdf.BatchOf(rdf.Triple{S: rdf.String("a"), P: a, O: a})},
	} {
		if err := (&mel.Message{Commands: []mel.Command{c}}).Check(); fault.KindOf(err) != fault.Invalid {
			t.Errorf("%s: %v", name, err)
		}
	}
	for _, m := range []mel.Message{{Created: 1 << 62}, {OriginatorName: "\xff"}} {
		if err := m.Check(); fault.KindOf(err) != fault.Invalid {
			t.Errorf("%+v: %v", m, err)
		}
	}
}

func TestAnErrorWithoutALineNamesItsCommand(t *testing.T) {
	m := mustParse(t, prefixes+`insert :p(:a, 1). insert :p(:a, X).`)
	err := mustParse(t, write(t, syntax.Turtle, m.Triples())).Check()
	if fault.KindOf(err) != fault.Invalid || !strings.HasSuffix(err.Error(), "(command 2)") {
		t.Errorf("got %v", err)
	}
}

func TestEveryRuleIsCheckedButOnlyCalledOnesCount(t *testing.T) {
	if err := mustParse(t, prefixes+`p(Free) :- :p(_, _). require :p(_, _).`).Check(); fault.KindOf(err) != fault.Invalid {
		t.Errorf("an unsafe rule: %v", err)
	}
	rule := "p(X) :- :p(X, 1)" + strings.Repeat(", :p(X, 1)", 999) + ".\n"
	if err := mustParse(t, prefixes+rule+strings.Repeat("require :p(_, _).\n", 600)).Check(); err != nil {
		t.Errorf("a rule that is not called: %v", err)
	}
	if err := mustParse(t, prefixes+rule+strings.Repeat("require p(_).\n", 600)).Check(); fault.KindOf(err) != fault.Limit {
		t.Errorf("a rule that is called too often: %v", err)
	}
}

func TestEachRunMakesNewBlankNodes(t *testing.T) {
	s, m := storeOf(t, ``), mustParse(t, prefixes+`insert :p(_:n, 1).`)
	mustApply(t, s, m)
	label := mustApply(t, s, m).Added.Terms[0].Value()
	wantState(t, s, `[] :p 1. [] :p 1.`)
	if !regexp.MustCompile(`^b[a-z0-9]{16}$`).MatchString(label) {
		t.Errorf("the label is %q", label)
	}
}

func TestAMessageKeepsToItsBudget(t *testing.T) {
	var before, statements strings.Builder
	for i := range 100 {
		fmt.Fprintf(&before, ":a :p %d. ", i)
		fmt.Fprintf(&statements, ":q(_:n%d, X), ", i)
	}
	s := storeOf(t, before.String())
	m := mustParse(t, prefixes+"insert "+statements.String()+":q(:a, X) where :p(:a, X). require :p(:a, 1).")
	if _, err := applyWithin(t.Context(), s, m, engine.Budget{Memory: 500_000}); fault.KindOf(err) != fault.Limit || !strings.Contains(err.Error(), "statements of command 1") {
		t.Errorf("with little memory: %v", err)
	}
	if _, err := applyWithin(t.Context(), s, m, engine.Budget{Time: time.Nanosecond}); fault.KindOf(err) != fault.Limit {
		t.Errorf("with no time: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := applyWithin(ctx, s, m, engine.Budget{}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
	wantState(t, s, before.String())
	if e, err := applyWithin(t.Context(), s, m, engine.Budget{Memory: 5_000_000, Time: time.Hour}); err != nil || e.Added.Len() != 10_100 {
		t.Errorf("with enough: %d added, %v", e.Added.Len(), err)
	}
}

// BenchmarkSmallMessage parses and applies a message within an open
// transaction, and so leaves out the commit.
func BenchmarkSmallMessage(b *testing.B) {
	for name, text := range map[string]string{
		"insert": `insert dc:title(<urn:x:%d>, "Knots"), rdf:type(<urn:x:a>, dc:Book).`,
		"update": `update dc:date(<urn:x:a>, D) to dc:date(<urn:x:a>, %d).`,
	} {
		b.Run(name+"/parse", func(b *testing.B) {
			one := fmt.Sprintf(text, 1)
			for b.Loop() {
				mustParse(b, one)
			}
		})
		b.Run(name+"/apply", func(b *testing.B) {
			err := storeOf(b, `<urn:x:a> dc:date 0.`).Write(func(tx *store.Tx) error {
				for i := range b.N {
					ch := tx.Change(target, storetest.Seq())
					if err := mel.Apply(b.Context(), ch, mustParse(b, fmt.Sprintf(text, i)), engine.Budget{}); err != nil {
						return err
					}
					if _, err := ch.Finish(); err != nil {
						return err
					}
				}
				b.StopTimer()
				return nil
			})
			if err != nil {
				b.Fatal(err)
			}
		})
	}
}
