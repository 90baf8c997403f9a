// Package linkcheck finds the records of a context whose links lead nowhere.
//
// The links come from data, and so from strangers. Nothing is fetched unless the operator asks
// for that for one context, and package polite then keeps the requests from private addresses.
// The results are the node's own, and are neither journalled nor replicated.
package linkcheck

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/internal/wake"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// leastPeriod keeps a schedule from being a burden to other people's servers.
const leastPeriod = time.Hour

// Request asks for a check of a context's links.
type Request struct {
	Context store.Context
	// Every repeats the check while the node serves. Zero leaves the schedule as it is.
	Every        time.Duration
	AllowPrivate bool
}

// Checker checks one context at a time, so that no server gets the requests of two. It is
// safe for concurrent use.
type Checker struct {
	db      *store.Store
	mapping *record.Mapping
	log     *slog.Logger
	now     func() time.Time
	turn    chan struct{} // is full during a check
	wake    chan struct{} // of Run

	mu      sync.Mutex // guards the two below
	current store.Context
	cancel  context.CancelCauseFunc // of the check of current, if any
}

// New returns a checker, which fetches nothing by itself until it runs.
func New(db *store.Store, mapping *record.Mapping, log *slog.Logger) *Checker {
	return &Checker{db: db, mapping: mapping, log: log, now: time.Now, turn: make(chan struct{}, 1), wake: make(chan struct{}, 1)}
}

// Start makes a check due, for [Checker.Run].
func (k *Checker) Start(ctx context.Context, r Request) error {
	if err := k.begin(ctx, r); err != nil {
		return err
	}
	wake.Poke(k.wake)
	return nil
}

// Check checks a context's links, or goes on with a check that was cut short.
func (k *Checker) Check(ctx context.Context, r Request) error {
	if err := k.begin(ctx, r); err != nil {
		return err
	}
	return k.finish(ctx, r.Context)
}

func (k *Checker) begin(ctx context.Context, r Request) error {
	if r.Every != 0 && r.Every < leastPeriod {
		return fault.New(fault.Usage, "%s must be an hour or more", fault.Option("every"))
	}
	return k.db.WriteContext(ctx, func(tx *store.Tx) error {
		s, err := decode[setting](tx.Get(settingTable, contextKey(r.Context)))
		if err != nil {
			return err
		}
		if !s.Unfinished || s.AllowPrivate != r.AllowPrivate {
			s.Round++
		}
		s.Context, s.AllowPrivate, s.Unfinished = r.Context, r.AllowPrivate, true
		if r.Every != 0 {
			s.Every = r.Every
		}
		return put(tx, settingTable, contextKey(r.Context), s)
	})
}

// finish waits for its turn, and completes the check that was begun, unless another has by then.
func (k *Checker) finish(ctx context.Context, c store.Context) error {
	select {
	case k.turn <- struct{}{}:
		defer func() { <-k.turn }()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	k.setCurrent(c, cancel)
	defer k.setCurrent(store.Context{}, nil)
	var s setting
	err := k.db.Read(func(snap *store.Snapshot) (err error) {
		s, err = decode[setting](snap.Get(settingTable, contextKey(c)))
		return err
	})
	if err != nil || !s.Unfinished {
		return err
	}
	return (&round{Checker: k, setting: s}).run(ctx)
}

func (k *Checker) setCurrent(c store.Context, cancel context.CancelCauseFunc) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.current, k.cancel = c, cancel
}

var errEnded = fault.New(fault.Conflict, "the check of these links was ended, or begun anew with other options")

// Stop ends the checks of a context, and forgets what they have found.
func (k *Checker) Stop(ctx context.Context, c store.Context) error {
	err := k.db.WriteContext(ctx, func(tx *store.Tx) error {
		if tx.Get(settingTable, contextKey(c)) == nil {
			return fault.New(fault.NotFound, "the links of %s are not checked", c)
		}
		if err := tx.DeleteBefore(linkTable, contextKey(c), nil); err != nil {
			return err
		}
		return tx.Delete(settingTable, contextKey(c))
	})
	k.mu.Lock()
	defer k.mu.Unlock()
	if err == nil && k.current == c {
		k.cancel(errEnded)
	}
	return err
}

// Run keeps the schedules until ctx ends.
func (k *Checker) Run(ctx context.Context) {
	for {
		if err := k.checkDue(ctx); err != nil && ctx.Err() == nil {
			k.log.Warn("a check of links failed", "error", err)
		}
		select {
		case <-k.wake:
		case <-time.After(5 * time.Minute):
		case <-ctx.Done():
			return
		}
	}
}

func (k *Checker) checkDue(ctx context.Context) error {
	var due []setting
	var gone []store.Context
	err := k.db.Read(func(snap *store.Snapshot) error {
		for _, row := range snap.Scan(settingTable, nil, nil) {
			s, err := decode[setting](row)
			switch {
			case err != nil:
				return err
			case snap.Info(s.Context) == store.ContextInfo{}: // its replica was ended
				gone = append(gone, s.Context)
			case s.isDue(k.now()):
				due = append(due, s)
			}
		}
		return nil
	})
	for _, c := range gone {
		err = errors.Join(err, k.Stop(ctx, c))
	}
	for _, s := range due {
		err = errors.Join(err, k.repeat(ctx, s.Context))
	}
	return err
}

// repeat checks a context if that is still due: while others were checked, its setting may have changed or gone.
func (k *Checker) repeat(ctx context.Context, c store.Context) error {
	err := k.db.WriteContext(ctx, func(tx *store.Tx) error {
		s, err := decode[setting](tx.Get(settingTable, contextKey(c)))
		if err != nil || s.Unfinished || !s.isDue(k.now()) {
			return err
		}
		s.Round, s.Unfinished = s.Round+1, true
		return put(tx, settingTable, contextKey(c), s)
	})
	if err == nil {
		err = k.finish(ctx, c)
	}
	if errors.Is(err, errEnded) {
		return nil
	}
	return err
}
