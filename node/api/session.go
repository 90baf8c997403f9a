package api

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/melnode/melnode/store/fault"
)

// The paths by which a browser begins and ends the admin's session.
const (
	signInPath  = "/sign-in"
	SignOutPath = "/sign-out" // takes a POST, and redirects to /
)

const (
	linkLife    = 10 * time.Minute
	sessionLife = 7 * 24 * time.Hour
)

// secrets is a set of random texts that expire. They end with the process.
type secrets struct {
	mu     sync.Mutex
	leases map[[sha256.Size]byte]*lease // by hash, so that the time of a look-up tells nothing
}

type lease struct {
	until time.Time
	ctx   context.Context // done when the secret is spent or has expired
	end   context.CancelFunc
}

func (s *secrets) issue(life time.Duration) (secret string, until time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.leases == nil {
		s.leases = map[[sha256.Size]byte]*lease{}
	}
	maps.DeleteFunc(s.leases, func(_ [sha256.Size]byte, l *lease) bool { return l.ctx.Err() != nil })
	l := &lease{until: time.Now().Round(0).Add(life)} // by the wall clock, which runs on while a laptop sleeps
	l.ctx, l.end = context.WithDeadline(context.Background(), l.until)
	secret = rand.Text()
	s.leases[sha256.Sum256([]byte(secret))] = l
	return secret, l.until
}

// find returns the lease of a secret that is in force, or nil. With spend it ends it.
func (s *secrets) find(secret string, spend bool) *lease {
	s.mu.Lock()
	defer s.mu.Unlock()
	l := s.leases[sha256.Sum256([]byte(secret))]
	if l == nil || l.ctx.Err() != nil || !time.Now().Before(l.until) {
		return nil
	}
	if spend {
		l.end()
	}
	return l
}

func (s *secrets) clear() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, l := range s.leases {
		l.end()
	}
}

// Link signs one browser in as the admin.
type Link struct {
	URL     string    `json:"url"`
	Expires time.Time `json:"expires"`
}

type signIn struct {
	Code string `param:"code" doc:"the secret of a link"`
}

func (c *call) link(None) (link Link, err error) {
	if c.ctx.Value(http.LocalAddrContextKey) == nil {
		return link, fault.New(fault.Unavailable, "no node serves %s: `melnode serve` starts one", c.node.Dir())
	}
	code, until := c.links.issue(linkLife)
	link.URL, err = c.url(signInPath + "?code=" + code)
	if c.certificate != nil {
		link.URL = strings.Replace(link.URL, c.r.Host, c.certificate.browsable(c.r.Host), 1)
	}
	link.Expires = until.UTC().Truncate(time.Second)
	return link, err
}

func (c *call) signIn(values url.Values) error {
	switch {
	case c.r.Method == http.MethodHead: // a preview must not spend the link
	case c.links.find(values.Get("code"), true) != nil:
		secret, _ := c.sessions.issue(sessionLife)
		c.setCookie(secret, int(sessionLife.Seconds()))
		c.log.Info("the admin signed in", "from", c.r.RemoteAddr)
	case c.session(false) == nil:
		c.w.Header().Set("Content-Type", contentType(textType))
		c.w.WriteHeader(http.StatusForbidden)
		_, _ = c.Write([]byte("This link was used or has expired. `melnode console` prints a new one.\n")) // the status is the answer
		return nil
	}
	return c.goHome()
}

func (c *call) signOut(url.Values) error {
	if c.isForeignPage() {
		return errForeignPage
	}
	c.session(true)
	c.setCookie("", -1)
	return c.goHome()
}

func (c *call) endSessions(None) (None, error) {
	c.links.clear()
	c.sessions.clear()
	return None{}, nil
}

func (c *call) goHome() error {
	c.w.Header().Set("Location", pagesPath)
	c.w.WriteHeader(http.StatusSeeOther)
	return nil
}

// cookieName differs by node, because a browser's cookies know no ports.
func (c *call) cookieName() string { return "melnode-" + c.node.Journals().Origin().String() }

func (c *call) setCookie(secret string, seconds int) {
	http.SetCookie(c.w, &http.Cookie{
		Name: c.cookieName(), Value: secret, Path: "/", MaxAge: seconds,
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: c.isEncrypted(),
	})
}

// session returns that of the request's cookie, or nil.
func (c *call) session(spend bool) (found *lease) {
	for _, sent := range c.r.CookiesNamed(c.cookieName()) {
		found = cmp.Or(c.sessions.find(sent.Value, spend), found)
	}
	return found
}

// resume makes the caller the admin if it has a cookie that counts, and has the request end
// with the session. For another origin's page, even on this host, no cookie counts, but for
// a link to a page without parameters.
func (c *call) resume(r route) {
	isLink := r.path == pagesPath && c.isSafe() && c.r.URL.RawQuery == "" && strings.EqualFold(c.r.Header.Get("Sec-Fetch-Dest"), "document")
	session := c.session(false)
	if session == nil || c.isForeignPage() && !isLink {
		return
	}
	ctx, cancel := context.WithCancel(c.ctx)
	stop := context.AfterFunc(session.ctx, cancel)
	context.AfterFunc(ctx, func() { stop() })
	c.ctx, c.reader, c.proof = ctx, c.node.Owner(), cookie
}
