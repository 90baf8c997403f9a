package apiclient

import (
	"context"

	"github.com/melnode/melnode/node/apitypes"
)

// Users lists the users by name.
func (c *Client) Users(ctx context.Context) ([]apitypes.User, error) {
	return getJSON[[]apitypes.User](ctx, c, request{route: "GET /users"})
}

// AddUser adds a user, and returns the link by which they choose a password. If the node is
// not served, the link's URL is only a path.
func (c *Client) AddUser(ctx context.Context, p apitypes.UserRole) (apitypes.Link, error) {
	return getJSON[apitypes.Link](ctx, c, newRequest("POST /users", p))
}

// InviteUser returns a new such link, for a user who has lost theirs or forgotten their password.
func (c *Client) InviteUser(ctx context.Context, name string) (apitypes.Link, error) {
	return getJSON[apitypes.Link](ctx, c, newRequest("POST /users/invite", apitypes.UserName{Name: name}))
}

// SetRole gives a user a role in some contexts. Without contexts it replaces all their roles.
func (c *Client) SetRole(ctx context.Context, p apitypes.UserRole) (apitypes.User, error) {
	return getJSON[apitypes.User](ctx, c, newRequest("POST /users/role", p))
}

// RemoveUser ends a user, with their sessions and tokens.
func (c *Client) RemoveUser(ctx context.Context, name string) error {
	return c.do(ctx, newRequest("DELETE /users", apitypes.UserName{Name: name}))
}

// Me returns the user as whom the client's token acts.
func (c *Client) Me(ctx context.Context) (apitypes.User, error) {
	return getJSON[apitypes.User](ctx, c, request{route: "GET /me"})
}
