package account

import (
	"context"
	"crypto/rand"
	"slices"
	"time"

	"github.com/melnode/melnode/store"
)

const (
	// SessionLife is how long a session lasts, unless it is from an OpenID provider.
	SessionLife = 7 * 24 * time.Hour
	// maxSessions is how many one user, or the admin, has at a time. A further one ends the oldest.
	maxSessions = 20
)

// Cookie is what a browser gets when it signs in.
type Cookie struct {
	// Secret stands for the session. Only its hash is kept.
	Secret string
	Life   time.Duration
	// Device is for a user who has given a password. The browser keeps it beyond the session: see [Attempt.Devices].
	Device string
	// Person is nil for the admin.
	Person *Person
}

// Session is a browser that is signed in.
type Session struct {
	// Person is nil for the admin, who has signed in by the token.
	Person  *Person
	Expires time.Time
	// Lifetime ends when the session is ended, but not when it expires.
	Lifetime context.Context

	end context.CancelFunc
	key string // in CredentialTable
}

type sessionRow struct {
	User    string    `json:"user,omitempty"` // an id
	Expires time.Time `json:"expires"`
}

func newSession(key string, p *Person, expires time.Time) *Session {
	s := &Session{Person: p, Expires: expires, key: key}
	s.Lifetime, s.end = context.WithCancel(context.Background())
	return s
}

func (s *Session) hasExpired() bool { return !time.Now().Before(s.Expires) }

func readSessions(snap *store.Snapshot, people map[string]*Person) (list []*Session, err error) {
	for key, value := range snap.Scan(CredentialTable, []byte(sessionPrefix), nil) {
		row, err := decode[sessionRow](value)
		if err != nil {
			return nil, err
		}
		// A repair may have lost a user's row. Their session must not become the admin's.
		if p := people[row.User]; p != nil || row.User == "" {
			list = append(list, newSession(string(key), p, row.Expires))
		}
	}
	return list, nil
}

func (d *Directory) sessionKey(secret string) string {
	return sessionPrefix + string(d.hash("session", secret))
}

// StartSession signs a browser in as a user who has proved otherwise who they are, or with nil as the admin.
func (d *Directory) StartSession(p *Person) (cookie Cookie, err error) {
	err = d.change(func() (err error) {
		cookie, err = d.startSession(p, SessionLife)
		return err
	})
	if err == nil || p != nil {
		return cookie, err
	}
	// The admin needs the console most when the store is damaged or the disk is full.
	d.log.Warn("the admin's session cannot be stored, and will end with this process", "error", err)
	d.changing.Lock()
	defer d.changing.Unlock()
	cookie, session := d.newCookie(nil, SessionLife)
	d.keepSession(session)
	return cookie, nil
}

func (d *Directory) newCookie(p *Person, life time.Duration) (Cookie, *Session) {
	cookie := Cookie{Secret: rand.Text(), Life: life, Person: p}
	expires := time.Now().UTC().Add(life) // by the wall clock, which runs on while a laptop sleeps
	return cookie, newSession(d.sessionKey(cookie.Secret), p, expires)
}

// startSession also clears away the sessions that have expired. It runs within [Directory.change].
func (d *Directory) startSession(p *Person, life time.Duration) (Cookie, error) {
	cookie, session := d.newCookie(p, life)
	row := sessionRow{Expires: session.Expires}
	if p != nil {
		row.User = p.ID()
		if p.IsRemoved() {
			return Cookie{}, ErrRemoved
		}
	}
	own := d.sessionsOf(p)
	slices.SortFunc(own, func(a, b *Session) int { return a.Expires.Compare(b.Expires) })
	stale := append(d.sessionsWhere((*Session).hasExpired), own[:max(len(own)+1-maxSessions, 0)]...)
	err := d.store.Write(func(tx *store.Tx) error {
		if err := deleteCredentials(tx, keysOf(stale)); err != nil {
			return err
		}
		return put(tx, CredentialTable, []byte(session.key), row)
	})
	if err != nil {
		return Cookie{}, err
	}
	d.forgetSessions(stale)
	d.keepSession(session)
	return cookie, nil
}

// Session returns the session of a secret, or nil if there is none in force or the store cannot tell.
func (d *Directory) Session(secret string) *Session {
	_ = d.load() // the admin's may be in the memory alone, and any other fails safely
	d.mu.RLock()
	defer d.mu.RUnlock()
	if s := d.sessions[d.sessionKey(secret)]; s != nil && !s.hasExpired() {
		return s
	}
	return nil
}

// EndSession ends one session, with the requests that it has under way.
func (d *Directory) EndSession(s *Session) error {
	return d.endSessions(func(other *Session) bool { return other == s })
}

// EndAllSessions signs every browser out.
func (d *Directory) EndAllSessions() error {
	return d.endSessions(func(*Session) bool { return true })
}

// endSessions ends them in this process even if the store fails.
func (d *Directory) endSessions(matches func(*Session) bool) error {
	notLoaded := d.load()
	d.changing.Lock()
	defer d.changing.Unlock()
	ended := d.sessionsWhere(matches)
	d.forgetSessions(ended)
	if notLoaded != nil {
		return notLoaded
	}
	return d.store.Write(func(tx *store.Tx) error { return deleteCredentials(tx, keysOf(ended)) })
}

func (d *Directory) sessionsOf(p *Person) []*Session {
	return d.sessionsWhere(func(s *Session) bool { return s.Person == p })
}

// sessionsWhere is for the holder of [Directory.changing].
func (d *Directory) sessionsWhere(matches func(*Session) bool) (list []*Session) {
	for _, s := range d.sessions {
		if matches(s) {
			list = append(list, s)
		}
	}
	return list
}

func (d *Directory) keepSession(s *Session) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.sessions[s.key] = s
}

func (d *Directory) forgetSessions(list []*Session) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, s := range list {
		s.end()
		delete(d.sessions, s.key)
	}
}

func keysOf(sessions []*Session) (keys [][]byte) {
	for _, s := range sessions {
		keys = append(keys, []byte(s.key))
	}
	return keys
}
