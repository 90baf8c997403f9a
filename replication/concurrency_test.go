package replication

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/mel/language"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// These tests run in virtual time, where a step that waited for a paused write would be
// reported as a deadlock.

// pausedWrite is a transaction that stops in the middle of its first evaluation.
type pausedWrite struct {
	resume      chan struct{}
	done        chan error
	evaluations int
}

// pauseWrite returns once the transaction has run before, and has yet to run after.
func pauseWrite(ctx context.Context, w Writer, before, after func(*Transaction) error) *pausedWrite {
	p := &pausedWrite{resume: make(chan struct{}), done: make(chan error, 1)}
	go func() {
		_, err := w.Write(ctx, func(t *Transaction) error {
			p.evaluations++
			if err := before(t); err != nil {
				return err
			}
			<-p.resume
			return after(t)
		})
		p.done <- err
	}()
	synctest.Wait()
	return p
}

func (p *pausedWrite) finish() error {
	close(p.resume)
	return <-p.done
}

func (s *site) applying(c store.Context, text string) func(*Transaction) error {
	m := parse(s.tb, text)
	return func(t *Transaction) error { return t.Apply(c, m) }
}

func nothing(*Transaction) error { return nil }

func TestASlowWriteHoldsUpNothingButItsOwnContext(t *testing.T) {
	onCampus(t, func(t *testing.T, campus *campus) {
		lms, c := campus.catalogue(Config{})
		other, theirs := campus.catalogue(Config{})
		check(t, lms.Grant("c", other.self))
		lms.follow(theirs)
		slow := pauseWrite(t.Context(), lms.As(nil), lms.applying(c, `delete :title(:a, T).`), nothing)

		lms.submit(lms.own("d"), `insert :n(:a, 1). update :n(:a, N) to :n(:a, 2).`, mel.Applied)
		check(t, lms.Revoke("c", other.self))
		check(t, lms.Unpublish("c"))
		other.submit(theirs, `insert :p(:a, 1).`, mel.Applied)
		synctest.Wait()
		requireEqual(theirs, other, lms)

		next := make(chan error)
		go func() {
			_, err := lms.Write(t.Context(), lms.applying(c, `insert :title(:a, "Bends").`))
			next <- err
		}()
		synctest.Wait()
		check(t, errors.Join(slow.finish(), <-next))
		if got := lms.triples(c); slow.evaluations != 1 || !slices.Equal(got, []string{`<x:a> <x:title> "Bends"`}) {
			t.Errorf("after %d evaluations the context has %v", slow.evaluations, got)
		}
	})
}

func TestAWriteThatWaitsCanBeCancelled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t, quickDir(t), 1, Config{})
		c := s.own("c")
		s.submit(c, `insert :p(:a, 1).`, mel.Applied)
		slow := pauseWrite(t.Context(), s.As(nil), s.applying(c, `require :p(:a, 1).`), nothing)
		for _, text := range []string{`insert :p(:a, 2).`, `delete :p(:a, X).`} {
			ctx, cancel := context.WithCancel(t.Context())
			go func() {
				synctest.Wait()
				cancel()
			}()
			if _, err := s.Submit(ctx, c, parse(t, text)); !errors.Is(err, context.Canceled) {
				t.Errorf("%s: got %v", text, err)
			}
		}
		check(t, slow.finish())
		if got := s.triples(c); len(got) != 1 {
			t.Errorf("the cancelled writes left %v", got)
		}
		s.submit(c, `delete :p(:a, X).`, mel.Applied)
	})
}

func TestARightIsCheckedAgainInTheCommit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t, quickDir(t), 1, Config{})
		var revoked error
		slow := pauseWrite(t.Context(), s.As(func(store.Context) error { return revoked }), s.applying(s.own("c"), `insert :p(:a, 1).`), nothing)
		revoked = fault.New(fault.Denied, "revoked")
		if err := slow.finish(); !errors.Is(err, revoked) || s.copyOf(s.own("c")).Exists() {
			t.Errorf("the write gave %v", err)
		}
	})
}

