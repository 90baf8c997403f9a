package client

import (
	"context"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
)

// CreateToken makes a further token, and returns its secret.
func (c *Client) CreateToken(ctx context.Context, p api.NewToken) (string, error) {
	secret, err := fetch[api.Secret](ctx, c, to("POST /tokens", p))
	return secret.Token, err
}

// Tokens lists the further tokens.
func (c *Client) Tokens(ctx context.Context) ([]node.Token, error) {
	return fetch[[]node.Token](ctx, c, request{route: "GET /tokens"})
}

// RevokeToken ends a further token.
func (c *Client) RevokeToken(ctx context.Context, name string) error {
	return c.do(ctx, to("DELETE /tokens", api.TokenName{Name: name}))
}

// SignInLink returns a link that signs one browser in as the admin. The node must be served.
func (c *Client) SignInLink(ctx context.Context) (api.Link, error) {
	return fetch[api.Link](ctx, c, request{route: "POST /sessions"})
}

// SignOutAll ends every session, and every link that is not yet used.
func (c *Client) SignOutAll(ctx context.Context) error {
	return c.do(ctx, request{route: "DELETE /sessions"})
}
