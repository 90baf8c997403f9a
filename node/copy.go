package node

import (
	"time"

	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

// Copy is the present state of one context, for a door that looks statements up by
// key. It ends with the function that was given it.
type Copy struct {
	Context store.Context
	Source  store.Source
	snap    *store.Snapshot
}

// Changed returns the time of the context's last entry.
func (c Copy) Changed() (time.Time, error) {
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
func (r Reader) Read(only []store.Context, fn func([]Copy) error) error {
	return r.read(only, func(snap *store.Snapshot, visible []store.Context) error {
		copies := make([]Copy, len(visible))
		for i, c := range visible {
			copies[i] = Copy{c, snap.Source([]store.Context{c}), snap}
		}
		return fn(copies)
	})
}
