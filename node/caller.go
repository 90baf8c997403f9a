package node

import (
	"strings"

	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

// userKeyPrefix begins the key of a user who acts without a token. The key is not the session's,
// because signing out must not cancel what the user has queued.
const userKeyPrefix = "user:"

// caller returns the reader as the journals know a writer. Its rights all follow from [Reader.May].
func (r Reader) caller() replication.Caller {
	if r.isAdmin {
		return replication.Caller{}
	}
	caller := replication.Caller{
		Key: r.token.hash, Right: r.right,
		Reviews: func(c store.Context) bool { return r.May(Review, c) == nil },
	}
	if user, isUser := r.User(); isUser {
		caller.Person = replication.Person{ID: user.ID, Name: user.PublicName}
		if caller.Key == "" {
			caller.Key = userKeyPrefix + user.ID
		}
	}
	return caller
}

func (r Reader) right(c store.Context) replication.Right {
	return replication.Right{Propose: r.May(Edit, c) != nil}
}

// standing is [replication.Config.Standing], for the keys that [Reader.caller] gives.
func (n *Node) standing(key string, c store.Context) (right replication.Right, err error) {
	r := n.Public()
	if id, isUser := strings.CutPrefix(key, userKeyPrefix); isUser {
		r.person, err = n.accounts.ByID(id)
	} else {
		r, err = n.bearerOf([]byte(key))
	}
	if err != nil {
		return right, err
	}
	return r.right(c), r.May(Propose, c)
}
