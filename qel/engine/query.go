package engine

import (
	"slices"

	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/store/fault"
)

// relation is what is known of an [algebra.Relation] before any source is.
type relation struct {
	name      string
	number    int // by which calls name it
	rules     []*rule
	component int
	peers     []*relation // those of its component
	recursive bool
	// unattributed is [algebra.Relation.Unattributed].
	unattributed bool
	// keyable tells the columns that every rule binds in its first node. A value
	// that is given for one beforehand changes nothing but the work.
	keyable []bool
}

// rule is an [algebra.Rule] and the layout of its rows: the origins, then the
// variables, then a mark for each depth of left join and anti-join.
type rule struct {
	algebra.Rule
	body      []*part
	width     int
	recursive bool
}

// part is a node and its variables.
type part struct {
	algebra.Variables
	node  algebra.Node
	inner [][]*part
	mark  int // the slot by which a left join or an anti-join knows its rows

	// The scans and tests that go to a remote site with this scan.
	company []*part
	filters []algebra.Expr
}

func (r *rule) last() algebra.Node {
	if len(r.Body) == 0 {
		return nil
	}
	return r.Body[len(r.Body)-1]
}

// New checks a program, which must not be changed afterwards. What it refuses
// is a fault of the compiler, which should have told the user in their terms.
func New(p *algebra.Program) (*Query, error) {
	if err := p.Check(); err != nil {
		return nil, fault.New(fault.Internal, "compiling the query: %w", err)
	}
	q := &Query{columns: p.Columns, origins: p.Origins, main: newRule(p.Query)}
	components := algebra.Components(p.Relations)
	peers := map[int][]*relation{}
	for i, source := range p.Relations {
		rel := newRelation(source, func(callee int) bool { return components[callee] == components[i] })
		rel.number, rel.component = i, components[i]
		q.relations, peers[rel.component] = append(q.relations, rel), append(peers[rel.component], rel)
	}
	for _, rel := range q.relations {
		rel.peers = peers[rel.component]
	}
	return q, nil
}

func newRelation(source algebra.Relation, isPeer func(callee int) bool) *relation {
	rel := &relation{name: source.Name, unattributed: source.Unattributed}
	for _, written := range source.Rules {
		r := newRule(written)
		for n := range algebra.Walk(r.Body...) {
			if call, ok := n.(algebra.Call); ok && isPeer(call.Relation) {
				r.recursive, rel.recursive = true, true
			}
		}
		if rel.rules = append(rel.rules, r); rel.keyable == nil {
			rel.keyable = slices.Repeat([]bool{true}, len(r.Head))
		}
		for c, a := range r.Head {
			if a.Term.IsZero() && (len(r.body) == 0 || !r.body[0].IsSure(a.Var)) {
				rel.keyable[c] = false
			}
		}
	}
	return rel
}

func newRule(source algebra.Rule) *rule {
	r := &rule{Rule: source, width: 1 + len(source.Names)}
	r.body = r.parts(source.Body, r.width)
	return r
}

func (r *rule) parts(body []algebra.Node, mark int) []*part {
	parts := make([]*part, len(body))
	for i, n := range body {
		p, free := &part{Variables: algebra.VariablesOf(n), node: n, mark: mark}, mark
		switch n.(type) {
		case algebra.LeftJoin, algebra.AntiJoin:
			free++
			r.width = max(r.width, free)
		}
		for _, inner := range algebra.Bodies(n) {
			p.inner = append(p.inner, r.parts(inner, free))
		}
		parts[i] = p
	}
	return parts
}
