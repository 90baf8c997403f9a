// Package write is the write path: the one way in which a node changes the statements of
// its own contexts. An import, an update, a harvest, a view and a peer's change request
// are each a [Transaction], which goes through these steps:
//
//  1. Evaluate (transaction.go). The caller's function or script runs on a snapshot, and
//     its edits gather in an overlay. This may take long, and keeps nobody waiting but
//     other writers of the same context. Each context is authorised when it is first written.
//     At the end the edits are checked against their writer's right (review.go), and against the
//     shapes that their contexts enforce (shapes.go). If they need review, step 4 puts their
//     effect in the inbox in place of writing them (propose.go), and a reviewer's transaction
//     applies it (decide.go).
//  2. Follow (views.go). What the views of the changed contexts need joins the overlay.
//  3. Lock (locks.go). The transaction takes those locks of its contexts that it lacks.
//  4. Commit (commit.go). Under the store's lock it checks that what it read is unchanged
//     and that its caller still has the right, writes the edits, and signs an entry for
//     each changed context. If what it read has changed, it goes back to step 1.
//
// The check in step 4 is what makes transactions serialisable. The locks only see to it that
// a slow transaction is not sent back again and again by quick ones. So policies, the
// entries that a replica receives and the resolution of a fork take no context's lock, and
// never wait for an evaluation.
//
// A transaction locks a context as soon as it reads that context by itself, because it is
// then likely to write it. It does not lock the many that a query over their union reads,
// unless it has to run again.
//
// A transaction is large once its edits pass one batch ([spill.Sizes]). They then move to
// temporary files (edits.go). Before its next read, and at the latest before step 3, it gives
// up its snapshot, locks their contexts and stages them (staging.go). Nobody else sees a
// stage. Step 4 shows it in place of writing the edits, and so stays short.
//
// Every wait ends with the caller's context.
package write

import (
	"cmp"
	"context"
	"errors"
	"log/slog"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/internal/wake"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/inbox"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/replication/internal/keyed"
	"github.com/melnode/melnode/replication/internal/primary"
	"github.com/melnode/melnode/store"
)

// Config is what [New] needs.
type Config struct {
	Copies *journal.Store
	Signer *primary.Signer
	Gate   *primary.Gate
	// Examiner says whether a proposal can still be accepted.
	Examiner inbox.Examiner
	// Budget bounds the queries of the node's own changes and its views; PeerBudget, those
	// of other origins' requests.
	Budget, PeerBudget engine.Budget
	Log                *slog.Logger
}

// Pipeline runs a node's transactions. It is safe for concurrent use.
type Pipeline struct {
	Config
	// Decisions is raised for a context once one of its proposals is closed.
	Decisions wake.Topics[store.Context]

	locks *keyed.Semaphores[store.Context]
}

// New returns a node's pipeline.
func New(cfg Config) *Pipeline {
	return &Pipeline{Config: cfg, locks: keyed.New[store.Context](int64(exclusive))}
}

// Authorizer reports why a caller may not write a context, if so. It is called when a
// transaction first writes the context, and again within the commit. There it holds up
// all other writers, so it must be quick, and must not write.
type Authorizer func(store.Context) error

// AllowAll is the authorizer of the node's owner.
func AllowAll(store.Context) error { return nil }

// Options says for whom a transaction runs, and whether it is to commit.
type Options struct {
	Authorize Authorizer // required
	Caller    Caller
	Reason    string // for the journal, and for a reviewer
	DryRun    bool
	// CountsOnly leaves the Effect of a large [Change] empty or, in a dry run, with its first triples.
	CountsOnly bool
	// HasMemory says that the caller has reserved [Memory]. Otherwise it must hold no reservation.
	HasMemory bool
}

// Memory is the bytes that a large transaction reserves of the node's budget.
const Memory = store.StageMemory

// holdings is what a transaction keeps from one attempt to the next.
type holdings struct {
	locks  *lockSet
	memory *memory.Reservation // nil until it is large
}

func (h *holdings) release() {
	h.locks.releaseAll()
	if h.memory != nil {
		h.memory.Release()
		h.memory = nil
	}
}

// Write runs fn as a transaction, and returns a change for each context that a message
// was applied to.
func (p *Pipeline) Write(ctx context.Context, o Options, fn func(*Transaction) error) ([]Change, error) {
	r, err := p.run(ctx, &submission{options: o}, fn)
	return r.Changes, err
}

