package node

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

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
