package client

import (
	"context"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
)

// Search finds resources by words. With p.Partial, gaps are in the result and no error.
func (c *Client) Search(ctx context.Context, p api.Search) (node.Found, error) {
	return fetch[node.Found](ctx, c, to("GET /search", p))
}
