// Package api serves a node over HTTP.
//
// Under [Prefix], parameters are in the URL, whatever the method, and a body is always
// a document: a query, a message or statements. An answer there is collected before its
// first byte is sent, so the status is true of the whole of it. /sparql and /store, which
// follow the W3C's protocols, stream.
//
// Every route has the same callers: the owner, by the node's token or by a browser's
// session; a user, with their roles; the holder of a [node.Token]; and the public, which reads what is published to
// all, and in a closed network nothing unless the node admits visitors.
//
// A request passes these parts, in this order:
//
//	cors.go      which pages of other sites may call
//	route.go     which route is meant
//	gate.go      who is calling, and whether that caller may have the route
//	routes.go    the table of routes, from which the OpenAPI description is made too
//	a handler    which gets a call, asks the caller's node.Reader, and answers
//
// To add a route, put the struct of its parameters in package apitypes, write its
// handler, and add a line to the table. A handler changes statements only through the
// reader, which checks the caller's rights inside the transaction.
package api

import (
	"cmp"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api/internal/exchange"
	"github.com/melnode/melnode/node/internal/openid"
)

// Option changes how the routes are served.
type Option func(*handler)

// handler takes each request through the parts.
type handler struct {
	node *node.Node
	log  *slog.Logger

	// The options set these.
	cors        corsPolicy
	hosts       []string
	certificate *certificate   // nil without TLS
	pages       http.Handler   // nil without a console
	contact     string         // an e-mail address
	publicURL   *url.URL       // nil if none is named
	provider    *openid.Client // nil without OpenID Connect

	// These are made from them.
	gate    *gate
	router  router
	traffic traffic
}

// Handler returns the routes of a node. Failures that are the node's own are
// logged; log may be nil.
func Handler(n *node.Node, log *slog.Logger, options ...Option) http.Handler {
	return newHandler(n, log, options)
}

func newHandler(n *node.Node, log *slog.Logger, options []Option) *handler {
	h := &handler{node: n, log: cmp.Or(log, slog.New(slog.DiscardHandler)), traffic: newTraffic()}
	for _, option := range options {
		option(h)
	}
	signIns := newSessions(n, h.certificate, h.provider)
	h.gate = newGate(n, h.cors, hostPolicy{h.hosts, h.certificate}, signIns)
	h.router = router{routeTable(n, signIns, h.traffic, h.contact), pagesRoute(h.pages, signIns)}
	return h
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; sandbox")
	w.Header().Set("Cache-Control", "no-store")
	c := &call{ctx: r.Context(), reader: h.node.Public(), log: h.log}
	c.in, c.out = exchange.New(w, withoutRoot(r, h.publicURL), h.node.Space())
	c.in.Public = h.publicURL
	defer h.traffic.count(c, time.Now())
	if h.cors.apply(c.in, c.out) {
		return
	}
	if err := h.dispatch(c); err != nil {
		sendError(c, err)
	}
}

func (h *handler) dispatch(c *call) error {
	// A wrong token is refused before the route is looked for, and so learns of none.
	if err := h.gate.authenticate(c); err != nil {
		return err
	}
	route, err := h.router.find(c.in, c.out.Header())
	if err != nil {
		return err
	}
	c.route = route.path
	leave, err := h.gate.admit(c, route)
	if err != nil {
		return err
	}
	defer leave()
	return route.serve(c)
}

// sendError answers a call that has failed before any of its answer was sent.
func sendError(c *call, err error) {
	e := c.explain(err)
	c.setFailureStatus(err)

	// One who is still sending may never read the answer. Of the public's bodies only
	// those are awaited that will be sent again with a password.
	switch {
	case c.reader.IsOwner():
		_, _ = io.Copy(io.Discard, c.in.Body)
	case !c.reader.IsPublic(), c.out.Status == http.StatusUnauthorized && c.in.Header.Get("Expect") == "":
		_, _ = io.CopyN(io.Discard, c.in.Body, node.MaxTokenUpload)
	}
	_ = c.out.JSON(e) // an Error always marshals
}
