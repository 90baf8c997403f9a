package api

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api/internal/exchange"
	"github.com/melnode/melnode/node/internal/account"
	"github.com/melnode/melnode/node/internal/openid"
	"github.com/melnode/melnode/store/fault"
)

const (
	linkLife   = 10 * time.Minute
	deviceLife = 365 * 24 * time.Hour
)

type signInParams struct {
	Code string `param:"code" doc:"the secret of a link"`
}

// sessions gives browsers the cookies of the sessions that package account keeps. It also
// makes the links that sign an admin in. A link can be spent once, and gives such a cookie.
type sessions struct {
	node        *node.Node
	certificate *certificate   // nil without TLS
	provider    *openid.Client // nil without OpenID Connect
	cookieName  string         // differs by node, because a browser's cookies know no ports

	links secrets
}

func newSessions(n *node.Node, c *certificate, provider *openid.Client) *sessions {
	return &sessions{node: n, certificate: c, provider: provider, cookieName: "melnode-" + n.Journals().Origin().String()}
}

// link signs in as whoever asks for it, so that a user who is an admin cannot make a session that outlives their account.
func (s *sessions) link(c *call, _ None) (link Link, err error) {
	if _, isServed := c.in.LocalAddr(); !isServed {
		return link, fault.New(fault.Unavailable, "no node serves %s: %s starts one", s.node.Dir(), fault.Operation("serve"))
	}
	user, _ := c.reader.User()
	code, until := s.links.issue(user.ID, linkLife)
	link.URL, err = s.browsableURL(c, signInPath+"?code="+code)
	link.Expires = until.UTC().Truncate(time.Second)
	return link, err
}

// browsableURL returns the address of a path under a name that the certificate has.
func (s *sessions) browsableURL(c *call, path string) (string, error) {
	address, err := c.in.URLOf(path)
	if s.certificate != nil && c.in.Public == nil {
		address = strings.Replace(address, c.in.Host, s.certificate.browsable(c.in.Host), 1)
	}
	return address, err
}

func (s *sessions) signIn(c *call, values url.Values) error {
	if c.in.Method == http.MethodHead { // a preview must not spend the link
		return redirectHome(c)
	}
	userID, isValid := s.links.spend(values.Get("code"))
	switch {
	case isValid:
		cookie, err := s.startFor(userID)
		if err != nil {
			return err
		}
		s.give(c, cookie)
	case s.find(c.in) == nil: // a browser that is signed in may open its link again
		c.out.Status = http.StatusForbidden
		c.out.Send(textType, []byte("This link was used or has expired. `melnode console` prints a new one.\n"))
		return nil
	}
	return redirectHome(c)
}

// startFor starts a session of a user or, without an id, of the admin.
func (s *sessions) startFor(userID string) (cookie account.Cookie, err error) {
	var person *account.Person
	if userID != "" {
		person, err = s.node.Accounts().ByID(userID)
		if err != nil {
			return cookie, err
		}
	}
	return s.node.Accounts().StartSession(person)
}

// give sets the cookies of a new session, and ends any that the browser had before.
func (s *sessions) give(c *call, cookie account.Cookie) {
	if err := s.endOwn(c.in); err != nil {
		c.log.Warn("an earlier session could not be ended for good", "error", err)
	}
	setCookie(c, s.cookieName, cookie.Secret, cookie.Life)
	if cookie.Device != "" {
		setCookie(c, s.deviceCookieName(), cookie.Device, deviceLife)
	}
	if cookie.Person == nil {
		c.log.Info("the admin signed in", "from", c.in.RemoteAddr)
		return
	}
	c.log.Info("a user signed in", "name", cookie.Person.User().Name, "from", c.in.RemoteAddr)
}

func (s *sessions) deviceCookieName() string { return "device-" + s.cookieName }

func (s *sessions) signOut(c *call, _ url.Values) error {
	if c.in.IsCrossOrigin() {
		return errCrossOrigin
	}
	setCookie(c, s.cookieName, "", -time.Second)
	if err := s.endOwn(c.in); err != nil {
		c.log.Warn("a session has ended, but may come back with a restart", "error", err)
	}
	return redirectHome(c)
}

// endOwn ends the sessions of a request's cookies.
func (s *sessions) endOwn(in *exchange.Request) (err error) {
	for session := s.find(in); session != nil && err == nil; session = s.find(in) {
		err = s.node.Accounts().EndSession(session)
	}
	return err
}

func (s *sessions) endAll(*call, None) (None, error) {
	s.links.clear()
	return None{}, s.node.Accounts().EndAllSessions()
}

func redirectHome(c *call) error {
	c.out.Header().Set("Location", c.in.Site().Path+pagesPath)
	c.out.WriteHeader(http.StatusSeeOther)
	return nil
}

// setCookie deletes the cookie if its life is negative.
func setCookie(c *call, name, value string, life time.Duration) {
	http.SetCookie(c.out, &http.Cookie{
		Name: name, Value: value, Path: cmp.Or(c.in.Site().Path, "/"), MaxAge: int(life.Seconds()),
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: c.in.IsEncrypted(),
	})
}

// find returns the session of a request's cookie, or nil.
func (s *sessions) find(in *exchange.Request) *account.Session {
	for _, sent := range in.CookiesNamed(s.cookieName) {
		if session := s.node.Accounts().Session(sent.Value); session != nil {
			return session
		}
	}
	return nil
}

// resume makes the caller the one who has signed in, if it has a cookie that counts, and has the
// request end with the session. For another origin's page, even on this host, no cookie counts,
// but for a link to a page without parameters.
func (s *sessions) resume(c *call, isPage bool) (resumed bool) {
	isLink := isPage && c.in.IsSafe() && c.in.URL.RawQuery == "" && strings.EqualFold(c.in.Header.Get("Sec-Fetch-Dest"), "document")
	session := s.find(c.in)
	if session == nil || c.in.IsCrossOrigin() && !isLink {
		return false
	}
	ctx, cancel := context.WithDeadline(c.ctx, session.Expires)
	stop := context.AfterFunc(session.Lifetime, cancel)
	context.AfterFunc(ctx, func() { stop() }) // or the session would remember each of its requests
	c.ctx, c.reader, c.credential = ctx, s.node.InSession(session), cookie
	return true
}
