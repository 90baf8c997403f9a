package node

import (
	"cmp"
	"context"
	"errors"

	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// write is [Reader.writeAs] for a change that cannot be a proposal.
func (r Reader) write(ctx context.Context, target store.Context, fn func(context.Context, replication.Writer) error) error {
	return r.writeAs(ctx, Edit, target, fn)
}

// writeAs is the one way in which a reader writes. It gives fn a writer that asks [Reader.May]
// about each context that a transaction writes, and again in the commit. The context that fn
// gets ends when the reader's token is revoked, or its user loses a right.
//
// For [Propose], the writer makes a proposal of the change of a reader that may not edit.
// For [Comment], the caller must see to it that fn writes nothing but the reader's own annotation.
func (r Reader) writeAs(ctx context.Context, a Action, target store.Context, fn func(context.Context, replication.Writer) error) error {
	ctx, unbind := r.Bind(ctx)
	defer unbind()
	// This first check only spares the work of reading and compiling the change.
	if err := r.May(a, target); err != nil {
		return err
	}
	caller := r.caller()
	if a == Comment {
		caller.Right = nil // a comment waits for no reviewer
	}
	writer := r.node.journals.As(func(c store.Context) error { return r.May(a, c) }).For(caller)
	if r.isAdmin {
		return fn(ctx, writer)
	}
	if r.token.hash != "" {
		var cancel context.CancelFunc
		ctx, cancel = endingWith(ctx, r.node.lifetimes.of(r.token.hash), func() error { return errUnknownToken })
		defer cancel()
	}

	// A change request is evaluated by its primary, and only waits here.
	if target.Origin == r.node.origin && !r.IsOwner() {
		slots := r.writeSlots()
		select {
		case slots <- struct{}{}:
			defer func() { <-slots }()
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return withCause(ctx, fn(ctx, writer))
}

// writeSlots is one semaphore for all the sessions and tokens of a user.
func (r Reader) writeSlots() chan struct{} {
	if r.person != nil {
		return r.node.lifetimes.of(r.person.ID()).slots
	}
	return r.node.lifetimes.of(r.token.hash).slots
}

// withCause replaces a failure by the reason for which its context has ended, if it has.
func withCause(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	cause := context.Cause(ctx)
	// A limit that interrupts an upload makes net/http cancel the request, which must not hide that limit.
	hidesLimit := errors.Is(cause, context.Canceled) && fault.KindOf(err) == fault.Limit
	if hidesLimit {
		return err
	}
	return cmp.Or(cause, err)
}
