package api

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"net/http"
	"strings"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api/internal/exchange"
	"github.com/melnode/melnode/node/internal/display"
	"github.com/melnode/melnode/store/fault"
)

// publicAnswer is the most bytes of a query's answer to a caller without a token.
const publicAnswer = 256 << 20

// call is what a handler is given: one request, its response, and the node as the
// sender may see it. Its methods are those that depend on who the sender is.
type call struct {
	ctx    context.Context
	in     *exchange.Request
	out    *exchange.Response
	reader node.Reader
	log    *slog.Logger

	credential credential
	route      string // its path in the table, once that is found
}

// credential is how a caller has shown who it is.
type credential int

const (
	noCredential credential = iota
	bearer                  // which no browser sends unasked
	password                // of Basic authentication
	cookie                  // of a session
)

// text reads a body of at most limit bytes, or of as many as the caller may send.
func (c *call) text(limit int64) (string, error) {
	if !c.reader.IsOwner() {
		limit = min(limit, node.MaxTokenUpload)
	}
	text, err := c.in.Text(limit)
	// A body may take any time, in which the sender may have lost the right that let them in.
	if cause := context.Cause(c.ctx); err == nil && cause != nil {
		return "", cause
	}
	return text, err
}

// answerLimit returns the most bytes of a query's answer, or zero for any number.
func (c *call) answerLimit() int64 {
	if c.reader.IsPublic() {
		return publicAnswer
	}
	return 0
}

// stream is [exchange.Response.Stream] within the caller's limits.
func (c *call) stream(mediaType string, early bool, write func(io.Writer) error) error {
	explain := func(err error) string { return c.explain(err).Message }
	return c.out.Stream(exchange.Stream{MediaType: mediaType, Limit: c.answerLimit(), Early: early, Explain: explain}, write)
}

// note adds a [NoteHeader].
func (c *call) note(text string) {
	const most, longest = 100, 1000
	if header := c.out.Header(); len(header.Values(NoteHeader)) < most {
		header.Add(NoteHeader, display.Line(text, longest))
	}
}

// explain returns what the caller may know of an error. It logs one that is the node's own.
func (c *call) explain(err error) *Error {
	e := errorOf(err)
	if e.Kind != fault.Internal && e.Kind != fault.Storage {
		return e
	}
	c.log.Error("a request failed", "route", c.in.URL.Path, "error", err)
	if !c.reader.IsOwner() {
		return &Error{Kind: e.Kind, Message: "the node failed; its log says why"}
	}
	return e
}

// setFailureStatus gives the response the status of an error and, if that is 401, a challenge.
func (c *call) setFailureStatus(err error) {
	c.out.Status = cmp.Or(exchange.StatusOf(err), StatusOf(err))
	if c.out.Status != http.StatusUnauthorized {
		return
	}
	// There is one challenge, because Jena's client gives up when it is offered Bearer too.
	// A page of the console gets Bearer, or the browser would prompt for a password.
	scheme := "Basic"
	sent, _, _ := strings.Cut(c.in.Header.Get("Authorization"), " ")
	if strings.EqualFold(sent, "Bearer") || c.in.Header.Get("Sec-Fetch-Site") == "same-origin" {
		scheme = "Bearer"
	}
	c.out.Header().Set("WWW-Authenticate", scheme+` realm="melnode"`)
}

var (
	errNeedsToken  = unauthorized("this needs a token, such as the file token in the node's folder, as `Authorization: Bearer TOKEN` or as the password of any user")
	errCrossOrigin = fault.New(fault.Denied, "a page of another site cannot send this")
)

func unauthorized(reason string) error {
	return exchange.WithStatus(http.StatusUnauthorized, fault.New(fault.Denied, "%s", reason))
}

// challenging turns a refusal of the public into a request for a token.
func (c *call) challenging(err error) error {
	if fault.KindOf(err) == fault.Denied && c.reader.IsPublic() {
		return exchange.WithStatus(http.StatusUnauthorized, err)
	}
	return err
}
