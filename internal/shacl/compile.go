package shacl

import (
	"math"
	"slices"
	"strconv"

	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/store/rdf"
)

// extent is how much of a source a program is about, which decides how it counts values.
type extent bool

const (
	wholeSource extent = true
	someNodes   extent = false
)

// compiler makes one program. Its bodies are sequences and not joins: each starts from a bound
// focus node, so there is no better order to be found.
type compiler struct {
	extent        extent
	hasSubclasses bool // the source may have rdfs:subClassOf
	size          int  // see maxSize

	relations []algebra.Relation
	numbers   map[subject]int
}

// subject is what a relation is about. It has one of its pointers.
type subject struct {
	failed    *shape
	classes   *classSet
	query     *query
	repeated  *Path
	backwards bool
}

func newCompiler(e extent, hasSubclasses bool) *compiler {
	return &compiler{extent: e, hasSubclasses: hasSubclasses, numbers: map[subject]int{}}
}

// relation returns the number of a relation, and has it defined at its first use. Its rules may call it.
func (c *compiler) relation(about subject, name string, define func(number int) []algebra.Rule) int {
	number, known := c.numbers[about]
	if !known {
		number = len(c.relations)
		c.numbers[about], c.relations = number, append(c.relations, algebra.Relation{Name: name})
		rules := define(number)
		c.relations[number].Rules = rules
	}
	return number
}

func (c *compiler) components() []int { return algebra.Components(c.relations) }

// failures returns the relation of the nodes that do not conform to a shape. A call must give the node.
func (c *compiler) failures(s *shape) int {
	return c.relation(subject{failed: s}, "fails", func(int) []algebra.Rule {
		r := c.newRule()
		row := r.columnsFor(s.conformance)
		body := append([]algebra.Node{given(row.nodes[0])}, union(r.branch(s.conformance.top, row, nil))...)
		return []algebra.Rule{r.finish(row.nodes[:1], body...)}
	})
}

// subclasses returns the relation of some classes and all their subclasses.
func (c *compiler) subclasses(set *classSet) int {
	return c.relation(subject{classes: set}, "subclass", func(number int) []algebra.Rule {
		r := c.newRule()
		class, above := r.fresh(), r.fresh()
		head := []algebra.Arg{class}
		return []algebra.Rule{
			r.finish(head, among(class, set.classes...)),
			r.finish(head, algebra.Scan{S: class, P: constant(subClassOf), O: above}, call(number, above)),
		}
	})
}

// repetition returns the relation of the pairs that one or more steps connect. A call must give the start.
func (c *compiler) repetition(step *Path, backwards bool) int {
	return c.relation(subject{repeated: step, backwards: backwards}, "path", func(number int) []algebra.Rule {
		r := c.newRule()
		from, via, to := r.fresh(), r.fresh(), r.fresh()
		head := []algebra.Arg{from, to}
		return []algebra.Rule{
			r.finish(head, append([]algebra.Node{given(from)}, r.walk(from, step, to, backwards)...)...),
			r.finish(head, append([]algebra.Node{call(number, from, via)}, r.walk(via, step, to, backwards)...)...),
		}
	})
}

// rule numbers the variables of a rule. Branches that end a body use the same numbers, which keeps rows narrow.
type rule struct {
	*compiler
	names    []string
	used     int
	outlines outlines // of the nodes in the first column of a query
}

func (c *compiler) newRule() *rule { return &rule{compiler: c} }

func (r *rule) fresh() algebra.Arg {
	r.used++
	if r.used > len(r.names) {
		r.names = append(r.names, "_"+strconv.Itoa(r.used))
	}
	return algebra.Arg{Var: algebra.Var(r.used)}
}

func (r *rule) finish(head []algebra.Arg, body ...algebra.Node) algebra.Rule {
	return algebra.Rule{Head: head, Body: body, Names: r.names}
}

// program returns the program whose query has the distinct rows of a body.
func (r *rule) program(head []algebra.Arg, body ...algebra.Node) *algebra.Program {
	var vars algebra.Distinct
	var columns []string
	for _, a := range head {
		vars, columns = append(vars, a.Var), append(columns, r.names[a.Var-1])
	}
	return &algebra.Program{Relations: r.relations, Query: r.finish(head, append(body, vars)...), Columns: columns}
}

