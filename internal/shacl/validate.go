package shacl

import (
	"cmp"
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

	scanner  store.Scanner
	quads    [32]store.Quad
	outlines map[rdf.Term]*outline
}

func newValidator(ctx context.Context, src store.Source, budget engine.Budget) (*validator, error) {
	v := &validator{ctx: ctx, src: src, budget: budget, scanner: src.Scanner(), outlines: map[rdf.Term]*outline{}}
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

// scan yields the quads that match a pattern, in which a zero term matches anything, while yield asks for more.
func (v *validator) scan(pattern rdf.Triple, yield func(store.Quad) (more bool, err error)) error {
	var ids [3]store.ID
	for i, t := range [...]rdf.Term{pattern.S, pattern.P, pattern.O} {
		if t.IsZero() {
			continue
		}
		id, err := v.src.Lookup(t)
		if id == 0 || err != nil {
			return err
		}
		ids[i] = id
	}
	v.scanner.Seek(store.Quad{S: ids[0], P: ids[1], O: ids[2]})
	for {
		n, err := v.scanner.Read(v.quads[:])
		if err := cmp.Or(err, context.Cause(v.ctx)); err != nil {
			return err
		}
		for _, q := range v.quads[:n] {
			if more, err := yield(q); !more || err != nil {
				return err
			}
		}
		if n < len(v.quads) {
			return nil
		}
	}
}

// runChecks runs checks of a root on its targets, or on those that are among some nodes.
func (v *validator) runChecks(r *root, selected selection, nodes []rdf.Term, rule *rule, yield func(checkRow) error) error {
	row, checks := rule.results(r.checkTree, selected)
	if len(checks) == 0 {
		return nil
	}
	var body []algebra.Node
	target := row.nodes[0]
	if rule.extent == someNodes {
		body = append(body, among(target, nodes...))
	}
	rule.used = len(rule.names) // what the targets bind stays bound in the checks
	body = append(body, rule.targets(rule.outlines.narrowTargets(r.targets, v.hasSubclasses), target)...)
	body = append(append(body, algebra.Distinct{target.Var}), union(checks)...)
	return v.run(rule.program(row.all(), body...), func(terms []rdf.Term) error {
		row, err := r.rowOf(terms)
		if err != nil {
			return err
		}
		return yield(row)
	})
}

// checkAll runs checks of a root on all its target nodes.
func (v *validator) checkAll(r *root, selected selection, yield func(checkRow) error) error {
	return v.runChecks(r, selected, nil, v.newRule(wholeSource), yield)
}

// nodesAtOnce bounds the memory of a program about some nodes.
const nodesAtOnce = 2048

// checkNodes runs checks of a root on those of some nodes that are its targets.
func (v *validator) checkNodes(r *root, selected selection, nodes []rdf.Term, yield func(checkRow) error) error {
	for some := range slices.Chunk(nodes, nodesAtOnce) {
		candidates, known, err := v.candidates(r.targets, some)
		if err == nil && len(candidates) > 0 {
			rule := v.newRule(someNodes)
			rule.outlines = known
			err = v.runChecks(r, selected, candidates, rule, yield)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
