package api

import (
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
	mu    sync.Mutex
	until map[[sha256.Size]byte]time.Time // by hash, so that the time of a look-up tells nothing
}

func (s *secrets) issue(life time.Duration) (secret string, until time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.until == nil {
		s.until = map[[sha256.Size]byte]time.Time{}
	}
	now := time.Now().Round(0) // by the wall clock, which runs on while a laptop sleeps
	maps.DeleteFunc(s.until, func(_ [sha256.Size]byte, t time.Time) bool { return t.Before(now) })
	secret, until = rand.Text(), now.Add(life)
	s.until[sha256.Sum256([]byte(secret))] = until
	return secret, until
}

// has reports whether a secret is in force, and with spend ends it.
func (s *secrets) has(secret string, spend bool) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	hash := sha256.Sum256([]byte(secret))
	until := s.until[hash]
	if spend {
		delete(s.until, hash)
	}
	return time.Now().Before(until)
}

func (s *secrets) clear() {
	s.mu.Lock()
	defer s.mu.Unlock()
	clear(s.until)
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
	case c.links.has(values.Get("code"), true):
		secret, _ := c.sessions.issue(sessionLife)
		c.setCookie(secret, int(sessionLife.Seconds()))
		c.log.Info("the admin signed in", "from", c.r.RemoteAddr)
	case !c.hasCookie(false):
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
	c.hasCookie(true)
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

func (c *call) hasCookie(spend bool) (found bool) {
	for _, sent := range c.r.CookiesNamed(c.cookieName()) {
		found = c.sessions.has(sent.Value, spend) || found
	}
	return found
}

// inSession reports whether the request has a cookie that counts. For another origin's
// page, even on this host, it does not, but for a link to a page without parameters.
func (c *call) inSession(r route) bool {
	isLink := r.path == pagesPath && c.isSafe() && c.r.URL.RawQuery == "" && strings.EqualFold(c.r.Header.Get("Sec-Fetch-Dest"), "document")
	return c.hasCookie(false) && (isLink || !c.isForeignPage())
}
