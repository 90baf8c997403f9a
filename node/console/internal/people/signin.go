// Package people is the pages on which people sign in and look after their account, and on
// which the admin looks after the people.
package people

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/account"
)

type loginPage struct {
	Name, Next string
	Provider   string // the OpenID provider's name, if there is one
	Problem    *page.Problem
}

// ShowLogin shows the ways to sign in. It passes on one who is signed in already, as a person
// is who has followed a link from another site, and so was shown a page as a visitor.
func ShowLogin(v *page.Visit) error {
	if v.InSession {
		return goTo(v, localAddress(v.Param("next")))
	}
	return renderLogin(v, nil)
}

func renderLogin(v *page.Visit, failure error) error {
	p := loginPage{Name: v.Request.PostForm.Get("name"), Next: localAddress(v.Param("next")), Provider: api.BrowserOf(v.Request).Provider()}
	p.Problem = problemOf(v, failure)
	return v.Render("login", page.Frame{Title: v.Locale.Say("Sign in"), Section: "login", Translated: true}, p)
}

// SignIn takes a name and a password.
func SignIn(v *page.Visit) error {
	form := v.Request.PostForm
	if err := api.BrowserOf(v.Request).SignIn(form.Get("name"), form.Get("password")); err != nil {
		return renderLogin(v, err)
	}
	return goTo(v, localAddress(v.Param("next")))
}

// BeginOIDC sends the browser to the OpenID provider. It is a link and no form, since the pages'
// policy lets no form lead to another site.
func BeginOIDC(v *page.Visit) error {
	address, err := api.BrowserOf(v.Request).BeginOIDC(localAddress(v.Param("next")))
	if err != nil {
		return renderLogin(v, err)
	}
	http.Redirect(v.Response, v.Request, address, http.StatusSeeOther)
	return nil
}

// FinishOIDC takes the browser back from the provider.
func FinishOIDC(v *page.Visit) error {
	next, isNew, err := api.BrowserOf(v.Request).FinishOIDC()
	if err != nil {
		return renderLogin(v, err)
	}
	next = localAddress(next)
	if isNew { // who must learn which name will be public
		next = page.Link(accountPath, "done", "welcome")
	}
	// A redirect would still count as coming from the provider's site, where the session's cookie does not.
	v.Response.Header().Set("Refresh", "0; url="+v.Site.Path+next)
	return v.Render("signedIn", page.Frame{Title: v.Locale.Say("You are signed in"), Section: "login", Translated: true}, next)
}

// localAddress returns an address if it is one of this node's, and otherwise that of the first page.
func localAddress(address string) string {
	const longest = 1000 // so that it fits in a cookie
	u, err := url.Parse(address)
	// Browsers take a backslash for a slash, and //host for another site, also after a segment "..".
	isLocal := err == nil && strings.HasPrefix(address, "/") && u.Host == "" && !strings.Contains(u.Path, "//") &&
		!strings.Contains(u.Path, "/.") && !strings.Contains(u.Path, `\`)
	if !isLocal || len(address) > longest {
		return "/"
	}
	return u.RequestURI()
}

func goTo(v *page.Visit, address string) error {
	http.Redirect(v.Response, v.Request, v.Site.Path+address, http.StatusSeeOther)
	return nil
}

type invitationPage struct {
	apitypes.User
	Code    string
	IsNew   bool // and not one who has forgotten their password
	Problem *page.Problem
	limits
}

// limits tells a form what the node will refuse.
type limits struct{}

func (limits) MinPassword() int { return account.MinPassword }
func (limits) MaxName() int     { return account.MaxName }

// ShowInvitation shows the form of an invitation. It spends nothing, so a mail program may open the link.
func ShowInvitation(v *page.Visit) error { return renderInvitation(v, nil) }

func renderInvitation(v *page.Visit, failure error) error {
	person, err := v.Node.Accounts().Invited(v.Param("code"))
	if err != nil {
		return renderLogin(v, err) // most often they have used the link before
	}
	p := invitationPage{User: person.User(), Code: v.Param("code"), Problem: problemOf(v, failure)}
	p.IsNew = p.Login == apitypes.LoginInvited
	p.PublicName = cmp.Or(v.Request.PostForm.Get("public-name"), p.PublicName)
	return v.Render("invitation", page.Frame{Title: v.Locale.Say("Choose a password"), Section: "login", Translated: true}, p)
}

// Accept takes the form of an invitation.
func Accept(v *page.Visit) error {
	password, err := newPassword(v)
	if err == nil {
		err = api.BrowserOf(v.Request).Accept(v.Param("code"), v.Request.PostForm.Get("public-name"), password)
	}
	if err != nil {
		return renderInvitation(v, err)
	}
	return goTo(v, page.Link(accountPath, "done", "accepted-invitation"))
}
