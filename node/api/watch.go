package api

import (
	"errors"

	"github.com/melnode/melnode/node/api/internal/exchange"
	"github.com/melnode/melnode/node/apitypes"
)

// serveAnswerChanges sends an event for each change to a query's answer. The stream begins with the
// first answer, so that a query which fails at once gets an ordinary error.
func serveAnswerChanges(c *call, p apitypes.WatchedQuery) error {
	var events *eventWriter
	err := c.reader.WatchAnswer(c.ctx, p, keepAlive, func(change *apitypes.AnswerChange) error {
		if events == nil {
			events = newEventWriter(c.out, nil, nil)
		}
		data := c.out.Spool()
		defer func() { _ = data.Close() }() // nothing in it is kept
		if change != nil {
			if err := exchange.WriteJSON(data, change); err != nil {
				return err
			}
		}
		return events.send(":", data) // a comment in place of an id, since there is no resuming
	})
	if events == nil {
		return err
	}
	if c.ctx.Err() == nil && !errors.Is(err, errWatcherGone) {
		events.sendError(c.explain(err))
	}
	return nil
}
