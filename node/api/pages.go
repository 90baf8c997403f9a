package api

import (
	"context"
	"net/http"
	"net/url"

	"github.com/melnode/melnode/node"
)

// Caller is the sender of a request.
type Caller struct {
	node.Reader
	// InSession says that the caller is known by a cookie, and so can sign out.
	InSession bool
}

type callerKey struct{}

// CallerOf returns the sender of a request that [Pages] has passed on. It panics for another.
func CallerOf(r *http.Request) Caller { return r.Context().Value(callerKey{}).(Caller) }

type siteKey struct{}

// SiteOf returns the address of the node for a request that [Pages] has passed on: the
// [PublicURL], or else the one that the caller used. It does not end in a slash. The request's
// own path is without the path of this address. It panics for another request.
func SiteOf(r *http.Request) url.URL { return r.Context().Value(siteKey{}).(url.URL) }

// pagesRoute returns nil for no pages.
func pagesRoute(pages http.Handler, s *sessions) *route {
	if pages == nil {
		return nil
	}
	return &route{path: pagesPath, access: visitor, serve: func(c *call) error {
		if !c.in.IsSafe() && c.in.IsCrossOrigin() {
			return errCrossOrigin
		}
		ctx := context.WithValue(c.ctx, callerKey{}, Caller{c.reader, c.credential == cookie})
		ctx = context.WithValue(ctx, siteKey{}, c.in.Site())
		ctx = context.WithValue(ctx, browserKey{}, Browser{c, s})
		pages.ServeHTTP(c.out, c.in.WithContext(ctx))
		return nil
	}}
}
