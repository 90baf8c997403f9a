package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/melnode/melnode/node/internal/rivalry"
	"github.com/melnode/melnode/node/search"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// isFederated reports whether the query reads the network as one store. Contexts
// that answer by themselves do so in the same way in both scopes.
func (q Query) isFederated() bool { return q.Scope == NetworkWide || q.Scope == Peers && q.ByContext }

// federate answers from the network's copies, and says what may be lacking.
func (p *Prepared) federate(ctx context.Context, explain bool, yield func([]rdf.Term) error) (report search.Report, gaps []Gap, err error) {
	n := p.reader.node
	if n.search == nil {
		return report, nil, errAlone
	}
	trust, err := n.loadLevels()
	if err != nil {
		return report, nil, err
	}
	// What a copy holds is only its holder's word, so the holder must be trusted too.
	believed := func(holder store.Origin) bool { return holder == n.origin || trust.of(holder) >= p.query.MinTrust }
	request := search.Federated{
		Query: p.written, Contexts: p.only, At: p.at, ByContext: p.query.ByContext, Explain: explain,
		Patience: p.query.Budget.Time, Budget: p.budget,
		Admit: func(holder store.Origin, c store.Context) bool {
			return believed(holder) && trust.of(c.Origin) >= p.query.MinTrust
		},
	}
	var steps []search.Report
	if len(p.compiled.Rewrites) > 0 {
		var cancel context.CancelFunc
		ctx, cancel = within(ctx, p.budget)
		defer cancel()
		request.Query, steps, err = p.resolveAcross(ctx, request)
	}
	switch {
	case errors.Is(err, errGather):
		report, err = p.gather(ctx, request, []algebra.Scan{{}}, trust, yield)
	case err != nil:
	case p.query.PreferTrusted:
		report, err = p.gather(ctx, request, rivalsOf(p.written), trust, yield)
	default:
		report, err = n.search.Federate(ctx, request, func(c store.Context, row engine.Row) error {
			if p.query.ByContext {
				return p.rows(yield, rdf.String(c.String()))(row)
			}
			return p.rows(yield)(row)
		})
	}
	if err != nil {
		return report, nil, err
	}
	for _, step := range steps {
		report.Include(step)
	}
	wanted := slices.DeleteFunc(slices.Clone(p.only), func(c store.Context) bool { return trust.of(c.Origin) < p.query.MinTrust })
	return report, p.shortfalls(report, wanted, believed), nil
}

// errGather means that a query's rewrites can only be made with all statements at hand.
var errGather = errors.New("the statements must be gathered")

// resolveAcross makes the rewrites, each step of which is a query to the network.
// Every peer sees the patterns of the next, so none may follow from what a step
// read in a context that is not published to all.
func (p *Prepared) resolveAcross(ctx context.Context, r search.Federated) (ready *engine.Query, steps []search.Report, err error) {
	if r.ByContext || p.query.PreferTrusted {
		return nil, nil, errGather
	}
	hidden := false
	ready, err = p.compiled.Resolve(p.compiled.Program, func(step *engine.Query, yield func(engine.Row) error) error {
		if hidden {
			return errGather
		}
		r.Query = step
		report, err := p.reader.node.search.Federate(ctx, r, func(_ store.Context, row engine.Row) error { return yield(row) })
		steps = append(steps, report)
		hidden = slices.ContainsFunc(report.Copies, func(c search.Copy) bool { return c.Read && !c.Public })
		return err
	})
	if hidden {
		return nil, nil, errGather
	}
	return ready, steps, err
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

func (p *Prepared) explainFederated(ctx context.Context) (string, error) {
	report, _, err := p.federate(ctx, true, func([]rdf.Term) error { return nil })
	if err != nil {
		return "", err
	}
	var text strings.Builder
	text.WriteString(report.Plan)
	for _, o := range report.Peers {
		fmt.Fprintf(&text, "%s; orders %d, bytes sent %d, received %d\n", o, o.Orders, o.Sent, o.Received)
		for _, c := range report.Copies {
			if c.Read && c.Holder == o.Origin {
				fmt.Fprintf(&text, "  holds %s at seq %d\n", c.Context, c.Seq)
			}
		}
		for _, a := range o.Asked {
			fmt.Fprintf(&text, "  asked for %s: times %d, bindings %d, rows %d\n", a.What, a.Times, a.Bindings, a.Rows)
		}
	}
	return text.String(), nil
}

// gather fetches the quads that have the constants of some scans, and evaluates here.
func (p *Prepared) gather(ctx context.Context, r search.Federated, scans []algebra.Scan, trust levels, yield func([]rdf.Term) error) (report search.Report, err error) {
	ctx, cancel := within(ctx, p.budget)
	defer cancel()
	if r.Query, err = quadsOf(scans); err != nil {
		return report, err
	}
	r.ByContext = false
	room, found := allowance(p.budget), map[[2]rdf.Term][]rdf.Triple{}
	report, err = p.reader.node.search.Federate(ctx, r, func(_ store.Context, row engine.Row) error {
		t, names := rdf.Triple{S: row.Terms[0], P: row.Terms[1], O: row.Terms[2]}, [2]rdf.Term(row.Terms[3:])
		if t.S.Kind() != rdf.KindLiteral && t.P.Kind() == rdf.KindIRI {
			found[names] = append(found[names], t)
		}
		return room.spend(t)
	})
	if err != nil {
		return report, err
	}
	var contexts []store.Context
	var batches []rdf.Batch
	for _, c := range report.Copies {
		contexts = append(contexts, c.Context)
		batches = append(batches, *rdf.BatchOf(found[[2]rdf.Term{c.Context.IRI(), c.Context.Origin.IRI()}]...))
	}
	return report, p.reader.node.readScratch(ctx, contexts, batches, func(snap *store.Snapshot) error {
		return p.evaluate(ctx, sceneOf(snap, contexts), trust, yield)
	})
}

// rivalsOf returns scans for the quads that q may read, for all their rivals, on
// which it depends whether they count, and for the declarations of functional properties.
func rivalsOf(q *engine.Query) (scans []algebra.Scan) {
	for _, class := range rivalry.FunctionalClasses() {
		scans = append(scans, algebra.Scan{P: algebra.Arg{Term: rdf.RDFType}, O: algebra.Arg{Term: class}})
	}
	for _, scan := range q.Scans() {
		scans = append(scans, algebra.Scan{S: scan.S, P: scan.P})
	}
	return scans
}

// quadsOf returns the query for the quads that have the constants of any of the scans.
func quadsOf(scans []algebra.Scan) (*engine.Query, error) {
	head := []algebra.Arg{{Var: 1}, {Var: 2}, {Var: 3}, {Var: 4}, {Var: 5}}
	var union algebra.Union
	seen := map[[3]rdf.Term]bool{}
	for _, scan := range scans {
		terms := [3]rdf.Term{scan.S.Term, scan.P.Term, scan.O.Term}
		if seen[terms] {
			continue
		}
		args, constants := slices.Clone(head), []algebra.Node{}
		for i, t := range terms {
			if !t.IsZero() {
				args[i] = algebra.Arg{Term: t}
				constants = append(constants, algebra.Extend{Var: head[i].Var, Value: args[i]})
			}
		}
		seen[terms], union = true, append(union, append(constants, algebra.Scan{S: args[0], P: args[1], O: args[2], Graph: args[3], Origin: args[4]}))
	}
	names := []string{"S", "P", "O", "Context", "Origin"}
	return engine.New(&algebra.Program{Query: algebra.Rule{Head: head, Body: []algebra.Node{union}, Names: names}, Columns: names})
}
