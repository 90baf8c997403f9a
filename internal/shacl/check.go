package shacl

import (
	"slices"

	"github.com/melnode/melnode/store/fault"
)

// root is a shape that has targets.
type root struct {
	shape   *shape
	targets targets
	*checkTree
}

// checkTree is the checks of a shape and of the property shapes beneath it.
type checkTree struct {
	top    *branch
	checks []*check // by their numbers
	// A row about a check has a node at each level, of which the first is the tree's own focus
	// node, and then the details of the check's test.
	levels, details int
}

// branch is a shape at one place in a tree.
type branch struct {
	shape    *shape
	parent   *branch
	children []*branch
	checks   []*check
	// The levels of its focus node and of its value nodes, which are the same in a node shape.
	focus, value int
}

// check is a constraint at one place in a tree.
type check struct {
	*constraint
	branch *branch
	number int
}

// arrangeChecks gives each root its tree, and each shape the tree that decides conformance.
func arrangeChecks(roots []*root, all []*shape) error {
	// For conformance a property shape may as well be a relation of its own, but a small one is
	// quicker in the tree.
	const small = 16
	for _, s := range all {
		s.conformance = new(checkTree)
		s.conformance.top = s.conformance.grow(nil, s, func(b *branch, property *shape) bool {
			return b.parent == nil && len(property.constraints)+len(property.properties) <= small
		})
	}
	// For results each property shape must be in the tree, unless it lies within itself.
	parts, isTooDeep := 0, false
	for _, r := range roots {
		r.checkTree = new(checkTree)
		r.top = r.grow(nil, r.shape, func(b *branch, property *shape) bool {
			parts += 1 + len(property.constraints)
			isTooDeep = isTooDeep || b.value > maxNesting
			return parts <= maxChecks && !isTooDeep && !b.liesIn(property)
		})
	}
	if parts > maxChecks || isTooDeep {
		return fault.New(fault.Limit, "the property shapes are nested more than %d deep, or have more than %d constraints, counting each use", maxNesting, maxChecks)
	}
	return nil
}

// grow adds the branch of a shape. A property shape that is not included gets one check, of whether a value conforms to it.
func (t *checkTree) grow(parent *branch, s *shape, includes func(b *branch, property *shape) bool) *branch {
	b := &branch{shape: s, parent: parent}
	if parent != nil {
		b.focus, b.value = parent.value, parent.value
	}
	if s.path != nil {
		b.value++
	}
	t.levels = max(t.levels, b.value+1)
	constraints := slices.Clip(s.constraints)
	for _, property := range s.properties {
		if includes(b, property) {
			b.children = append(b.children, t.grow(b, property, includes))
		} else {
			constraints = append(constraints, conformsTo(s, property))
		}
	}
	for _, c := range constraints {
		made := &check{c, b, len(t.checks)}
		b.checks, t.checks = append(b.checks, made), append(t.checks, made)
		if detailed, ok := c.test.(detailedTest); ok {
			t.details = max(t.details, detailed.details())
		}
	}
	return b
}

func conformsTo(s, property *shape) *constraint {
	c := &constraint{test: logicTest{nodeOperator, []*shape{property}}, component: sh("PropertyConstraintComponent"), perValue: true, weight: 1}
	c.messages = s.messages
	if len(c.messages) == 0 {
		c.messages = s.says("leads to a value that breaks these rules in turn")
	}
	return c
}

func (b *branch) liesIn(s *shape) bool {
	return b != nil && (b.shape == s || b.parent.liesIn(s))
}

// selection says which checks of a tree to run, by their numbers. Nil selects all.
type selection map[int]bool

func (s selection) has(c *check) bool { return s == nil || s[c.number] }

// hasAnyOf reports whether a check of a branch, or of one beneath it, is selected.
func (s selection) hasAnyOf(b *branch) bool {
	return slices.ContainsFunc(b.checks, s.has) || slices.ContainsFunc(b.children, s.hasAnyOf)
}
