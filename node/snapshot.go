package node

import (
	"slices"
	"time"

	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// ContextSnapshot is the present state of one context, for a handler that looks statements up by
// key. It ends with the function that was given it.
type ContextSnapshot struct {
	Context store.Context
	Source  store.Source
	snap    *store.Snapshot
}

// Copy is the former name of [ContextSnapshot].
//
// Deprecated: Use ContextSnapshot.
type Copy = ContextSnapshot

// Changed returns the time of the context's last entry.
func (c ContextSnapshot) Changed() (time.Time, error) {
	line, err := replication.TimelineOf(c.snap, c.Context)
	if err != nil {
		return time.Time{}, err
	}
	_, last := line.Span()
	at, err := line.Time(last)
	return at.Time(), err
}

// Read calls fn with the contexts that the reader may see, all as of one moment:
// every one, or those among only. fn must not wait on a socket.
func (r Reader) Read(only []store.Context, fn func([]ContextSnapshot) error) error {
	return r.read(only, func(snap *store.Snapshot, visible []store.Context) error {
		snapshots := make([]ContextSnapshot, len(visible))
		for i, c := range visible {
			snapshots[i] = ContextSnapshot{c, snap.Source([]store.Context{c}), snap}
		}
		return fn(snapshots)
	})
}

// Published is [Reader.Read] for the contexts that are published to all, whoever the
// reader is. The public, and a user without a role in all contexts, get none unless the node [Node.AdmitsVisitors].
func (r Reader) Published(fn func([]ContextSnapshot) error) error {
	return r.node.store.Read(func(snap *store.Snapshot) error {
		held, err := r.node.journals.Holdings(snap, store.Origin{})
		if err != nil {
			return err
		}
		isOutsider := r.IsPublic() || r.person != nil && !r.SeesAll()
		if isOutsider && !r.node.AdmitsVisitors() {
			return fn(nil)
		}
		var snapshots []ContextSnapshot
		for _, h := range held {
			snapshots = append(snapshots, ContextSnapshot{h.Context, snap.Source([]store.Context{h.Context}), snap})
		}
		return fn(snapshots)
	})
}

// Timeline returns the entries that this node holds of the context.
func (c ContextSnapshot) Timeline() (*replication.Timeline, error) {
	return replication.TimelineOf(c.snap, c.Context)
}

// Intervals is [store.Snapshot.Intervals]. An end before the timeline's first entry
// may be of withheld history, and must not be shown.
func (c ContextSnapshot) Intervals(pattern store.Quad, yield func(store.Quad, store.Interval) error) error {
	return c.snap.Intervals(c.Context, pattern, yield)
}

// Touched is [store.Snapshot.Touched].
func (c ContextSnapshot) Touched(from store.ID, first, last uint64, yield func(store.ID) bool) error {
	return c.snap.Touched(c.Context, from, first, last, yield)
}

// Union is the present state of several contexts, for a handler that looks statements up
// by key. It ends with the function that was given it.
type Union struct {
	store.Source
	snap    *store.Snapshot
	visible []store.Context
}

// Timeline returns that of one of the contexts.
func (u Union) Timeline(c store.Context) (*replication.Timeline, error) {
	if !slices.Contains(u.visible, c) {
		return nil, fault.New(fault.NotFound, "this node shows no context %s", c)
	}
	return replication.TimelineOf(u.snap, c)
}

// ReadUnion is [Reader.Read] with one source for all the contexts.
func (r Reader) ReadUnion(fn func(Union) error) error {
	return r.read(nil, func(snap *store.Snapshot, visible []store.Context) error {
		return fn(Union{snap.Source(visible), snap, visible})
	})
}