func TestAGrantIsCheckedAgainInTheCommit(t *testing.T) {
	onCampus(t, func(t *testing.T, campus *campus) {
		lms, c := campus.catalogue(Config{})
		annotator := campus.add(Config{})
		check(t, lms.Grant("c", annotator.self))
		compile := lms.server.Requests.Compile
		lms.server.Requests.Compile = func(ctx context.Context, l mel.Language, text string, o store.Context) (*mel.Script, error) {
			script, err := compile(ctx, l, text, o)
			run := script.Run
			script.Run = func(ctx context.Context, d mel.Dataset) error {
				err := run(ctx, d)
				revoked := make(chan error)
				go func() { revoked <- lms.Revoke("c", annotator.self) }()
				return errors.Join(err, <-revoked)
			}
			return script, err
		}
		annotator.submit(c, `delete :title(:a, T).`, mel.Denied)
		if len(lms.triples(c)) != 1 {
			t.Error("the request was applied after its revocation")
		}
	})
}

// ifBothEmpty reads two contexts together, and later writes one of them if they were empty.
func (s *site) ifBothEmpty(target, other store.Context) (read, write func(*Transaction) error) {
	var taken bool
	insert := s.applying(target, `insert :p(:a, 1).`)
	read = func(t *Transaction) (err error) {
		taken, err = store.Matches(t.Source(target, other), store.Quad{})
		return err
	}
	return read, func(t *Transaction) error {
		if taken {
			return nil
		}
		return insert(t)
	}
}

func TestTwoWritesCannotEachMissTheOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t, quickDir(t), 1, Config{})
		a, b := s.own("a"), s.own("b")
		readA, writeA := s.ifBothEmpty(a, b)
		readB, writeB := s.ifBothEmpty(b, a)
		first, second := pauseWrite(t.Context(), s.As(nil), readA, writeA), pauseWrite(t.Context(), s.As(nil), readB, writeB)
		check(t, errors.Join(first.finish(), second.finish()))
		if len(s.triples(a)) != 1 || len(s.triples(b)) != 0 {
			t.Errorf("the contexts have %v and %v", s.triples(a), s.triples(b))
		}
	})
}

func TestAReadOfSeveralContextsHoldsUpNoWriterAndMissesNone(t *testing.T) {
	for changed, want := range map[string]struct{ evaluations, triples int }{"a": {2, 1}, "b": {2, 0}, "other": {1, 1}} {
		synctest.Test(t, func(t *testing.T) {
			s := newSite(t, quickDir(t), 1, Config{})
			read, write := s.ifBothEmpty(s.own("a"), s.own("b"))
			slow := pauseWrite(t.Context(), s.As(nil), read, write)
			s.submit(s.own(changed), `insert :q(:a, 2). require :q(:a, 2).`, mel.Applied)
			check(t, slow.finish())
			if got := s.triples(s.own("a")); slow.evaluations != want.evaluations || len(got) != want.triples {
				t.Errorf("with %s changed: %d evaluations left %v", changed, slow.evaluations, got)
			}
		})
	}
}

