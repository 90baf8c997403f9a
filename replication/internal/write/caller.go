package write

import (
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/store"
)

// Caller is who writes, for the journal and for review. The zero Caller is the node's owner.
//
// Its functions are called as an [Authorizer] is, and so must be quick.
type Caller struct {
	// Person is named in each entry and each change request, and so becomes public with them.
	Person entry.Person
	// Key names the token or the account, and never leaves the node. A queued request is sent
	// only while its key is good.
	Key string
	// Right returns the limits of the caller's changes to a context. With nil there are none.
	Right func(store.Context) entry.Right
	// Reviews reports whether the caller may decide a context's proposals, and so need not
	// submit to its protection. With nil the caller may.
	Reviews func(store.Context) bool
}

// RightIn returns the limits of the caller's changes to a context.
func (c Caller) RightIn(context store.Context) entry.Right {
	if c.Right == nil {
		return entry.Right{}
	}
	return c.Right(context)
}

// MayReview reports whether the caller may decide a context's proposals.
func (c Caller) MayReview(context store.Context) bool { return c.Reviews == nil || c.Reviews(context) }

// Owns reports whether a request or a proposal that was made by a person with a key is the
// caller's own. A person owns what was made with any of that person's tokens.
func (c Caller) Owns(person entry.Person, key string) bool {
	if c.Person.ID != "" || person.ID != "" {
		return c.Person.ID == person.ID
	}
	return c.Key == key
}
