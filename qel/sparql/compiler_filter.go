package sparql

import (
	"slices"

	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/store/rdf"
)

// conjunct is a test that a row must pass.
type conjunct struct {
	expression
	mentions set
}

// conjuncts splits filters at "&&", so that each part can be tested as early as
// its own variables allow.
func conjuncts(filters []expression) (all []conjunct) {
	for _, f := range filters {
		and, ok := f.Expr.(algebra.Apply)
		if !ok || and.Function != algebra.And {
			all = append(all, conjunct{f, f.mentions()})
			continue
		}
		for _, arg := range and.Args {
			part := expression{Expr: arg}
			reads := part.reads()
			part.tests = slices.DeleteFunc(slices.Clone(f.tests), func(t exists) bool { return !reads.has(t.flag) })
			all = append(all, conjuncts([]expression{part})...)
		}
	}
	return all
}

// lacks returns the node that keeps a row for which a group has no solution.
func (c *compiler) lacks(g *group, s setting) algebra.AntiJoin {
	s.fixed, s.tests = s.seen, true
	return c.group(g, s)
}

// flags returns the nodes that settle each EXISTS of an expression.
func (c *compiler) flags(e expression, s setting) (body []algebra.Node) {
	for _, test := range e.tests {
		raise := algebra.Extend{Var: test.flag, Value: algebra.Arg{Term: rdf.Typed("true", rdf.XSDBoolean)}}
		body = append(body, algebra.LeftJoin{algebra.AntiJoin{c.lacks(test.body, s)}, raise})
	}
	return body
}

func (c *compiler) extend(v algebra.Var, e expression, s setting) []algebra.Node {
	return append(c.flags(e, s), algebra.Extend{Var: v, Value: e.Expr, Lax: true})
}

func (c *compiler) filter(e expression, s setting) []algebra.Node {
	test, _ := e.Expr.(algebra.Apply)
	negated := test.Function == algebra.Not
	if negated {
		test, _ = test.Args[0].(algebra.Apply)
	}
	switch {
	case test.Function != algebra.Bound || len(e.tests) != 1:
		return append(c.flags(e, s), algebra.Filter{Test: e.Expr})
	case negated:
		return []algebra.Node{c.lacks(e.tests[0].body, s)}
	}
	return []algebra.Node{algebra.AntiJoin{c.lacks(e.tests[0].body, s)}}
}

// filtered adds tests to the join of some elements. A test that says what term
// a variable of their triples is binds it instead, which makes a scan a look-up.
func (c *compiler) filtered(join algebra.Join, elements []pattern, tests []conjunct, s setting) algebra.Join {
	var matched, resources set
	for _, e := range elements {
		if t, ok := e.(*triple); ok && t.path == nil {
			matched, resources = matched.or(t.binds), resources.or(setOf(t.s.Var, t.p.Var))
		}
	}
	for _, f := range tests {
		a, b, function := comparedArgs(f.Expr)
		switch v, terms := choices(f.Expr); {
		case matched.has(v):
			join = append(join, oneOf(algebra.Arg{Var: v}, terms...))
		case a.Var != b.Var && matched.has(a.Var) && matched.has(b.Var) &&
			(function == algebra.SameTerm || resources.has(a.Var) || resources.has(b.Var)):
			// Whichever is bound first gives the other its term.
			join = append(join, algebra.Extend{Var: a.Var, Value: b}, algebra.Extend{Var: b.Var, Value: a})
		default:
			join = append(join, members(c.filter(f.expression, s)...)...)
		}
	}
	return join
}

// comparedArgs returns the sides of "=" or sameTerm, if they are variables or
// terms. A variable comes first.
func comparedArgs(e algebra.Expr) (a, b algebra.Arg, f algebra.Function) {
	test, _ := e.(algebra.Apply)
	if test.Function != algebra.StrictEqual && test.Function != algebra.SameTerm {
		return a, b, ""
	}
	a, _ = test.Args[0].(algebra.Arg)
	if b, _ = test.Args[1].(algebra.Arg); a.Var == 0 {
		a, b = b, a
	}
	return a, b, test.Function
}

// choices returns a variable and its terms if the test is true for just those.
func choices(e algebra.Expr) (v algebra.Var, terms []rdf.Term) {
	test, _ := e.(algebra.Apply)
	alternatives := test.Args
	switch test.Function {
	case algebra.Or:
	case algebra.In:
		alternatives = nil
		for _, candidate := range test.Args[1:] {
			alternatives = append(alternatives, apply(algebra.StrictEqual, test.Args[0], candidate))
		}
	default:
		alternatives = []algebra.Expr{e}
	}
	for _, alternative := range alternatives {
		a, b, function := comparedArgs(alternative)
		equalsOnlyItself := b.Term.Kind() != rdf.KindLiteral || b.Term.Datatype() == rdf.XSDString
		if a.Var == 0 || v != 0 && a.Var != v || b.Term.IsZero() || function != algebra.SameTerm && !equalsOnlyItself {
			return 0, nil
		}
		v, terms = a.Var, append(terms, b.Term)
	}
	return v, terms
}
