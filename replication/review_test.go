package replication

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// person returns the writer of somebody who reviews nothing.
func (s *site) person(name string) Writer {
	return s.As(nil).For(Caller{Person: Person{ID: "id-" + name, Name: name}, Key: name, Reviews: func(store.Context) bool { return false }})
}

func (s *site) reviewer() Inbox {
	return s.As(nil).For(Caller{Person: Person{ID: "id-rita", Name: "rita"}}).Inbox()
}

func (s *site) proposals() []Proposal {
	s.tb.Helper()
	list, _, err := s.reviewer().List(s.tb.Context(), ProposalFilter{Statements: 100})
	check(s.tb, err)
	return list
}

func (s *site) accept(id, comment string, want mel.Status) {
	s.tb.Helper()
	r, err := s.reviewer().Accept(s.tb.Context(), id, comment)
	if err != nil || r.Status != want {
		s.tb.Fatalf("accept: got %v and %v, want %s", r, err, want)
	}
}

func (s *site) request(r mel.Response, want mel.Status) Request {
	s.tb.Helper()
	list, err := s.Outbox().List(s.tb.Context(), RequestFilter{ID: r.InResponseTo, Statements: 100})
	if err != nil || list[0].Response.Status != want {
		s.tb.Fatalf("the request is %+v (%v), want %s", list, err, want)
	}
	return list[0]
}

func (s *site) requireTriples(c store.Context, want ...string) {
	s.tb.Helper()
	if got := s.triples(c); !slices.Equal(got, want) {
		s.tb.Fatalf("the context has %q, want %q", got, want)
	}
}

func (s *site) lastEntry(c store.Context) *Entry {
	return s.entries(c, Position{Seq: s.status(c).Seq - 1})[0]
}

// proposing returns an LMS whose context has one title, and a replica that may propose.
func (c *campus) proposing() (lms, annotator *site, context store.Context) {
	lms, context = c.catalogue(Config{})
	annotator = c.add(Config{})
	check(c.t, lms.GrantRight("c", annotator.self, Right{Propose: true}))
	annotator.follow(context)
	return lms, annotator, context
}

func retitle(from, to string) string {
	return fmt.Sprintf(`require :title(:a, %q). update :title(:a, T) to :title(:a, %q).`, from, to)
}

func TestAnEntryNamesItsAuthorWithTheNodeThatVouches(t *testing.T) {
	onCampus(t, func(t *testing.T, campus *campus) {
		lms, annotator, c := campus.proposing()
		check(t, lms.Grant("c", annotator.self))
		for _, s := range []*site{lms, annotator} {
			s.change(s.person("ada").Because("a typo"), c, fmt.Sprintf(`insert :by(:a, "%s").`, s.self), mel.Applied)
			annotator.mustSync()
			if e := annotator.lastEntry(c); e.Author != (Author{Origin: s.self, ID: "id-ada", Name: "ada"}) || e.Reason != "a typo" || e.Reviewer != (Author{}) {
				t.Errorf("the replica's entry is %+v", e)
			}
		}
		check(t, lms.By(Person{ID: "id-root", Name: "root"}).Protect("c", 50))
		if e := lms.lastEntry(c); e.Author.Name != "root" || e.Policy.Protection != 50 {
			t.Errorf("the policy's entry is %+v", e)
		}
		for _, s := range []*site{lms, annotator} {
			if r, err := s.send(s.person("a\nb"), c, `insert :p(:a, 1).`); fault.KindOf(err) != fault.Invalid {
				t.Errorf("a name of two lines: %v, %v", r, err)
			}
		}
	})
}

