package server

import (
	"context"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/inbox"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/replication/internal/session"
	"github.com/melnode/melnode/replication/internal/transport"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

const (
	// inquiryTimeout is how long an inquiry waits for a decision. Its sender then asks again.
	inquiryTimeout = time.Minute
	// maxDecisions keeps an answer within a frame.
	maxDecisions = 32
)

// serveInquiry tells a peer what has become of its proposals.
func (r *Requests) serveInquiry(st *transport.Stream, peer store.Origin, inquiry *session.Inquiry) error {
	waiting, cancel := context.WithTimeout(st.Context(), inquiryTimeout)
	defer cancel()
	go func() { // it ends when the stream is closed
		_, _ = st.Read() // the peer sends no more, so this returns once it has left
		cancel()
	}()
	var decisions []journal.Outcome
	err := r.Pipeline.Decisions.Await(waiting, r.Copies.Own(inquiry.Name), func() (_ bool, err error) {
		decisions, err = r.Decisions(peer, inquiry)
		return len(decisions) > 0 || !inquiry.Wait, err
	})
	if err != nil && waiting.Err() == nil {
		return err
	}
	return st.Send(session.Frame{Decisions: decisions})
}

// Decisions returns the first outcomes of those proposals that are not open. One that the primary
// does not know is queued, whether or not there is such a context.
func (r *Requests) Decisions(peer store.Origin, inquiry *session.Inquiry) (decisions []journal.Outcome, err error) {
	if len(inquiry.IDs) > session.MaxInquired {
		return nil, fault.New(fault.Limit, "an inquiry has more than %d ids", session.MaxInquired)
	}
	err = r.Copies.Read(r.Copies.Own(inquiry.Name), func(snap *store.Snapshot, cp *journal.Copy) error {
		for _, id := range inquiry.IDs {
			if id.Originator != peer {
				return fault.New(fault.Invalid, "an inquiry has another's id")
			}
			o, isKnown, err := inbox.Recall(snap, cp, id, entry.Fingerprint{})
			if err != nil || len(decisions) == maxDecisions {
				return err
			}
			if !isKnown {
				o = journal.Outcome{ID: id, Status: mel.Queued}
			}
			if o.Status != mel.Proposed {
				decisions = append(decisions, redact(cp, o))
			}
		}
		return nil
	})
	return decisions, err
}

// Withdraw verifies a request, and sees to it that it is never applied unless it has been.
func (r *Requests) Withdraw(ctx context.Context, peer store.Origin, request *entry.SignedRequest) (journal.Outcome, error) {
	// Only a peer with a grant, or with a proposal, makes the primary write.
	o, decided, err := r.Screen(peer, request)
	if err != nil || decided && o.Status != mel.Proposed {
		return o, err
	}
	c := request.Claims.Context()
	o, err = r.Pipeline.Withdraw(ctx, c, request.Claims.ID, entry.FingerprintOf(request.Claims.Text))
	if err != nil {
		return o, err
	}
	cp, err := r.Copies.Load(c)
	if err != nil {
		return o, err
	}
	return redact(cp, o), nil
}

// forFirstRelease says an outcome in words that a requester knows which has no review. It keeps
// a proposal queued, and so asks until there is a decision.
func forFirstRelease(o journal.Outcome) journal.Outcome {
	o.Reason = o.Response().Reason
	switch o.Status {
	case mel.Proposed:
		o.Status = mel.Queued
	case mel.Rejected, mel.Cancelled:
		o.Status = mel.Denied
	}
	return o
}
