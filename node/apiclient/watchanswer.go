package apiclient

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"time"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/rowset"
	"github.com/melnode/melnode/store/fault"
)

// WatchAnswer yields a query's whole answer, marked as a reset, and then each change to it, until
// ctx ends or yield fails. From the first on it outlasts the node's restarts, and yields
// what has changed meanwhile as one change.
func (c *Client) WatchAnswer(ctx context.Context, p apitypes.WatchedQuery, yield func(apitypes.AnswerChange) error) error {
	var answer knownAnswer
	for {
		var stop error
		err := c.read(ctx, newRequest("GET /query/changes", p), func(_ http.Header, body io.Reader) error {
			return readEvents(body, func(e Event) error {
				stop = answer.take(e, yield)
				return stop
			})
		})
		kind := fault.KindOf(err)
		isTemporary := kind == fault.Unavailable || kind == fault.Conflict // as in [Client.Watch]
		canResume := err == nil || answer.rows != nil && isTemporary
		if stop != nil || !canResume {
			return err
		}
		select {
		case <-time.After(reconnectPause):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// knownAnswer is the answer as far as it was yielded.
type knownAnswer struct{ rows rowset.Set }

func (a *knownAnswer) take(e Event, yield func(apitypes.AnswerChange) error) error {
	if e.Data == "" {
		return nil
	}
	var change apitypes.AnswerChange
	if err := json.Unmarshal([]byte(e.Data), &change); err != nil {
		return err
	}
	if a.rows == nil {
		a.rows = rowset.Set{}
	} else if change.Reset { // the stream has begun anew
		whole := rowset.Set{}
		whole.Add(change.Added...)
		change.Removed, change.Added, change.Reset = a.rows.Without(whole), whole.Without(a.rows), false
	}
	a.rows.Remove(change.Removed...)
	a.rows.Add(change.Added...)
	if !change.Reset && len(change.Removed)+len(change.Added) == 0 {
		return nil
	}
	return yield(change)
}