// columns is the variables of a row about a check: see [checkTree].
type columns struct {
	nodes, details []algebra.Arg
	check          algebra.Arg // its number; zero where only conformance matters
}

func (c columns) all() []algebra.Arg {
	return slices.Concat(c.nodes, c.details, []algebra.Arg{c.check})
}

func (r *rule) columnsFor(t *checkTree) (row columns) {
	for range t.levels {
		row.nodes = append(row.nodes, r.fresh())
	}
	for range t.details {
		row.details = append(row.details, r.fresh())
	}
	return row
}

// results returns bodies that yield the rows of the selected checks, once the first column is bound.
func (r *rule) results(t *checkTree, selected selection) (columns, algebra.Union) {
	row := r.columnsFor(t)
	row.check = r.fresh()
	return row, r.branch(t.top, row, selected)
}

// branch returns a body for each way in which a branch's focus node can fail. The checks of
// its value nodes share one walk along the path.
func (r *rule) branch(b *branch, row columns, selected selection) (ofFocus algebra.Union) {
	at := position{path: b.shape.path, focus: row.nodes[b.focus], value: row.nodes[b.value], details: row.details}
	values := span{0, math.MaxInt}
	if b.focus == 0 {
		values, at.path = r.outlines.values(at.path)
	}
	mark := r.used
	defer func() { r.used = mark }()
	toValues := r.path(at.focus, at.path, at.value)
	inUse := r.used

	var ofValues algebra.Union
	for _, c := range b.checks {
		if !selected.has(c) || c.cannotFail(values) || r.size > maxSize {
			continue
		}
		r.size += c.weight
		body := c.violations(r, at)
		r.used = inUse
		if row.check.Var != 0 {
			body = append(body, algebra.Extend{Var: row.check.Var, Value: constant(rdf.Integer(c.number))})
		}
		if c.perValue {
			ofValues = append(ofValues, body)
		} else {
			ofFocus = append(ofFocus, body)
		}
	}
	for _, child := range b.children {
		if values.most > 0 && selected.hasAnyOf(child) {
			ofValues = append(ofValues, r.branch(child, row, selected)...)
		}
	}
	switch {
	case len(ofValues) == 0:
		return ofFocus
	case at.path == nil:
		return append(ofFocus, ofValues...)
	}
	return append(ofFocus, append(toValues, union(ofValues)...))
}

// fails keeps the rows in which a node does not conform to a shape.
func (r *rule) fails(s *shape, node algebra.Arg) algebra.Node {
	isPlain := s.path == nil && len(s.properties) == 0 &&
		!slices.ContainsFunc(s.constraints, func(c *constraint) bool { _, ok := c.test.(valueTest); return !ok })
	if !isPlain || r.size > maxSize {
		return call(r.failures(s), node)
	}
	var tests []algebra.Expr
	for _, c := range s.constraints {
		r.size += c.weight
		tests = append(tests, c.test.(valueTest)(node))
	}
	return unless(apply(algebra.And, tests...))
}

// path leads from a bound node to each of its values, once or several times.
func (r *rule) path(from algebra.Arg, p *Path, to algebra.Arg) []algebra.Node {
	if p == nil {
		return []algebra.Node{algebra.Extend{Var: to.Var, Value: from}}
	}
	return r.walk(from, p, to, false)
}

func (r *rule) walk(from algebra.Arg, p *Path, to algebra.Arg, backwards bool) (body []algebra.Node) {
	switch p.kind {
	case predicatePath:
		if backwards {
			from, to = to, from
		}
		return []algebra.Node{algebra.Scan{S: from, P: constant(p.predicate), O: to}}
	case inversePath:
		return r.walk(from, p.parts[0], to, !backwards)
	case sequencePath:
		steps := p.steps(backwards)
		for _, step := range steps[:len(steps)-1] {
			via := r.fresh()
			body, from = append(body, r.walk(from, step, via, backwards)...), via
		}
		return append(body, r.walk(from, steps[len(steps)-1], to, backwards)...)
	case alternativePath:
		var each algebra.Union
		for _, part := range p.parts {
			each = append(each, r.walk(from, part, to, backwards))
		}
		return union(each)
	case zeroOrOnePath:
		return union(algebra.Union{r.path(from, nil, to), r.walk(from, p.parts[0], to, backwards)})
	}
	body = []algebra.Node{call(r.repetition(p.parts[0], backwards), from, to)}
	if p.kind == zeroOrMorePath {
		return union(algebra.Union{r.path(from, nil, to), body})
	}
	return body
}

