package node

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/melnode/melnode/node/search"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

// Gap is a reason why an answer may lack something. It names a peer or a context,
// or else says what follows from the other gaps.
type Gap struct {
	Peer    store.Origin  `json:"peer,omitzero"`
	Name    string        `json:"name,omitempty"` // the peer's
	Context store.Context `json:"context,omitzero"`
	Reason  string        `json:"reason"`
}

// String returns the gap for a person.
func (g Gap) String() string {
	if g.Context.Name != "" {
		return g.Context.String() + ": " + g.Reason
	}
	if g.Peer == (store.Origin{}) {
		return g.Reason
	}
	return "peer " + label(g.Peer, g.Name) + ": " + g.Reason
}

func gapOf(o search.Outcome) Gap {
	return Gap{Peer: o.Origin, Name: o.Name, Reason: string(o.Status) + ": " + o.Reason}
}

func gapsOf(shortfalls []replication.Shortfall) (gaps []Gap) {
	for _, s := range shortfalls {
		gaps = append(gaps, Gap{Context: s.Context, Reason: s.Reason})
	}
	return gaps
}

// shortfalls finds the gaps in a report, and notes where a replica stood in.
func (p *Prepared) shortfalls(report search.Report, wanted []store.Context, believed func(store.Origin) bool) (gaps []Gap) {
	answered, names, copies := map[store.Origin]bool{}, map[store.Origin]string{}, map[store.Context]search.Copy{}
	for _, o := range report.Peers {
		answered[o.Origin], names[o.Origin] = o.Status == search.Answered, o.Name
	}
	for _, c := range report.Copies {
		copies[c.Context] = c
		switch g := (Gap{Context: c.Context, Reason: doubt(c, label(c.Holder, names[c.Holder]), answered[c.Context.Origin])}); {
		case g.Reason == "":
		case p.query.Fresh || c.Forked && (c.Read || len(p.only) > 0):
			gaps = append(gaps, g)
		case c.Read && p.query.Note != nil:
			p.query.Note(g.String())
		}
	}
	// Any peer may hold something, unless the contexts are named and their primaries answered.
	settled := len(p.only) > 0
	for _, c := range wanted {
		if _, found := copies[c]; !found && report.Lacks[c] == (search.Lack{}) {
			gaps = append(gaps, p.unshown(c))
		}
		settled = settled && answered[c.Origin] && answered[copies[c].Holder]
	}
	for _, o := range report.Gaps() {
		if !settled && believed(o.Origin) {
			gaps = append(gaps, gapOf(o))
		}
	}
	p.noteStumps(report)
	return p.qualify(append(gaps, p.lacking(report)...), report)
}

// doubt says why a copy may not be what its primary has now, if so.
func doubt(c search.Copy, holder string, primaryAnswered bool) string {
	switch {
	case c.Forked:
		return fmt.Sprintf("it has forked, and its owner has not resolved that: the branch at %s was read", holder)
	case c.Withdrawn:
		return fmt.Sprintf("its primary no longer shows it to this node, whose own replica was read, at seq %d", c.Seq)
	case c.Holder != c.Context.Origin && !primaryAnswered:
		return fmt.Sprintf("its primary did not answer, so the replica at %s stood in, at seq %d", holder, c.Seq)
	}
	return ""
}

func (p *Prepared) unshown(c store.Context) Gap {
	who := "no peer that answered"
	if p.query.MinTrust > 0 {
		who += " and is trusted enough"
	}
	return Gap{Context: c, Reason: who + " shows it to this node: `melnode peers` lists what they offer"}
}

// qualify adds what is wrong with an answer from peers as a whole.
func (p *Prepared) qualify(gaps []Gap, report search.Report) []Gap {
	if len(report.Peers) == 1 && p.reader.node.isStranded() {
		gaps = append(gaps, Gap{Reason: "this node has not yet reached any peer that it was told to join: the log of serve says why"})
	}
	if len(gaps) > 0 && (!p.written.IsMonotone() || p.query.PreferTrusted) {
		gaps = append(gaps, Gap{Reason: "rows may be wrong, and not only missing: a negation, outer join, aggregate or preference depends on what is absent"})
	}
	return gaps
}

