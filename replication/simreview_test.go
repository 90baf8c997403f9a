package replication

import (
	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/session"
)

// review takes a proposal one step on. The model applies it only when it is accepted, so one
// that the primary applies at any other time shows.
func (w *world) review() {
	i := 1 + w.rand.IntN(2)
	n := w.nodes[i]
	switch step := w.rand.IntN(5); {
	case step == 0:
		e := w.newEdit(false)
		w.note("propose", "%d: %.60s", i, e.text)
		w.proposed[n.change(n.person("ada").Proposing(), w.context, e.text, mel.Queued).InResponseTo] = e
	case step == 1:
		if open := w.nodes[0].proposals(); len(open) > 0 {
			w.decide(open[w.rand.IntN(len(open))])
		}
	case w.side[i] != w.side[0]:
	case step == 2:
		w.inquire(n)
	default:
		w.deliver(n, w.rand.IntN(3) > 0)
	}
}

func (w *world) decide(p Proposal) {
	inbox := w.nodes[0].reviewer()
	if w.rand.IntN(3) == 0 {
		w.note("reject", "%s", p.ID)
		w.stoppedOrDecided(inbox.Reject(w.t.Context(), p.ID, ""))
		w.recordWrite(nil, nil)
		return
	}
	r, err := inbox.Accept(w.t.Context(), p.ID, "")
	w.stopped(err)
	w.note("accept "+string(r.Status), "%s", p.ID)
	cause := new(entry.IDOf(p.Message))
	if w.events["old disk"] > 0 && w.nodes[0].copyOf(w.context).First > 1 { // a checkpoint has no receipts to give back
		cause = nil
	}
	w.recordWrite(w.proposed[p.Message].apply, cause)
}

// stoppedOrDecided allows for an old disk, which has a proposal as open whose entry has come back.
func (w *world) stoppedOrDecided(err error) {
	if w.events["old disk"] == 0 {
		check(w.t, err)
	}
}

// inquire fetches the decisions on a node's proposals, and reports whether there was one.
func (w *world) inquire(n *simNode) (hasLearnt bool) {
	proposed, _, err := n.queue.AwaitedOf(w.context)
	check(w.t, err)
	for _, r := range proposed {
		decisions, err := w.nodes[0].server.Requests.Decisions(n.self, &session.Inquiry{Name: w.context.Name, IDs: []entry.ID{r.Outcome.ID}})
		check(w.t, err)
		for _, o := range decisions {
			w.note("told "+string(o.Status), "%d", r.Number)
			if isInJournal := w.nodes[0].at.asked(o.ID); isInJournal != (o.Status == mel.Applied) && w.events["old disk"] == 0 {
				w.t.Fatalf("the proposer is told %s; the journal has the proposal: %t", o.Status, isInJournal)
			}
			check(w.t, n.queue.Decide(r, o))
			hasLearnt = true
		}
	}
	return hasLearnt
}

// endReview decides all that a node has proposed. It must then have nothing pending.
func (w *world) endReview(n *simNode) {
	for hasLearnt := true; hasLearnt; hasLearnt = w.inquire(n) {
		for w.deliver(n, true) {
		}
		for _, p := range w.nodes[0].proposals() {
			w.decide(p)
		}
	}
	for _, r := range n.shown() {
		if r.IsPending() {
			w.t.Fatalf("after the faults, a request is still %s", r.Response)
		}
	}
}
