package replication

import (
	"fmt"
	"slices"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// Prospect is what will become of a change, as far as the node can tell beforehand.
type Prospect struct {
	// Status is applied, proposed or denied.
	Status mel.Status `json:"status"`
	// Waits says that the primary is out of reach, so that the change is queued first.
	Waits bool `json:"waits,omitempty"`
	// Properties, unless it is empty, has the only ones that the caller may change.
	Properties []string `json:"properties,omitempty"`
	Reason     string   `json:"reason,omitempty"` // why it is denied
}

func denied(format string, args ...any) Prospect {
	return Prospect{Status: mel.Denied, Reason: fmt.Sprintf(format, args...)}
}

// Prospect says what will become of the writer's change to some properties of a context. For
// another origin's it goes by the replica's grants, and without a replica it takes a whole grant
// for given. It does not foresee a conflict, a shape, or the protection against large removals.
func (w Writer) Prospect(c store.Context, properties ...rdf.Term) (Prospect, error) {
	if err := w.authorize(c); err != nil {
		return denied("%s", err), nil
	}
	cp, err := w.j.copies.Load(c)
	if err != nil {
		return Prospect{}, err
	}
	right, isOwn := w.caller.RightIn(c), c.Origin == w.j.Origin()
	switch {
	case cp.Policy.View:
		return denied("%s is a view: change the context that it is a view of", c.Name), nil
	case isOwn && cp.State() != journal.Normal:
		return denied("%s", cp.Writable()), nil
	case !isOwn && cp.Head != nil:
		policy := cp.Policy.Within(cp.Notices.Pending, nil)
		granted, hasGrant := policy.RightOf(w.j.Origin())
		both, allowsAny := granted.Intersect(right)
		if !hasGrant || !allowsAny {
			return denied("the origin of %s has not granted this node the right to change it", c.Name), nil
		}
		right = both
	}
	p := Prospect{Status: mel.Applied}
	if right.Propose {
		p.Status = mel.Proposed
	}
	if at := slices.IndexFunc(properties, func(p rdf.Term) bool { return !right.Covers(p) }); at >= 0 {
		p = denied("%s is not among the properties that may be changed in %s", properties[at], c.Name)
	}
	p.Properties = right.Properties
	if p.Status != mel.Denied && c.Origin != w.j.Origin() {
		p.Waits, err = w.j.isOutOfReach(cp)
	}
	return p, err
}

func (j *Journals) isOutOfReach(cp *journal.Copy) (bool, error) {
	if cp.Head == nil || cp.Every > 0 { // no stream tells
		return !slices.Contains(j.peers.List(), cp.Origin), nil
	}
	copies, err := j.Status(cp.Context())
	isStopped := func(s Status) bool { return s.State == Offline || s.State == Forked }
	return !j.peers.Serving() || slices.ContainsFunc(copies, isStopped), err
}
