package temporal

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/infer"
	"github.com/melnode/melnode/store/rdf"
)

// OWL alone finds no fault with two values where one is allowed, nor with a missing
// one. These rules take different names for different things, and a statement that is
// labelled for other times as false: it has lapsed. What is never said stays unknown.
const constraintRules = `
	lapsed(S, P, O) :- mn:validPredicate(L, P), mn:validSubject(L, S), mn:validObject(L, O), -s(S, P, O).
	inverse(P, Q) :- owl:inverseOf(P, Q).
	inverse(P, Q) :- owl:inverseOf(Q, P).

	sub(C, D) :- rdfs:subClassOf(C, D).
	sub(C, D) :- owl:equivalentClass(C, D).
	sub(C, D) :- owl:equivalentClass(D, C).
	sub(C, D) :- owl:unionOf(D, L), qel:member(L, C).
	sub(C, D) :- owl:intersectionOf(C, L), qel:member(L, D).
	under(C, D) :- sub(C, D).
	under(C, E) :- under(C, D), sub(D, E).
	is(X, C) :- rdf:type(X, C).
	is(X, D) :- rdf:type(X, C), under(C, D).
`

// A query for a bound has the columns X, P, N, a value, and the statement that gives it.
var (
	valuesQuery = mustTranslate(constraintRules + `
		said(X, P, Y, X, P, Y) :- s(X, P, Y).
		said(X, P, Y, Y, Q, X) :- inverse(P, Q), s(Y, Q, X).
		said(X, P, Y, X, Q, Y) :- rdfs:subPropertyOf(Q, P), s(X, Q, Y).
		most(R, P, N) :- owl:maxCardinality(R, N), owl:onProperty(R, P).
		most(R, P, N) :- owl:cardinality(R, N), owl:onProperty(R, P).
		least(R, P) :- owl:minCardinality(R, _), owl:onProperty(R, P).
		value(X, P, N, Y, S, Q, O) :- most(R, P, N), said(X, P, Y, S, Q, O), is(X, R).
		value(X, P, N, Y, S, Q, O) :- most(R, P, N), rdfs:domain(P, C), under(C, R), said(X, P, Y, S, Q, O).
		value(X, P, 1, Y, S, Q, O) :- rdf:type(P, owl:FunctionalProperty), said(X, P, Y, S, Q, O).
		value(X, P, "any", Y, S, Q, O) :- least(_, P), said(X, P, Y, S, Q, O).
		?(X, P, N, Y, S, Q, O) - value(X, P, N, Y, S, Q, O).`)

	lacksQuery = mustTranslate(constraintRules + `
		gone(X, P, Y, X, P, Y) :- lapsed(X, P, Y).
		gone(X, P, Y, Y, Q, X) :- inverse(P, Q), lapsed(Y, Q, X).
		least(R, P, N) :- owl:minCardinality(R, N), owl:onProperty(R, P).
		least(R, P, N) :- owl:cardinality(R, N), owl:onProperty(R, P).
		?(X, P, N, Y, S, Q, O) - least(R, P, N), gone(X, P, Y, S, Q, O), is(X, R).`)
)

