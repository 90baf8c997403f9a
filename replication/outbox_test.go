package replication

import (
	"sync"
	"testing"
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
