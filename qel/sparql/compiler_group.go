package sparql

import (
	"slices"
	"strings"

	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/internal/draft"
	"github.com/melnode/melnode/store/rdf"
)

// stage is elements that are joined, and then one that is not, if any follows.
type stage struct {
	joined []pattern
	next   pattern
}

// stagesOf splits a group. Elements that the stages between cannot notice join
// the first, so that the planner may start from them.
func stagesOf(g *group) []stage {
	stages := []stage{{}}
	for _, e := range g.elements {
		if last := &stages[len(stages)-1]; isJoined(e) {
			last.joined = append(last.joined, e)
		} else {
			last.next = e
			stages = append(stages, stage{})
		}
	}
	certain, noticed := extentOf(stages[0].joined).certain, set(nil)
	for i := 1; i < len(stages); i++ {
		noticed = noticed.or(stages[i-1].next.vars().mentions.without(certain))
		if vars := extentOf(stages[i].joined); !vars.binds.meets(noticed) && !isVolatile(stages[i-1].next) {
			stages[0].joined, stages[i].joined = append(stages[0].joined, stages[i].joined...), nil
			certain = certain.or(vars.certain)
		} else if len(stages[i].joined) > 0 {
			break
		}
	}
	return stages
}

func isVolatile(e pattern) bool {
	b, ok := e.(*binding)
	return ok && algebra.IsVolatile(b.value.Expr)
}

func extentOf(elements []pattern) (all extent) {
	for _, e := range elements {
		all = all.joined(e.vars())
	}
	return all
}

// group returns nodes that join a row with the group's solutions.
func (c *compiler) group(g *group, s setting) []algebra.Node {
	if g.unsafeToPush.meets(s.seen) {
		return []algebra.Node{c.isolated(g, g.filters, s)}
	}
	return c.sideways(g, g.filters, s)
}

// extendWeight is the size of an [algebra.Extend], in variables.
const extendWeight = 12

// isolated evaluates a group without the row's bindings.
func (c *compiler) isolated(g *group, filters []expression, s setting) algebra.Subquery {
	sub := algebra.Subquery{Vars: g.binds.list(), Given: setOf(s.graph.name.Var).list()}
	c.spend(len(sub.Vars))
	s.seen = nil
	for _, v := range s.known().and(g.mentions).list() {
		if s.outer.copies[v].Var == 0 {
			s.outer.copies[v] = c.hidden("outer")
		}
		copied := s.outer.copies[v]
		c.spend(extendWeight)
		sub.Body, sub.Given = append(sub.Body, algebra.Extend{Var: v, Value: copied, Lax: true}), append(sub.Given, copied.Var)
	}
	sub.Body = append(sub.Body, c.sideways(g, filters, s)...)
	return sub
}

// sideways evaluates a group with the row's bindings. Each filter stands in the
// first stage after which its variables cannot change.
func (c *compiler) sideways(g *group, filters []expression, s setting) (body []algebra.Node) {
	stages, waiting := stagesOf(g), conjuncts(filters)
	later := make([]set, len(stages)) // what may be bound after each stage's join
	for i := len(stages) - 2; i >= 0; i-- {
		later[i] = later[i+1].or(extentOf(stages[i+1].joined).binds).or(stages[i].next.vars().binds)
	}
	var left extent
	for i, stage := range stages {
		before, likely := s.seeing(left.binds), left.binds.without(left.certain).and(extentOf(stage.joined).certain)
		left = left.joined(extentOf(stage.joined))
		var ready []conjunct
		unsettled := later[i].without(left.certain)
		waiting = slices.DeleteFunc(waiting, func(f conjunct) bool {
			isReady := !f.mentions.meets(unsettled) && !algebra.IsVolatile(f.Expr)
			if isReady {
				ready = append(ready, f)
			}
			return isReady
		})
		join := c.filteredJoin(stage.joined, ready, before)
		if i == 0 && s.graph.isNamed && !slices.ContainsFunc(stage.joined, isPlainTriple) {
			join = append(join, algebra.Contexts{Graph: s.graph.name})
		}
		if len(join) > 0 {
			body = append(body, c.fork(join, likely))
		}
		if stage.next != nil {
			body = append(body, c.step(stage.next, left, s.seeing(left.binds))...)
			left = left.joined(stage.next.vars())
		}
	}
	for _, f := range waiting {
		body = append(body, c.filter(f.expression, s.seeing(left.binds))...)
	}
	return body
}