func TestAProposalIsDecidedOnceAndItsAuthorIsToldWhoeverWasDown(t *testing.T) {
	onCampus(t, func(t *testing.T, campus *campus) {
		lms, annotator, c := campus.proposing()
		campus.stop(lms)
		ada := annotator.person("ada")
		tag := annotator.change(ada, c, `insert :subject(:a, "rope").`, mel.Queued)
		title := annotator.change(ada.Because("see the cover"), c, retitle("Knots", "Bends"), mel.Queued)
		campus.start(lms)
		rest()
		annotator.request(title, mel.Proposed)
		campus.stop(annotator)
		campus.reboot(lms, nil)
		lms.requireTriples(c, `<x:a> <x:title> "Knots"`)

		open := lms.proposals()
		p := open[1]
		if len(open) != 2 || p.Author.Name != "ada" || p.Author.Origin != annotator.self || p.Reason != "see the cover" ||
			!slices.Equal(p.Removed, []string{`<x:a> <x:title> "Knots" .`}) || !slices.Equal(p.Added, []string{`<x:a> <x:title> "Bends" .`}) {
			t.Fatalf("the inbox has %+v", open)
		}
		if _, err := lms.person("eve").Inbox().Accept(t.Context(), p.ID, ""); fault.KindOf(err) != fault.NotFound {
			t.Errorf("one who is no reviewer accepts: %v", err)
		}
		check(t, lms.reviewer().Reject(t.Context(), open[0].ID, "too broad"))
		lms.accept(open[0].ID, "", mel.Conflict)
		lms.accept(p.ID, "thanks", mel.Applied)
		if e := lms.lastEntry(c); e.Author != p.Author || e.Reviewer.Name != "rita" || e.Reason != p.Reason {
			t.Errorf("the entry is %+v", e)
		}
		lms.submit(c, retitle("Bends", "Knots"), mel.Applied)
		lms.accept(p.ID, "", mel.Conflict)
		_, err := lms.Checkpoint("c", true)
		check(t, err)
		campus.reboot(lms, nil)
		campus.reboot(annotator, nil)
		rest()
		rejected, accepted := annotator.request(tag, mel.Rejected), annotator.request(title, mel.Applied)
		if rejected.Comment != "too broad" || accepted.Comment != "thanks" || accepted.Reviewer != (Author{Origin: lms.self, ID: "id-rita", Name: "rita"}) {
			t.Errorf("the proposer has %+v and %+v", rejected, accepted)
		}
		annotator.requireTriples(c, `<x:a> <x:title> "Knots"`)
	})
}

func TestAProposalThatNoLongerAppliesShowsWhatChanged(t *testing.T) {
	s := newSite(t, quickDir(t), 1, Config{})
	c := s.own("c")
	s.submit(c, `insert :title(:a, "Knots").`, mel.Applied)
	for i, text := range []string{
		`delete :title(:a, "Knots"). insert :title(:a, "Bends").`,
		`require not :title(:b, _). insert :title(:b, "Tides").`,
		`insert :subject(:a, "rope").`,
	} {
		s.change(s.person(fmt.Sprint("p", i)).Proposing(), c, text, mel.Proposed)
	}
	s.change(s.person("bob"), c, retitle("Knots", "Hitches")+` insert :title(:b, "Waves"), :subject(:a, "sail").`, mel.Applied)
	for i, p := range s.proposals() {
		if last := p.Meanwhile[len(p.Meanwhile)-1]; last.Author.Name != "bob" || last.Seq != 2 || (p.Obstacle == "") != (i == 2) {
			t.Errorf("proposal %d has the obstacle %q after %+v", i, p.Obstacle, p.Meanwhile)
		}
		s.accept(p.ID, "", []mel.Status{mel.Conflict, mel.Conflict, mel.Applied}[i])
	}
	s.requireTriples(c, `<x:a> <x:subject> "rope"`, `<x:a> <x:subject> "sail"`, `<x:a> <x:title> "Hitches"`, `<x:b> <x:title> "Waves"`)
}

func TestAProposalBuildsOnItsAuthorsEarlierOnes(t *testing.T) {
	for _, second := range []string{
		retitle("Bends", "Hitches"),
		`delete :title(:a, "Bends"). insert :title(:a, "Hitches").`,
		`update :title(:a, "Bends") to :title(:a, "Hitches").`,
	} {
		onCampus(t, func(t *testing.T, campus *campus) {
			lms, annotator, c := campus.proposing()
			campus.stop(lms)
			ada := annotator.person("ada")
			annotator.change(ada, c, retitle("Knots", "Bends"), mel.Queued)
			r := annotator.change(ada, c, second, mel.Queued)
			if d := annotator.request(r, mel.Queued).Difference; !slices.Equal(d.Removed, []string{`<x:a> <x:title> "Bends" .`}) {
				t.Errorf("%s: the pending difference is %+v", second, d)
			}
			campus.start(lms)
			rest()
			annotator.change(annotator.person("bob"), c, retitle("Bends", "Loops"), mel.Conflict)
			open := lms.proposals()
			lms.requireTriples(c, `<x:a> <x:title> "Knots"`)
			if len(open) != 2 || !slices.Equal(open[1].After, []string{open[0].ID}) {
				t.Fatalf("%s: the inbox has %+v", second, open)
			}
			lms.accept(open[1].ID, "", mel.Conflict)
			lms.accept(open[0].ID, "", mel.Applied)
			lms.accept(open[1].ID, "", mel.Applied)
			lms.requireTriples(c, `<x:a> <x:title> "Hitches"`)
		})
	}
}

