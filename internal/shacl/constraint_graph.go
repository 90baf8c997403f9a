package shacl

import (
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/store/rdf"
)

// test is what a constraint demands.
type test interface {
	// violations returns nodes that yield a row for each violation, once or several times.
	violations(r *rule, at position) []algebra.Node
	// reads notes which statements the test reads, starting from the focus node and from its value nodes.
	reads(d *dependencies, focus, value state)
}

// detailedTest is a test whose results are told apart by more than their focus and value nodes.
type detailedTest interface {
	// details returns how many variables of [position.details] the test binds.
	details() int
	// complete puts their terms into a result.
	complete(r *Result, details []rdf.Term) error
}

// position is where a test stands in a rule.
type position struct {
	path    *Path
	focus   algebra.Arg
	value   algebra.Arg // bound only if the constraint is perValue
	details []algebra.Arg
}

// classTest is sh:class.
type classTest struct{ set *classSet }

func (t classTest) violations(r *rule, at position) []algebra.Node {
	return []algebra.Node{algebra.AntiJoin(r.isInstance(at.value, t.set))}
}

func (classTest) reads(d *dependencies, _, value state) { d.follow(value, typePath) }

// hasValueTest is sh:hasValue.
type hasValueTest struct{ value rdf.Term }

func (t hasValueTest) violations(r *rule, at position) []algebra.Node {
	v := r.fresh()
	return []algebra.Node{append(algebra.AntiJoin{among(v, t.value)}, r.path(at.focus, at.path, v)...)}
}

func (hasValueTest) reads(*dependencies, state, state) {}

// countTest bounds the number of value nodes, or of those that conform to one shape and to none of its siblings.
type countTest struct {
	limit     int
	isMinimum bool
	qualified *shape // may be nil
	siblings  []*shape
}

func (t countTest) violations(r *rule, at position) []algebra.Node {
	if t.isMinimum {
		return []algebra.Node{algebra.AntiJoin(t.moreThan(t.limit-1, r, at))}
	}
	return t.moreThan(t.limit, r, at)
}

func (t countTest) moreThan(n int, r *rule, at position) []algebra.Node {
	if n == 0 && t.qualified == nil && at.path.isChoiceOfSteps() {
		return r.path(at.focus, at.path, algebra.Arg{}) // the first value will do
	}
	v := r.fresh()
	counted := r.path(at.focus, at.path, v)
	if t.qualified != nil {
		counted = append(counted, algebra.AntiJoin{r.fails(t.qualified, v)})
	}
	for _, sibling := range t.siblings {
		counted = append(counted, r.fails(sibling, v))
	}
	if n == 0 {
		return counted
	}
	return []algebra.Node{r.groupsOver(n, grouping{at: at, body: counted, counted: v, readsOnlyPath: t.qualified == nil})}
}

func (t countTest) reads(d *dependencies, _, value state) {
	if t.qualified != nil {
		d.conformance(value, t.qualified)
		d.conformance(value, t.siblings...)
	}
}

// uniqueLangTest is sh:uniqueLang. Its detail is the language.
type uniqueLangTest struct{}

func (uniqueLangTest) violations(r *rule, at position) []algebra.Node {
	v, language := r.fresh(), at.details[0].Var
	tag := algebra.Extend{Var: language, Value: apply(algebra.LCase, apply(algebra.Language, v))}
	body := append(r.path(at.focus, at.path, v), tag)
	return []algebra.Node{r.groupsOver(1, grouping{at: at, body: body, counted: v, keys: []algebra.Var{language}, readsOnlyPath: true})}
}

func (uniqueLangTest) reads(*dependencies, state, state)  {}
func (uniqueLangTest) details() int                       { return 1 }
func (uniqueLangTest) complete(*Result, []rdf.Term) error { return nil }

// sharedTest demands that another property has a value node too, for sh:equals, or that it has not, for sh:disjoint.
type sharedTest struct {
	other    rdf.Term
	mustHave bool
}

func (t sharedTest) violations(_ *rule, at position) []algebra.Node {
	has := algebra.Scan{S: at.focus, P: constant(t.other), O: at.value}
	if t.mustHave {
		return []algebra.Node{algebra.AntiJoin{has}}
	}
	return []algebra.Node{has}
}

