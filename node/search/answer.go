package search

import (
	"context"
	"errors"
	"runtime/debug"
	"time"

	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// reachTimeout is how long either side tries to open a stream to the other.
const reachTimeout = 5 * time.Second

// hear offers an answer to a broadcast. Where it cannot, the asker dials.
func (s *Service) hear(from store.Origin, broadcast []byte) error {
	t, err := decodeQuery(broadcast)
	if err != nil {
		return err
	}
	if place, err := s.queue.enter(from); err == nil {
		started := s.work.Go(func(ctx context.Context) {
			defer place.leave()
			s.offer(ctx, place, t)
		})
		if !started {
			place.leave()
		}
	}
	return nil
}

func (s *Service) offer(ctx context.Context, place ticket, t task) {
	c, err := s.dial(ctx, ctx, place.origin, offerProtocol)
	if err != nil {
		return
	}
	defer c.close()
	if c.send(message{data: t.id[:]}) != nil {
		return
	}
	// An empty message takes the offer, and a closed stream declines it.
	if _, err := c.expect(0); err == nil {
		s.answer(ctx, place, t, c)
	} else if isRefusal(err) {
		s.warn("refused a reply to an offer", place.origin, err)
	}
}

// dial opens a channel that lasts as long as ctx, unless trying ends first.
func (s *Service) dial(ctx, trying context.Context, to store.Origin, protocol string) (*channel, error) {
	trying, cancel := context.WithTimeout(trying, reachTimeout)
	defer cancel()
	stream, err := s.host.Dial(trying, to, protocol)
	if err != nil {
		return nil, err
	}
	return newChannel(ctx, stream), nil
}

func (s *Service) acceptAsk(ctx context.Context, from store.Origin, c *channel) {
	place, err := s.queue.enter(from)
	if err != nil {
		_ = c.send(failure(nil, err))
		return
	}
	defer place.leave()
	var t task
	data, err := c.expect(maxQuerySize)
	if err == nil {
		t, err = decodeQuery(data)
	}
	if err == nil {
		s.answer(ctx, place, t, c)
	} else if isRefusal(err) {
		s.warn("refused a query", from, err)
		_ = c.send(failure(nil, err))
	}
}

// answer evaluates a task in its turn and sends the rows. The turn lasts until
// they are sent, because until then they take memory.
func (s *Service) answer(ctx context.Context, place ticket, t task, c *channel) {
	// The asker should be the one to hang up, since it then knows why.
	ctx, cancel := context.WithTimeout(ctx, t.timeout+reachTimeout)
	defer cancel()
	ctx, hangUp := c.watch(ctx)
	defer hangUp()
	defer context.AfterFunc(ctx, c.close)()
	place.run(ctx, func() {
		if m := s.evaluateFor(ctx, place.origin, t); ctx.Err() == nil {
			_ = c.send(m) // if this fails, the asker reports this node as missing
		}
	})
}

// errPrivate stands in for an error whose text might tell of hidden contexts or of this machine.
var errPrivate = errors.New("it could not read its store: its log says why")

// evaluateFor runs a stranger's query, which must not bring this node down.
func (s *Service) evaluateFor(ctx context.Context, asker store.Origin, t task) (m message) {
	defer func() {
		if cause := recover(); cause != nil {
			s.warn("a query met a bug", asker, fault.New(fault.Internal, "%v\n%s", cause, debug.Stack()))
			m = failure(nil, errors.New("the query met a bug there: its log says which"))
		}
	}()
	var share *engine.Query
	p, err := qel.Parse(t.text, "")
	if err == nil {
		share, err = qel.CompileShare(p, t.options)
	}
	if err != nil {
		s.warn("refused a query", asker, errors.New(oneLine(err.Error())))
		return failure(nil, err)
	}
	data, limit, err := s.evaluate(ctx, asker, t.contexts, share, s.budget)
	switch {
	case err != nil:
		if ctx.Err() == nil {
			s.warn("could not answer a query", asker, err)
		}
		return failure(nil, errPrivate)
	case limit != nil:
		return failure(data, limit)
	}
	return message{data: data}
}

// evaluate collects this node's rows in memory, so that the snapshot is gone
// before any is sent. They may take half as much as the budget gives the
// engine. If a limit cut them short, it is returned beside them.
func (s *Service) evaluate(ctx context.Context, asker store.Origin, only []store.Context, share *engine.Query, b engine.Budget) (data []byte, limit, err error) {
	err = s.read(asker, only, func(src store.Source) error {
		err := engine.Run(ctx, src, share, b, func(row engine.Row) error {
			longer := appendRow(roomy(data), row)
			if int64(len(longer)) > b.Memory/2 {
				return fault.New(fault.Limit, "its rows take more than %s: narrow the query", byteCount(b.Memory/2))
			}
			data = longer
			return nil
		})
		if fault.KindOf(err) == fault.Limit {
			limit, err = err, nil
		}
		return err
	})
	return data, limit, err
}