// fork has a join planned twice, where it uses variables that a BIND or an OPTIONAL
// seldom leaves unbound: once to start from them, and once for the other rows.
func (c *compiler) fork(join algebra.Join, likely set) algebra.Node {
	const maxForks = 4 // each may double the plan
	if likely.within(nil) || c.forks == maxForks {
		return join
	}
	c.forks++
	var bound []algebra.Node
	var tests []algebra.Expr
	for _, v := range likely.list() {
		bound, tests = append(bound, algebra.Filter{Test: isBound(v)}), append(tests, isBound(v))
	}
	return algebra.Union{append(bound, join), {algebra.Filter{Test: draft.Not(draft.Apply(algebra.And, tests...))}, join}}
}

func isPlainTriple(e pattern) bool {
	t, ok := e.(*triple)
	return ok && t.path == nil
}

// join lets each element see all that the others may bind, as any may come first.
func (c *compiler) join(elements []pattern, s setting) (join algebra.Join) {
	var once, twice set
	for _, e := range elements {
		binds := e.vars().binds
		once, twice = once.or(binds), twice.or(once.and(binds))
	}
	for _, e := range elements {
		join = append(join, c.member(e, s.seeing(once.without(e.vars().binds).or(twice)))...)
	}
	return join
}

func (c *compiler) member(e pattern, s setting) []algebra.Node {
	switch e := e.(type) {
	case *triple:
		return c.triple(e, s)
	case *group:
		return members(c.group(e, s)...)
	case *union:
		var branches algebra.Union
		for _, g := range e.groups {
			branches = append(branches, c.group(g, s))
		}
		return []algebra.Node{branches}
	case *graph:
		return c.graph(e, s)
	case *values:
		return []algebra.Node{e.Values}
	case *tie:
		return e.nodes
	case *search:
		return []algebra.Node{c.search(e, s.graph)}
	case *service:
		return []algebra.Node{c.service(e)}
	}
	sub := e.(*selection)
	c.requireParameters(sub)
	body := c.selection(sub, setting{graph: s.graph})
	return []algebra.Node{algebra.Subquery{Body: body, Vars: sub.columns, Given: setOf(s.graph.name.Var).list()}}
}

func (c *compiler) triple(t *triple, s setting) []algebra.Node {
	if t.path != nil {
		return c.path(t.s, t.path, t.o, s.graph, c.hidden)
	}
	args := [...]algebra.Arg{t.s, t.p, t.o}
	for i, a := range args {
		if s.tests && a.Var != 0 && c.uses[a.Var-1] == 1 {
			args[i] = algebra.Arg{} // so that one match will do
		}
	}
	var branches algebra.Union
	for _, o := range spellings(args[2].Term) {
		branches = append(branches, []algebra.Node{c.scan(args[0], args[1], algebra.Arg{Var: args[2].Var, Term: o}, s.graph)})
	}
	if len(branches) == 1 {
		return branches[0]
	}
	return []algebra.Node{branches}
}

// spellings returns a term and, if it has a language tag, the same with the tag
// in the two usual cases: en-gb and en-GB. The store keeps tags as written.
func spellings(t rdf.Term) []rdf.Term {
	if t.Lang() == "" {
		return []rdf.Term{t}
	}
	lower := strings.ToLower(t.Lang())
	parts := strings.Split(lower, "-")
	for i := 1; i < len(parts) && len(parts[i-1]) > 1; i++ {
		switch part := parts[i]; len(part) {
		case 2: // a region
			parts[i] = strings.ToUpper(part)
		case 4: // a script
			parts[i] = strings.ToUpper(part[:1]) + part[1:]
		}
	}
	var terms []rdf.Term
	for _, tag := range slices.Compact(slices.Sorted(slices.Values([]string{t.Lang(), lower, strings.Join(parts, "-")}))) {
		terms = append(terms, rdf.LangString(t.Value(), tag))
	}
	return terms
}

