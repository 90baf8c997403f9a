package people

import (
	"slices"
	"strings"
	"time"

	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/account"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

const (
	peoplePath   = "/people"
	personPath   = "/people/person"
	peopleOnPage = 50
)

// listed is a user as the admin's pages show them.
type listed struct {
	apitypes.User
	Bindings []binding
}

// roleForm is the fields that choose a role and a collection.
type roleForm struct {
	Roles            []role
	Places           []page.Place
	Role, Collection string // as they were sent
}

func roleFormOf(v *page.Visit, lowest apitypes.Role) roleForm {
	const mostPlaces = 1000
	f := roleForm{Roles: rolesIn(v.Locale)[lowest:], Role: v.Request.PostForm.Get("role"), Collection: v.Request.PostForm.Get("collection")}
	for _, s := range v.NodeStatus.Contexts[:min(len(v.NodeStatus.Contexts), mostPlaces)] {
		f.Places = append(f.Places, v.Origins.Place(s.Context))
	}
	return f
}

// readRoleForm returns no context for all.
func readRoleForm(v *page.Visit) (r apitypes.Role, contexts []store.Context, err error) {
	form := v.Request.PostForm
	if r.UnmarshalText([]byte(form.Get("role"))) != nil {
		return r, nil, v.Refuse(fault.Usage, "Choose a role.")
	}
	if form.Get("collection") == "" {
		return r, nil, nil
	}
	c, err := v.Context(v.Ctx, form.Get("collection"))
	return r, []store.Context{c}, err
}

type peoplePage struct {
	People    []listed
	Pager     page.Pager
	Find      string
	HasMany   bool
	Provider  string
	Form      roleForm
	TypedName string
	Problem   *page.Problem
	limits
}

// ShowPeople lists the users, beside the form that invites one.
func ShowPeople(v *page.Visit) error { return renderPeople(v, nil) }

func renderPeople(v *page.Visit, failure error) error {
	users, err := v.Node.Accounts().Users()
	if err != nil {
		return err
	}
	p := peoplePage{
		Find: strings.TrimSpace(v.Param("find")), HasMany: len(users) > peopleOnPage/2, Provider: api.BrowserOf(v.Request).Provider(),
		Form: roleFormOf(v, apitypes.RoleReader), TypedName: v.Request.PostForm.Get("name"), Problem: problemOf(v, failure),
	}
	users = slices.DeleteFunc(users, func(u apitypes.User) bool {
		return !strings.Contains(strings.ToLower(u.Name+" "+u.PublicName), strings.ToLower(p.Find))
	})
	p.Pager = v.Pager(len(users), peopleOnPage)
	for _, u := range page.Within(users, p.Pager) {
		p.People = append(p.People, listed{u, bindingsOf(v, u.Roles)})
	}
	return v.Render("people", page.Frame{Title: v.Locale.Say("People"), Section: "people", Translated: true}, p)
}

// Add makes a user, and shows their invitation.
func Add(v *page.Visit) error {
	name := strings.TrimSpace(v.Request.PostForm.Get("name"))
	r, contexts, err := readRoleForm(v)
	if err != nil {
		return renderPeople(v, err)
	}
	invitation, err := v.Node.Accounts().Add(name, r, contexts)
	if err != nil {
		return renderPeople(v, err)
	}
	v.Log().Info("added a user", "name", name, "role", r, "contexts", contexts)
	person, err := v.Node.Accounts().ByName(name)
	if err != nil {
		return err
	}
	return renderInvited(v, person, invitation)
}

type personPage struct {
	listed
	IsSelf  bool
	Form    roleForm
	Problem *page.Problem
	// Link is an invitation that was made just now. It is in no address, and cannot be shown again.
	Link, Expires string
}

// named returns the user whom the request names.
func named(v *page.Visit) (*account.Person, error) {
	person, err := v.Node.Accounts().ByName(v.Param("name"))
	if fault.KindOf(err) == fault.NotFound {
		return nil, v.Refuse(fault.NotFound, "Nobody here has that name.")
	}
	return person, err
}

// other is named for a change, which an admin must not make to their own rights by a slip of the hand.
func other(v *page.Visit) (*account.Person, error) {
	person, err := named(v)
	if err == nil && isSelf(v, person) {
		return nil, v.Refuse(fault.Conflict, "Only another admin can change your role or remove you.")
	}
	return person, err
}

func isSelf(v *page.Visit, person *account.Person) bool {
	self, _ := v.User()
	return self.ID == person.ID()
}

// ShowPerson shows one user, and what the admin can do about them.
func ShowPerson(v *page.Visit) error {
	person, err := named(v)
	if err != nil {
		return err
	}
	return renderPerson(v, person, personPage{})
}

func renderPerson(v *page.Visit, person *account.Person, p personPage) error {
	user := person.User()
	p.listed, p.IsSelf, p.Form = listed{user, bindingsOf(v, user.Roles)}, isSelf(v, person), roleFormOf(v, apitypes.RoleNone)
	// Someone who only picks another role must not thereby give it in all collections.
	if in := p.Bindings[len(p.Bindings)-1].In; in != nil && p.Problem == nil {
		p.Form.Collection = in.String()
	}
	return v.Render("person", page.Frame{Title: user.PublicName, Section: "people", Translated: true}, p)
}

func renderInvited(v *page.Visit, person *account.Person, i account.Invitation) error {
	link := v.Absolute(page.Link(apitypes.InvitationPath, "code", i.Code))
	return renderPerson(v, person, personPage{Link: link, Expires: v.Locale.Date(i.Expires.Format(time.DateOnly))})
}

// Invite shows a new invitation for a user.
func Invite(v *page.Visit) error {
	person, err := named(v)
	if err != nil {
		return err
	}
	invitation, err := v.Node.Accounts().Invite(person)
	if err != nil {
		return err
	}
	v.Log().Info("invited a user again", "name", person.User().Name)
	return renderInvited(v, person, invitation)
}

// SetRole gives a user a role, or takes one away.
func SetRole(v *page.Visit) error {
	person, err := other(v)
	if err != nil {
		return err
	}
	r, contexts, err := readRoleForm(v)
	if err == nil {
		err = v.Node.Accounts().SetRole(person, r, contexts)
	}
	if err != nil {
		return renderPerson(v, person, personPage{Problem: problemOf(v, err)})
	}
	name := person.User().Name
	v.Log().Info("set a user's role", "name", name, "role", r, "contexts", contexts)
	return goTo(v, page.Link(personPath, "name", name, "done", "role"))
}

// Remove removes a user.
func Remove(v *page.Visit) error {
	person, err := other(v)
	if err != nil {
		return err
	}
	name := person.User().Name
	if err := v.Node.RemoveUser(name); err != nil {
		return err
	}
	v.Log().Info("removed a user", "name", name)
	return goTo(v, page.Link(peoplePath, "done", "removed-person"))
}
