package sparql

import (
	"fmt"
	"slices"

	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/internal/draft"
)

// namer adds a variable to the rule that is being made.
type namer func(name string) algebra.Arg

// path returns the members of a join that match a path from s to o.
func (c *compiler) path(s algebra.Arg, p *path, o algebra.Arg, g activeGraph, hidden namer) (join []algebra.Node) {
	switch p.operator {
	case link:
		return []algebra.Node{c.scan(s, algebra.Arg{Term: p.link}, o, g)}
	case inverse:
		return c.path(o, p.parts[0], s, g, hidden)
	case sequence:
		for _, part := range p.parts[:len(p.parts)-1] {
			via := hidden("via")
			join, s = append(join, c.path(s, part, via, g, hidden)...), via
		}
		return append(join, c.path(s, p.parts[len(p.parts)-1], o, g, hidden)...)
	case alternative:
		var branches algebra.Union
		for _, part := range p.parts {
			branches = append(branches, []algebra.Node{algebra.Join(c.path(s, part, o, g, hidden))})
		}
		return []algebra.Node{branches}
	case anyBut:
		predicate := hidden("predicate")
		args := []algebra.Expr{predicate}
		for _, part := range p.parts {
			args = append(args, algebra.Arg{Term: part.link})
		}
		return []algebra.Node{c.scan(s, predicate, o, g), algebra.Filter{Test: draft.Not(draft.Apply(algebra.In, args...))}}
	}
	relation, known := c.closures[p]
	if !known {
		relation = c.pairs(g, p.operator != zeroOrOne, func(s, o algebra.Arg, g activeGraph, hidden namer) []algebra.Node {
			return c.path(s, p.parts[0], o, g, hidden)
		})
		c.closures[p] = relation
	}
	steps := algebra.Call{Relation: relation, Args: inGraph(g, s, o)}
	if !p.mayBeEmpty() {
		return []algebra.Node{steps}
	}
	elsewhere := algebra.Join{steps, algebra.Filter{Test: draft.Not(draft.Apply(algebra.SameTerm, s, o))}}
	return []algebra.Node{algebra.Union{{c.emptyPath(s, o, g)}, {elsewhere}}}
}

// mayBeEmpty reports whether a path leads from any term to itself.
func (p *path) mayBeEmpty() bool {
	switch p.operator {
	case zeroOrOne, zeroOrMore:
		return true
	case inverse, alternative, oneOrMore:
		return slices.ContainsFunc(p.parts, (*path).mayBeEmpty)
	}
	return false
}

// inGraph adds the graph to the arguments of a relation, where it varies.
func inGraph(g activeGraph, args ...algebra.Arg) []algebra.Arg {
	if g.name.Var != 0 {
		return append(args, g.name)
	}
	return args
}

// newRule begins a rule whose head is two ends, and the graph where it varies.
func newRule(g activeGraph) (rule *algebra.Rule, inner activeGraph, hidden namer) {
	rule = new(algebra.Rule)
	hidden = func(name string) algebra.Arg {
		rule.Names = append(rule.Names, fmt.Sprintf("_%s%d", name, len(rule.Names)+1))
		return algebra.Arg{Var: algebra.Var(len(rule.Names))}
	}
	from, to := hidden("from"), hidden("to")
	if g.name.Var != 0 {
		g.name = hidden("graph")
	}
	rule.Head = inGraph(g, from, to)
	return rule, g, hidden
}

// pairs adds the relation of the pairs that a step connects, or any number of
// them. The engine walks it from whichever end is known.
func (c *compiler) pairs(g activeGraph, repeated bool, step func(s, o algebra.Arg, g activeGraph, hidden namer) []algebra.Node) int {
	number := len(c.relations)
	c.relations = append(c.relations, algebra.Relation{Name: fmt.Sprint("path", number+1)})
	one, inner, hidden := newRule(g)
	one.Body = []algebra.Node{algebra.Join(step(one.Head[0], one.Head[1], inner, hidden))}
	rules := []algebra.Rule{*one}
	if repeated {
		more, inner, hidden := newRule(g)
		via := hidden("via")
		rest := algebra.Call{Relation: number, Args: inGraph(inner, via, more.Head[1])}
		more.Body = []algebra.Node{algebra.Join(append(step(more.Head[0], via, inner, hidden), rest))}
		rules = append(rules, *more)
	}
	c.relations[number].Rules = rules
	return number
}

// emptyPath matches a path of no steps. Between two variables, it leads from each
// subject and object of the graph to itself.
func (c *compiler) emptyPath(s, o algebra.Arg, g activeGraph) algebra.Node {
	if s.Var != 0 && o.Var != 0 {
		rule, inner, _ := newRule(g)
		var anything algebra.Arg
		node := rule.Head[0]
		rule.Head[1] = node
		rule.Body = []algebra.Node{algebra.Union{{c.scan(node, anything, anything, inner)}, {c.scan(anything, anything, node, inner)}}}
		c.relations = append(c.relations, algebra.Relation{Name: "node", Rules: []algebra.Rule{*rule}, Unattributed: true})
		return algebra.Call{Relation: len(c.relations) - 1, Args: inGraph(g, s, o)}
	}
	if o.Var != 0 {
		s, o = o, s
	}
	if g.name.Var != 0 {
		return algebra.Join{choiceOf(o.Term).match(s), algebra.Contexts{Graph: g.name}}
	}
	return choiceOf(o.Term).match(s)
}