func TestAnUpdateOverAllContextsSeesOneThatIsMadeMeanwhile(t *testing.T) {
	for _, c := range []struct{ slow, quick string }{
		{`INSERT { :x :owner 1 } WHERE { FILTER NOT EXISTS { :x :owner ?o } }`, `INSERT DATA { :x :owner 2 }`},
		{`INSERT { :x :owner 1 } WHERE { FILTER NOT EXISTS { :x :owner ?o } }`, `INSERT DATA { GRAPH my:two { :x :owner 2 } }`},
		{`INSERT { GRAPH my:one { :x :owner 1 } } WHERE { FILTER NOT EXISTS { GRAPH ?g { :x :owner ?o } } }`, `INSERT DATA { GRAPH my:two { :x :owner 2 } }`},
	} {
		synctest.Test(t, func(t *testing.T) {
			s := newSite(t, quickDir(t), 1, Config{})
			s.submit(s.own("unrelated"), `insert :p(:a, 1).`, mel.Applied)
			script, err := s.script(s.own("default"), c.slow)
			check(t, err)
			slow := pauseWrite(t.Context(), s.As(nil), func(tx *Transaction) error { return script.Run(t.Context(), tx) }, nothing)
			s.update(s.own("default"), c.quick, mel.Applied)
			check(t, slow.finish())
			if got := slices.Concat(s.triples(s.own("default")), s.triples(s.own("one")), s.triples(s.own("two"))); len(got) != 1 {
				t.Errorf("%s: the owners are %v", c.slow, got)
			}
		})
	}
}

// Writers that lock each other out cannot share a commit, and are then several times as slow.
func TestWritesOfGivenStatementsDoNotWaitForEachOther(t *testing.T) {
	for _, text := range []string{
		`insert <x:p>(<x:a>, 2).`,
		`INSERT DATA { <x:a> <x:p> 2 }`,
		`INSERT DATA { GRAPH <x:g> { <x:a> <x:p> 2 } }`,
		"TX .\nA <x:a> <x:p> 2 .\nTC .",
	} {
		synctest.Test(t, func(t *testing.T) {
			s := newSite(t, quickDir(t), 1, Config{})
			c := s.own("x:g")
			s.submit(c, `insert :p(:a, 1).`, mel.Applied)
			script, err := language.Compile(t.Context(), "", text, mel.Options{Target: c, Chosen: true})
			check(t, err)
			slow := pauseWrite(t.Context(), s.As(nil), func(tx *Transaction) error { return script.Run(t.Context(), tx) }, nothing)
			s.submit(c, `insert :p(:a, 3).`, mel.Applied)
			if err := slow.finish(); err != nil || slow.evaluations != 1 || len(s.triples(c)) != 3 {
				t.Errorf("%s: %d evaluations gave %v, and left %v", text, slow.evaluations, err, s.triples(c))
			}
		})
	}
}

func TestAWarningLocksNoContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t, quickDir(t), 1, Config{})
		s.submit(s.own("busy"), `insert :p(:a, 1).`, mel.Applied)
		slow := pauseWrite(t.Context(), s.As(nil), s.applying(s.own("busy"), `require :p(:a, 1).`), nothing)
		if r := s.update(s.own("default"), `CLEAR DEFAULT`, mel.Applied); len(r.Warnings) != 1 {
			t.Errorf("the warnings are %v", r.Warnings)
		}
		check(t, slow.finish())
	})
}

func TestAViewThatIsDefinedDuringAWriteGetsIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t, quickDir(t), 1, Config{})
		s.submit(s.own("c"), `insert :p(:a, 1).`, mel.Applied)
		slow := pauseWrite(t.Context(), s.As(nil), s.applying(s.own("c"), `insert :p(:b, 1).`), nothing)
		check(t, s.DefineView(t.Context(), "v", View{"c", `?(R) - <x:p>(R, _)`}))
		check(t, slow.finish())
		if got := s.triples(s.own("v")); len(got) != 2 {
			t.Errorf("the view has %v", got)
		}
	})
}

