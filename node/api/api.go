// Package api is a node's HTTP door.
//
// Under [Prefix], parameters are in the URL, whatever the method, and a body is always
// a document: a query, a message or statements. Every door has the same callers:
// the owner, by the node's token or by a browser's session; the holder of a [node.Token];
// and the public, which reads what is published to all, and in a closed network nothing.
//
// An answer there is collected before its first byte is sent, so the status is true of
// the whole of it; /sparql and /store, which follow the W3C's protocols, stream. The routes are one table, from which the server and its OpenAPI
// description are both made.
package api

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/store/fault"
)

// Prefix begins the path of every route of the node's own design but /healthz.
const Prefix = "/api/v1"

// What callers without the token may take of the node.
const (
	publicRequests = 16
	publicWatchers = 128
	publicAnswer   = 256 << 20 // bytes of a query's answer
)

// tokenText is the most bytes of a change that a further token sends as text.
const tokenText = 256 << 20

// stall is how long a caller without the token may take over a body, or over one
// part of an answer, before it is dropped.
const stall = time.Minute

type handler struct {
	node               *node.Node
	log                *slog.Logger
	routes             []route
	contact            string   // an e-mail address
	origins            []string // of CORS
	hosts              []string
	certificate        *certificate // nil without TLS
	pages              http.Handler // nil without a console
	traffic            traffic
	links, sessions    secrets
	requests, watchers chan struct{} // the public's places
}

// Handler returns the routes of a node. Failures that are the node's own are
// logged; log may be nil.
func Handler(n *node.Node, log *slog.Logger, options ...Option) http.Handler {
	return newHandler(n, log, options)
}

func newHandler(n *node.Node, log *slog.Logger, options []Option) *handler {
	h := &handler{
		node: n, log: cmp.Or(log, slog.New(slog.DiscardHandler)), routes: routes(), traffic: newTraffic(),
		requests: make(chan struct{}, publicRequests), watchers: make(chan struct{}, publicWatchers),
	}
	for _, option := range options {
		option(h)
	}
	return h
}

// call is one request, and the node as its sender may see it.
type call struct {
	*handler
	w      http.ResponseWriter
	r      *http.Request
	ctx    context.Context
	reader node.Reader
	proof  credential
	route  string // its path in the table, once that is found
	status int    // in place of the one that the result or the error would have
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; sandbox")
	w.Header().Set("Cache-Control", "no-store")
	noted := &response{ResponseWriter: w}
	c := &call{handler: h, w: noted, r: r, ctx: r.Context(), reader: h.node.Public()}
	defer c.account(noted, time.Now())
	if c.admitPage() {
		return
	}
	if err := c.dispatch(); err != nil {
		// One who is still sending may never read the answer.
		if !c.reader.IsPublic() {
			_, _ = io.Copy(io.Discard, r.Body)
		} else if c.status == http.StatusUnauthorized && r.Header.Get("Expect") == "" {
			_, _ = io.CopyN(io.Discard, r.Body, publicAnswer)
		}
		e := c.failure(err)
		c.status = cmp.Or(c.status, outcomes[e.Kind].status)
		_ = c.sendJSON(e) // an Error always marshals
	}
}

func (c *call) dispatch() error {
	err := c.authenticate()
	if c.reader.IsPublic() && c.r.ContentLength != 0 {
		_ = http.NewResponseController(c.w).SetReadDeadline(time.Now().Add(stall)) // not every writer has one
	}
	if err != nil {
		return err
	}
	route, err := c.find()
	if err != nil {
		return err
	}
	c.route = route.path
	if err := c.authorize(route); err != nil {
		return err
	}
	if c.reader.IsPublic() && route.access != free {
		places := c.requests
		if slices.Contains(route.produces, eventStream) {
			places = c.watchers
		}
		select {
		case places <- struct{}{}:
			defer func() { <-places }()
		default:
			c.w.Header().Set("Retry-After", "1")
			return fault.New(fault.Unavailable, "the node is busy: callers without a token share a limit of %d at a time; try again", cap(places))
		}
	}
	return route.serve(c)
}

func (c *call) find() (route, error) {
	var allowed []string
	for _, r := range c.routes {
		if stem, isStem := strings.CutSuffix(r.path, anyPath); r.path != c.r.URL.Path && (!isStem || !strings.HasPrefix(c.r.URL.Path, stem+"/")) {
			continue
		}
		if r.method == c.r.Method || c.r.Method == http.MethodHead && r.method == http.MethodGet && (r.access == free || !strings.HasPrefix(r.path, Prefix)) {
			return r, nil
		}
		allowed = append(allowed, r.method)
	}
	if len(allowed) == 0 && c.pages != nil && !strings.HasPrefix(c.r.URL.Path, "/api/") {
		return route{path: pagesPath, access: visitor, serve: (*call).page}, nil
	}
	if len(allowed) == 0 {
		return route{}, fault.New(fault.NotFound, "there is no route %.100q: %s/openapi.json lists them", c.r.URL.Path, Prefix)
	}
	c.w.Header().Set("Allow", strings.Join(allowed, ", "))
	c.status = http.StatusMethodNotAllowed
	return route{}, fault.New(fault.Usage, "%s takes %s", c.r.URL.Path, strings.Join(allowed, " or "))
}
