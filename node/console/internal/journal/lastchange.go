package journal

import (
	"maps"
	"slices"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store/fault"
)

// LastChange is the latest entry that changed a work, for the template "lastChange".
type LastChange struct {
	Time             time.Time
	Author, Reviewer *Person
	IsUndo           bool
	History          string // the address of the page that shows it
}

// LastChangeOf looks at the descriptions that make up a work. It returns nil if the node holds
// none of their changes, as after a publication without history.
func LastChangeOf(v *page.Visit, u node.Union, members []apitypes.Member) (last *LastChange, err error) {
	for _, m := range members {
		o, err := lastEntryOf(v, u, m)
		if err != nil {
			return nil, err
		}
		if o.Entry == nil || o.Kind != replication.KindChange {
			continue
		}
		if at := o.ID.Timestamp.Time(); last == nil || at.After(last.Time) {
			last = &LastChange{at, AuthorOf(v, o), PersonOf(v, o.Reviewer), o.Reverts != 0, page.Link("/history", "iri", m.ID)}
		}
	}
	return last, nil
}

// lastEntryOf returns the zero outline if there is no entry.
func lastEntryOf(v *page.Visit, u node.Union, m apitypes.Member) (o replication.Outline, err error) {
	resource, err := graph.ParseResource(m.ID)
	if err != nil || len(m.ID) > graph.LongestLink {
		return o, nil //nolint:nilerr // what has no page has no history to show
	}
	line, err := u.Timeline(m.Context)
	if fault.KindOf(err) == fault.NotFound { // a peer has told of it
		return o, nil
	} else if err != nil {
		return o, err
	}
	effects, err := line.Effects(v.Ctx, resource)
	if err != nil || len(effects) == 0 {
		return o, err
	}
	return line.Outline(slices.Max(slices.Collect(maps.Keys(effects))))
}
