// Package account keeps a node's users, and what they sign in with: passwords, invitations
// and sessions. It says who a caller is and which roles they have. What a role allows is
// decided in package node.
//
// Users and sessions are kept in memory as well as in the store, because rights are asked
// for inside commits, where the store cannot be read. No e-mail address is ever kept.
package account

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

const (
	// userTable maps a user's id to a [userRow].
	userTable store.Table = "users"
	// CredentialTable holds all that lets someone in, apart from the users themselves, so that a
	// repair which may have lost a removal can drop it. Its keys begin with these prefixes.
	CredentialTable store.Table = "credentials"

	passwordPrefix   = "p/" // then the user's id; the value is a passwordHash
	invitationPrefix = "i/" // then the user's id; the value is an invitationRow
	sessionPrefix    = "s/" // then the hash of the secret; the value is a sessionRow
)

// Directory is the users of a node. It is safe for concurrent use.
type Directory struct {
	store *store.Store
	key   []byte // of every hash of a secret
	log   *slog.Logger

	// changing is held through each change, with its commit, so that the memory changes in the
	// order of the store. Only its holder writes the maps below.
	changing sync.Mutex
	loaded   atomic.Bool

	mu       sync.RWMutex       // guards the maps, and is never held during a commit
	people   map[string]*Person // by id
	sessions map[string]*Session

	hasher   *hasher
	attempts *attempts
}

// New returns the directory in a store, which it reads when it is first needed. Sessions and
// invitations are hashed with the key, so they all end when the node is opened with another.
func New(db *store.Store, key string, log *slog.Logger) *Directory {
	return &Directory{
		store: db, key: []byte(key), log: log, people: map[string]*Person{}, sessions: map[string]*Session{},
		hasher: newHasher(&db.Space().Memory), attempts: newAttempts(),
	}
}

// hash stands for a secret of 130 random bits, for which a slow hash would add nothing.
func (d *Directory) hash(purpose, secret string) []byte {
	mac := hmac.New(sha256.New, d.key)
	mac.Write([]byte(purpose + " " + secret))
	return mac.Sum(nil)
}

// load reads the store, unless that has succeeded before.
func (d *Directory) load() error {
	if d.loaded.Load() {
		return nil
	}
	return d.change(func() error { return nil })
}

// change calls fn as the only one that changes the directory, once that is loaded.
func (d *Directory) change(fn func() error) error {
	d.changing.Lock()
	defer d.changing.Unlock()
	if !d.loaded.Load() {
		if err := d.store.Read(d.readAll); err != nil {
			return err
		}
		d.loaded.Store(true)
	}
	return fn()
}

// readAll adds what the store has to the memory, or nothing.
func (d *Directory) readAll(snap *store.Snapshot) error {
	people := map[string]*Person{}
	for id, value := range snap.Scan(userTable, nil, nil) {
		row, err := decode[userRow](value)
		if err != nil {
			return err
		}
		row.hasPassword = snap.Get(CredentialTable, passwordKey(row.ID)) != nil
		people[string(id)] = newPerson(row)
	}
	sessions, err := readSessions(snap, people)
	if err != nil {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.people = people
	for _, s := range sessions {
		if d.sessions[s.key] == nil { // after Reload the admin's are here already
			d.sessions[s.key] = s
		}
	}
	return nil
}

// Reload is for a store whose file was replaced. It ends what users have under way, and has
// the store read again. The admin's sessions stay, since they may be in the memory alone.
func (d *Directory) Reload() {
	d.changing.Lock()
	defer d.changing.Unlock()
	d.loaded.Store(false)
	for _, p := range d.people {
		p.end()
	}
	d.forgetSessions(d.sessionsWhere(func(s *Session) bool { return s.Person != nil }))
}

// Users lists the users by name.
func (d *Directory) Users() ([]apitypes.User, error) {
	if err := d.load(); err != nil {
		return nil, err
	}
	d.mu.RLock()
	defer d.mu.RUnlock()
	list := make([]apitypes.User, 0, len(d.people))
	for _, p := range d.people {
		list = append(list, p.User())
	}
	slices.SortFunc(list, func(a, b apitypes.User) int { return cmp.Compare(a.Name, b.Name) })
	return list, nil
}

// ByID returns a user, or [ErrRemoved].
func (d *Directory) ByID(id string) (*Person, error) {
	if err := d.load(); err != nil {
		return nil, err
	}
	d.mu.RLock()
	defer d.mu.RUnlock()
	if p := d.people[id]; p != nil {
		return p, nil
	}
	return nil, ErrRemoved
}

// ByName returns the user of a name, in any case.
func (d *Directory) ByName(name string) (*Person, error) {
	if err := d.load(); err != nil {
		return nil, err
	}
	if p := d.named(name); p != nil {
		return p, nil
	}
	return nil, fault.New(fault.NotFound, "there is no user named %.100q: %s lists them", name, fault.Operation("user list"))
}

func (d *Directory) named(name string) *Person {
	key := nameKey(name)
	return d.find(func(s *state) bool { return s.nameKey == key })
}

// find returns a user who matches, or nil. It looks at all, so that its time tells nothing.
func (d *Directory) find(matches func(*state) bool) (found *Person) {
	d.mu.RLock()
	defer d.mu.RUnlock()
	for _, p := range d.people {
		if matches(p.state.Load()) {
			found = p
		}
	}
	return found
}

func put[T any](tx *store.Tx, table store.Table, key []byte, row T) error {
	value, err := json.Marshal(row)
	if err != nil {
		return err
	}
	return tx.Put(table, key, value)
}

// decode does not pass on the parser's error, which could quote a hash.
func decode[T any](value []byte) (row T, err error) {
	if json.Unmarshal(value, &row) != nil {
		return row, store.Damaged("a row of the users' accounts cannot be read")
	}
	return row, nil
}
