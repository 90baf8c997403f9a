package node

import (
	"context"
	"sync"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/account"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Action is something that a caller does to a context, other than reading it.
type Action int

// The actions. One who may take an action may take those before it.
const (
	Comment Action = iota // add an annotation, or change one's own
	Propose               // ask for a change that waits for a reviewer
	Edit                  // change statements, or request that of another origin
	Review                // accept or reject a proposal, hide a comment
)

// actions has the least role for each action, and the verb for a refusal.
var actions = [...]struct {
	needs apitypes.Role
	verb  string
}{
	Comment: {apitypes.RoleReader, "comment in"},
	Propose: {apitypes.RoleReader, "propose a change to"},
	Edit:    {apitypes.RoleEditor, "change"},
	Review:  {apitypes.RoleReviewer, "review"},
}

// May returns nil if the reader may take an action in a context. The error is the same
// whether or not the context exists.
//
// It is the one rule for writing. Each method of a Reader that writes applies it inside
// its transaction, so a caller needs it only to refuse a change before reading it, or to
// decide what a page offers.
func (r Reader) May(a Action, c store.Context) error {
	// This runs under the store's lock, and so must neither wait nor read the store.
	needs, verb := actions[a].needs, actions[a].verb
	switch {
	case r.IsPublic():
		return fault.New(fault.Denied, "a change needs a token")
	case r.token.hash != "" && r.node.lifetimes.of(r.token.hash).Err() != nil:
		return errUnknownToken
	case r.person != nil && r.person.IsRemoved():
		return account.ErrRemoved
	case r.token.ReadOnly:
		return fault.New(fault.Denied, "the token %s is read-only", r.token.Name)
	case r.token.excludes(c):
		return fault.New(fault.Denied, "the token %s can change %s alone, and not %s", r.token.Name, r.token.Context, c)
	case r.Role(c) < needs:
		return fault.New(fault.Denied, "%s cannot %s %s: that needs the role %s", r, verb, c, needs)
	}
	return nil
}

// MayWrite is [Reader.May] for [Edit].
func (r Reader) MayWrite(c store.Context) error { return r.May(Edit, c) }

// Role returns the reader's role in a context or, for the zero context, the one that it has in
// all. A token of no user is an editor of its context. A token of a user has that user's role,
// as far as the token's own limits allow. Only [Reader.May] knows that a token may be read-only.
func (r Reader) Role(c store.Context) apitypes.Role {
	role := apitypes.RoleNone
	switch {
	case r.isAdmin:
		return apitypes.RoleAdmin
	case r.token.excludes(c):
		return apitypes.RoleNone
	case r.person != nil:
		role = r.person.Roles().In(c)
		if role == apitypes.RoleNone && r.takesPartIn(c) {
			role = apitypes.RoleReader
		}
	case r.token.hash != "":
		role = apitypes.RoleEditor
	}
	switch {
	case r.token.ReadOnly:
		return min(role, apitypes.RoleReader)
	case r.token.Context != store.Context{}:
		return min(role, apitypes.RoleReviewer)
	}
	return role
}

// MayAnywhere reports whether there is a context in which the reader may take an action.
func (r Reader) MayAnywhere(a Action) bool { return r.May(a, r.Home()) == nil }

// mayFetch returns nil if the reader may make the node contact a host that is no peer.
func (r Reader) mayFetch() error {
	if !r.IsOwner() {
		return fault.New(fault.Denied, "contacting another host needs the admin's token")
	}
	return nil
}

// lifetimes tells the writes of a token of its revocation, without a look at the store.
// A user has an entry too, under their id, of which only the slots are used.
// A token that was revoked before the node opened needs no entry, since it yields no reader.
type lifetimes struct {
	mu     sync.Mutex
	byHash map[string]lifetime // an ended one stays, for the readers that still hold its token
}

// tokenWrites is how many writes one token, or one user with all their tokens, may have under way. Each may take a whole
// budget of memory. Further ones wait their turn.
const tokenWrites = 4

// lifetime is done once its token is revoked.
type lifetime struct {
	context.Context
	end   context.CancelFunc
	slots chan struct{} // a semaphore of tokenWrites
}

func (l *lifetimes) of(hash string) lifetime {
	l.mu.Lock()
	defer l.mu.Unlock()
	life, known := l.byHash[hash]
	if known {
		return life
	}
	if l.byHash == nil {
		l.byHash = map[string]lifetime{}
	}
	life.Context, life.end = context.WithCancel(context.Background())
	life.slots = make(chan struct{}, tokenWrites)
	l.byHash[hash] = life
	return life
}
