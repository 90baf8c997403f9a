package temporal

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/infer"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/rdf/valid"
)

// Fault is an inconsistency, and a longest interval throughout which it is there.
type Fault struct {
	infer.Clash
	valid.Interval
}

// Check returns the faults of each interval of the partition, the earliest first, and
// whether there may be more. By Theorem 1 of the paper, that finds those of every instant.
func Check(time Time, regime infer.Regime, run Run) (faults []Fault, more bool, err error) {
	g, err := readGraph(time, run)
	if err != nil {
		return nil, false, err
	}
	if faults, err = g.malformations(run); err != nil {
		return nil, false, err
	}
	var before map[string]int // the places of the last interval's faults
	for _, part := range valid.Partition(g.intervals()) {
		during := func(p *algebra.Program, yield func(engine.Row) error) error {
			return run(g.snapshot(p, part.From), yield)
		}
		clashes, cut, err := infer.Check(infer.Options{Regime: regime}, during)
		if err != nil {
			return nil, false, err
		}
		broken, err := violations(during)
		if err != nil {
			return nil, false, err
		}
		now := map[string]int{}
		for _, c := range tidy(append(clashes, broken...)) {
			key := fmt.Sprint(c)
			place, lasts := before[key]
			if !lasts {
				place, faults = len(faults), append(faults, Fault{c, part})
			}
			now[key], faults[place].To = place, part.To
		}
		if before, more = now, more || cut; len(faults) > infer.MaxClashes {
			return faults[:infer.MaxClashes], true, nil
		}
	}
	return faults, more, nil
}

// tidy puts clashes and their parts in order, so that they compare alike in each interval.
func tidy(clashes []infer.Clash) []infer.Clash {
	byText := func(a, b rdf.Triple) int { return cmp.Compare(a.String(), b.String()) }
	for i := range clashes {
		c := &clashes[i]
		slices.SortFunc(c.Statements, byText)
		slices.SortFunc(c.Origins, func(a, b store.Origin) int { return bytes.Compare(a[:], b[:]) })
		c.Statements, c.Origins = slices.Compact(c.Statements), slices.Compact(c.Origins)
	}
	order := func(a, b infer.Clash) int {
		return cmp.Or(cmp.Compare(a.Rule, b.Rule), cmp.Compare(a.Problem, b.Problem), slices.CompareFunc(a.Statements, b.Statements, byText))
	}
	slices.SortFunc(clashes, order)
	return slices.CompactFunc(clashes, func(a, b infer.Clash) bool { return order(a, b) == 0 })
}

// malformations finds the versions and labels that queries pass over.
func (g *graph) malformations(run Run) (faults []Fault, err error) {
	versions, err := readVersions(run)
	if err != nil {
		return nil, err
	}
	var clashes []infer.Clash
	for _, v := range versions {
		if v.problem != "" {
			clashes = append(clashes, infer.Clash{Rule: "version", Problem: v.node.String() + " " + v.problem, Statements: v.statements, Origins: v.origins})
		}
	}
	sound, places := map[rdf.Term]bool{}, map[rdf.Term]int{}
	for _, r := range g.records {
		sound[r.Node] = true
	}
	for _, property := range valid.Properties() {
		v := variables(2)
		parts := selection(v, algebra.Scan{S: v[0], P: algebra.Arg{Term: property}, O: v[1]})
		parts.Origins = true
		err = cmp.Or(err, run(parts, func(row engine.Row) error {
			node := row.Terms[0]
			if sound[node] {
				return nil
			}
			if _, known := places[node]; !known {
				places[node] = len(clashes)
				clashes = append(clashes, infer.Clash{Rule: "label", Problem: node.String() + " needs one each of a label's five properties, with a statement and an interval", Origins: row.Origins})
			}
			c := &clashes[places[node]]
			c.Statements = append(c.Statements, rdf.Triple{S: node, P: property, O: row.Terms[1]})
			return nil
		}))
	}
	for _, c := range tidy(clashes) {
		faults = append(faults, Fault{c, valid.Always})
	}
	return faults, err
}
