package shacl

import (
	"math"
	"slices"

	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// outline is the statistics of one node's own statements. For a few nodes, planning a check costs
// more than running it, and most checks are about properties that a node lacks. Outlines let the
// compiler leave out what cannot yield a row.
type outline struct {
	node    rdf.Term
	counts  map[rdf.Term]int // of the values of each property
	classes []rdf.Term
}

// Beyond these, outlines are not worth making.
const (
	maxOutlines           = 32
	maxOutlinedStatements = 256
)

// outlineOf returns nil for a node that has too many statements.
func (v *validator) outlineOf(node rdf.Term) (*outline, error) {
	if known, ok := v.outlines[node]; ok {
		return known, nil
	}
	o, statements := &outline{node: node, counts: map[rdf.Term]int{}}, 0
	var last store.Quad
	err := v.scan(rdf.Triple{S: node}, func(q store.Quad) (more bool, err error) {
		if q.P == last.P && q.O == last.O { // in another context
			return true, nil
		}
		last = q
		statements++
		predicate, err := v.src.Term(q.P)
		o.counts[predicate]++
		if predicate == rdf.RDFType && err == nil {
			var class rdf.Term
			class, err = v.src.Term(q.O)
			o.classes = append(o.classes, class)
		}
		return statements <= maxOutlinedStatements, err
	})
	if statements > maxOutlinedStatements {
		o = nil
	}
	v.outlines[node] = o
	return o, err
}

// outlines has one for each node of a program. Nil means that nothing is known.
type outlines []*outline

// candidates returns those of some nodes that may be targets, with their outlines.
func (v *validator) candidates(t targets, nodes []rdf.Term) (kept []rdf.Term, known outlines, err error) {
	if len(nodes) > maxOutlines {
		return nodes, nil, nil
	}
	for _, node := range nodes {
		o, err := v.outlineOf(node)
		if o == nil || err != nil {
			return nodes, nil, err
		}
		if !(outlines{o}).narrowTargets(t, v.hasSubclasses).isEmpty() {
			kept, known = append(kept, node), append(known, o)
		}
	}
	return kept, known, nil
}

func (t targets) isEmpty() bool {
	return t.classes == nil && len(t.nodes)+len(t.subjectsOf)+len(t.objectsOf)+len(t.queries) == 0
}

// filter returns the terms for which a test holds of any outline.
func (all outlines) filter(terms []rdf.Term, test func(*outline, rdf.Term) bool) (kept []rdf.Term) {
	for _, t := range terms {
		if slices.ContainsFunc(all, func(o *outline) bool { return test(o, t) }) {
			kept = append(kept, t)
		}
	}
	return kept
}

// narrowTargets leaves out the targets that select none of the nodes.
func (all outlines) narrowTargets(t targets, hasSubclasses bool) targets {
	if all == nil {
		return t
	}
	t.nodes = all.filter(t.nodes, func(o *outline, node rdf.Term) bool { return o.node == node })
	t.subjectsOf = all.filter(t.subjectsOf, func(o *outline, p rdf.Term) bool { return o.counts[p] > 0 })
	if t.classes != nil {
		classes := all.filter(t.classes.classes, func(o *outline, class rdf.Term) bool {
			return slices.Contains(o.classes, class) || hasSubclasses && len(o.classes) > 0
		})
		t.classes = nil
		if len(classes) > 0 {
			t.classes = &classSet{classes}
		}
	}
	return t
}

// span bounds how many values each of some nodes has.
type span struct{ least, most int }

// values returns the span of a path, and the path without the choices that none of the nodes has.
func (all outlines) values(p *Path) (span, *Path) {
	choices := p.Predicates()
	if all == nil || len(choices) == 0 {
		return span{0, math.MaxInt}, p
	}
	s := span{least: math.MaxInt}
	for _, o := range all {
		least, most := 0, 0 // two properties may have the same values
		for _, predicate := range choices {
			least, most = max(least, o.counts[predicate]), most+o.counts[predicate]
		}
		s = span{min(s.least, least), max(s.most, most)}
	}
	if len(choices) > 1 && s.most > 0 {
		p = &Path{kind: alternativePath}
		for _, predicate := range all.filter(choices, func(o *outline, p rdf.Term) bool { return o.counts[p] > 0 }) {
			p.parts = append(p.parts, pathOf(predicate))
		}
	}
	return s, p
}

// cannotFail reports whether a constraint holds of all nodes that have so many values.
func (c *constraint) cannotFail(values span) bool {
	switch t := c.test.(type) {
	case countTest:
		if t.isMinimum {
			return t.qualified == nil && values.least >= t.limit
		}
		return values.most <= t.limit
	case uniqueLangTest:
		return values.most <= 1
	}
	return c.perValue && values.most == 0
}