// misfitsQuery has the columns rule, node, what it should be, and two statements.
var misfitsQuery = mustTranslate(constraintRules + `
	class(C) :- rdf:type(C, owl:Class), C != owl:Thing.
	class(C) :- rdf:type(C, rdfs:Class), C != rdfs:Resource, C != rdfs:Literal, -rdf:type(C, rdfs:Datatype).
	due("domain", S, C, S, P, O) :- rdfs:domain(P, C), class(C), s(S, P, O).
	due("range", O, C, S, P, O) :- rdfs:range(P, C), class(C), s(S, P, O).
	maybe(X, C) :- rdf:type(X, T), under(C, T).
	vague(X) :- rdf:type(X, T), -class(T).
	was(X, C, C) :- lapsed(X, rdf:type, C).
	was(X, C, T) :- lapsed(X, rdf:type, T), under(T, C).

	misfit(Rule, X, C, S, P, O, X, rdf:type, T) :- due(Rule, X, C, S, P, O), -is(X, C), was(X, C, T).
	misfit(Rule, X, C, S, P, O, X, rdf:type, T) :- due(Rule, X, C, S, P, O), -is(X, C), rdf:type(X, T), -maybe(X, C), -vague(X).
	misfit("range", O, C, S, P, O, P, rdfs:range, C) :-
		rdf:type(P, owl:ObjectProperty), due("range", O, C, S, P, O), qel:nodeType(O, qel:Literal).
	misfit("range", O, rdfs:Literal, S, P, O, P, rdf:type, owl:DatatypeProperty) :-
		rdf:type(P, owl:DatatypeProperty), s(S, P, O), qel:nodeType(O, qel:Resource).
	misfit("inverse", Y, Q, X, P, Y, Y, Q, X) :- inverse(P, Q), lapsed(Y, Q, X), s(X, P, Y).
	?(Rule, X, C, S, P, O, S2, P2, O2) - misfit(Rule, X, C, S, P, O, S2, P2, O2).`)

// violations returns the faults of cardinality, inverses, domain and range in a snapshot.
func violations(run Run) (clashes []infer.Clash, err error) {
	if clashes, err = miscounts(run); err != nil {
		return nil, err
	}
	err = run(misfitsQuery(), func(row engine.Row) error {
		t := row.Terms
		c := infer.Clash{Rule: t[0].Value(), Statements: []rdf.Triple{tripleOf(t[3:]), tripleOf(t[6:])}, Origins: row.Origins}
		if c.Problem = fmt.Sprintf("%s is no %s, which is the %s of %s", t[1], t[2], c.Rule, t[4]); c.Rule == "inverse" {
			c.Problem = fmt.Sprintf("%s has %s as its %s, and the inverse statement does not hold", t[3], t[5], t[4])
		}
		clashes = append(clashes, c)
		return nil
	})
	return clashes, err
}

// tally is the values that a node has, or has not now, for a property that has a bound.
type tally struct {
	node, property rdf.Term
	bound          int // negative where there is none
	values         map[rdf.Term]bool
	clash          infer.Clash
}

func tallies(p *algebra.Program, run Run) (all []*tally, err error) {
	known := map[[3]rdf.Term]*tally{}
	err = run(p, func(row engine.Row) error {
		key := [3]rdf.Term(row.Terms)
		if known[key] == nil {
			bound, err := strconv.Atoi(strings.TrimSpace(key[2].Value()))
			if err != nil {
				bound = -1
			}
			known[key] = &tally{node: key[0], property: key[1], bound: bound, values: map[rdf.Term]bool{}, clash: infer.Clash{Rule: "cardinality"}}
			all = append(all, known[key])
		}
		t := known[key]
		t.values[row.Terms[3]] = true
		t.clash.Statements, t.clash.Origins = append(t.clash.Statements, tripleOf(row.Terms[4:])), append(t.clash.Origins, row.Origins...)
		return nil
	})
	return all, err
}

func miscounts(run Run) (clashes []infer.Clash, err error) {
	present, err := tallies(valuesQuery(), run)
	if err != nil {
		return nil, err
	}
	counts := map[[2]rdf.Term]int{}
	for _, t := range present {
		if counts[[2]rdf.Term{t.node, t.property}] = len(t.values); t.bound >= 0 && len(t.values) > t.bound {
			t.clash.Problem = fmt.Sprintf("%s may have at most %d of %s, and has %d", t.node, t.bound, t.property, len(t.values))
			clashes = append(clashes, t.clash)
		}
	}
	lacking, err := tallies(lacksQuery(), run)
	for _, t := range lacking {
		if n := counts[[2]rdf.Term{t.node, t.property}]; n < t.bound {
			t.clash.Problem = fmt.Sprintf("%s must have at least %d of %s, and has %d: these hold at other times only", t.node, t.bound, t.property, n)
			clashes = append(clashes, t.clash)
		}
	}
	return clashes, err
}
