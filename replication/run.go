package replication

import (
	"context"
	"sync"
	"time"

	"github.com/melnode/melnode/store"
)

// housekeeping is how often [Journals.Run] applies retention, repairs views and
// saves how far the replicas have come.
const housekeeping = 30 * time.Second

// Run keeps the replicas fed, delivers the outbox and applies retention, until
// ctx ends. It needs [Config.Network]. Failures are logged and tried again.
func (j *Journals) Run(ctx context.Context) {
	chores, cancel := j.chores.subscribe(everything)
	defer cancel()
	var workers sync.WaitGroup
	defer workers.Wait()
	workers.Go(func() { j.warn("ask the replicas where they stand", j.rollCall(ctx)) })
	pullers, couriers := crew{group: &workers}, crew{group: &workers}
	period := housekeeping
	if j.cfg.Retain > 0 {
		period = min(period, max(j.cfg.Retain/4, 10*time.Millisecond))
	}
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for {
		replicas, queued, err := j.duties()
		if j.warn("list the replicas and the outbox", err); err == nil {
			pullers.match(ctx, replicas, j.pull)
			couriers.match(ctx, queued, func(ctx context.Context, c store.Context, _ time.Duration) { j.courier(ctx, c) })
		}
		select {
		case <-chores:
		case <-ticker.C:
			j.warn("apply retention", j.Expire())
			j.warn("bring views up to date", j.repairViews(ctx))
			j.warn("save the replicas' progress", j.saveFollowers())
		case <-ctx.Done():
			j.warn("save the replicas' progress", j.saveFollowers())
			return
		}
	}
}

func (j *Journals) warn(task string, err error) {
	if err != nil {
		j.log.Warn("could not "+task, "error", err)
	}
}

// duties returns the replicas with their schedules, and the contexts for which
// requests are queued.
func (j *Journals) duties() (replicas, queued map[store.Context]time.Duration, err error) {
	all, err := j.copies()
	if err != nil {
		return nil, nil, err
	}
	replicas, queued = map[store.Context]time.Duration{}, map[store.Context]time.Duration{}
	for _, cp := range all {
		if cp.Origin != j.self {
			replicas[cp.Context()] = cp.Every
		}
	}
	waiting, err := j.Queued()
	for c := range waiting {
		queued[c] = 0
	}
	return replicas, queued, err
}

// crew is a goroutine for each of some contexts.
type crew struct {
	group   *sync.WaitGroup
	working map[store.Context]worker
}

type worker struct {
	every time.Duration
	stop  func() // and wait
}

// match stops the workers that are not wanted as they are, and starts the rest.
func (c *crew) match(ctx context.Context, wanted map[store.Context]time.Duration, work func(context.Context, store.Context, time.Duration)) {
	if c.working == nil {
		c.working = map[store.Context]worker{}
	}
	for key, w := range c.working {
		if every, ok := wanted[key]; !ok || every != w.every {
			w.stop()
			delete(c.working, key)
		}
	}
	for key, every := range wanted {
		if _, ok := c.working[key]; ok {
			continue
		}
		ctx, cancel := context.WithCancel(ctx)
		done := make(chan struct{})
		c.working[key] = worker{every, func() {
			cancel()
			<-done
		}}
		c.group.Go(func() {
			defer close(done)
			work(ctx, key, every)
		})
	}
}
