package discussion

import (
	"crypto/rand"
	"sync"
	"time"

	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

const (
	// followTable maps the digests of a user's id and of a resource to a [Follow].
	followTable store.Table = "follows"
	// FeedTable maps "k" and the digest of a feed's secret to a user's id, and "u" and that id
	// to the first key. The secret has 130 random bits, and is not kept.
	FeedTable store.Table = "activity-feeds"
)

// What one person may do.
const (
	MostFollows   = 500
	WritesPerHour = 300 // of annotations, in contexts that they may not edit
)

// Records is a node's hidden annotations, and its users' follows, feeds and quotas.
// It checks no rights.
type Records struct {
	store *store.Store

	mu     sync.Mutex
	writes map[string]hourly // by user id
}

// hourly counts the writes in the hour from the first of them.
type hourly struct {
	since time.Time
	count int
}

// New returns the records of a store.
func New(s *store.Store) *Records { return &Records{store: s, writes: map[string]hourly{}} }

// CountWrite fails once a user has used up the hour's quota.
func (r *Records) CountWrite(user string) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	h := r.writes[user]
	if time.Since(h.since) >= time.Hour {
		h = hourly{since: time.Now()}
	}
	if h.count == WritesPerHour {
		return fault.New(fault.Limit, "one person may write %d annotations in an hour: please try again later", WritesPerHour)
	}
	h.count++
	r.writes[user] = h
	return nil
}

// Follow is a resource that a user follows.
type Follow struct {
	IRIs  []string  `json:"iris"` // its own, and then the others of the same work
	Since time.Time `json:"since"`
}

// Follows lists what a user follows.
func (r *Records) Follows(user string) (list []Follow, err error) {
	err = r.store.Read(func(snap *store.Snapshot) error {
		for _, text := range snap.Scan(followTable, []byte(digest(user)), nil) {
			f, err := decode[Follow](followTable, text)
			if err != nil {
				return err
			}
			list = append(list, f)
		}
		return nil
	})
	return list, err
}

// Follow makes a user follow a resource from now on. It needs at least one IRI.
func (r *Records) Follow(user string, iris []string) error {
	key := digest(user) + digest(iris[0])
	return r.store.Write(func(tx *store.Tx) error {
		if tx.Get(followTable, []byte(key)) != nil {
			return nil
		}
		count := 0
		for range tx.Scan(followTable, []byte(digest(user)), nil) {
			count++
		}
		if count >= MostFollows {
			return fault.New(fault.Limit, "one person may follow %d resources: stop following another first", MostFollows)
		}
		return put(tx, followTable, key, Follow{iris, time.Now()})
	})
}

// Unfollow ends the follows that were made under any of the IRIs.
func (r *Records) Unfollow(user string, iris []string) error {
	return r.store.Write(func(tx *store.Tx) error {
		for _, iri := range iris {
			if err := tx.Delete(followTable, []byte(digest(user)+digest(iri))); err != nil {
				return err
			}
		}
		return nil
	})
}

// NewFeed returns the secret of a user's feed, and revokes the one before.
func (r *Records) NewFeed(user string) (secret string, err error) {
	secret = rand.Text()
	key := []byte("k" + digest(secret))
	return secret, r.store.Write(func(tx *store.Tx) error {
		if err := revokeFeed(tx, user); err != nil {
			return err
		}
		if err := tx.Put(FeedTable, key, []byte(user)); err != nil {
			return err
		}
		return tx.Put(FeedTable, []byte("u"+user), key)
	})
}

// RevokeFeed ends a user's feed, if they have one.
func (r *Records) RevokeFeed(user string) error {
	return r.store.Write(func(tx *store.Tx) error { return revokeFeed(tx, user) })
}

func revokeFeed(tx *store.Tx, user string) error {
	key := string(tx.Get(FeedTable, []byte("u"+user)))
	if key == "" {
		return nil
	}
	if err := tx.Delete(FeedTable, []byte(key)); err != nil {
		return err
	}
	return tx.Delete(FeedTable, []byte("u"+user))
}

// HasFeed reports whether a user has a feed.
func (r *Records) HasFeed(user string) (has bool, err error) {
	err = r.store.Read(func(snap *store.Snapshot) error {
		has = snap.Get(FeedTable, []byte("u"+user)) != nil
		return nil
	})
	return has, err
}

// UserOfFeed returns the id of the user whose feed has a secret, or "".
func (r *Records) UserOfFeed(secret string) (user string, err error) {
	err = r.store.Read(func(snap *store.Snapshot) error {
		user = string(snap.Get(FeedTable, []byte("k"+digest(secret))))
		return nil
	})
	return user, err
}

// Forget deletes a user's follows and feed.
func Forget(tx *store.Tx, user string) error {
	if err := revokeFeed(tx, user); err != nil {
		return err
	}
	return deleteWithPrefix(tx, followTable, digest(user))
}
