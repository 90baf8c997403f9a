package node

import (
	"cmp"
	"slices"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/account"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

// Reader is a node as one caller may see and change it. Nothing that it returns, errors
// included, tells of a context that the caller may not see.
//
// Its methods take contexts as a person writes them: see [Reader.Context].
type Reader struct {
	node    *Node
	isAdmin bool            // by the admin's token, and so for good
	token   storedToken     // zero unless it was made from a further token
	person  *account.Person // nil unless it acts as a user, whose roles may change at any time
}

// Owner returns the reader that sees everything.
func (n *Node) Owner() Reader { return Reader{node: n, isAdmin: true} }

// Public returns the reader that sees what is published to all, on the budget of
// a peer, and cannot make the node contact others.
func (n *Node) Public() Reader { return Reader{node: n} }

// IsOwner reports whether the reader is [Node.Owner], or a user who has the role of admin.
func (r Reader) IsOwner() bool { return r.Role(store.Context{}) == apitypes.RoleAdmin }

// IsPublic reports whether the reader is [Node.Public].
func (r Reader) IsPublic() bool { return r == r.node.Public() }

// SeesAll reports whether the reader is the owner, has a role in all contexts, or has a [Token] to read everything.
// Only such a one may ask other peers, since they would answer as to the owner.
func (r Reader) SeesAll() bool { return r.hasRole(store.Context{}) }

// hasRole reports whether the reader sees a context as the owner does, published or not.
func (r Reader) hasRole(c store.Context) bool { return r.Role(c) != apitypes.RoleNone }

// ownContexts lists the contexts in which the reader has a role by name, and their discussions.
func (r Reader) ownContexts() (list []store.Context) {
	if r.token.Context != (store.Context{}) {
		list = append(list, r.token.Context)
	} else if r.person != nil {
		for _, b := range r.person.Roles() {
			list = append(list, b.Context)
		}
		list = append(list, r.discussions()...)
	}
	return slices.DeleteFunc(list, func(c store.Context) bool { return c == store.Context{} || !r.hasRole(c) })
}

// String names the reader, for a log.
func (r Reader) String() string {
	switch {
	case r.isAdmin:
		return "admin"
	case r.person != nil:
		return "user " + r.person.User().Name
	case r.IsPublic():
		return "public"
	}
	return "token " + r.token.Name
}

// Home returns the context that is written where none is named: that of the reader's
// token, or else [DefaultContext]. A user who has a higher role elsewhere than in that one
// gets the first context in which their role is highest.
func (r Reader) Home() store.Context {
	home := cmp.Or(r.token.Context, store.Context{Origin: r.node.origin, Name: DefaultContext})
	for _, c := range r.ownContexts() {
		if r.Role(c) > r.Role(home) {
			home = c
		}
	}
	return home
}

// in returns the origin as which the reader reads one context.
func (r Reader) in(c store.Context) store.Origin {
	if r.hasRole(c) {
		return r.node.origin
	}
	return store.Origin{}
}

// budget returns what the reader gets when it asks for a budget.
func (r Reader) budget(asked engine.Budget) engine.Budget {
	if r.IsOwner() {
		return orBudget(asked, r.node.cfg.Budget)
	}
	most := r.node.cfg.Budget
	if r.IsPublic() {
		most = r.node.cfg.PeerBudget
	}
	asked = orBudget(asked, most)
	asked.Time, asked.Memory, asked.Disk = min(asked.Time, most.Time), min(asked.Memory, most.Memory), min(asked.Disk, most.Disk)
	return asked
}

// read calls fn with a snapshot and the contexts in it that the reader may see:
// all of them, or those among only.
func (r Reader) read(only []store.Context, fn func(*store.Snapshot, []store.Context) error) error {
	return r.node.store.Read(func(snap *store.Snapshot) error {
		visible, err := r.node.journals.Readable(snap, r.in(store.Context{}), only...)
		if err := cmp.Or(err, r.token.check(snap)); err != nil {
			return err
		}
		if r.person != nil && r.person.IsRemoved() {
			return account.ErrRemoved
		}
		if !r.SeesAll() && !r.node.AdmitsVisitors() {
			visible = nil
		}
		// A token or a user sees its own contexts, published or not.
		for _, own := range r.ownContexts() {
			isHeld := snap.Info(own) != (store.ContextInfo{})
			isWanted := len(only) == 0 || slices.Contains(only, own)
			if isHeld && isWanted && !slices.Contains(visible, own) {
				visible = append(visible, own)
			}
		}
		return fn(snap, visible)
	})
}

// readFor is the [search.ReadFunc].
func (n *Node) readFor(asker store.Origin, only []store.Context, fn func(*store.Snapshot, []replication.Holding) error) error {
	return n.store.Read(func(snap *store.Snapshot) error {
		held, err := n.journals.Holdings(snap, asker)
		if err != nil {
			return err
		}
		if len(only) > 0 {
			held = slices.DeleteFunc(held, func(h replication.Holding) bool { return !slices.Contains(only, h.Context) })
		}
		return fn(snap, held)
	})
}

// contexts lists the reader's contexts, or those of them among only. Unlike a
// snapshot's, they include the replicas that have received nothing yet.
func (r Reader) contexts(only []store.Context) (list []store.Context, err error) {
	copies, err := r.copies(only...)
	for _, s := range copies {
		list = append(list, s.Context)
	}
	return list, err
}
