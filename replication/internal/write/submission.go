package write

import (
	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/inbox"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
)

// Result is what became of a script. Its counts are the sums over all contexts. It
// has a Seq only where one entry was made, or the script has an id.
type Result struct {
	mel.Response
	Changes  []Change // none for a change request
	Warnings []string
}

// submission is what stays the same over all attempts at a transaction.
type submission struct {
	options     Options
	script      *mel.Script          // nil for a function, which has none of the rest
	text        string               // what a journal may keep beside the effect
	fingerprint entry.Fingerprint    // of a script that has an id
	request     *entry.SignedRequest // nil for the node's own script
	// confined marks a change request, or the dry run of one. It has its target and no other context.
	confined bool
	accepted *acceptance // nil unless a proposal is being accepted

	// base has the proposals that the script runs on top of. It is empty at first.
	base         []earlierProposal
	hasTriedBase bool
}

// isOrdered reports whether the change to a context is that of a message with an id.
func (s *submission) isOrdered(c store.Context) bool {
	return s.script != nil && !s.script.ID.IsZero() && s.script.Target == c
}

// isBlind reports whether the change is a request from outside its context's audience.
func (s *submission) isBlind(cp *journal.Copy) bool {
	return s.request != nil && !cp.Shows(cp.Origin, s.request.Signer())
}

// decided ends a transaction whose outcome is known without running its script.
type decided struct{ outcome journal.Outcome }

func (*decided) Error() string { return "the outcome is known already" }

// screen returns a [*decided] where the script's id or its sender's rights decide. It runs
// before the evaluation, to spare it, and again in the commit, where it counts.
func (s *submission) screen(snap *store.Snapshot, copies *journal.Store) error {
	if s.accepted != nil {
		return checkOpen(snap, s.accepted.record)
	}
	if s.script == nil || s.script.ID.IsZero() && !s.confined {
		return nil
	}
	cp, err := journal.Load(snap, s.script.Target)
	if err != nil {
		return err
	}
	if s.request != nil {
		return s.screenRequest(snap, cp)
	}
	if s.confined && !cp.Exists() {
		return copies.Unknown(s.script.Target)
	}
	o, known, err := inbox.Recall(snap, cp, entry.IDOf(s.script.ID), s.fingerprint)
	if err != nil || !known {
		return err
	}
	return &decided{o.Repeated()}
}

func (s *submission) screenRequest(snap *store.Snapshot, cp *journal.Copy) error {
	o, known, err := ScreenRequest(snap, cp, s.request)
	switch {
	case err != nil:
		return err
	case known:
		return &decided{o}
	case !s.script.Ground && s.isBlind(cp):
		const reason = "a writer outside the audience may only insert and delete given statements: a constraint would read the context"
		return &decided{journal.Outcome{ID: s.request.Claims.ID, Status: mel.Denied, Reason: reason}}
	}
	return nil
}

// ScreenRequest decides what a change request's header alone decides at the primary. It looks
// for an earlier outcome before it looks at the grant, so that a writer who was revoked
// meanwhile still learns that its change was made.
func ScreenRequest(snap *store.Snapshot, cp *journal.Copy, r *entry.SignedRequest) (o journal.Outcome, known bool, err error) {
	o, known, err = inbox.Recall(snap, cp, r.Claims.ID, entry.FingerprintOf(r.Claims.Text))
	if known || err != nil {
		return o, known, err
	}
	o = journal.Outcome{ID: r.Claims.ID}
	policy := cp.Policy.Within(cp.Notices.Pending, nil)
	_, hasGrant := policy.RightOf(r.Signer())
	// An old disk may lack a reader's grant, so a reader is told to wait too.
	mayKnowOfContext := hasGrant || cp.Shows(cp.Origin, r.Signer())
	switch {
	case cp.State() != journal.Normal && mayKnowOfContext:
		o.Status, o.Reason = mel.Queued, "the primary is recovering, or its journal has forked"
	case !hasGrant:
		o.Status, o.Reason = mel.Denied, "the origin has no context of that name, or has not granted this node the right to change it"
	default:
		return o, false, nil
	}
	return o, true, nil
}

// resultOf sums up the changes of a transaction that was applied.
func (s *submission) resultOf(changes []Change, warnings []string) Result {
	r := Result{Response: mel.Response{Status: mel.Applied}, Changes: changes, Warnings: warnings}
	if s.script != nil {
		r.InResponseTo = s.script.ID
	}
	hasID := !r.InResponseTo.IsZero()
	var journalled []mel.Response
	for _, c := range changes {
		r.Removed += c.Response.Removed
		r.Added += c.Response.Added
		if c.Response.Seq > 0 && (!hasID || s.isOrdered(c.Context)) {
			journalled = append(journalled, c.Response)
		}
	}
	if len(journalled) == 1 {
		r.InResponseTo, r.Seq = journalled[0].InResponseTo, journalled[0].Seq
	}
	return r
}

func outcomeOf(r mel.Response) journal.Outcome {
	return journal.Outcome{ID: entry.IDOf(r.InResponseTo), Status: r.Status, Removed: r.Removed, Added: r.Added, Seq: r.Seq, Reason: r.Reason}
}