// Lock waits until no transaction is changing a context, and keeps all away until release
// is called. The caller must hold no other context's lock. Policies and versions take no
// lock, and so may be journalled meanwhile.
func (p *Pipeline) Lock(ctx context.Context, c store.Context) (release func(), err error) {
	return p.locks.Acquire(ctx, c, int64(exclusive))
}

// mustRerun sends a transaction back to its start, after it has locked these contexts too.
type mustRerun struct {
	contexts []store.Context
	// newContext says that it read all contexts, and there is another by now.
	newContext bool
}

func (*mustRerun) Error() string { return "the transaction must run again" }

// notWritable is why a context cannot be written, for a reason that is no fault of the
// change. It is thus never remembered as a message's outcome.
type notWritable struct {
	error
	context store.Context
	stopped bool // the primary is recovering, or has forked
}

func (e *notWritable) Unwrap() error { return e.error }

// run makes attempts until one commits or fails.
func (p *Pipeline) run(ctx context.Context, s *submission, fn func(*Transaction) error) (Result, error) {
	if err := cmp.Or(s.options.Caller.Person.Check(), entry.CheckRemark(s.options.Reason)); err != nil {
		return Result{}, &notWritable{error: err}
	}
	if err := p.Gate.AwaitStart(ctx); err != nil {
		return Result{}, err
	}
	locks := &lockSet{all: p.locks, held: map[store.Context]heldLock{}}
	held := &holdings{locks: locks}
	defer held.release()
	awaited, missedContext := map[store.Context]bool{}, false
	for {
		r, err := p.attempt(ctx, s, held, fn)
		rerun, isRerun := errors.AsType[*mustRerun](err)
		refused, isRefused := errors.AsType[*notWritable](err)
		switch {
		case isRerun:
			more := map[store.Context]lockMode{}
			for _, c := range rerun.contexts {
				more[c] = exclusive
			}
			// A node with one context cannot tell a query over all from a query over that one.
			// So the making of contexts is held up only after a second miss.
			if rerun.newContext && missedContext {
				more[contextList] = exclusive
			}
			missedContext = missedContext || rerun.newContext
			if err := locks.acquire(ctx, more); err != nil {
				return Result{}, err
			}
		case isRefused && refused.stopped && !awaited[refused.context]:
			// A primary that is taking its entries back is often done in a moment.
			awaited[refused.context] = true
			held.release()
			p.Gate.AwaitBriefly(ctx, refused.context)
		default:
			return r, err
		}
	}
}

// prepare does all that comes between the evaluation and the commit.
func (t *Transaction) prepare() error {
	if err := t.review(); err != nil {
		return err
	}
	// A proposal passes the shapes now, so that its author hears of a violation, and again when it is accepted.
	if err := t.checkShapes(); err != nil || t.proposal != nil {
		return err
	}
	if !t.options.DryRun {
		if err := t.followViews(); err != nil {
			return err
		}
	}
	return t.seal()
}

// attempt goes through the steps once.
func (p *Pipeline) attempt(ctx context.Context, s *submission, held *holdings, fn func(*Transaction) error) (r Result, err error) {
	if err := context.Cause(ctx); err != nil {
		return Result{}, err
	}
	evaluation, abort := context.WithCancel(ctx)
	defer abort()
	t := &Transaction{pipeline: p, submission: s, ctx: evaluation, abort: abort, holdings: held}
	defer t.close()

	// The snapshot ends before any wait for a lock, as it keeps the file from reusing pages.
	err = p.Copies.DB.ReadInParts(func(reading *store.Reading) (err error) {
		if err := t.evaluate(reading, fn); err != nil {
			return t.orOnTop(err)
		}
		if err := t.prepare(); err != nil || !s.options.DryRun {
			return err
		}
		r, err = t.preview()
		return err
	})
	if err != nil || s.options.DryRun {
		return r, err
	}
	if err := t.locks.acquire(ctx, t.locksNeeded()); err != nil {
		return Result{}, err
	}
	err = p.Copies.Update(ctx, func(tx *store.Tx) (err error) {
		r, err = (&commit{t, tx}).run()
		return err
	})
	if err != nil {
		return Result{}, err
	}
	return r, nil
}
