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
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// LastChange is the latest entry that changed a work, for the template "lastChange".
type LastChange struct {
	Time             time.Time
	Author, Reviewer *Person
	IsUndo           bool
	History          string // the address of the page that shows it
}

// mostInDescription is how many statements of one context a resource may have, if every view of its page is to read their past.
const mostInDescription = 2000

// latest is the last entry that changed one description.
type latest struct {
	resource string
	line     *replication.Timeline
	seq      uint64 // zero if there is none
	time     time.Time
}

// LastChangeOf looks at the descriptions that make up a work. It returns nil if it cannot tell: after a
// publication without history, or if a description is huge.
func LastChangeOf(v *page.Visit, g *graph.Graph, u node.Union, members []apitypes.Member) (*LastChange, error) {
	var last latest
	for _, m := range members {
		resource, err := graph.ParseResource(m.ID)
		id, isHeld := g.ContextID(m.Context)
		if err != nil || !isHeld || len(m.ID) > graph.LongestLink { // a peer has told of it, or it has no page
			continue
		}
		if len(g.First(store.Quad{S: g.ID(resource), C: id}, mostInDescription+1)) > mostInDescription {
			return nil, nil
		}
		found, err := latestOf(v, u, m.Context, resource)
		if err != nil {
			return nil, err
		}
		if found.time.After(last.time) {
			last = found
		}
	}
	if last.seq == 0 {
		return nil, nil
	}
	o, err := last.line.Outline(last.seq)
	if err != nil || o.Kind != replication.KindChange {
		return nil, err
	}
	return &LastChange{last.time, AuthorOf(v, o), PersonOf(v, o.Reviewer), o.Reverts != 0, page.Link("/history", "iri", last.resource)}, nil
}

func latestOf(v *page.Visit, u node.Union, c store.Context, resource rdf.Term) (latest, error) {
	line, err := u.Timeline(c)
	if err != nil {
		return latest{}, err
	}
	effects, err := line.Effects(v.Ctx, resource)
	if err != nil || len(effects) == 0 {
		return latest{}, err
	}
	seq := slices.Max(slices.Collect(maps.Keys(effects)))
	at, err := line.Time(seq)
	return latest{graph.Spell(resource), line, seq, at.Time()}, err
}
