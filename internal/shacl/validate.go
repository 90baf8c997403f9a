package shacl

import (
	"context"
	"slices"

	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// Validate yields the results for all target nodes of a source, in no order. It stops at the first
// error, which may be yield's own. It reads the source meanwhile, so yield must not wait on a socket.
func (s *Shapes) Validate(ctx context.Context, src store.Source, budget engine.Budget, yield func(Result) error) error {
	v, err := newValidator(ctx, src, budget)
	if err != nil {
		return err
	}
	for _, r := range s.roots {
		if err := v.checkAll(r, nil, asResults(yield)); err != nil {
			return err
		}
	}
	return nil
}

// ValidateNodes is [Shapes.Validate] for those of some distinct nodes that are targets. Its cost does
// not depend on the size of the source.
func (s *Shapes) ValidateNodes(ctx context.Context, src store.Source, budget engine.Budget, nodes []rdf.Term, yield func(Result) error) error {
	v, err := newValidator(ctx, src, budget)
	if err != nil {
		return err
	}
	for _, r := range s.roots {
		if err := v.checkNodes(r, nil, nodes, asResults(yield)); err != nil {
			return err
		}
	}
	return nil
}

// CountTargets returns how many different nodes of a source are the target of a shape.
func (s *Shapes) CountTargets(ctx context.Context, src store.Source, budget engine.Budget) (count int, err error) {
	v, err := newValidator(ctx, src, budget)
	if err != nil {
		return 0, err
	}
	rule := v.newRule(wholeSource)
	node := rule.fresh()
	var each algebra.Union
	for _, r := range s.roots {
		each = append(each, rule.targets(r.targets, node))
		rule.used = int(node.Var)
	}
	program := rule.program([]algebra.Arg{node}, union(each)...)
	program.Query.Head, program.Columns = nil, nil // no term need be read
	err = v.run(program, func([]rdf.Term) error {
		count++
		return nil
	})
	return count, err
}

func asResults(yield func(Result) error) func(checkRow) error {
	return func(row checkRow) error {
		result, err := row.result()
		if err != nil {
			return err
		}
		return yield(result)
	}
}

// validator runs checks on one source.
type validator struct {
	ctx           context.Context
	src           store.Source
	budget        engine.Budget
	hasSubclasses bool
}

func newValidator(ctx context.Context, src store.Source, budget engine.Budget) (*validator, error) {
	v := &validator{ctx: ctx, src: src, budget: budget}
	id, err := src.Lookup(subClassOf)
	if id == 0 || err != nil {
		return v, err
	}
	statements, err := src.Estimate(store.Quad{P: id})
	v.hasSubclasses = statements > 0
	return v, err
}

func (v *validator) newRule(e extent) *rule { return newCompiler(e, v.hasSubclasses).newRule() }

func (v *validator) run(p *algebra.Program, yield func([]rdf.Term) error) error {
	q, err := engine.New(p)
	if err != nil {
		return err
	}
	return engine.Run(v.ctx, v.src, q, v.budget, func(row engine.Row) error { return yield(row.Terms) })
}

// column returns the distinct terms that a body gives a variable.
func (v *validator) column(r *rule, of algebra.Arg, body ...algebra.Node) (terms []rdf.Term, err error) {
	err = v.run(r.program([]algebra.Arg{of}, body...), func(row []rdf.Term) error {
		terms = append(terms, row[0])
		return nil
	})
	return terms, err
}

func (v *validator) runChecks(r *root, p *algebra.Program, yield func(checkRow) error) error {
	return v.run(p, func(terms []rdf.Term) error {
		row, err := r.rowOf(terms)
		if err != nil {
			return err
		}
		return yield(row)
	})
}

// checkAll runs checks of a root on all its target nodes.
func (v *validator) checkAll(r *root, selected selection, yield func(checkRow) error) error {
	rule := v.newRule(wholeSource)
	row, checks := rule.results(r.checkTree, selected)
	rule.used = len(rule.names) // what the targets bind stays bound in the checks
	targets := append(rule.targets(r.targets, row.nodes[0]), algebra.Distinct{row.nodes[0].Var})
	return v.runChecks(r, rule.program(row.all(), append(targets, checks...)...), yield)
}

// nodesAtOnce bounds the memory of a program about some nodes.
const nodesAtOnce = 2048

// checkNodes runs checks of a root on those of some nodes that are its targets.
func (v *validator) checkNodes(r *root, selected selection, nodes []rdf.Term, yield func(checkRow) error) error {
	for some := range slices.Chunk(nodes, nodesAtOnce) {
		// Often none is a target. Asking first then spares planning the checks, which costs more than running them.
		rule := v.newRule(someNodes)
		node := rule.fresh()
		targets, err := v.column(rule, node, append([]algebra.Node{among(node, some...)}, rule.targets(r.targets, node)...)...)
		if err != nil {
			return err
		}
		if len(targets) == 0 {
			continue
		}
		rule = v.newRule(someNodes)
		row, checks := rule.results(r.checkTree, selected)
		body := append([]algebra.Node{among(row.nodes[0], targets...)}, checks...)
		if err := v.runChecks(r, rule.program(row.all(), body...), yield); err != nil {
			return err
		}
	}
	return nil
}
