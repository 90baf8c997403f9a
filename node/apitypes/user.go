package apitypes

import (
	"slices"
	"time"

	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Role is what a user may do. Each role includes those before it.
type Role int

// The roles.
const (
	RoleNone     Role = iota
	RoleReader        // reads, comments and proposes
	RoleEditor        // changes statements
	RoleReviewer      // accepts and rejects proposals, reverts changes, and hides comments
	RoleAdmin         // runs the node, and so is never limited to a context
)

var roleNames = []string{"none", "reader", "editor", "reviewer", "admin"}

// String returns the role's name, as the command line takes it.
func (r Role) String() string {
	if r < RoleNone || r > RoleAdmin {
		return "unknown"
	}
	return roleNames[r]
}

// MarshalText spells the role as [Role.String] does.
func (r Role) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText reads a role's name.
func (r *Role) UnmarshalText(text []byte) error {
	i := slices.Index(roleNames, string(text))
	if i < 0 {
		return fault.New(fault.Usage, "there is no role %.40q: give reader, editor, reviewer or admin", text)
	}
	*r = Role(i)
	return nil
}

// RoleBinding is a role in one context or, without a Context, in all.
type RoleBinding struct {
	Role    Role          `json:"role"`
	Context store.Context `json:"context,omitzero"`
}

// Roles is all the roles of a user. In each context the highest that applies counts.
type Roles []RoleBinding

// In returns the role in a context.
func (roles Roles) In(c store.Context) Role {
	highest := RoleNone
	for _, b := range roles {
		if b.Context == c || b.Context == (store.Context{}) {
			highest = max(highest, b.Role)
		}
	}
	return highest
}

// Everywhere returns the role that holds in all contexts.
func (roles Roles) Everywhere() Role { return roles.In(store.Context{}) }

// Highest returns the highest role in any context.
func (roles Roles) Highest() Role {
	highest := RoleNone
	for _, b := range roles {
		highest = max(highest, b.Role)
	}
	return highest
}

// Login is how a user signs in.
type Login string

// The ways to sign in.
const (
	LoginInvited  Login = "invited" // the user has no password yet
	LoginPassword Login = "password"
	LoginOIDC     Login = "oidc" // by the OpenID provider, whose groups also decide the roles
)

// User is a person's account.
type User struct {
	// ID is random, and is never given to another user. It is public, like PublicName.
	ID string `json:"id"`
	// Name is what the user signs in with, and what commands take.
	Name string `json:"name"`
	// PublicName stands beside the user's changes and comments, on other peers too.
	PublicName string    `json:"publicName"`
	Roles      Roles     `json:"roles"`
	Login      Login     `json:"login"`
	Created    time.Time `json:"created"`
}

// UserName is the parameter that names a user.
type UserName struct {
	Name string `param:"name,required" doc:"the user's name"`
}

// UserRole is the parameters that give a user a role.
type UserRole struct {
	UserName
	Role     Role     `param:"role,required" doc:"reader, editor, reviewer or admin; none takes a role away"`
	Contexts []string `param:"context" doc:"a context in which the role holds: NAME, or UUID/NAME for another origin's; by default, all"`
}

// InvitationPath is that of the console's page on which an invited user chooses a password.
const InvitationPath = "/invitation"
