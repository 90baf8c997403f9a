package replication

import (
	"context"

	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/primary"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Publication is how a context is to be published.
type Publication struct {
	// To is the whole audience, in place of the one before. Without it the
	// context is open to the network.
	To []store.Origin
	// WithoutHistory starts the journal anew from a checkpoint. The entries
	// before it are pruned, and the versions dropped, here and at every replica.
	WithoutHistory bool
}

// Publish opens one of the node's contexts. It reports whether the journal that
// it thereby shares holds statements that were deleted.
func (j *Journals) Publish(name string, p Publication) (sharesDeleted bool, err error) {
	return j.By(Person{}).Publish(name, p)
}

// Unpublish closes a context. Its replicas keep what they have, and stop
// showing it to others as they hear of this.
func (j *Journals) Unpublish(name string) error { return j.policies.Unpublish(name) }

// Grant lets an origin request changes to a context. It does not let it read.
func (j *Journals) Grant(name string, writer store.Origin) error {
	return j.policies.Grant(name, writer, Right{})
}

// Revoke takes a grant back. It is an error if there is none, so that a
// mistyped UUID does not pass for a revocation.
func (j *Journals) Revoke(name string, writer store.Origin) error {
	return j.policies.Revoke(name, writer)
}

// Checkpoint journals the whole state of one of the node's contexts, and
// returns the entry's sequence number. With prune, the entries before it and
// the deleted statements in them are forgotten, here and at every replica, but
// for what the versions need.
func (j *Journals) Checkpoint(name string, prune bool) (seq uint64, err error) {
	return j.checkpoints.Make(name, prune)
}

// Expire applies [Config.Retain] now; [Journals.Run] does so as time passes.
// Once a context's last checkpoint is older than that, the entries before it are
// pruned, and a new one is made if statements have changed since.
func (j *Journals) Expire() error { return j.checkpoints.Expire(context.Background()) }

// NameVersion journals a name for the present state of one of the node's contexts.
// Pruning spares that state, here and at every replica, until the name is dropped or
// the context is published without its history.
func (j *Journals) NameVersion(name, version string) (named Version, err error) {
	return j.versions.Name(name, version)
}

// DropVersion takes a name back. If the entries of its time are pruned, its state
// goes with it.
func (j *Journals) DropVersion(name, version string) error { return j.versions.Drop(name, version) }

// Branch names a side of a fork.
type Branch string

// The sides, as the primary sees them.
const (
	Mine   Branch = "mine"   // the entries on the primary's disk
	Theirs Branch = "theirs" // the other entries that it signed, which a replica holds
)

// Resolution is how a fork was resolved: the Epoch and Seq of the checkpoint, the Policy that
// it has, and the file of the entries that this node has Dropped, if any.
type Resolution = primary.Resolution

// Resolve ends the fork of one of the node's contexts with a checkpoint that
// opens a higher epoch, and so wins everywhere. Whoever has entries of the other
// branch saves them to a file before dropping them. To keep [Theirs], a peer
// that holds that branch must be within reach.
//
// A primary that waits for its entries from a replica that is gone for good can
// give them up by keeping [Mine].
func (j *Journals) Resolve(ctx context.Context, c store.Context, keep Branch) (Resolution, error) {
	if keep != Mine && keep != Theirs {
		return Resolution{}, fault.New(fault.Usage, "keep %s or %s, not %q", Mine, Theirs, keep)
	}
	if c.Origin != j.Origin() {
		return Resolution{}, fault.New(fault.Denied, "only the owner of %s can resolve its fork; this replica then follows", c)
	}
	cp, err := j.copies.Load(c)
	if err != nil {
		return Resolution{}, err
	}
	if err := j.forks.Resolvable(cp); err != nil {
		return Resolution{}, err
	}
	var theirs *entry.List
	if keep == Theirs {
		theirs, err = j.replicas.Prober.OtherBranch(ctx, cp)
		if err != nil {
			return Resolution{}, err
		}
		defer theirs.Close()
	}
	r, err := j.forks.Resolve(ctx, c, theirs)
	if err == nil {
		j.warn("bring views up to date", j.pipeline.RepairViews(ctx))
	}
	return r, err
}
