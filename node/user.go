package node

import (
	"context"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/account"
	"github.com/melnode/melnode/node/internal/discussion"
	"github.com/melnode/melnode/store"
)

// Accounts returns the node's users and their sessions. It serves this module.
func (n *Node) Accounts() *account.Directory { return n.accounts }

// AsUser returns the reader that acts as the user of that name. It always has the user's
// present roles, and none once the user is removed.
func (n *Node) AsUser(name string) (Reader, error) {
	p, err := n.accounts.ByName(name)
	return Reader{node: n, person: p}, err
}

// InSession returns the reader of a browser that is signed in. It serves this module.
func (n *Node) InSession(s *account.Session) Reader {
	if s.Person == nil {
		return n.Owner()
	}
	return Reader{node: n, person: s.Person}
}

// RemoveUser ends a user with their sessions and tokens. It cancels what they have under way,
// and no write of theirs commits after it has returned. Their past changes keep their name.
func (n *Node) RemoveUser(name string) error {
	p, err := n.accounts.ByName(name)
	if err != nil {
		return err
	}
	return n.accounts.Remove(p, func(tx *store.Tx) error {
		if err := discussion.Forget(tx, p.ID()); err != nil {
			return err
		}
		return deleteTokensOf(tx, p.ID())
	})
}

// User returns the person as whom the reader acts, by a session or by a token. The admin's
// token, other tokens and the public act as nobody.
func (r Reader) User() (user apitypes.User, isUser bool) {
	if r.person == nil {
		return user, false
	}
	return r.person.User(), true
}

// Bind returns a context that also ends when the reader's user is removed or loses a right.
// Call it before asking for the rights that the work needs.
func (r Reader) Bind(ctx context.Context) (context.Context, context.CancelFunc) {
	if r.person == nil {
		return ctx, func() {}
	}
	life := r.person.Lifetime()
	return endingWith(ctx, life, func() error { return context.Cause(life) })
}

// endingWith returns a context that also ends with life, and then for that cause.
func endingWith(ctx, life context.Context, cause func() error) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	stop := context.AfterFunc(life, func() { cancel(cause()) })
	return ctx, func() {
		stop()
		cancel(nil)
	}
}
