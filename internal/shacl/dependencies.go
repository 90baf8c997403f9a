package shacl

import (
	"github.com/melnode/melnode/store/rdf"
)

// dependencies says which statements each check reads. It is an automaton: a check starts in a state
// of its own at its target node, and each statement that it follows takes it to another node and state.
//
// If a change alters the results of a check for a node, then the check comes to a changed statement
// by way of unchanged ones. So that node is found by going backwards from the changed statements,
// through the source as it is after the change.
type dependencies struct {
	into     [][]transition         // by the state to which they lead
	readings map[rdf.Term][]reading // by property; the zero Term stands for any
	starts   map[state]start
	ofShapes map[*shape]state // at a node whose conformance is asked for
}

// state is a place on the way from a target node to the statements that are read.
type state int

// transition leads from a state by the statements of a property or, without one, stays at the node.
type transition struct {
	from      state
	predicate rdf.Term
	backwards bool
}

// reading says that in a state the statements are read whose subject is the node or, backwards, whose object is.
type reading struct {
	from      state
	backwards bool
	// isAnywhere says that statements about other nodes are read too, by a SPARQL query.
	isAnywhere bool
}

// start is the checks that begin in a state.
type start struct {
	root   *root
	checks []*check
}

// typePath leads from a node to its classes.
var typePath = &Path{kind: sequencePath, parts: []*Path{pathOf(rdf.RDFType), {kind: zeroOrMorePath, parts: []*Path{pathOf(subClassOf)}}}}

// dependenciesOf leaves out the checks that can only warn.
func dependenciesOf(roots []*root) *dependencies {
	d := &dependencies{readings: map[rdf.Term][]reading{}, starts: map[state]start{}, ofShapes: map[*shape]state{}}
	for _, r := range roots {
		grave := r.graveChecks()
		for i, c := range grave {
			first := d.newState()
			d.starts[first] = start{r, grave[i : i+1]}
			d.check(first, c)
		}
		if len(grave) > 0 {
			first := d.newState() // a node that becomes a target needs all checks
			d.starts[first] = start{r, grave}
			d.targets(first, r.targets)
		}
	}
	return d
}

func (r *root) graveChecks() (grave []*check) {
	for _, c := range r.checks {
		if isGrave(c.branch.shape.severity) {
			grave = append(grave, c)
		}
	}
	return grave
}

func (d *dependencies) newState() state {
	d.into = append(d.into, nil)
	return state(len(d.into) - 1)
}

// stay lets a node that is in one state be in another too.
func (d *dependencies) stay(from, to state) { d.into[to] = append(d.into[to], transition{from: from}) }

func (d *dependencies) read(how reading, predicate rdf.Term) {
	d.readings[predicate] = append(d.readings[predicate], how)
}

func (d *dependencies) targets(at state, t targets) {
	if t.classes != nil {
		d.follow(at, typePath)
	}
	for _, p := range t.subjectsOf {
		d.read(reading{from: at}, p)
	}
	for _, p := range t.objectsOf {
		d.read(reading{from: at, backwards: true}, p)
	}
	for _, q := range t.queries {
		q.reads(d, at)
	}
}

func (d *dependencies) check(first state, c *check) {
	focus := d.valuesOf(first, c.branch.parent)
	c.reads(d, focus, d.follow(focus, c.branch.shape.path))
}

// valuesOf follows the paths from the top of a tree to the value nodes of a branch.
func (d *dependencies) valuesOf(first state, b *branch) state {
	if b == nil {
		return first
	}
	return d.follow(d.valuesOf(first, b.parent), b.shape.path)
}

// conformance notes that in a state it is asked whether the node conforms to some shapes.
func (d *dependencies) conformance(at state, shapes ...*shape) {
	for _, s := range shapes {
		first, known := d.ofShapes[s]
		if !known {
			first = d.newState()
			d.ofShapes[s] = first
			for _, c := range s.conformance.checks {
				d.check(first, c)
			}
		}
		d.stay(at, first)
	}
}

// follow returns the state at the end of a path.
func (d *dependencies) follow(from state, p *Path) state {
	if p == nil {
		return from
	}
	return d.walk(from, p, false)
}

func (d *dependencies) walk(from state, p *Path, backwards bool) state {
	switch p.kind {
	case inversePath:
		return d.walk(from, p.parts[0], !backwards)
	case sequencePath:
		for _, step := range p.steps(backwards) {
			from = d.walk(from, step, backwards)
		}
		return from
	}
	to := d.newState()
	switch p.kind {
	case predicatePath:
		d.into[to] = append(d.into[to], transition{from, p.predicate, backwards})
		d.read(reading{from: from, backwards: backwards}, p.predicate)
	case alternativePath, zeroOrOnePath:
		for _, part := range p.parts {
			d.stay(d.walk(from, part, backwards), to)
		}
	default:
		again := d.newState()
		d.stay(from, again)
		end := d.walk(again, p.parts[0], backwards)
		d.stay(end, again)
		d.stay(end, to)
	}
	if p.kind == zeroOrOnePath || p.kind == zeroOrMorePath {
		d.stay(from, to)
	}
	return to
}
