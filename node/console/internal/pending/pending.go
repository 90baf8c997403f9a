// Package pending shows a person's own changes that were not applied at once: the requests that wait
// for another node, the proposals that wait for a reviewer, and what has become of both.
package pending

import (
	"slices"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/form"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// A change shows so many resources, and so many statements on each side.
const resourcesShown, statementsShown = 5, 400

// Change is a request or a proposal as a page shows it.
type Change struct {
	replication.Request
	In        page.Place
	State     string // in a word or two
	Tone      string // the stylesheet's class
	Resources []*Resource
	Unshown   int    // of the resources
	Refusal   string // the node's own words
	DecidedBy *Person
	// Contested is the last entry that has changed the same values, or zero.
	Contested uint64
}

// Person is an author as a page names one. Without a name it is a node's admin or one of its programs.
type Person struct {
	Name   string
	Origin page.Origin
}

// PersonOf returns nil if the author is not known.
func PersonOf(v *page.Visit, a replication.Author) *Person {
	if a == (replication.Author{}) {
		return nil
	}
	return &Person{a.Name, v.Origins.Of(a.Origin)}
}

// Rival is a value that someone else has given a field, or taken from it.
type Rival struct {
	Value     string
	IsRemoved bool
	By        *Person
	Time      time.Time
}

// ID returns that of the request.
func (c Change) ID() string { return c.Response.InResponseTo.String() }

// IsQueued reports whether the change waits for another node.
func (c Change) IsQueued() bool { return c.Response.Status == mel.Queued }

// MayInsist reports whether "keep mine" can send the change again, in the place of what others have made.
func (c Change) MayInsist() bool {
	return c.Difference != nil && (c.Response.Status == mel.Conflict || c.Response.Status == mel.Proposed && c.Contested > 0)
}

// MayRetry reports whether the change can be sent again as it is.
func (c Change) MayRetry() bool {
	isSettled := c.Response.Status == mel.Applied || c.Response.Status == mel.Proposed
	return !c.In.Owner.Self && !isSettled && !c.MayInsist() && !c.MayBeApplied
}

// Show returns requests for a page. They must have their differences.
func Show(v *page.Visit, g *graph.Graph, requests []replication.Request) []Change {
	return show(v, g, requests, func(*Resource) bool { return true })
}

func show(v *page.Visit, g *graph.Graph, requests []replication.Request, isWanted func(*Resource) bool) (changes []Change) {
	var effects []store.Effect
	for _, r := range requests {
		effects = append(effects, firstOf(r))
	}
	d := newDescriber(v, g, effects)
	for i, r := range requests {
		c := Change{Request: r, In: v.Origins.Place(r.Context), DecidedBy: PersonOf(v, r.Reviewer)}
		c.State, c.Tone = stateOf(v.Locale, r)
		d.context, _ = g.ContextID(r.Context)
		d.describe(effects[i])
		rivals := RivalsOf(v, r)
		for _, later := range rivals {
			c.Contested = max(c.Contested, later.Seq)
			isReplaced := slices.ContainsFunc(rivals, func(other replication.LaterChange) bool {
				return other.Added && other.Triple.S == later.Triple.S && other.Triple.P == later.Triple.P
			})
			if later.Added || !isReplaced && later.Triple.P != rdf.RDFType {
				field, value := d.fieldOf(later.Triple)
				field.Theirs = append(field.Theirs, Rival{value, !later.Added, PersonOf(v, later.Author), later.Time})
			}
		}
		wanted := slices.DeleteFunc(d.resources, func(r *Resource) bool { return !isWanted(r) })
		c.Resources = wanted[:min(len(wanted), resourcesShown)]
		c.Unshown = len(wanted) - len(c.Resources)
		if status := r.Response.Status; status == mel.Denied || status == mel.Invalid || status == mel.Conflict && c.Contested == 0 {
			c.Refusal = v.Origins.Within(r.Response.Reason)
		}
		changes = append(changes, c)
	}
	return changes
}

func firstOf(r replication.Request) store.Effect {
	if r.Difference == nil {
		return store.Effect{Removed: rdf.BatchOf(), Added: rdf.BatchOf()}
	}
	first := func(b *rdf.Batch) *rdf.Batch {
		triples := slices.Collect(b.All())
		return rdf.BatchOf(triples[:min(len(triples), statementsShown)]...)
	}
	return store.Effect{Removed: first(r.Difference.Effect.Removed), Added: first(r.Difference.Effect.Added)}
}

// RivalsOf returns the later changes that stand in the way of a request.
func RivalsOf(v *page.Visit, r replication.Request) []replication.LaterChange {
	if r.Difference == nil || !r.IsPending() && r.Response.Status != mel.Conflict {
		return nil
	}
	rivals := form.Rivals(v.Node.CatalogueMapping(), r.Difference)
	if !r.IsPending() {
		return rivals
	}
	// One that is pending may build on the same person's earlier ones, which have been applied since.
	return slices.DeleteFunc(rivals, func(c replication.LaterChange) bool {
		return c.Author.Origin == v.NodeStatus.UUID && c.Author.ID == r.Author.ID
	})
}

func stateOf(l page.Locale, r replication.Request) (state, tone string) {
	switch r.Response.Status {
	case mel.Queued:
		return l.Say("Waits to be sent"), "warn"
	case mel.Proposed:
		return l.Say("Waits for review"), "warn"
	case mel.Applied:
		return l.Say("Accepted"), "good"
	case mel.Conflict:
		return l.Say("Conflict"), "bad"
	case mel.Rejected:
		return l.Say("Rejected"), "bad"
	case mel.Cancelled:
		return l.Say("Cancelled"), "away"
	case mel.Expired:
		return l.Say("Expired"), "away"
	default:
		return l.Say("Refused"), "bad"
	}
}

// About returns the caller's changes to some resources that are pending, or have
// failed and are not dismissed yet. Each shows those resources alone.
func About(v *page.Visit, g *graph.Graph, requests []replication.Request, iris ...string) (changes []Change) {
	requests = slices.DeleteFunc(slices.Clone(requests), func(r replication.Request) bool {
		return r.Response.Status == mel.Applied || r.Response.Status == mel.Cancelled
	})
	for _, c := range show(v, g, requests, func(r *Resource) bool { return slices.Contains(iris, r.IRI) }) {
		if len(c.Resources) > 0 {
			changes = append(changes, c)
		}
	}
	return changes
}

// Of returns the caller's requests to some contexts that [node.Outbox.Shown] has. It must not be called while a graph is read.
func Of(v *page.Visit, contexts ...store.Context) ([]replication.Request, error) {
	if !v.Offers(node.Propose) {
		return nil, nil
	}
	outbox := v.Outbox()
	isWanted := func(r replication.Request) bool { return outbox.IsOwn(r) && slices.Contains(contexts, r.Context) }
	return outbox.List(v.Ctx, replication.RequestFilter{Shown: true, Keep: isWanted, Statements: node.AllStatements})
}

// Effects returns those of the requests that are pending, on which a later edit builds.
func Effects(requests []replication.Request) (effects []store.Effect) {
	for _, r := range requests {
		if r.IsPending() && r.Difference != nil {
			effects = append(effects, r.Difference.Effect)
		}
	}
	return effects
}
