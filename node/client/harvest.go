package client

import (
	"context"

	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/harvest"
)

// Harvest mirrors an OAI-PMH repository, and returns when the mirror is up to date.
func (c *Client) Harvest(ctx context.Context, p api.Harvest) (harvest.Result, error) {
	return fetch[harvest.Result](ctx, c, to("POST /harvest", p))
}

// Unharvest ends a context's harvests, and returns their number.
func (c *Client) Unharvest(ctx context.Context, p api.Unharvest) (int, error) {
	return fetch[int](ctx, c, to("POST /unharvest", p))
}
