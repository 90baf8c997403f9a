package people

import (
	"errors"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/account"
	"github.com/melnode/melnode/node/internal/openid"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// problemOf gives the page the status of a failure, which may be nil, and words it for a person.
func problemOf(v *page.Visit, failure error) *page.Problem {
	if failure == nil {
		return nil
	}
	return v.Fail(worded(v, failure))
}

func worded(v *page.Visit, err error) error {
	switch {
	case errors.Is(err, account.ErrWrongPassword):
		return v.Refuse(fault.Denied, "The name or the password is wrong.")
	case errors.Is(err, account.ErrAttempts):
		return v.Refuse(fault.Limit, "There were too many wrong passwords. Please try again in a minute.")
	case errors.Is(err, account.ErrBusy):
		return v.Refuse(fault.Unavailable, "The node is busy. Please try again in a moment.")
	case errors.Is(err, account.ErrWeakPassword):
		return v.Refuse(fault.Usage, "Choose a password of %d to %d characters that is hard to guess. A few words in a row make a good one.", account.MinPassword, account.MaxPassword)
	case errors.Is(err, account.ErrInvitation):
		return v.Refuse(fault.Denied, "This invitation was used or has expired. Sign in if you have chosen a password, or ask the admin for a new link.")
	case errors.Is(err, account.ErrName):
		return v.Refuse(fault.Usage, "A name has up to %d letters, digits, dots and dashes, without spaces. It cannot be an e-mail address, because others may see it.", account.MaxName)
	case errors.Is(err, account.ErrPublicName):
		return v.Refuse(fault.Usage, "A public name has 1 to %d characters, and cannot be an e-mail address.", account.MaxName)
	case errors.Is(err, account.ErrNameTaken):
		return v.Refuse(fault.Conflict, "Someone else has that name. Please choose another.")
	case errors.Is(err, account.ErrHigherRole):
		return v.Refuse(fault.Conflict, "This person has a higher role in all collections, which would still count. Lower that first.")
	case errors.Is(err, account.ErrAdminEverywhere):
		return v.Refuse(fault.Usage, "An admin runs the whole node. Choose all collections, or another role.")
	case errors.Is(err, account.ErrNoRole):
		return v.Refuse(fault.Denied, "Your organisation has signed you in, but none of your groups has a role here. Please ask the node’s admin.")
	case errors.Is(err, openid.ErrUnreachable):
		return v.Refuse(fault.Unavailable, "Your organisation’s sign-in does not answer as it should. Please try again later.")
	case errors.Is(err, openid.ErrRefused):
		return v.Refuse(fault.Denied, "The sign-in was cancelled, has taken too long, or could not be confirmed. Please try again.")
	}
	return err
}

// role is a role as the pages explain it.
type role struct {
	apitypes.Role
	Title, Meaning string
}

// rolesIn returns all roles, each at its own index.
func rolesIn(l page.Locale) []role {
	return []role{
		{apitypes.RoleNone, l.Say("No role"), l.Say("Sees only what visitors see.")},
		{apitypes.RoleReader, l.Say("Reader"), l.Say("Reads, comments and proposes changes.")},
		{apitypes.RoleEditor, l.Say("Editor"), l.Say("Reads, comments and makes changes.")},
		{apitypes.RoleReviewer, l.Say("Reviewer"), l.Say("Makes changes, decides on proposals, undoes changes and hides comments.")},
		{apitypes.RoleAdmin, l.Say("Admin"), l.Say("Runs the node, with all its collections and people.")},
	}
}

// binding is a role that somebody has.
type binding struct {
	role
	In *page.Place // nil for all collections
}

// bindingsOf returns at least one, which may be that of no role.
func bindingsOf(v *page.Visit, roles apitypes.Roles) (list []binding) {
	explained := rolesIn(v.Locale)
	for _, b := range roles {
		shown := binding{role: explained[b.Role]}
		if b.Context != (store.Context{}) {
			shown.In = new(v.Origins.Place(b.Context))
		}
		list = append(list, shown)
	}
	if len(list) == 0 {
		return []binding{{role: explained[apitypes.RoleNone]}}
	}
	return list
}

// IsEverywhere reports whether the pages say that the role holds in all collections.
func (b binding) IsEverywhere() bool {
	return b.In == nil && b.Role != apitypes.RoleNone && b.Role != apitypes.RoleAdmin
}
