package client

import (
	"context"
	"io"

	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/replication"
)

// NameVersion names the present state of one of the node's contexts.
func (c *Client) NameVersion(ctx context.Context, p api.Version) (replication.Version, error) {
	return fetch[replication.Version](ctx, c, to("POST /version", p))
}

// DropVersion takes a name back.
func (c *Client) DropVersion(ctx context.Context, p api.Version) error {
	return c.do(ctx, to("POST /unversion", p))
}

// Versions lists a context's versions, the oldest first.
func (c *Client) Versions(ctx context.Context, p api.Target) ([]replication.Version, error) {
	return fetch[[]replication.Version](ctx, c, to("GET /versions", p))
}

// Diff writes the change between two states of a context.
func (c *Client) Diff(ctx context.Context, p api.Diff, w io.Writer) error {
	return c.copy(ctx, to("GET /diff", p), w)
}

// History writes the entries that changed a resource's description.
func (c *Client) History(ctx context.Context, p api.History, w io.Writer) error {
	return c.copy(ctx, to("GET /history", p), w)
}
