package replication

import (
	"context"
	"io"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/melnode/melnode/replication/internal/session"
	"github.com/melnode/melnode/store"
)

// housekeepingPeriod is how often [Journals.Run] applies retention, repairs views and
// saves how far the replicas have come.
const housekeepingPeriod = 30 * time.Second

// Replicate starts a replica of another origin's context, or changes its
// schedule. With every zero it stays connected, and gets each change as it is
// made. The origin need not be up, or known.
func (j *Journals) Replicate(c store.Context, every time.Duration) error {
	return j.replicas.Start(c, every)
}

// Unreplicate ends a replica and deletes its statements. It tells the primary,
// if that is within reach.
func (j *Journals) Unreplicate(ctx context.Context, c store.Context) error {
	err := j.replicas.End(ctx, c)
	j.updateIdleViews(ctx)
	return err
}

// Serve answers a stream that a peer has opened, until it or ctx ends, and
// closes it. Whatever the peer sends, the worst outcome is a line in the log.
func (j *Journals) Serve(ctx context.Context, peer store.Origin, conn io.ReadWriteCloser) {
	ctx, cancel := j.generation.within(ctx)
	defer cancel()
	j.server.Serve(ctx, peer, conn)
}

// Refusals counts the bad frames that peers have sent, and their change requests that
// were denied, invalid or in conflict.
func (j *Journals) Refusals() (frames, requests int64) {
	return j.peers.BadFrames(), j.server.Requests.Refused()
}

// Run keeps the replicas fed and the views over them current, delivers the outbox and applies retention, until
// ctx ends. It needs [Config.Network]. Failures are logged and tried again.
func (j *Journals) Run(ctx context.Context) {
	for ctx.Err() == nil {
		j.runGeneration(ctx)
	}
}

func (j *Journals) runGeneration(ctx context.Context) {
	ctx, cancel := j.generation.within(ctx)
	defer cancel()
	var tasks sync.WaitGroup
	tasks.Go(func() { j.probeFollowers(ctx) })
	tasks.Go(func() { j.replicas.Run(ctx) })
	tasks.Go(func() { j.sender.Run(ctx) })
	tasks.Go(func() { j.deferredViews.Run(ctx) })
	tasks.Go(func() { j.tellAudiences(ctx) })
	tasks.Go(func() { j.keepHouse(ctx) })
	tasks.Wait()
	j.transfers.ForgetAll()
}

// probeFollowers asks the remembered replicas where they stand, before the first write.
// A primary that was put back on an old disk thus recovers, where it would have forked.
func (j *Journals) probeFollowers(ctx context.Context) {
	defer j.owner.Gate.Open()
	all, err := j.Status()
	j.warn("ask the replicas where they stand", err)
	var probes errgroup.Group
	probes.SetLimit(64)
	for _, s := range all {
		for _, f := range s.Replicas {
			probes.Go(func() error {
				_, err := j.replicas.Prober.Probe(ctx, s.Context, f.Origin, session.Probe)
				return err
			})
		}
	}
	_ = probes.Wait() // one that is away will dial when it is back
}

func (j *Journals) keepHouse(ctx context.Context) {
	period := housekeepingPeriod
	if retain := j.checkpoints.Retain; retain > 0 {
		period = min(period, max(retain/4, 10*time.Millisecond))
	}
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			j.warn("apply retention", j.checkpoints.Expire(ctx))
			j.warn("forget the outcomes of pruned messages", j.copies.ForgetReceipts(ctx))
			j.warn("close the proposals whose entries have come back", j.pipeline.CloseRecovered(ctx))
			j.warn("bring views up to date", j.pipeline.RepairViews(ctx))
			j.warn("save the replicas' progress", j.followers.Save())
		case <-ctx.Done():
			j.warn("save the replicas' progress", j.followers.Save())
			return
		}
	}
}