// grouping is rows about the values of a focus node, which are to be counted.
type grouping struct {
	at            position
	body          []algebra.Node
	counted       algebra.Arg
	keys          []algebra.Var // beside the focus node
	readsOnlyPath bool
}

// groupsOver matches the groups that have more than n different values.
func (r *rule) groupsOver(n int, g grouping) algebra.Node {
	count, keys := r.fresh(), append([]algebra.Var{g.at.focus.Var}, g.keys...)
	fold := algebra.Fold{Into: count.Var, Of: g.counted.Var, Aggregate: algebra.Count, Distinct: !g.at.path.isSingleStep()}
	isOver := algebra.Filter{Test: apply(algebra.StrictGreater, count, constant(rdf.Integer(n)))}
	groups := algebra.Subquery{Body: append(g.body, algebra.Group{Keys: keys, Folds: []algebra.Fold{fold}}, isOver), Vars: keys}
	// One pass over a property is far quicker than a subquery for each node, but not for a few nodes.
	if r.extent == someNodes || !g.readsOnlyPath || !g.at.path.isChoiceOfSteps() {
		groups.Given = keys[:1]
	}
	return groups
}

// isInstance keeps the rows in which a bound node is of one of some classes, once or several times.
func (r *rule) isInstance(node algebra.Arg, set *classSet) []algebra.Node {
	if len(set.classes) == 1 && !r.hasSubclasses {
		return []algebra.Node{algebra.Scan{S: node, P: constant(rdf.RDFType), O: constant(set.classes[0])}}
	}
	class := r.fresh()
	hasType := algebra.Scan{S: node, P: constant(rdf.RDFType), O: class}
	if r.hasSubclasses {
		return []algebra.Node{hasType, call(r.subclasses(set), class)}
	}
	return []algebra.Node{hasType, among(class, set.classes...)}
}

// targets binds a variable to each target node or, in a program about some nodes, keeps those that are targets.
func (r *rule) targets(t targets, node algebra.Arg) []algebra.Node {
	var each algebra.Union
	if len(t.nodes) > 0 {
		each = append(each, []algebra.Node{among(node, t.nodes...)})
	}
	if t.classes != nil {
		body := r.isInstance(node, t.classes)
		if r.extent == wholeSource {
			slices.Reverse(body) // the classes first
		}
		each = append(each, body)
	}
	for _, p := range t.subjectsOf {
		each = append(each, []algebra.Node{algebra.Scan{S: node, P: constant(p)}})
	}
	for _, p := range t.objectsOf {
		each = append(each, []algebra.Node{algebra.Scan{P: constant(p), O: node}})
	}
	for _, q := range t.queries {
		each = append(each, []algebra.Node{q.call(r, map[string]algebra.Arg{"this": node})})
	}
	return union(each)
}

func call(relation int, args ...algebra.Arg) algebra.Node {
	return algebra.Call{Relation: relation, Args: args}
}

// given begins a rule that needs a variable's value from its caller.
func given(v algebra.Arg) algebra.Node { return algebra.Filter{Test: apply(algebra.Bound, v)} }

// among matches a variable with each of some terms.
func among(v algebra.Arg, terms ...rdf.Term) algebra.Node {
	rows := make([][]rdf.Term, len(terms))
	for i := range terms {
		rows[i] = terms[i : i+1]
	}
	return algebra.Values{Vars: []algebra.Var{v.Var}, Rows: rows}
}

// union returns a body that yields the rows of any number of bodies.
func union(bodies algebra.Union) []algebra.Node {
	switch len(bodies) {
	case 0:
		return []algebra.Node{algebra.Values{}}
	case 1:
		return bodies[0]
	}
	return []algebra.Node{bodies}
}
