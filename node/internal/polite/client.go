// Package polite is the HTTP client for other people's servers. It sends one request at a
// time to a host, at a bounded rate, obeys robots.txt and Retry-After, and tries again after
// a passing failure. It can be confined to one site, or to public addresses. It uses no proxy.
package polite

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/melnode/melnode/store/fault"
)

const (
	// Agent is the name by which robots.txt addresses the client.
	Agent     = "melnode"
	userAgent = Agent + " (metadata harvester; +https://github.com/melnode/melnode)"

	// DefaultRate is the most requests a second to a host other than this machine.
	DefaultRate = 5

	defaultTimeout = 5 * time.Minute
	maxRedirects   = 5
)

// Config says how a [Client] behaves. The zero Config contacts any host, and tries once.
type Config struct {
	// Site confines the client to that URL's host and port: see [Client.Admit]. Its user
	// and password go with every request.
	Site *url.URL
	// PublicOnly refuses to connect to a private or local address, whatever name led to it.
	PublicOnly bool
	// Rate is the most requests a second to one host. Zero is [DefaultRate], and no bound for loopback.
	Rate float64
	// Timeout bounds one response with its body. Zero is five minutes.
	Timeout time.Duration
	// Backoff has the pause before each further try after a passing failure. A host that
	// has never answered gets no further try, since its address is more likely mistyped.
	Backoff []time.Duration
	// Roots are the authorities to trust, in place of the system's.
	Roots *x509.CertPool
	Log   *slog.Logger
}

// Client is safe for concurrent use.
type Client struct {
	cfg  Config
	http *http.Client

	mu    sync.Mutex       // guards hosts
	hosts map[string]*host // by name
}

