package replication

import (
	"cmp"
	"context"
	"errors"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/melnode/melnode/store"
)

// rollCallTime is the longest that a starting node holds its writers back.
const rollCallTime = time.Second

// rollCall asks the remembered replicas where they stand, before the first write.
// A primary that was put back on an old disk thus heals, where it would have forked.
func (j *Journals) rollCall(ctx context.Context) error {
	defer j.goAhead()
	all, err := j.Status()
	var probes errgroup.Group
	probes.SetLimit(64)
	for _, s := range all {
		for _, f := range s.Replicas {
			probes.Go(func() error {
				_, _ = j.probe(ctx, s.Context, f.Origin, wishProbe) // one that is away will dial when it is back
				return nil
			})
		}
	}
	return errors.Join(err, probes.Wait())
}

// awaitTurn holds a writer back until the roll call is over, and for a moment
// while its context is healing. Its transaction decides whether it may write.
func (j *Journals) awaitTurn(ctx context.Context, c store.Context) {
	<-j.ready.Done()
	if cp, err := j.load(c); err == nil && cp.Rival != nil {
		ctx, cancel := context.WithTimeout(ctx, dialPatience)
		defer cancel()
		_ = j.awaitHealing(ctx, c)
	}
}

// awaitHealing returns once a primary may write, or why it may not.
func (j *Journals) awaitHealing(ctx context.Context, c store.Context) error {
	var problem error
	err := j.changes.await(ctx, c, func() (bool, error) {
		cp, err := j.load(c)
		if err != nil {
			return false, err
		}
		problem = writable(cp)
		return problem == nil || cp.Forked || j.cfg.Network == nil, nil
	})
	return cmp.Or(problem, err)
}
