package apiclient

import (
	"context"
	"io"
	"net/http"
	"strconv"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Validate writes a validation report, and returns the number of its violations. In JSON it is an [apitypes.Validation].
func (c *Client) Validate(ctx context.Context, p apitypes.Validate, w io.Writer) (violations int, err error) {
	err = c.read(ctx, newRequest("POST /validate", p).withText(p.Text), func(header http.Header, body io.Reader) (err error) {
		violations, err = strconv.Atoi(header.Get(apitypes.ViolationsHeader))
		if err != nil {
			return fault.New(fault.Unavailable, "the node's answer lacks the header %s", apitypes.ViolationsHeader)
		}
		_, err = io.Copy(w, body)
		return err
	})
	return violations, err
}

// AttachShapes gives a context shapes, in place of any that it had.
func (c *Client) AttachShapes(ctx context.Context, p apitypes.AttachShapes) (apitypes.AttachedShapes, error) {
	return getJSON[apitypes.AttachedShapes](ctx, c, newRequest("POST /shapes", p).withText(p.Text))
}

// DetachShapes takes a context's shapes away, and returns the context.
func (c *Client) DetachShapes(ctx context.Context, p apitypes.ShapesOf) (store.Context, error) {
	return getJSON[store.Context](ctx, c, newRequest("DELETE /shapes", p))
}

// Shapes lists the contexts that have shapes.
func (c *Client) Shapes(ctx context.Context) ([]apitypes.AttachedShapes, error) {
	return getJSON[[]apitypes.AttachedShapes](ctx, c, request{route: "GET /shapes"})
}

// ShapesGraph writes a context's shapes, or a profile.
func (c *Client) ShapesGraph(ctx context.Context, p apitypes.ShapesGraph, w io.Writer) error {
	return c.copy(ctx, newRequest("GET /shapes/graph", p), w)
}
