package outbox

import (
	"context"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/difference"
	"github.com/melnode/melnode/replication/internal/history"
	"github.com/melnode/melnode/replication/internal/inbox"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Request is a change that the node has asked of another origin, or that somebody at the node
// has proposed for one of its own contexts.
type Request struct {
	Context  store.Context `json:"context"`
	Response mel.Response  `json:"response"`
	// Text is the message. It is kept unless it was applied, so that a refused
	// change can be corrected and sent again.
	Text string `json:"text,omitempty"`

	Author  history.Author `json:"author,omitzero"` // zero unless a person made it
	Key     string         `json:"-"`               // of its caller
	Reason  string         `json:"reason,omitempty"`
	Made    time.Time      `json:"made,omitzero"`
	Expires time.Time      `json:"expires,omitzero"`
	// MayBeApplied says of one that is cancelled or expired that its primary may have applied it
	// before. The node asks as soon as it can, and then corrects the status.
	MayBeApplied bool `json:"mayBeApplied,omitempty"`
	Dismissed    bool `json:"dismissed,omitempty"`

	// These are set once it has become a proposal, and once that is decided.
	Proposal string         `json:"proposal,omitempty"`
	Reviewer history.Author `json:"reviewer,omitzero"`
	Comment  string         `json:"comment,omitempty"`

	// Difference is what it was to change when it was made. It is nil unless it was asked for,
	// and where the node had no copy to try it on, or it is large or failed there.
	Difference *difference.Difference `json:"difference,omitempty"`
}

// IsPending reports whether the request may yet be applied, and its author wants that.
func (r Request) IsPending() bool { return isPending(r.Response.Status) }

func isPending(s mel.Status) bool { return s == mel.Queued || s == mel.Proposed }

// Filter selects requests. The zero Filter selects all, without their differences.
type Filter struct {
	ID      mel.MessageID
	Context store.Context
	// Shown leaves out those that are dismissed, and those that were applied without review.
	Shown bool
	// Keep may be nil. It gets a request without its text and its difference.
	Keep func(Request) bool
	// Statements is how many a difference lists on each side. With zero there is no difference.
	Statements int
}

func (f Filter) keeps(r Request) bool {
	return (f.ID.IsZero() || r.Response.InResponseTo == f.ID) && (f.Context == store.Context{} || r.Context == f.Context) && (f.Keep == nil || f.Keep(r))
}

func timeOf(t mel.Timestamp) time.Time {
	if t == 0 {
		return time.Time{}
	}
	return t.Time()
}

func requestOf(c store.Context, o journal.Outcome) Request {
	r := Request{Context: c, Response: o.Response(), Comment: journal.Printable(o.Comment)}
	if o.Reviewer != nil {
		r.Reviewer = history.AuthorOf(c.Origin, *o.Reviewer)
	}
	return r
}

func (r Record) request() Request {
	claims := &r.Request.Claims
	shown := requestOf(r.context(), r.Outcome)
	shown.Key, shown.Reason, shown.Made, shown.Expires = string(r.Key), claims.Reason, timeOf(r.Made), timeOf(r.Expires)
	shown.MayBeApplied, shown.Dismissed = r.Unsettled, r.Dismissed
	if claims.Author.ID != "" {
		shown.Author = history.AuthorOf(r.Request.Signer(), claims.Author)
	}
	if r.WasProposed {
		shown.Proposal = inbox.IDOf(r.context(), claims.ID)
	}
	return shown
}

// List returns the requests to other origins, the oldest first.
func (q *Queue) List(ctx context.Context, f Filter) (list []Request, err error) {
	// A store that cannot be written can still be read, and the sender tries again before it sends.
	_ = q.expire()
	err = q.copies.DB.Read(func(snap *store.Snapshot) error {
		table, prefix := recordsTable, []byte(nil)
		if f.Shown {
			table, prefix = shownTable, journal.Prefix(f.Context)
		}
		for r, err := range records(snap, table, prefix, nil) {
			if err != nil {
				return err
			}
			shown := r.request()
			if !f.keeps(shown) {
				continue
			}
			shown.Text = string(snap.Get(textsTable, journal.Number(r.Number)))
			shown.Difference, err = r.difference(ctx, snap, f.Statements)
			if err != nil {
				return err
			}
			list = append(list, shown)
		}
		return nil
	})
	return list, err
}

func (r Record) difference(ctx context.Context, snap *store.Snapshot, statements int) (*difference.Difference, error) {
	if statements == 0 {
		return nil, nil
	}
	effect, found, err := r.effect(snap)
	if err != nil || !found {
		return nil, err
	}
	return differenceOf(ctx, snap, r.context(), r.Outcome.Status, r.Tried, effect, statements)
}

func differenceOf(ctx context.Context, snap *store.Snapshot, c store.Context, s mel.Status, seq uint64, effect store.Effect, statements int) (*difference.Difference, error) {
	if s == mel.Applied { // what has changed since is the request's own doing
		return difference.Of(effect, statements), nil
	}
	past, err := history.TimelineOf(snap, c)
	if err != nil {
		return nil, err
	}
	return difference.Since(ctx, past, seq, effect, statements)
}

// ListLocal returns the proposals that were made at this node for its own contexts, the oldest
// first. They are in the inbox, and their authors see them as requests.
func (q *Queue) ListLocal(ctx context.Context, f Filter) (list []Request, err error) {
	err = q.copies.DB.Read(func(snap *store.Snapshot) error {
		proposals, err := inbox.Local(snap, f.Context, f.Shown)
		if err != nil {
			return err
		}
		for _, p := range proposals {
			shown := localRequestOf(p)
			if !f.keeps(shown) {
				continue
			}
			content, effect, err := p.Content(snap)
			if fault.KindOf(err) == fault.Conflict { // it was lost to damage, and must not hide the others
				list = append(list, shown)
				continue
			}
			if err == nil && f.Statements > 0 {
				shown.Difference, err = differenceOf(ctx, snap, p.Context(), p.Outcome.Status, p.Seq, effect, f.Statements)
			}
			if err != nil {
				return err
			}
			shown.Text = content.Text
			list = append(list, shown)
		}
		return nil
	})
	return list, err
}

func localRequestOf(p *inbox.Record) Request {
	shown := requestOf(p.Context(), p.Outcome)
	shown.Key, shown.Reason, shown.Made, shown.Proposal, shown.Dismissed = string(p.Key), p.Reason, p.Made.Time(), p.ID(), p.Dismissed
	if p.Author.ID != "" {
		shown.Author = p.Proposer()
	}
	return shown
}
