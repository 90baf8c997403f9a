package node

import (
	"cmp"
	"context"
	"errors"

	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// write is the one way in which a reader changes statements. It gives fn a writer that
// asks [Reader.MayWrite] about each context that a transaction writes, and again in the
// commit. The context that fn gets ends when the reader's token is revoked.
func (r Reader) write(ctx context.Context, target store.Context, fn func(context.Context, replication.Writer) error) error {
	// This first check only spares the work of reading and compiling the change.
	if err := r.MayWrite(target); err != nil {
		return err
	}
	writer := r.node.journals.As(r.MayWrite).For(r.caller())
	if r.IsOwner() {
		return fn(ctx, writer)
	}
	life := r.node.lifetimes.of(r.token.hash)
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stop := context.AfterFunc(life, func() { cancel(errUnknownToken) })
	defer stop()

	// A change request is evaluated by its primary, and only waits here.
	if target.Origin == r.node.origin {
		select {
		case life.slots <- struct{}{}:
			defer func() { <-life.slots }()
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return withCause(ctx, fn(ctx, writer))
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
