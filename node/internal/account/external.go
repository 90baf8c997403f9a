package account

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strconv"
	"time"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// externalSessionLife is short, because the node learns of a change of groups only at a sign-in.
const externalSessionLife = 12 * time.Hour

// ErrNoRole is the refusal of someone whom the provider knows, but in no group that has a role here.
var ErrNoRole = fault.New(fault.Denied, "none of this person's groups has a role on this node")

// Identity is a person as an OpenID provider has vouched for them.
type Identity struct {
	// Issuer and Subject alone say who it is. A name never does, since people may choose their own.
	Issuer, Subject string
	// Name and PublicName are wishes for a new account.
	Name, PublicName string
	Roles            apitypes.Roles
}

// subjectHash is what is kept of the subject, which at some providers is an e-mail address. It
// does without the directory's key, since an account outlasts that.
func (id Identity) subjectHash() string {
	sum := sha256.Sum256([]byte(id.Issuer + " " + id.Subject))
	return hex.EncodeToString(sum[:])
}

// SignInExternal starts a session for an identity, and gives its user just those roles. At the
// first time it makes the user, under names that nobody else has, and reports that.
func (d *Directory) SignInExternal(id Identity) (cookie Cookie, isNew bool, err error) {
	roles, err := normalise(id.Roles)
	if err != nil {
		return cookie, false, err
	}
	if id.Issuer == "" || id.Subject == "" { // or it would match every user with a password
		return cookie, false, fault.New(fault.Denied, "the provider did not say who has signed in")
	}
	subject := id.subjectHash()
	err = d.change(func() (err error) {
		p := d.find(func(s *state) bool { return s.Issuer == id.Issuer && s.Subject == subject })
		isNew = p == nil
		switch {
		case isNew && len(roles) > 0:
			p, err = d.insert(d.rowFor(id, roles), nil)
		case !isNew && !slices.Equal(roles, p.Roles()):
			err = d.replaceRoles(p, roles)
		}
		if err != nil {
			return err
		}
		if len(roles) == 0 {
			return ErrNoRole
		}
		cookie, err = d.startSession(p, externalSessionLife)
		return err
	})
	return cookie, isNew, err
}

// replaceRoles also signs out a user who has none left.
func (d *Directory) replaceRoles(p *Person, roles apitypes.Roles) error {
	row := p.row()
	row.Roles = roles
	if len(roles) > 0 {
		return d.update(p, row, nil)
	}
	sessions := d.sessionsOf(p)
	d.forgetSessions(sessions)
	return d.update(p, row, func(tx *store.Tx) error { return deleteCredentials(tx, keysOf(sessions)) })
}

// rowFor uses no part of a name that is an e-mail address, as many providers' are.
func (d *Directory) rowFor(id Identity, roles apitypes.Roles) userRow {
	row := newRow("", "")
	row.Issuer, row.Subject, row.Roles = id.Issuer, id.subjectHash(), roles
	fallback := "user-" + row.ID[:8]
	row.Name = d.freeName(id.Name, "-", fallback, func(name string) bool { return checkName(name) == nil })
	wish, _ := cleanPublicName(id.PublicName) // one that cannot be used is empty
	row.PublicName = d.freeName(wish, " ", row.Name, func(name string) bool {
		_, err := cleanPublicName(name)
		return err == nil
	})
	return row
}

// freeName returns the wish if nobody has it, or else the wish with a number, or else the fallback.
func (d *Directory) freeName(wish, separator, fallback string, isValid func(string) bool) string {
	const mostNamesakes = 20
	name := wish
	for number := 2; number <= mostNamesakes && isValid(name); number++ {
		if nameKey(name) != reservedName && !d.isTaken(name, nil) {
			return name
		}
		name = wish + separator + strconv.Itoa(number)
	}
	return fallback
}
