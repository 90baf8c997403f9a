// Package client is the Go client of a node's HTTP API.
//
// [New] reaches a node by its URL. [ForFolder] reaches the one in a folder on
// this machine, whether or not it is served.
//
// Errors have the kind that the node gave them, and unwrap to an [api.Error]. An
// incomplete answer is delivered, and then reported as [api.Incomplete].
package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/internal/params"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Client calls one node. It is safe for concurrent use.
type Client struct {
	base, token string
	transport   http.RoundTripper
}

// New returns a client of the node at a URL such as http://127.0.0.1:4080. With
// the token "" it reads what is published to all.
func New(baseURL, token string) *Client {
	return &Client{strings.TrimSuffix(baseURL, "/"), token, http.DefaultTransport}
}

// Through returns a copy of a client that [New] made, with another transport: one that
// trusts a private certificate authority, say.
func (c *Client) Through(transport http.RoundTripper) *Client {
	return &Client{c.base, c.token, transport}
}

// request is a call of a route.
type request struct {
	route     string // as in "GET /status"
	query     string
	body      io.Reader
	mediaType string
}

func to[P any](route string, p P) request { return request{route: route, query: params.Encode(p)} }

func (r request) with(text string) request {
	r.body, r.mediaType = strings.NewReader(text), "text/plain; charset=utf-8"
	return r
}

// send returns the response, whatever its status. It follows no redirect.
func (c *Client) send(ctx context.Context, r request) (*http.Response, error) {
	method, path, _ := strings.Cut(r.route, " ")
	if path != healthPath {
		path = api.Prefix + path
	}
	req, err := http.NewRequestWithContext(ctx, method, c.base+path+"?"+r.query, r.body)
	if err != nil {
		return nil, fault.New(fault.Usage, "the node's URL: %w", errors.Unwrap(err))
	}
	if r.mediaType != "" {
		req.Header.Set("Content-Type", r.mediaType)
	}
	if c.token != "" {
		req.Header.Set("Authorization", "Bearer "+c.token)
	}
	resp, err := c.transport.RoundTrip(req)
	if err != nil && fault.KindOf(err) == fault.Internal {
		err = lost(req.URL, method, err)
	}
	return resp, err
}

func lost(at *url.URL, method string, err error) error {
	if method == http.MethodPost && at.Path != api.Prefix+"/query" {
		return fault.New(fault.Unavailable, "the node did not answer, and may or may not have made the change (`melnode log` tells): %w", err)
	}
	return fault.New(fault.Unavailable, "the node did not answer: %w", err)
}

// read calls fn with a successful response.
func (c *Client) read(ctx context.Context, r request, fn func(http.Header, io.Reader) error) error {
	resp, err := c.send(ctx, r)
	if err != nil {
		return err
	}
	defer func() { _ = resp.Body.Close() }() // all that counts was read
	if resp.StatusCode != http.StatusOK {
		data, _ := io.ReadAll(io.LimitReader(resp.Body, 16<<20)) // what is cut short is no Error
		return failure(resp.Status, data)
	}
	return fn(resp.Header, answer{resp.Body})
}

// answer says what a broken body means.
type answer struct{ io.Reader }

func (a answer) Read(p []byte) (int, error) {
	n, err := a.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = fault.New(fault.Unavailable, "the node's answer broke off: %w", err)
	}
	return n, err
}

func failure(status string, body []byte) error {
	e := new(api.Error)
	if json.Unmarshal(body, e) != nil || e.Kind == "" {
		return fault.New(fault.Unavailable, "the answer is not a melnode's: %.60q", status)
	}
	return e.Err()
}

func fetch[R any](ctx context.Context, c *Client, r request) (result R, err error) {
	err = c.read(ctx, r, func(_ http.Header, body io.Reader) error {
		if err := json.NewDecoder(body).Decode(&result); err != nil {
			return fmt.Errorf("read the node's answer: %w", err)
		}
		return nil
	})
	return result, err
}

func (c *Client) do(ctx context.Context, r request) error {
	return c.copy(ctx, r, io.Discard)
}

func (c *Client) copy(ctx context.Context, r request, w io.Writer) error {
	return c.read(ctx, r, func(_ http.Header, body io.Reader) error {
		_, err := io.Copy(w, body)
		return err
	})
}

const healthPath = "/healthz"

// Health returns nil if the node serves. It never opens a folder.
func (c *Client) Health(ctx context.Context) error {
	return c.do(ctx, request{route: "GET " + healthPath})
}

// Identity returns how the node is known to others.
func (c *Client) Identity(ctx context.Context) (node.Identity, error) {
	return fetch[node.Identity](ctx, c, request{route: "GET /id"})
}

// Status describes the node's contexts, queued requests and peers.
func (c *Client) Status(ctx context.Context) (node.Status, error) {
	return fetch[node.Status](ctx, c, request{route: "GET /status"})
}

