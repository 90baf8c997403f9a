package replication

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

func (s *site) shown() []Request {
	s.tb.Helper()
	list, err := s.Outbox().List(s.tb.Context(), RequestFilter{Shown: true, Statements: 100})
	check(s.tb, err)
	return list
}

func TestACancelledRequestSaysWhetherItMayHaveBeenApplied(t *testing.T) {
	for _, test := range []struct {
		name            string
		isSent, arrives bool
		right           Right
		want            mel.Status
	}{
		{name: "never sent", want: mel.Cancelled},
		{name: "lost on its way", isSent: true, want: mel.Cancelled},
		{name: "its answer was lost", isSent: true, arrives: true, want: mel.Applied},
		{name: "it became a proposal", isSent: true, arrives: true, right: Right{Propose: true}, want: mel.Cancelled},
	} {
		t.Run(test.name, func(t *testing.T) {
			onCampus(t, func(t *testing.T, campus *campus) {
				lms, annotator, c := campus.proposing()
				check(t, lms.GrantRight("c", annotator.self, test.right))
				campus.stop(lms)
				r := annotator.submit(c, `insert :p(:a, 1).`, mel.Queued)
				record, text, err := annotator.queue.First(c)
				check(t, err)
				if test.isSent {
					_, err = annotator.queue.MarkSent(*record)
					check(t, err)
				}
				if test.arrives {
					_, err = lms.server.Requests.Decide(t.Context(), record.Request, text)
					check(t, err)
				}
				check(t, annotator.Outbox().Cancel(t.Context(), c, r.InResponseTo))
				if got := annotator.request(r, mel.Cancelled); got.MayBeApplied != test.isSent {
					t.Errorf("while the primary is down, it is %+v", got)
				}
				if _, err := annotator.As(nil).Retry(t.Context(), c, r.InResponseTo); test.isSent && fault.KindOf(err) != fault.Conflict {
					t.Errorf("one that may be applied was retried: %v", err)
				} else if !test.isSent {
					check(t, annotator.Outbox().Cancel(t.Context(), c, annotator.shown()[0].Response.InResponseTo))
				}
				campus.reboot(annotator, nil)
				campus.start(lms)
				rest()
				if test.isSent { // a copy that was held up on its way comes too late
					_, err = lms.server.Requests.Decide(t.Context(), record.Request, text)
					check(t, err)
				}
				isApplied := len(lms.triples(c)) == 2
				if got := annotator.request(r, test.want); got.MayBeApplied || isApplied != (test.want == mel.Applied) || len(lms.proposals()) > 0 {
					t.Errorf("it is %+v, and the primary has %v and %v", got, lms.triples(c), lms.proposals())
				}
			})
		})
	}
}

func TestAnExpiredOrRefusedRequestIsShownUntilItIsRetriedOrDismissed(t *testing.T) {
	onCampus(t, func(t *testing.T, campus *campus) {
		lms, annotator, c := campus.proposing()
		check(t, lms.Grant("c", annotator.self))
		campus.stop(lms)
		ada := annotator.person("ada")
		expires := annotator.change(ada.Expiring(time.Minute), c, `insert :p(:a, 1).`, mel.Queued)
		prolonged := annotator.change(ada.Expiring(time.Minute), c, `insert :p(:a, 2).`, mel.Queued)
		conflicts := annotator.change(ada, c, retitle("Knots", "Bends"), mel.Queued)
		check(t, annotator.Outbox().SetExpiry(c, prolonged.InResponseTo, time.Hour))
		lms.change(lms.person("bob"), c, retitle("Knots", "Loops"), mel.Applied)
		rest()
		annotator.request(expires, mel.Expired)
		campus.start(lms)
		rest()
		lms.requireTriples(c, `<x:a> <x:p> "2"^^<http://www.w3.org/2001/XMLSchema#integer>`, `<x:a> <x:title> "Loops"`)
		d := annotator.request(conflicts, mel.Conflict).Difference
		if len(annotator.shown()) != 2 || d.Added[0] != `<x:a> <x:title> "Bends" .` || len(d.Meanwhile) != 2 || d.Meanwhile[1].Author.Name != "bob" {
			t.Errorf("the conflict has %+v, among %+v", d, annotator.shown())
		}
		r, err := annotator.As(nil).Retry(t.Context(), c, expires.InResponseTo)
		if err != nil || r.Status != mel.Applied || lms.lastEntry(c).Author.Name != "ada" {
			t.Errorf("the retry: %v, %v", r, err)
		}
		check(t, annotator.Outbox().Dismiss(c, conflicts.InResponseTo))
		if left := annotator.shown(); len(left) > 0 {
			t.Errorf("still shown: %+v", left)
		}
	})
}

func TestAQueuedRequestIsNotSentOnceItsCallerHasLostTheRight(t *testing.T) {
	onCampus(t, func(t *testing.T, campus *campus) {
		var rights sync.Map
		for _, name := range []string{"removed", "demoted", "kept"} {
			rights.Store(name, Right{})
		}
		lms, c := campus.catalogue(Config{})
		annotator := campus.add(Config{Standing: func(key string, _ store.Context) (Right, error) {
			if right, found := rights.Load(key); found {
				return right.(Right), nil
			}
			return Right{}, fault.New(fault.Denied, "gone")
		}})
		check(t, lms.Grant("c", annotator.self))
		campus.stop(lms)
		removed := annotator.change(annotator.person("removed"), c, `insert :by(:a, "removed").`, mel.Queued)
		demoted := annotator.change(annotator.person("demoted"), c, `insert :by(:a, "demoted").`, mel.Queued)
		annotator.change(annotator.person("kept"), c, `insert :by(:a, "kept").`, mel.Queued)
		rights.Delete("removed")
		rights.Store("demoted", Right{Propose: true})
		campus.start(lms)
		rest()
		annotator.request(removed, mel.Cancelled)
		annotator.request(demoted, mel.Cancelled)
		lms.requireTriples(c, `<x:a> <x:by> "kept"`, `<x:a> <x:title> "Knots"`)
	})
}

