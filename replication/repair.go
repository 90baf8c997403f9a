package replication

import (
	"context"
	"path/filepath"
	"sync"
	"time"

	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/replication/internal/repair"
	"github.com/melnode/melnode/replication/internal/replica"
	"github.com/melnode/melnode/replication/wire"
	"github.com/melnode/melnode/store"
)

// repairsTable maps the time of each repair to its [Repair].
const repairsTable store.Table = "repairs"

// Repair tells how a damaged store was rebuilt.
type Repair struct {
	Time  time.Time `json:"time"`
	Cause string    `json:"cause"`
	// Kept is the name that the damaged file has now, without its folder.
	Kept string `json:"kept"`
	// Notes say what could not be recovered, or has yet to come from a peer.
	Notes []string `json:"notes,omitempty"`
}

// repairRow is a [Repair] as it is stored.
type repairRow struct {
	Cause string   `cbor:"1,keyasint"`
	Kept  string   `cbor:"2,keyasint"`
	Notes []string `cbor:"3,keyasint,omitempty"`
}

// RepairOptions are for [Journals.Repair].
type RepairOptions struct {
	Cause  string // for the record
	KeepAs string // the path that the damaged file gets, beside the store's
	// Force goes on even where something is lost that an absent peer may have.
	Force bool
	// Credentials are the tables whose rows let callers in. They are emptied if the last commits may be missing.
	Credentials []store.Table
	// Blocks is a table whose rows take rights away. Only a forced repair may lose any.
	Blocks store.Table
}

// Repair replaces the store's file by one that is rebuilt from its journals, its other sound rows
// and the node's peers. Writers are refused meanwhile. If it fails, nothing has changed.
func (j *Journals) Repair(ctx context.Context, options RepairOptions) (Repair, error) {
	r := Repair{Time: j.copies.Clock.Now().UTC(), Cause: journal.Printable(options.Cause), Kept: filepath.Base(options.KeepAs)}
	err := j.copies.DB.Rebuild(ctx, options.KeepAs, func(draft *store.Store) (err error) {
		cfg := j.config
		cfg.Store, cfg.Log = draft, nil // its sessions would only warn of an old disk
		next := assemble(cfg, replica.DefaultLimits)
		next.owner.Gate.Open()
		defer next.transfers.ForgetAll()
		job := &repair.Job{
			Damaged: j.copies.DB, Followers: j.followers, Force: options.Force, Credentials: options.Credentials, Blocks: options.Blocks,
			Copies: next.copies, Prober: next.replicas.Prober, Checkpoints: next.checkpoints,
		}
		r.Notes, err = job.Run(ctx)
		if err != nil {
			return err
		}
		return draft.WriteContext(ctx, func(tx *store.Tx) error {
			return tx.Put(repairsTable, journal.Number(uint64(r.Time.UnixNano())), wire.Encode(repairRow{r.Cause, r.Kept, r.Notes}))
		})
	})
	if err != nil {
		return Repair{}, err
	}
	j.generation.end()
	all, err := j.copies.All()
	for _, cp := range all {
		j.copies.Changes.Raise(cp.Context())
	}
	return r, err
}

// Repairs lists the repairs that the store has had, the oldest first.
func (j *Journals) Repairs() (all []Repair, err error) {
	err = j.copies.DB.Read(func(snap *store.Snapshot) error {
		for key, data := range snap.Scan(repairsTable, nil, nil) {
			row, err := journal.Decode[repairRow](data)
			if err != nil {
				return err
			}
			all = append(all, Repair{time.Unix(0, int64(journal.NumberOf(key))).UTC(), row.Cause, row.Kept, row.Notes})
		}
		return nil
	})
	return all, err
}

// generation is the time between two repairs. A session takes for granted that its copy only
// moves forward, which a repair may undo, so none may outlast its generation.
type generation struct {
	mu     sync.Mutex
	ctx    context.Context // nil until it is needed
	cancel context.CancelFunc
}

// within returns a context that also ends with the present generation.
func (g *generation) within(parent context.Context) (context.Context, context.CancelFunc) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.ctx == nil {
		g.ctx, g.cancel = context.WithCancel(context.Background())
	}
	ctx, cancel := context.WithCancel(parent)
	stop := context.AfterFunc(g.ctx, cancel)
	return ctx, func() {
		stop()
		cancel()
	}
}

func (g *generation) end() {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.ctx != nil {
		g.cancel()
		g.ctx = nil
	}
}
