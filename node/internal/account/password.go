package account

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/rand"
	"encoding/base64"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// The bounds of a password, in characters.
const (
	MinPassword = 10
	MaxPassword = 256
)

// The reasons for which a password is refused.
var (
	ErrWrongPassword = fault.New(fault.Denied, "the name or the password is wrong")
	ErrWeakPassword  = fault.New(fault.Usage, "a password has %d to %d characters, five of them different, and is not the user's name", MinPassword, MaxPassword)
)

func passwordKey(id string) []byte { return []byte(passwordPrefix + id) }

// Attempt is someone's try at signing in.
type Attempt struct {
	Name, Password string
	// Address is that of the caller, or of its network.
	Address string
	// Devices is the browser's values of [Cookie.Device], if it has any.
	Devices []string
}

// SignIn starts a session if the password is right. Neither its error nor its time tells
// whether there is a user of that name.
func (d *Directory) SignIn(ctx context.Context, a Attempt) (cookie Cookie, err error) {
	if err := d.load(); err != nil {
		return cookie, err
	}
	if len(a.Name) > utf8.UTFMax*MaxName {
		return cookie, ErrWrongPassword
	}
	p, counters := d.named(a.Name), countersOf(nameKey(a.Name), a.Address)
	hash, err := d.passwordOf(p)
	if err != nil {
		return cookie, err
	}
	if i := slices.IndexFunc(a.Devices, func(device string) bool { return d.isDeviceOf(hash, device) }); i >= 0 {
		counters = countersOfOwn(a.Devices[i])
	}
	if err := d.verify(ctx, hash, a.Password, counters); err != nil {
		return cookie, err
	}
	err = d.changeWhileValid(p, hash, func() (err error) {
		cookie, err = d.startSessionBy(p, hash)
		return err
	})
	return cookie, err
}

// ChangePassword replaces a password that the user knows. It ends their sessions, and starts one.
func (d *Directory) ChangePassword(ctx context.Context, p *Person, old, password string) (cookie Cookie, err error) {
	oldHash, err := d.passwordOf(p)
	if err != nil {
		return cookie, err
	}
	if err := d.verify(ctx, oldHash, old, countersOfOwn(p.ID())); err != nil {
		return cookie, err
	}
	hash, err := d.hashNew(ctx, p, password)
	if err != nil {
		return cookie, err
	}
	err = d.changeWhileValid(p, oldHash, func() (err error) {
		cookie, err = d.setPassword(p, p.row(), hash)
		return err
	})
	return cookie, err
}

// verify returns nil if a password has that hash.
func (d *Directory) verify(ctx context.Context, hash passwordHash, password string, counters []counter) error {
	if len(password) > utf8.UTFMax*MaxPassword {
		return ErrWrongPassword
	}
	if err := d.attempts.take(counters); err != nil {
		return err
	}
	isRight, err := d.hasher.matches(ctx, hash, password)
	if err == nil && !isRight {
		return ErrWrongPassword
	}
	d.attempts.giveBack(counters)
	return err
}

// changeWhileValid is [Directory.change], unless the password was changed or its user removed
// since it was verified. Hashing takes too long to be done within a change.
func (d *Directory) changeWhileValid(p *Person, verified passwordHash, fn func() error) error {
	return d.change(func() error {
		now, err := d.passwordOf(p)
		if err != nil {
			return err
		}
		if p.IsRemoved() || !bytes.Equal(now.Key, verified.Key) {
			return ErrWrongPassword
		}
		return fn()
	})
}

// passwordOf returns, for one who has no password or is nil, a hash that takes as long to check and never matches.
func (d *Directory) passwordOf(p *Person) (hash passwordHash, err error) {
	hash, id := newSalt(), ""
	if p != nil {
		id = p.ID()
	}
	err = d.store.Read(func(snap *store.Snapshot) (err error) {
		if value := snap.Get(CredentialTable, passwordKey(id)); value != nil {
			hash, err = decode[passwordHash](value)
		}
		return err
	})
	return hash, err
}

// hashNew hashes a password that a user has chosen, unless it is among the first that anyone would guess.
func (d *Directory) hashNew(ctx context.Context, p *Person, password string) (hash passwordHash, err error) {
	const fewestDifferent = 5
	length := utf8.RuneCountInString(password)
	if length < MinPassword || length > MaxPassword {
		return hash, ErrWeakPassword
	}
	different := len(slices.Compact(slices.Sorted(slices.Values([]rune(password)))))
	if user := p.state.Load(); different < fewestDifferent || nameKey(password) == user.nameKey || nameKey(password) == user.publicNameKey {
		return hash, ErrWeakPassword
	}
	hash = newSalt()
	hash.Key, err = d.hasher.derive(ctx, hash, password)
	return hash, err
}

// setPassword also ends the user's invitation and sessions, since whoever knew the old password
// may have one, and starts a new session. It runs within [Directory.change].
func (d *Directory) setPassword(p *Person, row userRow, hash passwordHash) (Cookie, error) {
	sessions := d.sessionsOf(p)
	row.hasPassword = true
	err := d.update(p, row, func(tx *store.Tx) error {
		if err := deleteCredentials(tx, append(keysOf(sessions), invitationKey(row.ID))); err != nil {
			return err
		}
		return put(tx, CredentialTable, passwordKey(row.ID), hash)
	})
	if err != nil {
		return Cookie{}, err
	}
	d.forgetSessions(sessions)
	return d.startSessionBy(p, hash)
}

// startSessionBy is for a user who has given a password. It runs within [Directory.change].
func (d *Directory) startSessionBy(p *Person, hash passwordHash) (Cookie, error) {
	cookie, err := d.startSession(p, SessionLife)
	if err != nil {
		return Cookie{}, err
	}
	cookie.Device = d.newDevice(hash)
	return cookie, nil
}

// newDevice returns a proof that a browser has signed in with a password. It lets nobody in. It
// ends with that password, or whoever once knew it would keep the further tries of any number of proofs.
func (d *Directory) newDevice(hash passwordHash) string { return d.device(hash, rand.Text()) }

// device goes by the salt, which no other password has.
func (d *Directory) device(hash passwordHash, nonce string) string {
	return nonce + "." + base64.RawURLEncoding.EncodeToString(d.hash("device", string(hash.Salt)+nonce))
}

func (d *Directory) isDeviceOf(hash passwordHash, device string) bool {
	nonce, _, _ := strings.Cut(device, ".")
	return hmac.Equal([]byte(device), []byte(d.device(hash, nonce)))
}