func TestARequestIsRetriedOnlyOnce(t *testing.T) {
	onCampus(t, func(t *testing.T, campus *campus) {
		lms, c := campus.catalogue(Config{})
		annotator := campus.add(Config{})
		refused := annotator.submit(c, `insert :creator(:a, _:new).`, mel.Denied)
		check(t, lms.Grant("c", annotator.self))
		first, err := annotator.As(nil).Retry(t.Context(), c, refused.InResponseTo)
		if err != nil || first.Status != mel.Applied {
			t.Fatalf("the retry: %v, %v", first, err)
		}
		campus.reboot(annotator, nil)
		_, err = annotator.As(nil).Retry(t.Context(), c, refused.InResponseTo)
		if fault.KindOf(err) != fault.Conflict || !strings.Contains(err.Error(), first.InResponseTo.String()) || len(lms.triples(c)) != 2 {
			t.Errorf("a second retry gives %v, and leaves %v", err, lms.triples(c))
		}
	})
}

// watchedPort calls a function before each dial.
type watchedPort struct {
	Network
	before func()
}

func (p watchedPort) Dial(ctx context.Context, to store.Origin) (io.ReadWriteCloser, error) {
	p.before()
	return p.Network.Dial(ctx, to)
}

func TestARequestIsMarkedAsSentWithoutACommitOfItsOwn(t *testing.T) {
	onCampus(t, func(t *testing.T, campus *campus) {
		lms, c := campus.catalogue(Config{})
		annotator := campus.add(Config{})
		check(t, lms.Grant("c", annotator.self))
		var wereMarked []bool
		dialling := make(chan struct{})
		campus.stop(annotator)
		annotator.cfg.Network = watchedPort{annotator.cfg.Network, func() {
			r, _, err := annotator.queue.First(c)
			check(t, err)
			wereMarked = append(wereMarked, !r.Unsent)
			<-dialling
		}}
		annotator.restart(nil) // it does not run, so each request's own caller sends it
		var callers sync.WaitGroup
		for i, want := range []mel.Status{mel.Cancelled, mel.Applied, mel.Applied} {
			callers.Go(func() {
				if r, err := annotator.send(annotator.As(nil), c, fmt.Sprintf(`insert :n(:a, %d).`, i)); err != nil || r.Status != want {
					t.Errorf("request %d: %v, %v", i, r, err)
				}
			})
			synctest.Wait()
		}
		first := annotator.shown()[0].Response
		check(t, annotator.Outbox().Cancel(t.Context(), c, first.InResponseTo))
		if annotator.request(first, mel.Cancelled).MayBeApplied {
			t.Error("one that was marked, but had not left, may be applied")
		}
		close(dialling)
		callers.Wait()
		// Only the one after the cancelled request needs a commit for its mark.
		if !slices.Equal(wereMarked, []bool{true, false, true}) || len(lms.triples(c)) != 3 {
			t.Errorf("marked before the dial: %v; the primary has %v", wereMarked, lms.triples(c))
		}
	})
}

func TestARequestThatNeverLeftIsKnownForThatAfterARestart(t *testing.T) {
	onCampus(t, func(t *testing.T, campus *campus) {
		lms, annotator, c := campus.proposing()
		campus.stop(lms)
		r := annotator.submit(c, `insert :p(:a, 1).`, mel.Queued)
		campus.reboot(annotator, nil)
		check(t, annotator.Outbox().Cancel(t.Context(), c, r.InResponseTo))
		if annotator.request(r, mel.Cancelled).MayBeApplied {
			t.Error("it may be applied")
		}
	})
}

func TestOneWhoMayOnlyProposeCannotFillTheOutbox(t *testing.T) {
	s := newSite(t, quickDir(t), 1, Config{Standing: func(string, store.Context) (Right, error) { return Right{Propose: true}, nil }})
	away := func(i int) store.Context { return store.Context{Origin: keyOrigin(2), Name: fmt.Sprint("c", i)} }
	const small = `insert :p(:a, 1).`
	ada := s.person("ada")
	large := s.change(ada, away(0), fmt.Sprintf(`insert :text(:a, "%s").`, strings.Repeat("x", 20<<10)), mel.Queued)
	for i := 1; i < 200; i++ {
		s.change(ada, away(i), small, mel.Queued)
	}
	if r, err := s.send(ada, away(200), small); fault.KindOf(err) != fault.Limit {
		t.Fatalf("beyond the quota: %v, %v", r, err)
	}
	s.change(s.person("bob"), away(200), small, mel.Queued)
	check(t, s.Outbox().Cancel(t.Context(), away(0), large.InResponseTo))
	if kept := s.request(large, mel.Cancelled).Text; kept != "" {
		t.Errorf("%d bytes stay that no quota counts", len(kept))
	}
	s.change(ada, away(200), small, mel.Queued)
}
