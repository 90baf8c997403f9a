// Package pending shows a person's own changes that were not applied at once: the requests that wait
// for another node, the proposals that wait for a reviewer, and what has become of both.
package pending

import (
	"slices"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/journal"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/form"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// A change shows so many resources, of so many statements on each side.
const resourcesShown, statementsShown = 5, 400

// Change is a request or a proposal as a page shows it.
type Change struct {
	replication.Request
	In        page.Place
	State     string // in a word or two
	Tone      string // the stylesheet's class
	Subjects  []journal.Subject
	Unshown   int    // of the subjects
	Refusal   string // the node's own words
	DecidedBy *journal.Person
	// Theirs is what others have made of the same values meanwhile, and Contested the last of those entries, or zero.
	Theirs    []journal.LaterEntry
	Contested uint64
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

// Show returns requests for a page, the oldest first. They must have their differences.
func Show(v *page.Visit, g *graph.Graph, requests []replication.Request) (changes []Change) {
	for _, c := range show(v, g, requests) {
		c.Unshown = max(len(c.Subjects)-resourcesShown, 0)
		c.Subjects = c.Subjects[:len(c.Subjects)-c.Unshown]
		for i, s := range c.Subjects {
			if g.Has(store.Quad{S: g.ID(s.Resource)}) {
				c.Subjects[i].Name.Page = page.Link("/record", "id", graph.Spell(s.Resource))
			} else if c.IsPending() { // a new resource, which only its form shows so far
				c.Subjects[i].Name.Page = page.Link("/record/edit", "iri", graph.Spell(s.Resource), "context", c.In.String())
			}
		}
		changes = append(changes, c)
	}
	return changes
}

func show(v *page.Visit, g *graph.Graph, requests []replication.Request) (changes []Change) {
	owners := map[rdf.Term]rdf.Triple{} // the links to the blank nodes that are not in the graph yet
	for _, r := range requests {
		c := Change{Request: r, In: v.Origins.Place(r.Context), DecidedBy: journal.PersonOf(v, r.Reviewer)}
		c.State, c.Tone = stateOf(v.Locale, r)
		if r.Difference != nil {
			c.Subjects = journal.SubjectsOf(v, g, withOwners(g, r.Difference.Effect, owners), statementsShown)
		}
		c.Theirs = journal.Later(v, g, rivalsOf(v, r))
		for i, entry := range c.Theirs {
			c.Contested, c.Theirs[i].Subjects = entry.Seq, unnamed(entry.Subjects)
		}
		if status := r.Response.Status; status == mel.Denied || status == mel.Invalid || status == mel.Conflict && c.Contested == 0 {
			c.Refusal = v.Origins.Within(r.Response.Reason)
		}
		changes = append(changes, c)
	}
	return changes
}

// withOwners adds the links by which earlier requests lead to the blank nodes that an effect describes,
// so that these are shown under their resource. It then notes the effect's own links.
func withOwners(g *graph.Graph, e store.Effect, owners map[rdf.Term]rdf.Triple) store.Effect {
	added := slices.Collect(e.Added.All())
	own := len(added)
	for i := 0; i < len(added); i++ { // the list grows by the links above each link
		if link, isOwned := owners[added[i].S]; isOwned && !slices.Contains(added, link) {
			added = append(added, link)
		}
	}
	for _, t := range added[:own] {
		if t.O.Kind() == rdf.KindBlank && !g.Has(store.Quad{O: g.ID(t.O)}) {
			owners[t.O] = t
		}
	}
	return store.Effect{Removed: e.Removed, Added: rdf.BatchOf(added...)}
}

// unnamed drops the heading of a single subject, where the page has named it already.
func unnamed(subjects []journal.Subject) []journal.Subject {
	if len(subjects) == 1 {
		subjects[0].Name = graph.Value{}
	}
	return subjects
}

// rivalsOf returns the later changes that stand in the way of a request.
func rivalsOf(v *page.Visit, r replication.Request) []replication.LaterChange {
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
	for _, c := range show(v, g, requests) {
		c.Subjects = unnamed(slices.DeleteFunc(c.Subjects, func(s journal.Subject) bool { return !slices.Contains(iris, graph.Spell(s.Resource)) }))
		if len(c.Subjects) > 0 {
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

// Effects returns those of some requests to one context on which a later edit builds: the pending
// ones, unless a value that they replace has gone, so that they will end in a conflict.
func Effects(g *graph.Graph, requests []replication.Request) (effects []store.Effect) {
	isThere := map[rdf.Triple]bool{} // as the effects so far leave it
	for _, r := range requests {
		if !r.IsPending() || r.Difference == nil {
			continue
		}
		c, isHeld := g.ContextID(r.Context)
		isGone := func(t rdf.Triple) bool {
			if there, isKnown := isThere[t]; isKnown {
				return !there
			}
			return !isHeld || !g.Has(store.Quad{S: g.ID(t.S), P: g.ID(t.P), O: g.ID(t.O), C: c})
		}
		e := r.Difference.Effect
		if slices.ContainsFunc(slices.Collect(e.Removed.All()), isGone) {
			continue
		}
		for t := range e.Removed.All() {
			isThere[t] = false
		}
		for t := range e.Added.All() {
			isThere[t] = true
		}
		effects = append(effects, e)
	}
	return effects
}