// Peers lists the known peers.
func (c *Client) Peers(ctx context.Context) ([]node.Peer, error) {
	return fetch[[]node.Peer](ctx, c, request{route: "GET /peers"})
}

// Export writes statements.
func (c *Client) Export(ctx context.Context, p api.Export, w io.Writer) error {
	return c.read(ctx, to("GET /export", p), func(header http.Header, body io.Reader) error {
		for _, note := range header.Values(api.NoteHeader) {
			if p.Note != nil {
				p.Note(note)
			}
		}
		_, err := io.Copy(w, body)
		return err
	})
}

// Log writes the journals.
func (c *Client) Log(ctx context.Context, p api.Log, w io.Writer) error {
	return c.copy(ctx, to("GET /log", p), w)
}

// Modify sends a MEL message, as text or as RDF. One that was queued or refused
// is no error, so look at the status. One that cannot be parsed is an error.
func (c *Client) Modify(ctx context.Context, p api.Modify, message string) (result api.Modified, err error) {
	resp, err := c.send(ctx, to("POST /modify", p).with(message))
	if err != nil {
		return result, err
	}
	defer func() { _ = resp.Body.Close() }() // all that counts was read
	data, err := io.ReadAll(answer{resp.Body})
	if err == nil && (json.Unmarshal(data, &result) != nil || result.Status == "") {
		err = failure(resp.Status, data)
	}
	return result, err
}

// Requests lists the node's change requests, or with an id that one.
func (c *Client) Requests(ctx context.Context, id mel.MessageID) ([]replication.Request, error) {
	return fetch[[]replication.Request](ctx, c, to("GET /requests", api.Requests{ID: id}))
}

// Publish opens a context.
func (c *Client) Publish(ctx context.Context, p api.Publish) (api.Published, error) {
	return fetch[api.Published](ctx, c, to("POST /publish", p))
}

// Unpublish closes a context.
func (c *Client) Unpublish(ctx context.Context, p api.Target) error {
	return c.do(ctx, to("POST /unpublish", p))
}

// View defines a context by a query of one column.
func (c *Client) View(ctx context.Context, p api.View, query string) error {
	return c.do(ctx, to("POST /view", p).with(query))
}

// Grant lets an origin request changes to a context.
func (c *Client) Grant(ctx context.Context, p api.Grant) error {
	return c.do(ctx, to("POST /grant", p))
}

// Revoke takes a grant back.
func (c *Client) Revoke(ctx context.Context, p api.Grant) error {
	return c.do(ctx, to("POST /revoke", p))
}

// Replicate starts a replica, and returns the context that the name stood for.
func (c *Client) Replicate(ctx context.Context, p api.Replicate) (store.Context, error) {
	return fetch[store.Context](ctx, c, to("POST /replicate", p))
}

// Unreplicate ends a replica, and returns the context that the name stood for.
func (c *Client) Unreplicate(ctx context.Context, p api.Target) (store.Context, error) {
	return fetch[store.Context](ctx, c, to("POST /unreplicate", p))
}

// Sync waits until requests are answered and replicas are current. What is still
// amiss when it gives up is an error of the kind [api.Incomplete].
func (c *Client) Sync(ctx context.Context, p api.Sync) error {
	return c.do(ctx, to("POST /sync", p))
}

// SetTrust sets a level, and returns the origin that the name stood for.
func (c *Client) SetTrust(ctx context.Context, p api.Trust) (store.Origin, error) {
	return fetch[store.Origin](ctx, c, to("POST /trust", p))
}

// Trust lists the known origins and their levels.
func (c *Client) Trust(ctx context.Context) ([]node.Trust, error) {
	return fetch[[]node.Trust](ctx, c, request{route: "GET /trust"})
}

// Disagreements lists where origins differ on functional properties.
func (c *Client) Disagreements(ctx context.Context, p api.Disagreements) ([]node.Disagreement, error) {
	return fetch[[]node.Disagreement](ctx, c, to("GET /disagreements", p))
}

// Checkpoint journals a context's whole state.
func (c *Client) Checkpoint(ctx context.Context, p api.Checkpoint) (api.Checkpointed, error) {
	return fetch[api.Checkpointed](ctx, c, to("POST /checkpoint", p))
}

// Resolve settles a fork.
func (c *Client) Resolve(ctx context.Context, p api.Resolve) (replication.Resolution, error) {
	return fetch[replication.Resolution](ctx, c, to("POST /resolve", p))
}

// Verify checks the store and the journals.
func (c *Client) Verify(ctx context.Context) error { return c.do(ctx, request{route: "POST /verify"}) }

// Compact rewrites the store without its free pages.
func (c *Client) Compact(ctx context.Context) (api.Compacted, error) {
	return fetch[api.Compacted](ctx, c, request{route: "POST /compact"})
}