// New returns a client, which must be closed.
func New(cfg Config) *Client {
	cfg.Log = cmp.Or(cfg.Log, slog.New(slog.DiscardHandler))
	dialer := &net.Dialer{Timeout: 30 * time.Second}
	if cfg.PublicOnly {
		dialer.Control = refusePrivate
	}
	return &Client{cfg: cfg, hosts: map[string]*host{}, http: &http.Client{
		Transport: &http.Transport{
			DialContext: dialer.DialContext, MaxResponseHeaderBytes: 1 << 20, MaxIdleConns: 16, IdleConnTimeout: 30 * time.Second,
			TLSClientConfig: &tls.Config{RootCAs: cfg.Roots},
		},
		Timeout: cmp.Or(cfg.Timeout, defaultTimeout),
		// Each hop must pass the same checks as a first request, so follow makes them itself.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// Close ends the idle connections.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// Pause waits before one more try that the caller makes itself, and reports whether to make it.
func (c *Client) Pause(ctx context.Context) bool {
	return len(c.cfg.Backoff) > 0 && sleep(ctx, c.cfg.Backoff[0]) == nil
}

// Request is what to ask for.
type Request struct {
	URL *url.URL
	// Method is GET by default, and POST with a Form.
	Method string
	// Header and Form go with every hop of a redirect, so they may hold a secret only if
	// the client has a [Config.Site].
	Header http.Header
	Form   url.Values
	// Crawl makes the request obey robots.txt. It is for an address that was found, and not given.
	Crawl bool
	// Once gives up at the first failure, unless the server names a pause.
	Once bool
	// IsThrottled, if set, recognises a server's own way to say 429.
	IsThrottled func(*StatusError) bool
}

// Do calls read with the response, if its status is 2xx or 304. Any other status is a
// [*StatusError]. If the body breaks off, read is called again for the next try, and must then
// start afresh. No error shows the query of a URL, or a password.
func (c *Client) Do(ctx context.Context, r Request, read func(*http.Response) error) error {
	backoff, pauses := c.cfg.Backoff, 0
	if r.Once {
		backoff = nil
	}
	for {
		err := c.follow(ctx, r, read)
		if err == nil {
			return nil
		}
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		pause, isAsked := askedPause(err)
		switch {
		case isAsked && pause > maxPause:
			return fault.New(fault.Unavailable, "%w, and asks for a pause of %s: try again then", err, pause)
		case isAsked && pauses < maxPauses:
			pauses++
		case !isAsked && IsPassing(err) && len(backoff) > 0 && c.host(r.URL).hasAnswered.Load():
			pause, backoff = backoff[0], backoff[1:]
		default:
			return err
		}
		c.cfg.Log.Info("a request is tried again after a pause", "host", r.URL.Host, "pause", pause)
		if err := sleep(ctx, pause); err != nil {
			return err
		}
	}
}

// follow makes one try, through its redirects.
func (c *Client) follow(ctx context.Context, r Request, read func(*http.Response) error) error {
	if err := c.Admit(r.URL); err != nil {
		return err
	}
	for range maxRedirects + 1 {
		if r.Crawl {
			if err := c.checkRobots(ctx, r.URL); err != nil {
				return err
			}
		}
		next, err := c.exchange(ctx, r, read)
		if next == nil {
			return err
		}
		if isUpgrade(r.URL, next) {
			c.host(next).setSecurePort(portOf(next))
		}
		isDowngrade := c.cfg.Site != nil && r.URL.Scheme == "https" && next.Scheme != "https"
		if isDowngrade || c.Admit(next) != nil {
			return fault.New(fault.Denied, "it redirects to %.200q, which %w: give that URL if you trust it", Shown(next), ErrElsewhere)
		}
		r.URL = next
	}
	return fault.New(fault.Invalid, "it redirects more than %d times", maxRedirects)
}

// exchange sends one request, and returns where it is redirected to, if it is.
func (c *Client) exchange(ctx context.Context, r Request, read func(*http.Response) error) (*url.URL, error) {
	request, err := c.build(ctx, r)
	if err != nil {
		return nil, err
	}
	leave, err := c.host(r.URL).enter(ctx)
	if err != nil {
		return nil, err
	}
	defer leave()
	response, err := c.http.Do(request)
	if err != nil {
		return nil, transportError(err)
	}
	defer func() { _ = response.Body.Close() }() // it was only read
	c.host(r.URL).hasAnswered.Store(true)
	switch status := response.StatusCode; {
	case status/100 == 2 || status == http.StatusNotModified:
		response.Body = blamed{response.Body}
		return nil, read(response)
	case status/100 == 3:
		if next, err := response.Location(); err == nil {
			return next, nil
		}
	}
	return nil, statusError(response, r.IsThrottled)
}

func (c *Client) build(ctx context.Context, r Request) (*http.Request, error) {
	at, method := *r.URL, cmp.Or(r.Method, http.MethodGet)
	at.User = nil
	var body io.Reader
	if r.Form != nil {
		method, body = http.MethodPost, strings.NewReader(r.Form.Encode())
	}
	request, err := http.NewRequestWithContext(ctx, method, at.String(), body)
	if err != nil {
		return nil, fault.New(fault.Invalid, "%.200q is no URL", Shown(r.URL))
	}
	if site := c.cfg.Site; site != nil && site.User != nil {
		password, _ := site.User.Password()
		request.SetBasicAuth(site.User.Username(), password)
	}
	for name, values := range r.Header {
		request.Header[name] = values
	}
	request.Header.Set("User-Agent", userAgent)
	if r.Form != nil {
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	return request, nil
}

// Shown returns a URL without its user, password and query, any of which may be a secret.
func Shown(u *url.URL) string { return u.Scheme + "://" + u.Host + u.EscapedPath() }

// errNoAnswer is in the chain of a failure of the connection.
var errNoAnswer = errors.New("no whole answer came")

func transportError(err error) error {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err // it has the URL
	}
	if fault.KindOf(err) == fault.Denied {
		return err
	}
	return fault.New(fault.Unavailable, "%w: %w", errNoAnswer, err)
}

// blamed is a body whose errors are the server's fault.
type blamed struct{ io.ReadCloser }

func (b blamed) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if err != nil && err != io.EOF { //nolint:errorlint // a reader's end is never wrapped
		err = transportError(err)
	}
	return n, err
}

func sleep(ctx context.Context, d time.Duration) error {
	if d > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(d):
		}
	}
	return context.Cause(ctx)
}