func (c *compiler) scan(s, p, o algebra.Arg, g activeGraph) algebra.Node {
	if !g.isMerged {
		return algebra.Scan{S: s, P: p, O: o, Graph: g.name}
	}
	// A relation has each triple once, in however many of the graphs it is.
	inner, rule := [...]algebra.Arg{s, p, o}, algebra.Rule{Names: []string{"S", "P", "O", "Graph"}}
	call, graph := algebra.Call{Relation: len(c.relations)}, algebra.Arg{Var: 4}
	for i, a := range inner {
		if a.Var != 0 {
			inner[i].Var = algebra.Var(i + 1)
			rule.Head, call.Args = append(rule.Head, inner[i]), append(call.Args, a)
		}
	}
	rule.Body = []algebra.Node{algebra.Join{g.merged.match(graph), algebra.Scan{S: inner[0], P: inner[1], O: inner[2], Graph: graph}}}
	c.relations = append(c.relations, algebra.Relation{Name: "merged", Rules: []algebra.Rule{rule}})
	return call
}

func (c *compiler) graph(e *graph, s setting) []algebra.Node {
	name := e.name
	var join []algebra.Node
	if e.isShadowed {
		name = c.hidden("graph")
		join = append(join, algebra.Extend{Var: e.name.Var, Value: name})
		s = s.seeing(setOf(e.name.Var))
	}
	switch {
	case c.dataset != nil:
		join = append(join, members(c.namedGraphs.match(name))...)
	case !c.Default.IsZero():
		join = append(join, algebra.Filter{Test: draft.Not(draft.Apply(algebra.SameTerm, name, algebra.Arg{Term: c.Default}))})
	}
	s.graph = activeGraph{name: name, isNamed: true}
	if e.body.unsafeToPush.meets(s.seen) {
		join = append(join, algebra.Contexts{Graph: name}) // the body runs apart, once for each
	}
	return append(join, members(c.group(e.body, s)...)...)
}

// step compiles an element that depends on those to its left.
func (c *compiler) step(e pattern, left extent, s setting) []algebra.Node {
	switch e := e.(type) {
	case *optional:
		g := e.body // its filters, unlike its elements, are meant to see the row
		if !g.unsafeForElements.meets(s.seen) {
			return []algebra.Node{algebra.LeftJoin(c.sideways(g, g.filters, s))}
		}
		body := algebra.LeftJoin{c.isolated(g, nil, s)}
		for _, f := range conjuncts(g.filters) {
			body = append(body, c.filter(f.expression, s.seeing(g.binds))...)
		}
		return []algebra.Node{body}
	case *minus:
		return c.minus(e.body, left, s)
	}
	b := e.(*binding)
	return c.extend(b.into, b.value, s)
}

// minus removes a row only for a solution with which it has a bound variable in common.
func (c *compiler) minus(g *group, left extent, s setting) []algebra.Node {
	shared := left.binds.and(g.binds)
	switch {
	case shared.within(nil):
		return nil
	case left.certain.meets(g.certain):
		s.tests = true
		return []algebra.Node{algebra.AntiJoin(c.group(g, s))}
	}
	right := c.isolated(g, g.filters, s)
	var body algebra.AntiJoin
	var overlaps []algebra.Expr
	for _, v := range draft.Args(shared.list()) {
		ours, theirs := c.hidden("left"), c.hidden("right")
		body = append(body, algebra.Extend{Var: ours.Var, Value: v, Lax: true})
		right.Body, right.Vars = append(right.Body, algebra.Extend{Var: theirs.Var, Value: v, Lax: true}), append(right.Vars, theirs.Var)
		overlaps = append(overlaps, draft.Apply(algebra.SameTerm, ours, theirs))
	}
	return []algebra.Node{append(body, right, draft.Test(algebra.Or, overlaps...))}
}
