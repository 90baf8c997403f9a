package primary

import (
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Policies sets who may read a node's contexts, and who may request changes to them.
type Policies struct{ Owner }

// Publish sets the whole audience; with none, the context is open to all. Without
// history, the journal starts anew from a checkpoint. Publish reports whether the journal
// that it shares holds statements that were deleted.
func (p Policies) Publish(name string, audience []store.Origin, withoutHistory bool) (sharesDeleted bool, err error) {
	open := func(next entry.Policy) entry.Policy {
		next.Public, next.Audience = len(audience) == 0, originSet(audience)
		return next
	}
	if withoutHistory {
		_, err := p.requestCheckpoint(name, func(cp *journal.Copy, policy entry.Policy) (plan, error) {
			return plan{base: cp.Position().Seq + 1, policy: open(policy), endsVersions: true}, nil
		})
		return false, err
	}
	err = p.amend(name, func(tx *store.Tx, cp *journal.Copy, policy entry.Policy) error {
		sharesDeleted = tx.HasPast(cp.Context())
		return p.Signer.appendPolicyBy(tx, cp, open(policy), p.Author)
	})
	return sharesDeleted, err
}

// Unpublish empties the audience.
func (p Policies) Unpublish(name string) error {
	return p.amend(name, func(tx *store.Tx, cp *journal.Copy, next entry.Policy) error {
		next.Public, next.Audience = false, nil
		return p.Signer.appendPolicyBy(tx, cp, next, p.Author)
	})
}

// Grant gives a writer a right, in place of any that it had.
func (p Policies) Grant(name string, writer store.Origin, right entry.Right) error {
	if err := right.Check(); err != nil {
		return err
	}
	return p.amend(name, func(tx *store.Tx, cp *journal.Copy, next entry.Policy) error {
		if next.View {
			return fault.New(fault.Denied, "%s is a view, which nobody can change: grant the context that it is a view of", name)
		}
		return p.Signer.appendPolicyBy(tx, cp, next.WithGrant(writer, right), p.Author)
	})
}

// Revoke removes a writer, which must be one.
func (p Policies) Revoke(name string, writer store.Origin) error {
	return p.amend(name, func(tx *store.Tx, cp *journal.Copy, next entry.Policy) error {
		if _, hasGrant := next.RightOf(writer); !hasGrant {
			return fault.New(fault.NotFound, "%s has no grant on %s: status lists the writers", writer, name)
		}
		return p.Signer.appendPolicyBy(tx, cp, next.WithoutGrant(writer), p.Author)
	})
}

// Protect sets the percentage of the statements from which their removal needs review.
func (p Policies) Protect(name string, percent int) error {
	if percent < 0 || percent > 100 {
		return fault.New(fault.Usage, "a share of the statements is a percentage up to 100, and not %d", percent)
	}
	return p.amend(name, func(tx *store.Tx, cp *journal.Copy, next entry.Policy) error {
		if next.View {
			return fault.New(fault.Denied, "%s is a view, which nobody can change: protect the context that it is a view of", name)
		}
		next.Protection = entry.Protection(percent)
		return p.Signer.appendPolicyBy(tx, cp, next, p.Author)
	})
}
