package apiclient

import (
	"context"
	"encoding/json"
	"io"
	"net/http"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/harvest"
	"github.com/melnode/melnode/replication"
)

// Export writes statements.
func (c *Client) Export(ctx context.Context, p apitypes.Export, w io.Writer) error {
	return c.read(ctx, newRequest("GET /export", p), func(header http.Header, body io.Reader) error {
		passNotes(header, p.Note)
		_, err := io.Copy(w, body)
		return err
	})
}

// Log writes the journals.
func (c *Client) Log(ctx context.Context, p apitypes.Log, w io.Writer) error {
	return c.copy(ctx, newRequest("GET /log", p), w)
}

// Modify sends a MEL message, as text or as RDF. One that was queued or refused
// is no error, so look at the status. One that cannot be parsed is an error.
func (c *Client) Modify(ctx context.Context, p apitypes.Modify, message string) (result apitypes.Modified, err error) {
	return c.change(ctx, newRequest("POST /modify", p).withText(message))
}

// change sends a request that is answered as a message is.
func (c *Client) change(ctx context.Context, r request) (result apitypes.Modified, err error) {
	resp, err := c.send(ctx, r)
	if err != nil {
		return result, err
	}
	defer func() { _ = resp.Body.Close() }() // all that counts was read
	data, err := io.ReadAll(answerBody{resp.Body})
	if err != nil {
		return result, err
	}
	// A refused message has an HTTP status of failure, and still a response as its body.
	if json.Unmarshal(data, &result) != nil || result.Status == "" {
		return result, failure(resp.Status, data)
	}
	return result, nil
}

// Requests lists the node's change requests, or with an id that one.
func (c *Client) Requests(ctx context.Context, id mel.MessageID) ([]replication.Request, error) {
	return getJSON[[]replication.Request](ctx, c, newRequest("GET /requests", apitypes.Requests{ID: id}))
}

// Harvest mirrors a source, and returns when the mirror is up to date.
func (c *Client) Harvest(ctx context.Context, p apitypes.Harvest) (harvest.Result, error) {
	return getJSON[harvest.Result](ctx, c, newRequest("POST /harvest", p).withText(p.Token))
}

// Unharvest ends a context's harvests, and returns their number.
func (c *Client) Unharvest(ctx context.Context, p apitypes.Unharvest) (int, error) {
	return getJSON[int](ctx, c, newRequest("POST /unharvest", p))
}
