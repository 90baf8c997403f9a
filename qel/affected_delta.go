package qel

import (
	"slices"

	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// maxDeltaSize bounds the nodes of a delta, which grow with the square of a
// body's length.
const maxDeltaSize = 100_000

// delta rewrites a program to find what an effect may have changed. Each
// relation gives two:
//
//   - the possible one holds all that the relation held before the effect or
//     holds after it. It also reads the removed triples, ignores negations of
//     atoms, and lets each outer join both match and not;
//   - the changed one holds all that the relation gained or lost. A derivation
//     that holds in one state alone has an atom whose tuples differ, so for each
//     atom there is a rule: the possible body, joined with that atom's changes.
//
// The possible relations keep the places of the original ones.
type delta struct {
	effect        store.Effect
	relations     []algebra.Relation
	originals     int
	size          int
	readsContexts bool
}

func newDelta(relations []algebra.Relation, selection algebra.Relation, e store.Effect) *delta {
	relations = append(slices.Clip(relations), selection)
	d := &delta{effect: e, originals: len(relations), relations: make([]algebra.Relation, 2*len(relations))}
	for i, relation := range relations {
		possible, changed := &d.relations[i], &d.relations[d.changed(i)]
		possible.Name, changed.Name = "possible "+relation.Name, "changed "+relation.Name
		for _, rule := range relation.Rules {
			relaxed := rule
			relaxed.Body = d.relax(rule.Body)
			possible.Rules = append(possible.Rules, relaxed)
			changed.Rules = append(changed.Rules, d.changeRules(rule.Body, relaxed)...)
		}
	}
	return d
}

func (d *delta) changed(relation int) int { return d.originals + relation }

// relax returns a possible node for each node.
func (d *delta) relax(body []algebra.Node) []algebra.Node {
	relaxed := slices.Clone(body)
	for i, node := range body {
		switch n := node.(type) {
		case algebra.Scan:
			if removed := matchesIn(n, d.effect.Removed); removed != nil {
				relaxed[i] = algebra.Union{{n}, {removed}}
			}
		case algebra.Contexts:
			d.readsContexts = true
		case algebra.Join:
			relaxed[i] = algebra.Join(d.relax(n))
		case algebra.LeftJoin:
			relaxed[i] = algebra.Union{d.relax(n), nil}
		case algebra.AntiJoin:
			if d.relax(n); len(atomsOf(n)) > 0 {
				relaxed[i] = algebra.Join{}
			}
		case algebra.Union:
			var union algebra.Union
			for _, branch := range n {
				union = append(union, d.relax(branch))
			}
			relaxed[i] = union
		}
	}
	return relaxed
}

// atomsOf lists the scans and calls in a node.
func atomsOf(node algebra.Node) (atoms []algebra.Node) {
	for n := range algebra.Walk(node) {
		switch n.(type) {
		case algebra.Scan, algebra.Call:
			atoms = append(atoms, n)
		}
	}
	return atoms
}

// changeRules returns a rule for each atom of a body that may have changed.
func (d *delta) changeRules(body []algebra.Node, relaxed algebra.Rule) (rules []algebra.Rule) {
	inner, ok := body[0].(algebra.Join)
	if !ok {
		inner, relaxed.Body = body[:1], append([]algebra.Node{algebra.Join(relaxed.Body[:1])}, relaxed.Body[1:]...)
	}
	possible, bound := relaxed.Body[0].(algebra.Join), algebra.VariablesOf(inner)
	for i, node := range slices.Concat(inner, body[1:]) {
		_, isScan := node.(algebra.Scan)
		_, isCall := node.(algebra.Call)
		for _, atom := range atomsOf(node) {
			// The changes of a member take its place. Those of a deeper atom tell
			// which rows of the inner join to look at again.
			change := d.changesOf(atom, func(v algebra.Var) bool { return isScan || isCall || bound.IsSure(v) })
			if change == nil {
				continue
			}
			if d.size += len(inner) + len(body); d.size > maxDeltaSize {
				return nil
			}
			join := append(algebra.Join{change}, possible...)
			if isScan || isCall {
				join = slices.Delete(join, i+1, i+2)
			}
			rule := relaxed
			rule.Body = append([]algebra.Node{join}, relaxed.Body[1:]...)
			rules = append(rules, rule)
		}
	}
	return rules
}

// changesOf returns a node for the changes of an atom, or nil if it has none.
// It ignores the variables that are not wanted.
func (d *delta) changesOf(atom algebra.Node, wanted func(algebra.Var) bool) algebra.Node {
	narrow := func(args ...algebra.Arg) []algebra.Arg {
		args = slices.Clone(args)
		for i, a := range args {
			if a.Var != 0 && !wanted(a.Var) {
				args[i] = algebra.Arg{}
			}
		}
		return args
	}
	if call, ok := atom.(algebra.Call); ok {
		return algebra.Call{Relation: d.changed(call.Relation), Args: narrow(call.Args...)}
	}
	scan := atom.(algebra.Scan)
	a := narrow(scan.S, scan.P, scan.O, scan.Graph, scan.Origin)
	return matchesIn(algebra.Scan{S: a[0], P: a[1], O: a[2], Graph: a[3], Origin: a[4]}, d.effect.Removed, d.effect.Added)
}

// matchesIn returns a node that is like a scan of the batches, as if they were
// in every context, or nil if nothing in them matches.
func matchesIn(scan algebra.Scan, batches ...*rdf.Batch) algebra.Node {
	values := algebra.Values{Vars: []algebra.Var{scan.S.Var, scan.P.Var, scan.O.Var}}
	fits := func(a algebra.Arg, t rdf.Term) bool { return a.Term.IsZero() || a.Term == t }
	for _, batch := range batches {
		for t := range batch.All() {
			if fits(scan.P, t.P) && fits(scan.O, t.O) && fits(scan.S, t.S) {
				values.Rows = append(values.Rows, []rdf.Term{t.S, t.P, t.O})
			}
		}
	}
	switch {
	case len(values.Rows) == 0:
		return nil
	case scan.Graph.Var != 0 || scan.Origin.Var != 0:
		return algebra.Join{values, algebra.Contexts{Graph: scan.Graph, Origin: scan.Origin}}
	}
	return values
}