// latePatience is how long a census waits once a peer has failed to answer the query.
const latePatience = 2 * time.Second

// unheld returns a gap for each named context that no peer shows, and for each that
// lacks the query's moment. Rows cannot tell a mistyped name from a context without
// matches, nor a pruned past from an empty one, so it takes a census.
func (p *Prepared) unheld(ctx context.Context, asked search.Report) (gaps []Gap, err error) {
	nothing, err := engine.New(&algebra.Program{})
	if err != nil {
		return nil, err
	}
	request := search.Federated{Query: nothing, Contexts: p.only, At: p.at, Patience: p.query.Budget.Time, Budget: p.budget}
	if !asked.Complete() {
		request.Patience = min(cmp.Or(request.Patience, latePatience), latePatience)
	}
	report, err := p.reader.node.search.Federate(ctx, request, func(store.Context, engine.Row) error { return nil })
	if err != nil {
		return nil, err
	}
	for _, o := range report.Gaps() {
		if !p.at.IsZero() && hasAnswered(asked, o.Origin) {
			gaps = append(gaps, Gap{Reason: label(o.Origin, o.Name) + " sent rows, but did not tell whether it holds the moment: " + o.Reason})
		}
	}
	p.noteStumps(report)
	for _, c := range p.only {
		if asked.Complete() && !slices.ContainsFunc(report.Copies, func(held search.Copy) bool { return held.Context == c }) && report.Lacks[c] == (search.Lack{}) {
			gaps = append(gaps, p.unshown(c))
		}
	}
	return append(gaps, p.lacking(report)...), nil
}

func hasAnswered(report search.Report, peer store.Origin) bool {
	return slices.ContainsFunc(report.Peers, func(o search.Outcome) bool { return o.Origin == peer && o.Status == search.Answered })
}

// lacking returns a gap for each context in the network that has no state at the query's
// moment. As on one node, an unnamed context need not have a version.
func (p *Prepared) lacking(report search.Report) (gaps []Gap) {
	for c, lack := range report.Lacks {
		if !lack.NoVersion || len(p.only) > 0 {
			gaps = append(gaps, Gap{Context: c, Reason: lack.Reason})
		}
	}
	slices.SortFunc(gaps, func(a, b Gap) int { return a.Context.Compare(b.Context) })
	switch left := len(report.Lacks) - len(gaps); {
	case len(report.Copies)+len(gaps) == 0 && len(p.only) == 0 && !p.at.IsZero() && !p.at.IsTime():
		return []Gap{{Reason: "no context that a peer shows has the version " + p.at.String()}}
	case left > 0 && p.query.Note != nil:
		p.query.Note(leftOut(p.at, left, len(report.Lacks)+len(report.Copies)))
	}
	return gaps
}

// noteStumps tells of the copies that gave rows for a moment that they hold only in part.
// Across the network one copy of a context is read, and [doubt] tells if that may lag.
func (p *Prepared) noteStumps(report search.Report) {
	if p.query.Note == nil {
		return
	}
	names, freshest := map[store.Origin]string{}, map[store.Context]search.Copy{}
	for _, o := range report.Peers {
		names[o.Origin] = o.Name
	}
	for _, c := range report.Copies {
		freshest[c.Context] = c
	}
	for _, s := range report.Stumps {
		best, holder := freshest[s.Context], label(s.Holder, names[s.Holder])
		switch isCurrent := s.Seq == best.Seq && hasAnswered(report, s.Context.Origin); {
		case s.First > 0 && (s.Holder == best.Holder || !p.query.isFederated()):
			p.query.Note(fmt.Sprintf("the history of %s before entry %d is pruned or withheld at %s: of that time only its versions were read there", s.Context, s.First, holder))
		case s.Ended && !isCurrent && s.Holder != s.Context.Origin && !p.query.isFederated():
			p.query.Note(fmt.Sprintf("the replica of %s at %s ends with entry %d, and may lack later changes before %s", s.Context, holder, s.Seq, p.at))
		}
	}
}
