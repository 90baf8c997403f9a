package account

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"errors"
	"strings"
	"time"

	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

const invitationLife = 7 * 24 * time.Hour

// ErrInvitation is the same for a code that never was, was used, was replaced, or has expired.
var ErrInvitation = fault.New(fault.Denied, "this invitation was used or has expired: ask the admin for a new one")

// Invitation lets one user choose a password, once. A user has at most one.
type Invitation struct {
	// Code is the user's id, a dash and a secret. Only its hash is kept.
	Code    string
	Expires time.Time
}

type invitationRow struct {
	Hash    []byte    `json:"hash"`
	Expires time.Time `json:"expires"`
}

func newInvitation(id string) Invitation {
	return Invitation{Code: id + "-" + rand.Text(), Expires: time.Now().UTC().Truncate(time.Second).Add(invitationLife)}
}

func invitationKey(id string) []byte { return []byte(invitationPrefix + id) }

func (d *Directory) putInvitation(tx *store.Tx, id string, i Invitation) error {
	return put(tx, CredentialTable, invitationKey(id), invitationRow{d.hash("invitation", i.Code), i.Expires})
}

// Invite replaces a user's invitation. A password that they have works until the new one is accepted.
func (d *Directory) Invite(p *Person) (Invitation, error) {
	row := p.row()
	if row.Issuer != "" {
		return Invitation{}, fault.New(fault.Conflict, "%s signs in at the OpenID provider, and has no password here", row.Name)
	}
	invitation := newInvitation(row.ID)
	return invitation, d.change(func() error {
		return d.update(p, p.row(), func(tx *store.Tx) error { return d.putInvitation(tx, row.ID, invitation) })
	})
}

// Invited returns the user whom a code invites, and does not spend it.
func (d *Directory) Invited(code string) (*Person, error) {
	id, _, _ := strings.Cut(code, "-")
	p, err := d.ByID(id)
	if errors.Is(err, ErrRemoved) {
		return nil, ErrInvitation
	}
	if err != nil {
		return nil, err
	}
	return p, d.store.Read(func(snap *store.Snapshot) error {
		value := snap.Get(CredentialTable, invitationKey(id))
		if value == nil {
			return ErrInvitation
		}
		row, err := decode[invitationRow](value)
		if err == nil && (!hmac.Equal(row.Hash, d.hash("invitation", code)) || !time.Now().Before(row.Expires)) {
			return ErrInvitation
		}
		return err
	})
}

// Accept spends an invitation on a public name and a password. It ends the user's sessions, and starts one.
func (d *Directory) Accept(ctx context.Context, code, publicName, password string) (cookie Cookie, err error) {
	p, err := d.Invited(code)
	if err != nil {
		return cookie, err
	}
	hash, err := d.hashNew(ctx, p, password)
	if err != nil {
		return cookie, err
	}
	err = d.change(func() (err error) {
		if _, err := d.Invited(code); err != nil { // another request may have spent it during the hashing
			return err
		}
		row := p.row()
		row.PublicName, err = d.publicNameFor(p, publicName)
		if err != nil {
			return err
		}
		cookie, err = d.setPassword(p, row, hash)
		return err
	})
	return cookie, err
}
