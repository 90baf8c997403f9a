package harvest

import (
	"cmp"
	"context"
	"sync"
	"time"
)

// Run keeps the schedules until ctx ends. A slow source holds no other up.
func (h *Harvester) Run(ctx context.Context) {
	var work sync.WaitGroup
	defer work.Wait()
	var busy sync.Map // the keys of the sources that have a goroutine
	for {
		pause := time.Minute // so that a change of the clock is noticed
		all, err := h.sources(nil)
		if err != nil {
			h.log.Error("cannot read the harvests", "error", err)
		}
		for _, s := range all {
			key := string(s.key())
			if wait := time.Until(s.due()); wait > 0 {
				pause = min(pause, wait)
			} else if _, taken := busy.Load(key); !s.due().IsZero() && !taken {
				busy.Store(key, nil)
				work.Go(func() {
					h.repeat(ctx, s)
					busy.Delete(key)
					h.wakeScheduler()
				})
			}
		}
		if !sleep(ctx, pause, h.wake) {
			return
		}
	}
}

// repeat harvests a source, if it is still due when its turn comes.
func (h *Harvester) repeat(ctx context.Context, s state) {
	mine, leave, err := h.turns.take(ctx, s, nil)
	if err != nil {
		return
	}
	var result Result
	// While this waited, another harvest may have run, or the schedule may have ended.
	now, err := h.sources(s.key())
	if len(now) > 0 && !now[0].due().IsZero() && time.Until(now[0].due()) <= 0 {
		o := Request{Full: now[0].Full}
		if q := now[0].Queued; q != nil {
			o = Request{Full: q.Full, AcceptShrink: q.AcceptShrink, MetadataPrefix: q.Prefix}
		}
		result, err = h.run(mine, now[0], o)
	}
	ended := mine.Err() != nil
	leave()
	for _, warning := range result.Warnings {
		h.log.Warn(warning, "context", s.Context, "url", s.status().URL)
	}
	if err != nil && !ended {
		h.log.Warn("a harvest failed", "context", s.Context, "error", err)
		if now, _ := h.sources(s.key()); len(now) == 0 || now[0].Last.Equal(s.Last) {
			sleep(ctx, min(cmp.Or(s.Every, time.Minute), time.Minute), nil) // a full disk has not kept that it was tried
		}
	} else if result.Changed+result.Deleted > 0 {
		h.log.Info("harvested", "context", s.Context, "url", s.status().URL, "changed", result.Changed, "deleted", result.Deleted)
	}
}
