package outbox

import (
	"context"
	"slices"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/replication/internal/session"
	"github.com/melnode/melnode/replication/internal/transport"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// The requester asks, and the primary never has to remember whom it has told. So a decision
// arrives whoever was down or was restarted meanwhile, and asking twice does no harm.

// Settle tries once to withdraw a context's cancelled requests, and to learn the decisions on its proposals.
func (s *Sender) Settle(ctx context.Context, c store.Context) error {
	for {
		if decided, err := s.settle(ctx, c, false); decided == 0 || err != nil {
			return err
		}
	}
}

// settle returns how many proposals it has closed. With wait, the primary takes a while to say that none is.
func (s *Sender) settle(ctx context.Context, c store.Context, wait bool) (decided int, err error) {
	proposed, unsettled, err := s.queue.AwaitedOf(c)
	for i := 0; i < len(unsettled) && err == nil; i++ {
		err = s.withdraw(ctx, unsettled[i])
	}
	if err != nil || len(proposed) == 0 {
		return 0, err
	}
	return s.inquire(ctx, c, proposed, wait)
}

// AwaitedOf returns as many of a context's proposals as one inquiry takes, and its requests that are to be withdrawn.
func (q *Queue) AwaitedOf(c store.Context) (proposed, unsettled []Record, err error) {
	err = q.copies.DB.Read(func(snap *store.Snapshot) error {
		for r, err := range records(snap, awaitedTable, journal.Key(c), nil) {
			switch {
			case err != nil:
				return err
			case r.Unsettled:
				unsettled = append(unsettled, r)
			case len(proposed) < session.MaxInquired:
				proposed = append(proposed, r)
			}
		}
		return nil
	})
	return proposed, unsettled, err
}

// ask sends one frame to a primary, and returns its answer.
func (s *Sender) ask(ctx context.Context, primary store.Origin, question session.Frame) (session.Frame, error) {
	st, err := s.peers.Dial(ctx, primary)
	if err != nil {
		return session.Frame{}, err
	}
	defer st.Close()
	if err := st.Send(question); err != nil {
		return session.Frame{}, err
	}
	return st.Expect(decisionTimeout)
}

// withdraw sends a request without its text. A primary of the first release takes that for a
// repeat: it answers with the first outcome, or else asks for the text, and never gets it.
func (s *Sender) withdraw(ctx context.Context, r Record) error {
	answer, err := s.ask(ctx, r.context().Origin, session.Frame{Request: r.Request, Reviews: true, Withdraw: true})
	switch {
	case err != nil:
		return err
	case answer.Outcome == nil:
		return s.queue.Finish(r, journal.Outcome{ID: r.Outcome.ID, Status: mel.Cancelled})
	case answer.Outcome.Status == mel.Proposed:
		return fault.New(fault.Invalid, "the primary keeps a proposal that was withdrawn")
	}
	return s.queue.Finish(r, *answer.Outcome)
}

func (s *Sender) inquire(ctx context.Context, c store.Context, proposed []Record, wait bool) (decided int, err error) {
	inquiry := &session.Inquiry{Name: c.Name, Wait: wait}
	for _, r := range proposed {
		inquiry.IDs = append(inquiry.IDs, r.Outcome.ID)
	}
	answer, err := s.ask(ctx, c.Origin, session.Frame{Inquiry: inquiry})
	if err != nil {
		return 0, err
	}
	for _, o := range answer.Decisions {
		at := slices.Index(inquiry.IDs, o.ID)
		if at < 0 || o.Status == mel.Proposed {
			return decided, fault.New(fault.Invalid, "the primary answered with a decision that is none, or on another proposal")
		}
		inquiry.IDs[at] = entry.ID{} // so that one decision counts once
		if err := s.queue.Decide(proposed[at], o); err != nil {
			return decided, err
		}
		decided++
	}
	return decided, nil
}

// Decide is [Queue.Finish] for a proposal. It queues one again that the primary has lost with a disk.
func (q *Queue) Decide(r Record, o journal.Outcome) error {
	if o.Status != mel.Queued {
		return q.Finish(r, o)
	}
	_, err := q.update(r.Number, func(_ *store.Tx, r *Record) error {
		if r.Outcome.Status == mel.Proposed {
			r.Outcome, r.Expires = journal.Outcome{ID: o.ID, Status: mel.Queued}, 0
		}
		return nil
	})
	return err
}

// keepSettling waits for the decisions on a context's proposals, and asks anew whenever there are others.
func (s *Sender) keepSettling(ctx context.Context, c store.Context) {
	others, cancel := s.queue.awaited.Subscribe(c)
	defer cancel()
	s.peers.Retry(ctx, nil, func() transport.Result {
		asking, stop := context.WithCancel(ctx)
		defer stop()
		go func() {
			select {
			case <-others:
				stop()
			case <-asking.Done():
			}
		}()
		if _, err := s.settle(asking, c, true); err != nil && asking.Err() == nil {
			s.peers.LogEnd(err, c.Origin)
			return transport.Failed
		}
		return transport.Progressed
	})
}
