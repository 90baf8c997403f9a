package outbox

import (
	"context"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/difference"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/replication/internal/write"
	"github.com/melnode/melnode/replication/wire"
	"github.com/melnode/melnode/store"
)

// An effect is kept for people to see, so finding it must cost a program's request little.
const (
	maxTriedBytes = 256 << 10 // of the text, and of the effect
	trialTimeout  = time.Second
	// maxBeneath is how many requests back those are sought that a new one builds on.
	maxBeneath = 256
)

// try returns the encoded effect that a script has on the node's replica, after the caller's
// pending requests, and the number of the replica's last entry. It must be found now: once the
// request has met a conflict, its text no longer says what it was to change. The effect is nil
// if the script fails here, which is for the primary to say.
func (q *Queue) try(ctx context.Context, script *mel.Script, size int, caller write.Caller) (encoded []byte, seq uint64) {
	if size > maxTriedBytes {
		return nil, 0
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), trialTimeout)
	defer cancel()
	err := q.copies.Read(script.Target, func(snap *store.Snapshot, cp *journal.Copy) error {
		if cp.Head == nil {
			return nil
		}
		beneath, err := pendingEffects(snap, script.Target, caller)
		if err != nil {
			return err
		}
		effect, err := difference.Try(ctx, snap, script, q.budget, beneath...)
		if err != nil && len(beneath) > 0 { // it may be meant in place of a proposal
			effect, err = difference.Try(ctx, snap, script, q.budget)
		}
		encoded, seq = wire.Encode(difference.Store(effect)), cp.Position().Seq
		return err
	})
	if err != nil || len(encoded) > maxTriedBytes {
		return nil, 0
	}
	return encoded, seq
}

func pendingEffects(snap *store.Snapshot, c store.Context, caller write.Caller) (effects []store.Effect, err error) {
	last := journal.NumberOf(snap.Get(journal.Counters, lastNumberKey))
	// Those that are proposed have left the queue, and so are the older.
	for _, table := range []store.Table{awaitedTable, queueTable} {
		for r, err := range records(snap, table, journal.Key(c), journal.Number(last-min(last, maxBeneath))) {
			if err != nil {
				return nil, err
			}
			if !isPending(r.Outcome.Status) || !caller.Owns(r.Request.Claims.Author, string(r.Key)) {
				continue
			}
			effect, found, err := r.effect(snap)
			if err != nil {
				return nil, err
			}
			if found {
				effects = append(effects, effect)
			}
		}
	}
	return effects, nil
}