func TestAnOldDiskNeitherLosesNorRepeatsAProposal(t *testing.T) {
	onCampus(t, func(t *testing.T, campus *campus) {
		lms, annotator, c := campus.proposing()
		empty := lms.disk()
		r := annotator.submit(c, `insert :subject(:a, "rope").`, mel.Proposed)
		campus.reboot(lms, empty)
		rest()
		open, withProposal := lms.proposals(), lms.disk()
		if len(open) != 1 {
			t.Fatalf("the proposal was not sent again: %+v", open)
		}
		lms.accept(open[0].ID, "", mel.Applied)
		lms.submit(c, `delete :subject(:a, S).`, mel.Applied)
		rest()
		annotator.request(r, mel.Applied)
		campus.reboot(lms, withProposal)
		lms.mustSync()
		lms.accept(open[0].ID, "", mel.Conflict)
		rest()
		if left := lms.proposals(); len(left) > 0 {
			t.Errorf("the inbox still has %+v", left)
		}
		lms.requireTriples(c, `<x:a> <x:title> "Knots"`)
	})
}

func TestTheInboxHasAQuotaForEachProposer(t *testing.T) {
	s := newSite(t, quickDir(t), 1, Config{})
	c, ada := s.own("c"), s.person("ada").Proposing()
	var first mel.Response
	for i := range 200 {
		if r := s.change(ada, c, fmt.Sprintf(`insert :n(:a, %d).`, i), mel.Proposed); i == 0 {
			first = r
		}
	}
	if r := s.change(ada, c, `insert :n(:a, 200).`, mel.Invalid); !strings.Contains(r.Reason, "at most 200 proposals") {
		t.Error(r)
	}
	s.change(ada, s.own("made-up"), `insert :n(:a, 200).`, mel.Invalid)
	s.change(s.person("bob").Proposing(), c, `insert :n(:a, 200).`, mel.Proposed)
	check(t, s.Outbox().Cancel(t.Context(), c, first.InResponseTo))
	s.change(ada, c, `insert :n(:a, 200).`, mel.Proposed)
	s.change(s.person("eve").Proposing(), c, `delete :n(:a, 1).`, mel.Applied) // there is nothing to review
	if _, err := ada.Write(t.Context(), func(tx *Transaction) error { return tx.Apply(c, parse(t, `insert :n(:a, 0).`)) }); fault.KindOf(err) != fault.Denied {
		t.Errorf("a proposer's function: %v", err)
	}
	if all, err := s.Status(); err != nil || len(all) > 0 {
		t.Errorf("the proposals have made %+v (%v)", all, err)
	}
}

func TestALargeRemovalFromAProtectedContextNeedsReview(t *testing.T) {
	for _, isStaged := range []bool{false, true} {
		onCampus(t, func(t *testing.T, campus *campus) {
			lms, annotator, c := campus.proposing()
			for i := range 20 {
				lms.submit(c, fmt.Sprintf(`insert :n(:a, %d).`, i), mel.Applied)
			}
			check(t, lms.Grant("c", annotator.self))
			check(t, lms.Protect("c", 25))
			if isStaged {
				rest()
				lms.resize(tinySizes)
			}
			annotator.submit(c, `delete :n(:a, N) where N < 5.`, mel.Applied)
			annotator.change(annotator.As(nil), c, `sparql| DELETE WHERE { ?s ?p ?o }`, mel.Proposed)
			lms.change(lms.person("ed"), c, `delete :n(:a, N) where N < 9.`, mel.Proposed)
			if got := len(lms.triples(c)); got != 16 {
				t.Fatalf("%d statements are left", got)
			}
			lms.accept(lms.proposals()[0].ID, "", mel.Applied)
			lms.requireTriples(c)
		})
	}
}

