package api

import (
	"errors"
	"net/http"
	"net/url"
	"time"

	"github.com/melnode/melnode/node/internal/account"
	"github.com/melnode/melnode/node/internal/openid"
	"github.com/melnode/melnode/store/fault"
)

// OIDCCallbackPath is the page to which an OpenID provider sends the browser back.
const OIDCCallbackPath = "/login/oidc/callback"

// attemptLife is how long a person may take at the provider.
const attemptLife = 15 * time.Minute

// OIDCConfig describes an OpenID Connect provider: its Issuer, the node's ClientID and ClientSecret,
// the Name on the sign-in page, further Scopes, the GroupsClaim, and Roles as GROUP=ROLE[:CONTEXT].
type OIDCConfig = openid.Config

// OIDC lets people sign in to the console at a provider, which is first contacted when someone does.
func OIDC(config OIDCConfig) (Option, error) {
	client, err := openid.New(config)
	if err != nil {
		return nil, err
	}
	return func(h *handler) { h.provider = client }, nil
}

// Browser signs in the sender of a page's request, by setting cookies on the response. It serves
// the console, which has the forms and words the errors.
type Browser struct {
	call     *call
	sessions *sessions
}

type browserKey struct{}

// BrowserOf returns the sender of a request that [Pages] has passed on. It panics for another.
func BrowserOf(r *http.Request) Browser { return r.Context().Value(browserKey{}).(Browser) }

// SignIn starts a session if a user has that name and password.
func (b Browser) SignIn(name, password string) error {
	attempt := account.Attempt{Name: name, Password: password, Address: networkOf(b.call.in.RemoteAddr).String()}
	for _, device := range b.call.in.CookiesNamed(b.sessions.deviceCookieName()) {
		attempt.Devices = append(attempt.Devices, device.Value)
	}
	err := b.give(b.sessions.node.Accounts().SignIn(b.call.ctx, attempt))
	if errors.Is(err, account.ErrWrongPassword) { // without the name, into whose field people type passwords and e-mail addresses
		b.call.log.Warn("a wrong name or password", "from", b.call.in.RemoteAddr)
	}
	return err
}

// Accept spends an invitation, and starts a session.
func (b Browser) Accept(code, publicName, password string) error {
	return b.give(b.sessions.node.Accounts().Accept(b.call.ctx, code, publicName, password))
}

// ChangePassword ends all of a user's sessions, and starts one for this browser.
func (b Browser) ChangePassword(p *account.Person, old, password string) error {
	return b.give(b.sessions.node.Accounts().ChangePassword(b.call.ctx, p, old, password))
}

func (b Browser) give(cookie account.Cookie, err error) error {
	if err == nil {
		b.sessions.give(b.call, cookie)
	}
	return err
}

// Provider returns the name of the OpenID provider, or "" if there is none.
func (b Browser) Provider() string {
	if b.sessions.provider == nil {
		return ""
	}
	return b.sessions.provider.Name()
}

func (b Browser) attemptCookieName() string { return "oidc-" + b.sessions.cookieName }

func (b Browser) callbackURL() (string, error) {
	if b.sessions.provider == nil {
		return "", fault.New(fault.NotFound, "this node has no OpenID provider")
	}
	return b.call.in.URLOf(OIDCCallbackPath)
}

// BeginOIDC returns the address at the provider to which the browser must go. [Browser.FinishOIDC]
// returns next, unless a page of another site has begun this. That page could else have a browser
// that the provider remembers open any address of the node in a session.
func (b Browser) BeginOIDC(next string) (address string, err error) {
	callback, err := b.callbackURL()
	if err != nil {
		return "", err
	}
	attempt, address, err := b.sessions.provider.Begin(b.call.ctx, callback)
	if err != nil {
		b.call.log.Warn("a sign-in by OpenID Connect cannot begin", "error", err)
		return "", err
	}
	kept := url.Values{"state": {attempt.State}, "nonce": {attempt.Nonce}, "verifier": {attempt.Verifier}}
	if !b.call.in.IsCrossOrigin() {
		kept.Set("next", next)
	}
	setCookie(b.call, b.attemptCookieName(), kept.Encode(), attemptLife)
	return address, nil
}

// FinishOIDC starts a session for the person whom the provider has sent back, and reports whether
// it has made their account just now.
func (b Browser) FinishOIDC() (next string, isNew bool, err error) {
	callback, err := b.callbackURL()
	if err != nil {
		return "", false, err
	}
	var kept url.Values
	if cookie, err := b.call.in.Cookie(b.attemptCookieName()); err == nil {
		kept, _ = url.ParseQuery(cookie.Value) // what is malformed has no state, and is refused
	}
	setCookie(b.call, b.attemptCookieName(), "", -time.Second)
	attempt := openid.Attempt{State: kept.Get("state"), Nonce: kept.Get("nonce"), Verifier: kept.Get("verifier")}
	n := b.sessions.node
	identity, err := b.sessions.provider.Finish(b.call.ctx, callback, attempt, b.call.in.URL.Query(), n.Journals().Origin())
	var cookie account.Cookie
	if err == nil {
		cookie, isNew, err = n.Accounts().SignInExternal(identity)
	}
	if err != nil {
		b.call.log.Warn("a sign-in by OpenID Connect has failed", "error", err, "from", b.call.in.RemoteAddr)
	}
	return kept.Get("next"), isNew, b.give(cookie, err)
}
