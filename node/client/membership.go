package client

import (
	"context"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/store"
)

// Invite returns a ticket to the node's network.
func (c *Client) Invite(ctx context.Context, p api.Invite) (node.Invitation, error) {
	return fetch[node.Invitation](ctx, c, to("POST /invite", p))
}

// Join takes a ticket. That the node must restart, or has not yet reached the one
// that invited it, is no error: look at the result.
func (c *Client) Join(ctx context.Context, p api.Join, ticket string) (node.Admission, error) {
	return fetch[node.Admission](ctx, c, to("POST /join", p).with(ticket))
}

// Block cuts a peer off, and returns the origin that the name stood for.
func (c *Client) Block(ctx context.Context, p api.Block) (store.Origin, error) {
	return fetch[store.Origin](ctx, c, to("POST /block", p))
}

// Unblock lets a peer in again, and returns the origin that the name stood for.
func (c *Client) Unblock(ctx context.Context, p api.Block) (store.Origin, error) {
	return fetch[store.Origin](ctx, c, to("POST /unblock", p))
}

// Blocked lists the blocked peers.
func (c *Client) Blocked(ctx context.Context) ([]node.Blocked, error) {
	return fetch[[]node.Blocked](ctx, c, request{route: "GET /block"})
}
