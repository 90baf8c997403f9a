package shacl

import (
	"slices"

	"github.com/melnode/melnode/store/rdf"
)

// graph is a shapes graph with look-ups, which keep the order of the file.
type graph struct {
	triples           []rdf.Triple               // each once
	objects, subjects map[[2]rdf.Term][]rdf.Term // by the other two terms of a triple, in their order
	predicates        map[rdf.Term][]rdf.Term    // of each subject
}

func newGraph(triples []rdf.Triple) *graph {
	g := &graph{objects: map[[2]rdf.Term][]rdf.Term{}, subjects: map[[2]rdf.Term][]rdf.Term{}, predicates: map[rdf.Term][]rdf.Term{}}
	seen := make(map[rdf.Triple]bool, len(triples))
	for _, t := range triples {
		if seen[t] {
			continue
		}
		seen[t] = true
		g.triples = append(g.triples, t)
		forward, backward := [2]rdf.Term{t.S, t.P}, [2]rdf.Term{t.P, t.O}
		if g.objects[forward] == nil {
			g.predicates[t.S] = append(g.predicates[t.S], t.P)
		}
		g.objects[forward] = append(g.objects[forward], t.O)
		g.subjects[backward] = append(g.subjects[backward], t.S)
	}
	return g
}

func (g *graph) values(s, p rdf.Term) []rdf.Term { return slices.Clip(g.objects[[2]rdf.Term{s, p}]) }

func (g *graph) holders(p, o rdf.Term) []rdf.Term { return slices.Clip(g.subjects[[2]rdf.Term{p, o}]) }

// first returns a value of a property, or the zero Term.
func (g *graph) first(s, p rdf.Term) rdf.Term {
	if values := g.values(s, p); len(values) > 0 {
		return values[0]
	}
	return rdf.Term{}
}

func (g *graph) isTrue(s, p rdf.Term) bool { return slices.Contains(g.values(s, p), trueTerm) }

// closure returns a node and all that any number of steps lead to.
func closure(start rdf.Term, step func(rdf.Term) []rdf.Term) []rdf.Term {
	all, seen := []rdf.Term{start}, map[rdf.Term]bool{start: true}
	for i := 0; i < len(all); i++ {
		for _, next := range step(all[i]) {
			if !seen[next] {
				seen[next] = true
				all = append(all, next)
			}
		}
	}
	return all
}

// instances returns the members of some classes and of their subclasses.
func (g *graph) instances(classes ...rdf.Term) map[rdf.Term]bool {
	members := map[rdf.Term]bool{}
	for _, top := range classes {
		for _, class := range closure(top, func(c rdf.Term) []rdf.Term { return g.holders(subClassOf, c) }) {
			for _, member := range g.holders(rdf.RDFType, class) {
				members[member] = true
			}
		}
	}
	return members
}

// list returns the members of a list, and whether it is well-formed.
func (g *graph) list(head rdf.Term) (members []rdf.Term, ok bool) {
	for head != rdf.RDFNil {
		first, rest := g.values(head, rdf.RDFFirst), g.values(head, rdf.RDFRest)
		isCircular := len(members) > len(g.triples)
		if len(first) != 1 || len(rest) != 1 || isCircular {
			return nil, false
		}
		members, head = append(members, first[0]), rest[0]
	}
	return members, true
}