func TestAProspectForetellsTheOutcome(t *testing.T) {
	onCampus(t, func(t *testing.T, campus *campus) {
		lms, annotator, c := campus.proposing()
		subjects := []string{"x:subject"}
		for i, right := range []Right{{}, {Propose: true}, {Properties: subjects}, {Propose: true, Properties: subjects}} {
			check(t, lms.GrantRight("c", annotator.self, right))
			annotator.mustSync()
			for j, w := range []Writer{annotator.As(nil), annotator.person("ada").Proposing()} {
				for _, property := range []string{"x:subject", "x:title"} {
					p, err := w.Prospect(c, rdf.IRI(property))
					if check(t, err); p.Waits {
						t.Errorf("%+v while the primary is up", p)
					}
					annotator.change(w, c, fmt.Sprintf(`insert <%s>(:a, %d%d).`, property, i+1, j), p.Status)
				}
			}
		}
		campus.stop(lms)
		rest()
		if p, err := annotator.As(nil).Prospect(c); err != nil || !p.Waits || p.Status != mel.Proposed || !slices.Equal(p.Properties, subjects) {
			t.Errorf("while the primary is down: %+v, %v", p, err)
		}
	})
}

func TestAnOldDiskClosesNoProposalBeforeItHasItsEntriesBack(t *testing.T) {
	for name, closeIt := range map[string]func(*site, *entry.SignedRequest, string){
		"withdrawn": func(lms *site, r *entry.SignedRequest, _ string) {
			if o, err := lms.server.Requests.Withdraw(lms.tb.Context(), r.Signer(), r); err == nil && o.Status == mel.Cancelled {
				lms.tb.Error("the proposer is told that it was not applied")
			}
		},
		"rejected": func(lms *site, _ *entry.SignedRequest, id string) {
			if lms.reviewer().Reject(lms.tb.Context(), id, "") == nil {
				lms.tb.Error("it is rejected")
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			onCampus(t, func(t *testing.T, campus *campus) {
				lms, annotator, c := campus.proposing()
				campus.add(Config{}).follow(c)
				r := annotator.submit(c, `insert :subject(:a, "rope").`, mel.Proposed)
				proposed, _, err := annotator.queue.AwaitedOf(c)
				check(t, err)
				rest()
				campus.stop(annotator)
				old, id := lms.disk(), lms.proposals()[0].ID
				lms.accept(id, "", mel.Applied)
				rest()
				campus.stop(lms)
				lms.restart(old)
				time.AfterFunc(time.Millisecond, func() { campus.start(lms) })
				closeIt(lms, proposed[0].Request, id)
				campus.start(annotator)
				rest()
				annotator.request(r, mel.Applied)
			})
		})
	}
}

func TestAnOldDiskDoesNotRepeatAProposalThatWasMadeAtThePrimary(t *testing.T) {
	onCampus(t, func(_ *testing.T, campus *campus) {
		lms, _, c := campus.proposing()
		r := lms.change(lms.person("ada").Proposing(), c, `insert :subject(:a, "rope").`, mel.Proposed)
		old, id := lms.disk(), lms.proposals()[0].ID
		lms.accept(id, "", mel.Applied)
		lms.submit(c, `delete :subject(:a, S).`, mel.Applied)
		rest()
		campus.reboot(lms, old)
		lms.mustSync()
		lms.accept(id, "", mel.Conflict)
		rest()
		lms.request(r, mel.Applied)
		lms.requireTriples(c, `<x:a> <x:title> "Knots"`)
	})
}

func TestAProposedRevertLeavesNoSecondTitleOnceItsEntryIsPruned(t *testing.T) {
	s := newSite(t, quickDir(t), 1, Config{})
	c := s.own("c")
	s.submit(c, `insert :title(:a, "Knots").`, mel.Applied)
	s.submit(c, `delete :title(:a, "Knots").`, mel.Applied)
	script, err := s.RevertScript(c, 2)
	check(t, err)
	_, err = s.person("ada").Proposing().Modify(t.Context(), script)
	check(t, err)
	s.submit(c, `insert :title(:a, "Bends").`, mel.Applied)
	_, err = s.Checkpoint("c", true)
	check(t, err)
	s.accept(s.proposals()[0].ID, "", mel.Conflict)
	s.requireTriples(c, `<x:a> <x:title> "Bends"`)
}

func TestAGrantThatNarrowsLetsItsHolderGoOnProposing(t *testing.T) {
	onCampus(t, func(t *testing.T, campus *campus) {
		lms, annotator, c := campus.proposing()
		ada := annotator.person("ada")
		annotator.change(ada, c, retitle("Knots", "Bends"), mel.Proposed)
		annotator.change(ada, c, `insert :subject(:a, "rope").`, mel.Proposed)
		check(t, lms.GrantRight("c", annotator.self, Right{Propose: true, Properties: []string{"x:subject"}}))
		annotator.change(ada, c, `update :subject(:a, "rope") to :subject(:a, "sail").`, mel.Proposed)
		annotator.change(ada, c, retitle("Bends", "Knots"), mel.Denied)
	})
}
