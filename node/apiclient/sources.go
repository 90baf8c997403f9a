package apiclient

import (
	"context"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/store"
)

// Sources lists what fills each context, and how that last went.
func (c *Client) Sources(ctx context.Context) ([]apitypes.SourceStatus, error) {
	return getJSON[[]apitypes.SourceStatus](ctx, c, request{route: "GET /sources"})
}

// SourceReport returns what is wrong with a context's records, and how complete they are.
func (c *Client) SourceReport(ctx context.Context, q apitypes.ReportQuery) (apitypes.SourceReport, error) {
	return getJSON[apitypes.SourceReport](ctx, c, newRequest("GET /report", q))
}

// ShareReport gives a replica's report to its origin, and returns the context that holds it.
func (c *Client) ShareReport(ctx context.Context, q apitypes.ReportQuery) (store.Context, error) {
	return getJSON[store.Context](ctx, c, newRequest("POST /report/share", q))
}

// SharedReports returns those that other nodes have shared with this one.
func (c *Client) SharedReports(ctx context.Context) (apitypes.SharedReports, error) {
	return getJSON[apitypes.SharedReports](ctx, c, request{route: "GET /report/shared"})
}

// CheckLinks follows the links of a context's records, and marks the dead ones.
func (c *Client) CheckLinks(ctx context.Context, p apitypes.CheckLinks) (apitypes.LinkReport, error) {
	return getJSON[apitypes.LinkReport](ctx, c, newRequest("POST /check-links", p))
}

// StopLinkChecks ends those of a context, and takes their marks away.
func (c *Client) StopLinkChecks(ctx context.Context, name string) error {
	return c.do(ctx, newRequest("DELETE /check-links", apitypes.Target{Context: name}))
}