func (t sharedTest) reads(d *dependencies, focus, _ state) { d.follow(focus, pathOf(t.other)) }

// coversTest is the other half of sh:equals. Its detail is a value of the other property that is no value node.
type coversTest struct{ other rdf.Term }

func (t coversTest) violations(r *rule, at position) []algebra.Node {
	v := at.details[0]
	return []algebra.Node{algebra.Scan{S: at.focus, P: constant(t.other), O: v}, algebra.AntiJoin(r.path(at.focus, at.path, v))}
}

func (t coversTest) reads(d *dependencies, focus, _ state) { d.follow(focus, pathOf(t.other)) }
func (coversTest) details() int                            { return 1 }

func (coversTest) complete(r *Result, details []rdf.Term) error { //nolint:unparam // the interface has it
	r.Value = details[0]
	return nil
}

// orderTest is sh:lessThan or sh:lessThanOrEquals. Its detail is the other property's value.
type orderTest struct {
	other   rdf.Term
	compare algebra.Function
}

func (t orderTest) violations(_ *rule, at position) []algebra.Node {
	v := at.details[0]
	return []algebra.Node{algebra.Scan{S: at.focus, P: constant(t.other), O: v}, unless(apply(t.compare, at.value, v))}
}

func (t orderTest) reads(d *dependencies, focus, _ state) { d.follow(focus, pathOf(t.other)) }
func (orderTest) details() int                            { return 1 }
func (orderTest) complete(*Result, []rdf.Term) error      { return nil }

// closedTest is sh:closed. Its details are a property that is not allowed, and its value.
type closedTest struct{ allowed []rdf.Term }

func (t closedTest) violations(_ *rule, at position) []algebra.Node {
	p, o := at.details[0], at.details[1]
	return []algebra.Node{algebra.Scan{S: at.value, P: p, O: o}, unless(isAmong(t.allowed)(p))}
}

func (closedTest) reads(d *dependencies, _, value state) { d.read(reading{from: value}, rdf.Term{}) }
func (closedTest) details() int                          { return 2 }

func (closedTest) complete(r *Result, details []rdf.Term) error { //nolint:unparam // the interface has it
	r.Path, r.Value = pathOf(details[0]), details[1]
	if len(r.Messages) == 0 {
		r.Messages = english("%q is not among the properties that are allowed here.", r.Path.label())
	}
	return nil
}

// operator is the parameter of a [logicTest].
type operator string

const (
	nodeOperator operator = "node"
	notOperator  operator = "not"
	andOperator  operator = "and"
	orOperator   operator = "or"
	xoneOperator operator = "xone"
)

// logicTest asks whether a value node conforms to other shapes.
type logicTest struct {
	operator operator
	shapes   []*shape
}

func (t logicTest) violations(r *rule, at position) []algebra.Node {
	var failsAll []algebra.Node
	var failsAny algebra.Union
	for _, s := range t.shapes {
		fails := r.fails(s, at.value)
		failsAll, failsAny = append(failsAll, fails), append(failsAny, []algebra.Node{fails})
	}
	switch t.operator {
	case andOperator:
		return union(failsAny)
	case notOperator:
		return []algebra.Node{algebra.AntiJoin(failsAll)}
	case xoneOperator:
		first, second := r.fresh(), r.fresh()
		differ := unless(apply(algebra.SameTerm, first, second))
		return union(algebra.Union{failsAll, {passed(failsAll, first), passed(failsAll, second), differ}})
	}
	return failsAll
}

// passed binds a variable to the number of each shape that a row does not fail.
func passed(fails []algebra.Node, number algebra.Arg) algebra.Node {
	each := algebra.Union{{algebra.Values{}}}
	for i, n := range fails {
		each = append(each, []algebra.Node{algebra.AntiJoin{n}, algebra.Extend{Var: number.Var, Value: constant(rdf.Integer(i))}})
	}
	return each
}

func (t logicTest) reads(d *dependencies, _, value state) { d.conformance(value, t.shapes...) }
