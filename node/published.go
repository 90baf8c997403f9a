package node

import (
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

// Published is [Reader.Read] for the contexts that are published to all, whoever the
// reader is. In a closed network the public gets none.
func (r Reader) Published(fn func([]Copy) error) error {
	return r.node.store.Read(func(snap *store.Snapshot) error {
		held, err := r.node.journals.Holdings(snap, store.Origin{})
		if err != nil {
			return err
		}
		var copies []Copy
		for _, h := range held {
			if !r.IsPublic() || !r.node.InClosedNetwork() {
				copies = append(copies, Copy{h.Context, snap.Source([]store.Context{h.Context}), snap})
			}
		}
		return fn(copies)
	})
}

// Timeline returns the entries that the copy holds.
func (c Copy) Timeline() (*replication.Timeline, error) {
	return replication.TimelineOf(c.snap, c.Context)
}

// Intervals is [store.Snapshot.Intervals]. An end before the timeline's first entry
// may be of withheld history, and must not be shown.
func (c Copy) Intervals(pattern store.Quad, yield func(store.Quad, store.Interval) error) error {
	return c.snap.Intervals(c.Context, pattern, yield)
}

// Touched is [store.Snapshot.Touched].
func (c Copy) Touched(from store.ID, first, last uint64, yield func(store.ID) bool) error {
	return c.snap.Touched(c.Context, from, first, last, yield)
}
