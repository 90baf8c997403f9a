package account

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/store/fault"
)

// The causes for which what a user has under way ends.
var (
	ErrRemoved = fault.New(fault.Denied, "this user was removed")
	ErrLowered = fault.New(fault.Denied, "this user's role was lowered meanwhile")
)

// userRow is a row of [userTable].
type userRow struct {
	ID         string         `json:"id"`
	Name       string         `json:"name"`
	PublicName string         `json:"publicName"`
	Roles      apitypes.Roles `json:"roles"`
	Created    time.Time      `json:"created"`
	// Issuer and Subject name a user of an OpenID provider, who never has a password. Subject is a hash.
	Issuer  string `json:"issuer,omitempty"`
	Subject string `json:"subject,omitempty"`

	hasPassword bool
}

// Person is one user, always as they are now. Its methods neither wait nor read the store.
type Person struct {
	state atomic.Pointer[state]
}

// state is never changed, only replaced.
type state struct {
	userRow
	nameKey, publicNameKey string
	removed                bool // and then it has no roles

	// lifetime ends when a right is taken away. The next state then has a new one.
	lifetime context.Context
	cancel   context.CancelCauseFunc
}

func newPerson(row userRow) *Person {
	p := new(Person)
	p.set(row)
	return p
}

// set replaces the user's row. If that takes a right away, it ends what they have under way.
func (p *Person) set(row userRow) {
	next := &state{userRow: row, nameKey: nameKey(row.Name), publicNameKey: nameKey(row.PublicName)}
	old := p.state.Load()
	if old != nil && !takesAway(old.Roles, row.Roles) {
		next.lifetime, next.cancel = old.lifetime, old.cancel
		p.state.Store(next)
		return
	}
	next.lifetime, next.cancel = context.WithCancelCause(context.Background())
	p.state.Store(next)
	if old != nil {
		old.cancel(ErrLowered)
	}
}

// end leaves the person without any right, for good.
func (p *Person) end() {
	last := *p.state.Load()
	last.Roles, last.removed = nil, true
	p.state.Store(&last)
	last.cancel(ErrRemoved)
}

func (p *Person) row() userRow { return p.state.Load().userRow }

// ID returns the user's id.
func (p *Person) ID() string { return p.state.Load().ID }

// Roles returns the user's roles, which the caller must not change.
func (p *Person) Roles() apitypes.Roles { return p.state.Load().Roles }

// IsRemoved reports whether the user is no more.
func (p *Person) IsRemoved() bool { return p.state.Load().removed }

// Lifetime ends when the user next loses a right. Take it before asking for the rights that
// some work needs, so that no loss can fall between the two.
func (p *Person) Lifetime() context.Context { return p.state.Load().lifetime }

// User describes the user.
func (p *Person) User() apitypes.User {
	row := p.row()
	u := apitypes.User{
		ID: row.ID, Name: row.Name, PublicName: row.PublicName, Roles: append(apitypes.Roles{}, row.Roles...), Login: apitypes.LoginInvited, Created: row.Created,
	}
	switch {
	case row.Issuer != "":
		u.Login = apitypes.LoginOIDC
	case row.hasPassword:
		u.Login = apitypes.LoginPassword
	}
	return u
}

// takesAway reports whether the role is lower afterwards in any context.
func takesAway(before, after apitypes.Roles) bool {
	return slices.ContainsFunc(before, func(b apitypes.RoleBinding) bool { return after.In(b.Context) < b.Role })
}
