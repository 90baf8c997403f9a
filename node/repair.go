package node

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/melnode/melnode/node/internal/account"
	"github.com/melnode/melnode/node/internal/discussion"
	"github.com/melnode/melnode/node/internal/folder"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// keptPrefix begins the name under which a repair keeps the damaged store.
const keptPrefix = string(folder.Store) + ".damaged-"

// maxKept is how many damaged stores a folder may hold before the node stops repairing itself.
// So many mean a failing disk, which more copies would only fill.
const maxKept = 3

// The pauses between a node's attempts at a repair double from the first to the last. Writers
// are refused during an attempt, so a pause is also many times as long as that took.
const (
	firstRepairPause = time.Second
	lastRepairPause  = 10 * time.Minute
	pausePerAttempt  = 10
)

// Repair rebuilds a damaged store from its journals, its other sound rows and the node's peers,
// and keeps the old file in the folder. Readers go on meanwhile, and writers are refused. If no
// damage is known it first runs [Node.Verify], and if that passes it returns nil.
//
// Without force it fails, and changes nothing, where it would lose a block, or what an absent peer may have.
func (n *Node) Repair(ctx context.Context, force bool) (*replication.Repair, error) {
	select {
	case n.repairs.turn <- struct{}{}:
		defer func() { <-n.repairs.turn }()
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
	if n.store.Damage() == nil {
		n.repairs.state.Store(nil)
		if err := n.verifyStore(); !store.IsDamage(err) {
			return nil, err
		}
	}
	damage := n.store.Damage()
	if !isDamageToData(damage) {
		return nil, damage
	}
	n.noteDamage()
	n.awaitPeers(ctx)
	n.repairs.state.Store(new("it is being repaired"))
	r, err := n.journals.Repair(ctx, replication.RepairOptions{
		Cause: causeOf(damage), KeepAs: n.folder.Path(folder.File(keptPrefix + fileTime())), Force: force,
		Credentials: []store.Table{tokenTable, account.CredentialTable, discussion.FeedTable}, Blocks: blockTable,
	})
	if err != nil {
		n.repairs.state.Store(new("a repair has failed: " + err.Error()))
		return nil, fmt.Errorf("nothing was repaired: %w", err)
	}
	n.accounts.Reload()
	n.repairs.state.Store(nil)
	n.noteDamage()
	n.cfg.Log.Warn("repaired the store; check the disk, and then delete the damaged file", "cause", r.Cause, "kept", r.Kept)
	for _, note := range r.Notes {
		n.cfg.Log.Warn("after the repair, " + note)
	}
	return &r, nil
}

// repairs is what a node knows of its repairs while it is open.
type repairs struct {
	turn  chan struct{}          // is full during one
	state atomic.Pointer[string] // of the latest, unless that has succeeded
}

// describe returns what the owner is told of damage.
func (r *repairs) describe(damage error) string {
	if state := r.state.Load(); state != nil {
		return causeOf(damage) + "; " + *state
	}
	return damage.Error()
}

// fileTime spells the present for the name of a file.
func fileTime() string { return time.Now().UTC().Format("20060102T150405.000000Z") }

// isDamageToData tells damage from a failure of the disk, which a restart may cure and a repair cannot.
func isDamageToData(err error) bool {
	_, foundEarlier := errors.AsType[earlierDamage](err)
	return foundEarlier || store.IsDamage(err)
}

// causeOf returns what an error says of damage, without its advice.
func causeOf(damage error) string {
	cause, _, _ := strings.Cut(damage.Error(), "; rebuild it with "+fault.Operation("repair").String())
	return cause
}

// keptStores returns the names of the damaged stores in the folder.
func (n *Node) keptStores() (names []string) {
	entries, _ := os.ReadDir(n.cfg.Dir) // a folder that cannot be listed fails a repair as well
	for _, e := range entries {
		if strings.HasPrefix(e.Name(), keptPrefix) {
			names = append(names, e.Name())
		}
	}
	return names
}

// repairsToTell returns those whose damaged files are still in the folder.
func (n *Node) repairsToTell() ([]replication.Repair, error) {
	all, err := n.journals.Repairs()
	return slices.DeleteFunc(all, func(r replication.Repair) bool { return !n.folder.Has(folder.File(r.Kept)) }), err
}

// heal repairs the store whenever damage is known, until ctx ends.
func (n *Node) heal(ctx context.Context) {
	var lastFailure string
	for pause := firstRepairPause; ; {
		select {
		case <-n.store.DamageKnown():
		case <-ctx.Done():
			return
		}
		began := time.Now()
		err := n.repairUnasked(ctx)
		if err == nil {
			lastFailure, pause = "", firstRepairPause
			continue
		}
		if err.Error() != lastFailure && ctx.Err() == nil {
			lastFailure = err.Error()
			n.cfg.Log.Error("the store is not repaired yet", "damage", n.store.Damage(), "error", err)
		}
		select {
		case <-time.After(max(pause, pausePerAttempt*time.Since(began))):
			pause = min(2*pause, lastRepairPause)
		case <-ctx.Done():
			return
		}
	}
}

func (n *Node) repairUnasked(ctx context.Context) error {
	if kept := n.keptStores(); len(kept) >= maxKept {
		err := fault.New(fault.Storage, "the store was damaged %d times before, so its disk may be failing: check it, and then delete %s or use %s",
			len(kept), strings.Join(kept, ", "), fault.Operation("repair"))
		n.repairs.state.Store(new(err.Error()))
		return err
	}
	_, err := n.Repair(ctx, false)
	return err
}
