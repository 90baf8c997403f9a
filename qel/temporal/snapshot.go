package temporal

import (
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/internal/draft"
	"github.com/melnode/melnode/store/rdf/valid"
)

// Snapshot returns a program whose scans match the statements that are valid at an
// instant, and leaves p as it is.
func Snapshot(p *algebra.Program, at valid.Instant, run engine.Runner) (*algebra.Program, error) {
	g, err := readGraph(Valid, run)
	if err != nil || len(g.records) == 0 {
		return p, err
	}
	if at, err = g.instant(at); err != nil {
		return nil, err
	}
	return g.snapshot(p, at), nil
}

// mayChange reports whether what a scan matches can depend on the time.
func (g *graph) mayChange(scan algebra.Scan) bool {
	return !valid.IsProperty(scan.P.Term) && (g.time == Transaction || scan.P.Term.IsZero() || g.byPredicate[scan.P.Term] != nil)
}

// view is what decides the relation that stands in for a scan.
type view struct {
	constants
	columns int // three, and the graph and the origin where they count
}

func (g *graph) snapshot(p *algebra.Program, at valid.Instant) *algebra.Program {
	var added []algebra.Relation
	places := map[view]int{}
	made := draft.ReplaceScans(p, func(scan algebra.Scan) algebra.Node {
		if !g.mayChange(scan) {
			return scan
		}
		args := []algebra.Arg{scan.S, scan.P, scan.O, scan.Graph, scan.Origin}
		for len(args) > 3 && args[len(args)-1] == (algebra.Arg{}) {
			args = args[:len(args)-1]
		}
		v := view{constants{scan.S.Term, scan.P.Term, scan.O.Term}, len(args)}
		if _, known := places[v]; !known {
			places[v], added = len(p.Relations)+len(added), append(added, g.relationAt(v, at))
		}
		return algebra.Call{Relation: places[v], Args: args}
	})
	made.Relations = append(made.Relations, added...)
	return made
}

func (g *graph) relationAt(v view, at valid.Instant) algebra.Relation {
	args := append(v.args(), draft.Numbered(5)[3:]...)
	clear(args[v.columns:])
	labelled, held := g.matching(v.constants), algebra.Values{Vars: draft.Vars(args...)}
	for _, s := range labelled {
		for _, c := range s.claims {
			if c.period.Contains(at) {
				held.Rows, held.Origins = append(held.Rows, s.row(c.graph, c.origin)), append(held.Origins, c.origins)
			}
		}
	}
	relation := algebra.Relation{Name: "valid at " + at.String(), Rules: []algebra.Rule{ruleOf(args[:v.columns], held)}}
	if g.time != Transaction {
		scan := algebra.Scan{S: args[0], P: args[1], O: args[2], Graph: args[3], Origin: args[4]}
		relation.Rules = append(relation.Rules, ruleOf(args[:v.columns], unlabelled(scan, labelled)))
	}
	return relation
}
