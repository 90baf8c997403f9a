package replication

import (
	"context"
	"slices"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/inbox"
	"github.com/melnode/melnode/replication/internal/outbox"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// RequestFilter selects requests: by ID, by Context, those that are still Shown, or those that
// a function will Keep. Statements is how many each difference lists on a side; with zero there is none.
type RequestFilter = outbox.Filter

// Proposing returns a writer whose changes await review, whatever its caller may do.
func (w Writer) Proposing() Writer {
	caller := w.caller
	w.caller.Right = func(c store.Context) Right {
		right := caller.RightIn(c)
		right.Propose = true
		return right
	}
	return w
}

// Expiring returns a writer whose change requests expire if they are still queued after a time.
func (w Writer) Expiring(after time.Duration) Writer {
	w.expiry = after
	return w
}

func (w Writer) requestOptions() outbox.Options {
	return outbox.Options{Authorize: w.authorize, Caller: w.caller, Reason: w.reason, Expiry: w.expiry}
}

// Outbox is a node's change requests, and the proposals that were made at it for its own contexts.
// Its methods do not ask whose a request is.
type Outbox struct{ j *Journals }

// Outbox returns the node's.
func (j *Journals) Outbox() Outbox { return Outbox{j} }

// List returns requests, the oldest first: all that are pending, and the latest 10,000 or so.
func (o Outbox) List(ctx context.Context, f RequestFilter) ([]Request, error) {
	sent, err := o.j.queue.List(ctx, f)
	if err != nil {
		return nil, err
	}
	local, err := o.j.queue.ListLocal(ctx, f)
	all := slices.Concat(sent, local)
	slices.SortStableFunc(all, func(a, b Request) int { return a.Made.Compare(b.Made) })
	if err == nil && len(all) == 0 && !f.ID.IsZero() {
		err = fault.New(fault.NotFound, "this node has made no request %s, or has forgotten it", f.ID)
	}
	return all, err
}

// Cancel takes a pending request back. If it may have reached its primary, Cancel tries until
// ctx ends to withdraw it there, and the node goes on trying. Until that succeeds the request
// says that it MayBeApplied, and if it was applied its status then says so.
func (o Outbox) Cancel(ctx context.Context, c store.Context, id mel.MessageID) error {
	if c.Origin != o.j.Origin() {
		return o.j.sender.Cancel(ctx, c, id)
	}
	if _, err := o.List(ctx, RequestFilter{ID: id, Context: c}); err != nil {
		return err
	}
	outcome, err := o.j.pipeline.Withdraw(ctx, c, entry.IDOf(id), entry.Fingerprint{})
	if err == nil && outcome.Status != mel.Cancelled {
		return outbox.NotPending(id, outcome.Status)
	}
	return err
}

// Dismiss says that the author of a request has seen its outcome, so that it is no longer shown.
func (o Outbox) Dismiss(c store.Context, id mel.MessageID) error {
	if c.Origin != o.j.Origin() {
		return o.j.queue.Dismiss(c, id)
	}
	return o.j.copies.DB.Write(func(tx *store.Tx) error {
		r, err := inbox.Load(tx.Snapshot, inbox.IDOf(c, entry.IDOf(id)))
		switch {
		case err != nil || r == nil:
			return err
		case r.IsOpen():
			return outbox.StillPending(id, mel.Proposed)
		}
		r.Dismissed = true
		return r.Save(tx)
	})
}

// SetExpiry says how long from now a queued request may stay so. Zero is for ever.
func (o Outbox) SetExpiry(c store.Context, id mel.MessageID, after time.Duration) error {
	if c.Origin == o.j.Origin() {
		return fault.New(fault.Conflict, "%s is a proposal in this node's own inbox, and only a request that is queued can expire", id)
	}
	return o.j.queue.SetExpiry(c, id, after)
}

// Retry sends a queued request now. One that has ended without being applied is sent again under
// a new id, within the writer's right. It waits for the outcome as [Writer.Modify] does.
func (w Writer) Retry(ctx context.Context, c store.Context, id mel.MessageID) (mel.Response, error) {
	if c.Origin == w.j.Origin() {
		return mel.Response{}, fault.New(fault.Conflict, "%s was a proposal to this node's own context, which is not sent anywhere: make the change again", id)
	}
	r, err := w.j.sender.Retry(ctx, c, id, w.requestOptions())
	if r.Status == mel.Applied {
		w.j.replicas.AwaitEntry(ctx, c, r.Seq)
	}
	return r, err
}
