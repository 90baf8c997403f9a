package apiclient

import (
	"context"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/replication"
)

// GrantRight is [Client.Grant] for a right only to propose, or only to change some properties.
func (c *Client) GrantRight(ctx context.Context, p apitypes.GrantRight) error {
	return c.do(ctx, newRequest("POST /grant", p))
}

// Protect makes large removals from a context await review.
func (c *Client) Protect(ctx context.Context, p apitypes.Protect) error {
	return c.do(ctx, newRequest("POST /protect", p))
}

// Unprotect ends that.
func (c *Client) Unprotect(ctx context.Context, p apitypes.Target) error {
	return c.do(ctx, newRequest("POST /unprotect", p))
}

// Proposals lists those that the caller may review.
func (c *Client) Proposals(ctx context.Context, p apitypes.Proposals) ([]replication.Proposal, error) {
	return getJSON[[]replication.Proposal](ctx, c, newRequest("GET /proposals", p))
}

// Accept applies a proposal. One that no longer applies is no error, so look at the status.
func (c *Client) Accept(ctx context.Context, p apitypes.Decision) (apitypes.Modified, error) {
	return c.change(ctx, newRequest("POST /accept", p))
}

// Reject turns a proposal down.
func (c *Client) Reject(ctx context.Context, p apitypes.Decision) error {
	return c.do(ctx, newRequest("POST /reject", p))
}

// Revert undoes an entry. It is answered as [Client.Modify] is.
func (c *Client) Revert(ctx context.Context, p apitypes.Revert) (apitypes.Modified, error) {
	return c.change(ctx, newRequest("POST /revert", p))
}

// Prospect says beforehand what will become of a change.
func (c *Client) Prospect(ctx context.Context, p apitypes.Prospect) (replication.Prospect, error) {
	return getJSON[replication.Prospect](ctx, c, newRequest("GET /prospect", p))
}

// SelectRequests is [Client.Requests] with all its parameters.
func (c *Client) SelectRequests(ctx context.Context, p apitypes.Requests) ([]replication.Request, error) {
	return getJSON[[]replication.Request](ctx, c, newRequest("GET /requests", p))
}

// Cancel takes a request back. The result says whether it may have been applied, or was.
func (c *Client) Cancel(ctx context.Context, p apitypes.Cancel) (replication.Request, error) {
	return getJSON[replication.Request](ctx, c, newRequest("POST /cancel", p))
}

// Retry sends a request again. It is answered as [Client.Modify] is.
func (c *Client) Retry(ctx context.Context, p apitypes.Retry) (apitypes.Modified, error) {
	return c.change(ctx, newRequest("POST /retry", p))
}

// Dismiss says that the outcome of a request has been seen.
func (c *Client) Dismiss(ctx context.Context, p apitypes.RequestID) (replication.Request, error) {
	return getJSON[replication.Request](ctx, c, newRequest("POST /dismiss", p))
}

// Expire says how long a request may stay queued.
func (c *Client) Expire(ctx context.Context, p apitypes.Expire) (replication.Request, error) {
	return getJSON[replication.Request](ctx, c, newRequest("POST /expire", p))
}
