package server

import (
	"cmp"
	"context"
	"log/slog"
	"sync/atomic"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/inbox"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/replication/internal/session"
	"github.com/melnode/melnode/replication/internal/transport"
	"github.com/melnode/melnode/replication/internal/write"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Requests answers other origins' change requests. It is safe for concurrent use.
type Requests struct {
	Copies   *journal.Store
	Pipeline *write.Pipeline
	Compile  inbox.Compiler
	Log      *slog.Logger

	refused atomic.Int64
}

// Refused counts the requests that were denied, invalid or in conflict.
func (r *Requests) Refused() int64 { return r.refused.Load() }

// serve answers one request. Each frame gets one back: the outcome, or an empty one that
// asks for the next part of the text.
func (r *Requests) serve(st *transport.Stream, peer store.Origin, first session.Frame) error {
	o, err := r.answer(st, peer, first)
	if err != nil {
		return err
	}
	if o.Status == mel.Denied || o.Status == mel.Invalid || o.Status == mel.Conflict {
		r.refused.Add(1)
	}
	if !first.Reviews {
		o = forFirstRelease(o)
	}
	return st.Send(session.Frame{Outcome: &o, Reviews: first.Reviews})
}

func (r *Requests) answer(st *transport.Stream, peer store.Origin, first session.Frame) (journal.Outcome, error) {
	if first.Withdraw {
		return r.Withdraw(st.Context(), peer, first.Request)
	}
	// The header is screened first, so that only a writer can make the node hold a long text.
	o, decided, err := r.Screen(peer, first.Request)
	if err != nil || decided {
		return o, err
	}
	text, err := readText(st, first)
	if err != nil {
		return o, err
	}
	return r.Decide(st.Context(), first.Request, text)
}

func readText(st *transport.Stream, first session.Frame) ([]byte, error) {
	text := first.Text
	for uint64(len(text)) < first.Request.Claims.Text.Size {
		if err := st.Send(session.Frame{}); err != nil {
			return nil, err
		}
		f, err := st.Expect(transport.FrameTimeout)
		if err != nil {
			return nil, err
		}
		text = append(text, f.Text...)
	}
	return text, nil
}

// Screen verifies a request, and decides what its header alone decides.
func (r *Requests) Screen(peer store.Origin, request *entry.SignedRequest) (o journal.Outcome, decided bool, err error) {
	// Only the signer may send it: nobody can hold a request back and play it later.
	if err := request.Verify(peer); err != nil {
		return o, false, err
	}
	if request.Claims.ID.Originator != peer || request.Claims.Origin != r.Copies.Self {
		return o, false, fault.New(fault.Invalid, "a request has another's id, or is for another primary")
	}
	err = r.Copies.Read(request.Claims.Context(), func(snap *store.Snapshot, cp *journal.Copy) (err error) {
		o, decided, err = write.ScreenRequest(snap, cp, request)
		o = redact(cp, o)
		return err
	})
	return o, decided, err
}

// Decide applies a request that has passed [Requests.Screen].
func (r *Requests) Decide(ctx context.Context, request *entry.SignedRequest, data []byte) (journal.Outcome, error) {
	if err := request.Claims.Text.Check(data); err != nil {
		return journal.Outcome{}, err
	}
	c, id, text := request.Claims.Context(), request.Claims.ID, string(data)
	script, err := r.Compile(ctx, request.Claims.TextLanguage(), text, c)
	if err := cmp.Or(request.Claims.Check(), err); err != nil {
		return journal.Outcome{ID: id, Status: mel.Invalid, Reason: err.Error()}.Tidy(), nil //nolint:nilerr // the error is the outcome
	}
	o, err := r.Pipeline.RunRequest(ctx, request, text, script)
	if err != nil {
		// The cause is the node's own business. The requester keeps the request, and tries again.
		r.Log.Warn("could not take a change request", "context", c, "request", id.MessageID(), "error", err)
		return journal.Outcome{ID: id, Status: mel.Queued, Reason: "the primary cannot write at present"}, nil
	}
	cp, err := r.Copies.Load(c)
	if err != nil {
		return o, err
	}
	return redact(cp, o), nil
}

// redact takes out of an outcome what its requester may not read.
func redact(cp *journal.Copy, o journal.Outcome) journal.Outcome {
	if !cp.Shows(cp.Origin, o.ID.Originator) {
		o.Removed, o.Added, o.Seq = 0, 0, 0
	}
	return o.Tidy()
}
