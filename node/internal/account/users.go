package account

import (
	"crypto/rand"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

const (
	maxUsers    = 20_000
	maxBindings = 100 // of one user
)

// The reasons for which a role cannot be given.
var (
	ErrAdminEverywhere = fault.New(fault.Usage, "an admin runs the whole node, so that role takes no context: the highest role in one context is reviewer")
	ErrHigherRole      = fault.New(fault.Conflict, "the user has a higher role in all contexts, which would still count: lower that first, without %s", fault.Option("context"))
)

// Add makes a user who has a role in some contexts, or with none in all, and invites them.
func (d *Directory) Add(name string, role apitypes.Role, contexts []store.Context) (invitation Invitation, err error) {
	name = norm.NFC.String(name)
	if err := checkName(name); err != nil {
		return invitation, err
	}
	if role == apitypes.RoleNone {
		return invitation, fault.New(fault.Usage, "a new user needs a role: reader, editor, reviewer or admin")
	}
	row := newRow(name, name)
	row.Roles, err = withRole(nil, role, contexts)
	if err != nil {
		return invitation, err
	}
	err = d.change(func() error {
		if d.isTaken(name, nil) {
			return fault.New(fault.Conflict, "%w: choose another, or give the user %s a new link with %s", ErrNameTaken, name, fault.Operation("user invite"))
		}
		invitation = newInvitation(row.ID)
		_, err := d.insert(row, func(tx *store.Tx) error { return d.putInvitation(tx, row.ID, invitation) })
		return err
	})
	return invitation, err
}

func newRow(name, publicName string) userRow {
	return userRow{ID: strings.ToLower(rand.Text()), Name: name, PublicName: publicName, Created: time.Now().UTC().Truncate(time.Second)}
}

// insert stores a new user, together with what also writes. It runs within [Directory.change].
func (d *Directory) insert(row userRow, also func(*store.Tx) error) (*Person, error) {
	if len(d.people) >= maxUsers {
		return nil, fault.New(fault.Limit, "a node has at most %d users: remove some with %s", maxUsers, fault.Operation("user remove"))
	}
	if err := d.write(row, also); err != nil {
		return nil, err
	}
	p := newPerson(row)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.people[row.ID] = p
	return p, nil
}

// update stores a user's new row, together with what also writes. It runs within [Directory.change].
func (d *Directory) update(p *Person, row userRow, also func(*store.Tx) error) error {
	if p.IsRemoved() {
		return ErrRemoved
	}
	// A right is taken away before the commit. A write asks for its right under the store's lock,
	// so one that has passed commits before this does, and every other fails. If this commit
	// fails, the right stays away until the node is restarted.
	if takesAway(p.Roles(), row.Roles) {
		p.set(row)
	}
	if err := d.write(row, also); err != nil {
		return err
	}
	p.set(row)
	return nil
}

func (d *Directory) write(row userRow, also func(*store.Tx) error) error {
	return d.store.Write(func(tx *store.Tx) error {
		if err := put(tx, userTable, []byte(row.ID), row); err != nil || also == nil {
			return err
		}
		return also(tx)
	})
}

// SetRole gives a user a role in some contexts, and leaves their roles in others. Without
// contexts it replaces all their roles. What the user has under way ends if they lose a right.
func (d *Directory) SetRole(p *Person, role apitypes.Role, contexts []store.Context) error {
	return d.change(func() (err error) {
		row := p.row()
		if row.Issuer != "" {
			return fault.New(fault.Conflict, "the roles of %s follow their groups at the OpenID provider: change them there", row.Name)
		}
		// A user who has a role in all contexts cannot be shut out of one. But the role none may take back what they had there besides.
		takesBack := role == apitypes.RoleNone && slices.ContainsFunc(row.Roles, func(b apitypes.RoleBinding) bool { return slices.Contains(contexts, b.Context) })
		if len(contexts) > 0 && row.Roles.Everywhere() > role && !takesBack {
			return ErrHigherRole
		}
		row.Roles, err = withRole(row.Roles, role, contexts)
		if err != nil {
			return err
		}
		return d.update(p, row, nil)
	})
}

func withRole(roles apitypes.Roles, role apitypes.Role, contexts []store.Context) (apitypes.Roles, error) {
	if len(contexts) == 0 {
		return normalise(apitypes.Roles{{Role: role}})
	}
	roles = slices.DeleteFunc(slices.Clone(roles), func(b apitypes.RoleBinding) bool { return slices.Contains(contexts, b.Context) })
	for _, c := range contexts {
		roles = append(roles, apitypes.RoleBinding{Role: role, Context: c})
	}
	return normalise(roles)
}

// normalise keeps only the bindings that give something, the one for all contexts first.
func normalise(roles apitypes.Roles) (apitypes.Roles, error) {
	kept, everywhere := apitypes.Roles{}, roles.Everywhere()
	if everywhere != apitypes.RoleNone {
		kept = append(kept, apitypes.RoleBinding{Role: everywhere})
	}
	for _, b := range roles {
		if err := CheckBinding(b); err != nil {
			return nil, err
		}
		if highest := roles.In(b.Context); highest > kept.In(b.Context) {
			kept = append(kept, apitypes.RoleBinding{Role: highest, Context: b.Context})
		}
		if len(kept) > maxBindings {
			return nil, fault.New(fault.Limit, "a user has roles in at most %d contexts: give them a role in all", maxBindings)
		}
	}
	return kept, nil
}

// CheckBinding says why nobody can have a role in that way, if so.
func CheckBinding(b apitypes.RoleBinding) error {
	switch {
	case b.Role < apitypes.RoleNone || b.Role > apitypes.RoleAdmin:
		return fault.New(fault.Usage, "there is no such role: give reader, editor, reviewer or admin")
	case b.Context == store.Context{}:
		return nil
	case b.Role == apitypes.RoleAdmin:
		return ErrAdminEverywhere
	}
	return b.Context.Check()
}

// SetPublicName changes the name that a user's later changes carry.
func (d *Directory) SetPublicName(p *Person, name string) error {
	return d.change(func() (err error) {
		row := p.row()
		row.PublicName, err = d.publicNameFor(p, name)
		if err != nil {
			return err
		}
		return d.update(p, row, nil)
	})
}

// Remove ends a user with their password, invitation and sessions, in one commit with what also
// writes. It cancels what they have under way, and none of that commits after it has returned.
func (d *Directory) Remove(p *Person, also func(*store.Tx) error) error {
	return d.change(func() error {
		id, sessions := p.ID(), d.sessionsOf(p)
		p.end() // before the commit, for the reason that update gives
		d.forgetSessions(sessions)
		err := d.store.Write(func(tx *store.Tx) error {
			if err := tx.Delete(userTable, []byte(id)); err != nil {
				return err
			}
			if err := deleteCredentials(tx, append(keysOf(sessions), passwordKey(id), invitationKey(id))); err != nil {
				return err
			}
			return also(tx)
		})
		if err != nil {
			return err // the user stays listed, so that the admin can try again
		}
		d.mu.Lock()
		defer d.mu.Unlock()
		delete(d.people, id)
		return nil
	})
}

func deleteCredentials(tx *store.Tx, keys [][]byte) error {
	for _, key := range keys {
		if err := tx.Delete(CredentialTable, key); err != nil {
			return err
		}
	}
	return nil
}
