package people

import (
	"cmp"
	"errors"

	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/account"
	"github.com/melnode/melnode/store/fault"
)

const accountPath = "/account"

type accountPage struct {
	apitypes.User
	Bindings                     []binding
	TypedName                    string
	NameProblem, PasswordProblem *page.Problem
	limits
}

// ownAccount refuses a token, even that of a user: a script must not take the account over.
func ownAccount(v *page.Visit) (*account.Person, error) {
	user, isUser := v.User()
	if !isUser || !v.InSession {
		return nil, v.Refuse(fault.Denied, "This page is for people who have signed in with an account of their own.")
	}
	return v.Node.Accounts().ByID(user.ID)
}

// ShowAccount shows a person their names and roles.
func ShowAccount(v *page.Visit) error {
	person, err := ownAccount(v)
	if err != nil {
		return err
	}
	return renderAccount(v, person, accountPage{})
}

func renderAccount(v *page.Visit, person *account.Person, p accountPage) error {
	p.User = person.User()
	p.Bindings, p.TypedName = bindingsOf(v, p.Roles), cmp.Or(p.TypedName, p.PublicName)
	return v.Render("account", page.Frame{Title: v.Locale.Say("My account"), Section: "account", Translated: true}, p)
}

// Rename changes the caller's public name.
func Rename(v *page.Visit) error {
	person, err := ownAccount(v)
	if err != nil {
		return err
	}
	name := v.Request.PostForm.Get("public-name")
	if err := v.Node.Accounts().SetPublicName(person, name); err != nil {
		return renderAccount(v, person, accountPage{TypedName: name, NameProblem: problemOf(v, err)})
	}
	return goTo(v, page.Link(accountPath, "done", "renamed"))
}

// ChangePassword replaces the caller's password.
func ChangePassword(v *page.Visit) error {
	person, err := ownAccount(v)
	if err != nil {
		return err
	}
	password, err := newPassword(v)
	if err == nil {
		err = api.BrowserOf(v.Request).ChangePassword(person, v.Request.PostForm.Get("old"), password)
	}
	if errors.Is(err, account.ErrWrongPassword) {
		err = v.Refuse(fault.Usage, "Your present password is another.")
	}
	if err != nil {
		return renderAccount(v, person, accountPage{PasswordProblem: problemOf(v, err)})
	}
	return goTo(v, page.Link(accountPath, "done", "password"))
}

// newPassword returns the password that was typed twice.
func newPassword(v *page.Visit) (string, error) {
	form := v.Request.PostForm
	if form.Get("password") != form.Get("again") {
		return "", v.Refuse(fault.Usage, "The two passwords differ. Please type them again.")
	}
	return form.Get("password"), nil
}
