package replication

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/transport"
	"github.com/melnode/melnode/store"
)

// Gap says why a context is not known to be up to date.
type Gap struct {
	Context store.Context `json:"context"`
	Reason  string        `json:"reason"`
}

// Shortfall is the earlier name of [Gap].
//
// Deprecated: Use [Gap].
type Shortfall = Gap

// Sync waits until the queued requests are answered, each primary that has an
// old disk has recovered, and each replica has what its primary, or failing that its
// best hub, has now. The views over replicas then follow. It returns what is still amiss when ctx ends, or when waiting
// cannot help: a context is denied or forked, or the node is not serving.
// [Journals.Run] must be running, or there must be no network.
func (j *Journals) Sync(ctx context.Context) ([]Gap, error) {
	queued, err := j.queue.Counts()
	if err != nil {
		return nil, err
	}
	all, err := j.copies.All()
	if err != nil {
		return nil, err
	}
	awaited, err := j.queue.Awaited()
	if err != nil {
		return nil, err
	}
	contexts := slices.Concat(slices.Collect(maps.Keys(queued)), slices.Collect(maps.Keys(awaited)))
	for _, cp := range all {
		contexts = append(contexts, cp.Context())
	}
	contexts = slices.Compact(slices.SortedFunc(slices.Values(contexts), store.Context.Compare))
	gaps := findGaps(contexts, func(c store.Context) error {
		if c.Origin == j.Origin() {
			j.replicas.Prober.Holders(ctx, c) // whose answers show any entries that the primary lacks
			return j.owner.Gate.AwaitRecovery(ctx, c)
		}
		// The requests go first, so that the replica ends up with their changes.
		if err := j.peers.Persist(ctx, func() error { return j.sender.Flush(ctx, c) }); err != nil {
			return fmt.Errorf("change requests are still queued: %w", err)
		}
		_ = j.sender.Settle(ctx, c) // nobody is kept waiting for a decision, which may take days
		return j.peers.Persist(ctx, func() error {
			ctx, cancel := context.WithTimeout(ctx, transport.FrameTimeout) // the source may have gone since it was asked
			defer cancel()
			return j.replicas.CatchUp(ctx, c, true)
		})
	})
	behind, err := j.syncViews(ctx)
	return append(gaps, behind...), err
}

// WithIdleTimeout returns a context for [Journals.Sync] that ends after the timeout, but not
// while a large entry is arriving or being applied, nor within the timeout after that. With
// replicas, the same holds while a connected replica is busy with a large entry from this node.
func (j *Journals) WithIdleTimeout(ctx context.Context, timeout time.Duration, replicas bool) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	go func() {
		for idle := time.Duration(0); idle < timeout; {
			select {
			case <-time.After(timeout - idle):
			case <-ctx.Done():
				return
			}
			var outgoing time.Duration
			idle, outgoing = j.transfers.Idle()
			if replicas {
				idle = min(idle, outgoing)
			}
		}
		cancel(context.DeadlineExceeded)
	}()
	return ctx, func() { cancel(nil) }
}

// Fresh checks the node's copies of the contexts with their primaries, and
// fetches what they lack. It tries once, and takes no hub's word.
func (j *Journals) Fresh(ctx context.Context, contexts []store.Context) []Gap {
	return findGaps(contexts, func(c store.Context) error {
		if c.Origin != j.Origin() {
			return j.replicas.CatchUp(ctx, c, false)
		}
		cp, err := j.copies.Load(c)
		if err != nil {
			return err
		}
		return cp.Writable()
	})
}

// AwaitReplicas waits until every replica that the node's primaries remember has
// what they have now, and returns those that have not when ctx ends.
func (j *Journals) AwaitReplicas(ctx context.Context) ([]Gap, error) {
	all, err := j.copies.All()
	if err != nil {
		return nil, err
	}
	goals := map[store.Context]entry.Position{}
	for _, cp := range all {
		if cp.Origin == j.Origin() {
			goals[cp.Context()] = cp.Position()
		}
	}
	return findGaps(slices.Collect(maps.Keys(goals)), func(c store.Context) error {
		if !j.peers.Serving() {
			return j.followers.Check(c, goals[c])
		}
		return j.followers.Await(ctx, c, goals[c])
	}), nil
}

// findGaps runs check for all contexts at once, and collects the errors.
func findGaps(contexts []store.Context, check func(store.Context) error) []Gap {
	found := make([]Gap, len(contexts))
	var checks sync.WaitGroup
	for i, c := range contexts {
		checks.Go(func() {
			if err := check(c); err != nil {
				found[i] = Gap{c, err.Error()}
			}
		})
	}
	checks.Wait()
	found = slices.DeleteFunc(found, func(g Gap) bool { return g.Reason == "" })
	slices.SortFunc(found, func(a, b Gap) int { return a.Context.Compare(b.Context) })
	return found
}