func TestATransactionReadsItsOwnRowsAndLosesNobodyElses(t *testing.T) {
	const marks store.Table = "marks"
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t, quickDir(t), 1, Config{})
		put := func(key, value string) {
			_, err := s.Write(t.Context(), func(t *Transaction) error { return t.Put(marks, []byte(key), []byte(value)) })
			check(t, err)
		}
		put("k1", "old")
		put("k2", "old")
		put("l", "outside")
		var listed, got string
		for _, read := range []func(*Transaction){
			func(t *Transaction) { t.Get(marks, []byte("k4")) },
			func(t *Transaction) { t.Scan(marks, []byte("k"), nil) },
		} {
			slow := pauseWrite(t.Context(), s.As(nil), func(t *Transaction) error { read(t); return nil }, nothing)
			put("k4", got)
			got += "x"
			if err := slow.finish(); err != nil || slow.evaluations != 2 {
				t.Errorf("a row that was read has changed, and %d evaluations gave %v", slow.evaluations, err)
			}
		}
		_, err := s.Write(t.Context(), func(t *Transaction) error {
			err := errors.Join(t.Delete(marks, []byte("k1")), t.Put(marks, []byte("k3"), []byte("new")), t.Put(marks, []byte("m"), nil))
			listed, got = "", string(t.Get(marks, []byte("k3")))+string(t.Get(marks, []byte("k1")))
			for key, value := range t.Scan(marks, []byte("k"), nil) {
				listed += fmt.Sprintf("%s=%s ", key, value)
			}
			return err
		})
		if err != nil || got != "new" || listed != "k2=old k3=new k4=x " {
			t.Errorf("got %q, %q and %v", got, listed, err)
		}
	})
}

// Each writer moves a token from one context to another, and finds it by reading them all
// or one by one. A lost update or a deadlock would show in the count.
func TestConcurrentMovesBetweenContextsLoseNothing(t *testing.T) {
	onBothPaths(t, 1, testConcurrentMovesBetweenContextsLoseNothing)
}

func testConcurrentMovesBetweenContextsLoseNothing(t *testing.T, open func() *site) {
	s := open()
	contexts := []store.Context{s.own("a"), s.own("b"), s.own("c")}
	s.submit(contexts[0], `insert :at(:token, 0).`, mel.Applied)
	check(t, s.DefineView(t.Context(), "v", View{"a", `?(R) - <x:at>(R, _)`}))
	const writers, moves = 6, 25
	var all sync.WaitGroup
	for seed := range writers {
		all.Go(func() {
			dice := rand.New(rand.NewPCG(uint64(seed), 0))
			for range moves {
				to, together := contexts[dice.IntN(3)], dice.IntN(2) == 0
				if _, err := s.Write(t.Context(), func(t *Transaction) error { return moveToken(t, contexts, to, together) }); err != nil {
					t.Error(err)
				}
			}
		})
	}
	all.Wait()
	got := slices.Concat(s.triples(contexts[0]), s.triples(contexts[1]), s.triples(contexts[2]))
	if want := fmt.Sprintf(`<x:token> <x:at> "%d"`, writers*moves); !slices.Equal(got, []string{want}) {
		t.Errorf("the contexts have %v, want %s", got, want)
	}
	if view := s.triples(s.own("v")); !slices.Equal(view, s.triples(contexts[0])) {
		t.Errorf("the view has %v", view)
	}
}

// moveToken counts the move in the token's value.
func moveToken(t *Transaction, contexts []store.Context, to store.Context, together bool) error {
	size := 1
	if together {
		size = len(contexts)
	}
	for some := range slices.Chunk(contexts, size) {
		src := t.Source(some...)
		var found []store.Quad
		if err := store.Quads(src, store.Quad{}, func(q store.Quad) error { found = append(found, q); return nil }); err != nil {
			return err
		}
		if len(found) == 0 {
			continue
		}
		from := src.Context(found[0].C)
		old, err := store.TripleOf(src, found[0])
		if err != nil {
			return err
		}
		var count int
		_, err = fmt.Sscan(old.O.Value(), &count)
		moved := rdf.Triple{S: old.S, P: old.P, O: rdf.String(fmt.Sprint(count + 1))}
		return errors.Join(err,
			t.Apply(from, mel.FromEffect(mel.MessageID{}, store.Effect{Removed: rdf.BatchOf(old)})),
			t.Apply(to, mel.FromEffect(mel.MessageID{}, store.Effect{Added: rdf.BatchOf(moved)})))
	}
	return errors.New("the token is nowhere")
}
