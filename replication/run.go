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
	pullers := crew{group: &workers, work: j.pull}
	couriers := crew{group: &workers, work: func(ctx context.Context, c store.Context, _ time.Duration) { j.courier(ctx, c) }}
	period := housekeeping
	if j.cfg.Retain > 0 {
		period = min(period, max(j.cfg.Retain/4, 10*time.Millisecond))
	}
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for all := true; ; {
		j.warn("list the replicas", j.assignPullers(ctx, &pullers, all))
		j.warn("list the outbox", j.assignCouriers(ctx, &couriers))
		select {
		case <-chores:
			all = false
		case <-ticker.C:
			all = true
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

// agenda is a set of contexts that wait for [Journals.Run].
type agenda struct {
	mu       sync.Mutex
	contexts map[store.Context]bool
}

func (a *agenda) add(c store.Context) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.contexts == nil {
		a.contexts = map[store.Context]bool{}
	}
	a.contexts[c] = true
}

func (a *agenda) take() (contexts map[store.Context]bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	contexts, a.contexts = a.contexts, nil
	return contexts
}

// alter tells Run that a replica was started, ended or given another schedule.
func (j *Journals) alter(c store.Context) {
	j.altered.add(c)
	j.chores.raise(c)
}

// assignPullers gives each replica a puller with its schedule. It looks at all of
// them, or only at those that were altered.
func (j *Journals) assignPullers(ctx context.Context, pullers *crew, all bool) error {
	for c := range j.altered.take() {
		cp, err := j.load(c)
		if err != nil {
			return err
		}
		if cp.Exists() {
			pullers.assign(ctx, c, cp.Every)
		} else {
			pullers.dismiss(c)
		}
	}
	if !all {
		return nil
	}
	copies, err := j.copies()
	if err != nil {
		return err
	}
	replicas := map[store.Context]time.Duration{}
	for _, cp := range copies {
		if cp.Origin != j.self {
			replicas[cp.Context()] = cp.Every
		}
	}
	pullers.match(ctx, replicas)
	return nil
}

// assignCouriers gives one to each context for which requests are queued.
func (j *Journals) assignCouriers(ctx context.Context, couriers *crew) error {
	waiting, err := j.Queued()
	if err != nil {
		return err
	}
	queued := map[store.Context]time.Duration{}
	for c := range waiting {
		queued[c] = 0
	}
	couriers.match(ctx, queued)
	return nil
}

// crew is a goroutine for each of some contexts.
type crew struct {
	group   *sync.WaitGroup
	work    func(context.Context, store.Context, time.Duration)
	working map[store.Context]worker
}

type worker struct {
	every time.Duration
	stop  func() // and wait
}

// match stops the workers that are not wanted as they are, and starts the rest.
func (c *crew) match(ctx context.Context, wanted map[store.Context]time.Duration) {
	for key := range c.working {
		if _, ok := wanted[key]; !ok {
			c.dismiss(key)
		}
	}
	for key, every := range wanted {
		c.assign(ctx, key, every)
	}
}

func (c *crew) dismiss(key store.Context) {
	if w, ok := c.working[key]; ok {
		w.stop()
		delete(c.working, key)
	}
}

func (c *crew) assign(ctx context.Context, key store.Context, every time.Duration) {
	if w, ok := c.working[key]; ok && w.every == every {
		return
	}
	if c.dismiss(key); c.working == nil {
		c.working = map[store.Context]worker{}
	}
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	c.working[key] = worker{every, func() {
		cancel()
		<-done
	}}
	c.group.Go(func() {
		defer close(done)
		c.work(ctx, key, every)
	})
}
