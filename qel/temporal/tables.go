package temporal

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/internal/draft"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/rdf/valid"
)

// tables makes the relations that rules call, each when it is first needed.
//
// A state is its number. To list every statement in every state would take their
// product, so an interval is cut into a few segments, each a power of two of states and
// aligned to its size, and a join on the segment finds the states.
type tables struct {
	*graph
	versions  []*version
	states    []valid.Interval
	relations []algebra.Relation
	places    map[tableKey]int
	segments  map[[2]int]rdf.Term // by first state and size
	covered   algebra.Values      // a segment, and each of its states
	covers    int                 // the place of that relation
}

type tableKey struct {
	name string
	constants
}

func newTables(g *graph, versions []*version, relations []algebra.Relation) (*tables, error) {
	intervals := g.intervals()
	for _, v := range versions {
		if err := g.admit(v.Interval); err != nil {
			return nil, err
		}
		intervals = append(intervals, v.Interval)
	}
	return &tables{
		graph: g, versions: versions, states: valid.Partition(intervals), places: map[tableKey]int{}, segments: map[[2]int]rdf.Term{},
		relations: append(slices.Clone(relations), algebra.Relation{Name: "covers"}), covers: len(relations),
		covered: algebra.Values{Vars: []algebra.Var{1, 2}},
	}, nil
}

func (t *tables) finish() []algebra.Relation {
	t.relations[t.covers].Rules = []algebra.Rule{ruleOf(draft.Numbered(2), t.covered)}
	return t.relations
}

func (t *tables) relation(key tableKey, rules func() []algebra.Rule) int {
	if _, known := t.places[key]; !known {
		made := algebra.Relation{Name: key.name, Rules: rules()}
		t.places[key], t.relations = len(t.relations), append(t.relations, made)
	}
	return t.places[key]
}

// segmentsOf covers the states that lie wholly within an interval.
func (t *tables) segmentsOf(during valid.Interval) (segments []rdf.Term) {
	first, _ := slices.BinarySearchFunc(t.states, during.From.Tick, func(s valid.Interval, tick int64) int { return cmp.Compare(s.From.Tick, tick) })
	end, _ := slices.BinarySearchFunc(t.states, during.To.Tick+1, func(s valid.Interval, tick int64) int { return cmp.Compare(s.To.Tick, tick) })
	for first < end {
		size := 1 << min(bits.TrailingZeros(uint(first)), bits.Len(uint(end-first))-1)
		segment, known := t.segments[[2]int{first, size}]
		if !known {
			segment = rdf.Integer(len(t.segments))
			t.segments[[2]int{first, size}] = segment
			for state := range size {
				add(&t.covered, nil, segment, rdf.Integer(first+state))
			}
		}
		segments, first = append(segments, segment), first+size
	}
	return segments
}

// holds is the statements that match a pattern, each with the states in which it
// holds, or else if it ever does.
func (t *tables) holds(pattern constants, withStates bool) int {
	name, head := "ever", pattern.args()
	state, segment := algebra.Arg{Var: 4}, algebra.Arg{Var: 5}
	if withStates {
		name, head = "holds", append(head, state)
	}
	return t.relation(tableKey{name, pattern}, func() []algebra.Rule {
		labelled := t.matching(pattern)
		held := algebra.Values{Vars: append(draft.Vars(head[:3]...), segment.Var)}
		for _, s := range labelled {
			t.list(&held, s, withStates)
		}
		some, all := algebra.Join{held}, unlabelled(algebra.Scan{S: head[0], P: head[1], O: head[2]}, labelled)
		if withStates {
			each := make([]algebra.Arg, spanColumns)
			each[spanItself] = state
			some = append(some, algebra.Call{Relation: t.covers, Args: []algebra.Arg{segment, state}})
			all = append(all, algebra.Call{Relation: t.spansOf(stateSpan), Args: each})
		}
		if t.time == Transaction {
			return []algebra.Rule{ruleOf(head, some)}
		}
		return []algebra.Rule{ruleOf(head, some), ruleOf(head, all)}
	})
}

// list adds a statement with each of its segments, or with any one term.
func (t *tables) list(held *algebra.Values, s *statement, withStates bool) {
	for _, c := range s.claims {
		if !withStates {
			if len(c.period) > 0 {
				add(held, c.origins, s.row(s.P)...)
			}
			continue
		}
		for _, during := range c.period {
			for _, segment := range t.segmentsOf(t.widen(during, s)) {
				add(held, c.origins, s.row(segment)...)
			}
		}
	}
}

// widen returns the states that one context's interval for a statement touches. They
// can be more than it, where another context has the statement too.
func (t *tables) widen(during valid.Interval, s *statement) valid.Interval {
	if len(s.claims) == 1 {
		return during
	}
	around := func(at valid.Instant) valid.Interval {
		place, _ := slices.BinarySearchFunc(t.states, at.Tick, func(s valid.Interval, tick int64) int { return cmp.Compare(s.To.Tick, tick) })
		return t.states[place]
	}
	return valid.Interval{From: around(during.From).From, To: around(during.To).To}
}

// within is each version with each of its states.
func (t *tables) within() int {
	return t.relation(tableKey{name: "within"}, func() []algebra.Rule {
		v := draft.Numbered(3)
		spanned := algebra.Values{Vars: []algebra.Var{1, 3}}
		for _, version := range t.versions {
			for _, segment := range t.segmentsOf(version.Interval) {
				add(&spanned, nil, version.node, segment)
			}
		}
		return []algebra.Rule{ruleOf(v[:2], algebra.Join{spanned, algebra.Call{Relation: t.covers, Args: []algebra.Arg{v[2], v[1]}}})}
	})
}

// spansOf is the states, the versions, or the nodes, each with its interval.
func (t *tables) spansOf(kind spanKind) int {
	return t.relation(tableKey{name: string(kind)}, func() []algebra.Rule {
		head := draft.Numbered(spanColumns)
		spans := algebra.Values{Vars: draft.Vars(head...)}
		row := func(itself rdf.Term, i valid.Interval, name string) []rdf.Term {
			return []rdf.Term{itself, rdf.Integer(i.From.Tick), rdf.Integer(i.To.Tick), i.From.Term(), i.To.Term(), rdf.String(name)}
		}
		switch kind {
		case stateSpan:
			for number, state := range t.states {
				add(&spans, nil, row(rdf.Integer(number), state, "")...)
			}
		case versionSpan:
			for _, v := range t.versions {
				add(&spans, v.origins, row(v.node, v.Interval, v.name())...)
			}
		case nodeSpan:
			for node, life := range t.lifespans() {
				add(&spans, nil, row(node, life, "")...)
			}
		}
		return []algebra.Rule{ruleOf(head, spans)}
	})
}

// lifespans gives each node the hull of its labelled statements' intervals.
func (g *graph) lifespans() map[rdf.Term]valid.Interval {
	lives := map[rdf.Term]valid.Interval{}
	for _, s := range g.statements {
		if len(s.period) == 0 {
			continue
		}
		for _, node := range []rdf.Term{s.S, s.O} {
			life, known := lives[node]
			if first := s.period[0].From; !known || first.Tick < life.From.Tick {
				life.From = first
			}
			if last := s.period[len(s.period)-1].To; !known || last.Tick > life.To.Tick {
				life.To = last
			}
			lives[node] = life
		}
	}
	return lives
}
