package annotation

import (
	"cmp"
	"slices"
	"strings"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
)

// graph looks annotations up in one context. After its first error it finds nothing.
type graph struct {
	node.Copy
	err error
}

// id returns one that matches nothing for a term that is not there.
func (g *graph) id(t rdf.Term) store.ID {
	id, err := g.Source.Lookup(t)
	g.err = cmp.Or(g.err, err)
	return cmp.Or(id, store.MaxID+1)
}

func (g *graph) term(id store.ID) rdf.Term {
	t, err := g.Source.Term(id)
	g.err = cmp.Or(g.err, err)
	return t
}

func (g *graph) each(pattern store.Quad, yield func(store.Quad)) {
	if g.err == nil {
		g.err = store.Quads(g.Source, pattern, func(q store.Quad) error {
			yield(q)
			return g.err
		})
	}
}

func (g *graph) has(pattern store.Quad) (found bool) {
	g.each(pattern, func(store.Quad) { found = true })
	return found
}

func (g *graph) holds(t rdf.Triple) bool {
	return g.has(store.Quad{S: g.id(t.S), P: g.id(t.P), O: g.id(t.O)})
}

func (g *graph) isAnnotation(id store.ID) bool {
	return g.has(store.Quad{S: id, P: g.id(rdf.RDFType), O: g.id(oaAnnotation)}) && g.has(store.Quad{S: id, P: g.id(oaTarget)}) &&
		g.term(id).Kind() == rdf.KindIRI
}

// describe returns the statements about a node, and about the objects that follow
// chooses, and so on, in an order that does not depend on the store.
func (g *graph) describe(root rdf.Term, follow func(rdf.Triple) bool) (triples []rdf.Triple) {
	seen := map[rdf.Term]bool{root: true}
	for queue := []rdf.Term{root}; len(queue) > 0; queue = queue[1:] {
		from, subject := len(triples), queue[0]
		g.each(store.Quad{S: g.id(subject)}, func(q store.Quad) {
			if p := g.term(q.P); p != mnStates && p != mnJSON {
				triples = append(triples, rdf.Triple{S: subject, P: p, O: g.term(q.O)})
			}
			if len(triples) > maxStatements {
				g.err = errTooLarge
			}
		})
		slices.SortFunc(triples[from:], func(a, b rdf.Triple) int {
			return cmp.Or(cmp.Compare(a.P.Key(), b.P.Key()), cmp.Compare(a.O.Key(), b.O.Key()))
		})
		for _, t := range triples[from:] {
			if t.O.Kind() != rdf.KindLiteral && !seen[t.O] && follow(t) {
				seen[t.O], queue = true, append(queue, t.O)
			}
		}
	}
	return triples
}

func toBlank(t rdf.Triple) bool { return t.O.Kind() == rdf.KindBlank }

var nesting = []rdf.Term{rdf.RDFFirst, dcterms.Term("creator"), streams.Term("generator"), rdf.IRI("http://schema.org/audience")}

// toPart follows the links by which the data model nests one resource in another.
func (g *graph) toPart(t rdf.Triple) bool {
	nests := strings.HasPrefix(t.P.Value(), string(oa)) || slices.Contains(nesting, t.P)
	return toBlank(t) || nests && !g.isAnnotation(g.id(t.O))
}

func (g *graph) texts(iri rdf.Term) (triples []rdf.Triple) {
	g.each(store.Quad{S: g.id(iri), P: g.id(mnJSON)}, func(q store.Quad) { triples = append(triples, rdf.Triple{S: iri, P: mnJSON, O: g.term(q.O)}) })
	return triples
}

func setOf(triples []rdf.Triple) map[rdf.Triple]bool {
	set := make(map[rdf.Triple]bool, len(triples))
	for _, t := range triples {
		set[t] = true
	}
	return set
}

// annotation returns the text as posted if it is true of the statements, and else
// writes one from them.
func (g *graph) annotation(iri rdf.Term) *annotation {
	var posted []rdf.Triple
	if texts := g.texts(iri); len(texts) == 1 && len(texts[0].O.Value()) <= 2*MaxSize {
		if a, err := parse(g.Context, iri, []byte(texts[0].O.Value())); err == nil && parseObject(a.json) != nil {
			said := setOf(a.triples)
			if a.posted, posted = a.triples, a.triples; !slices.ContainsFunc(posted, func(t rdf.Triple) bool { return !g.holds(t) }) &&
				!slices.ContainsFunc(g.describe(iri, toBlank), func(t rdf.Triple) bool { return !said[t] }) {
				return a
			}
		}
	}
	triples := g.describe(iri, g.toPart)
	return &annotation{iri: iri, json: syntax.AnnotationJSON(iri, triples), triples: triples, posted: posted}
}

// findOwn sets what goes with an annotation: its text, and the statements about it
// and its blank nodes, but for the nodes that something else refers to as well.
func (g *graph) findOwn(a *annotation) {
	candidates := g.describe(a.iri, toBlank)
	inside, about := setOf(candidates), map[rdf.Term][]rdf.Triple{}
	for _, t := range a.posted {
		if !inside[t] && !a.isShared(t) && g.holds(t) {
			inside[t], candidates = true, append(candidates, t)
		}
	}
	for _, t := range candidates {
		about[t.S] = append(about[t.S], t)
	}
	var keep func(rdf.Term)
	keep = func(node rdf.Term) {
		if node.Kind() == rdf.KindBlank {
			triples := about[node]
			delete(about, node)
			for _, t := range triples {
				keep(t.O)
			}
		}
	}
	for subject := range about {
		if subject.Kind() == rdf.KindBlank {
			g.each(store.Quad{O: g.id(subject)}, func(q store.Quad) {
				if !inside[rdf.Triple{S: g.term(q.S), P: g.term(q.P), O: subject}] {
					keep(subject)
				}
			})
		}
	}
	a.own = append(slices.DeleteFunc(candidates, func(t rdf.Triple) bool { return about[t.S] == nil }), g.texts(a.iri)...)
}

// members returns all annotations, in the order in which the node first met them.
func (g *graph) members() (ids []store.ID) {
	aimed := map[store.ID]bool{}
	g.each(store.Quad{P: g.id(oaTarget)}, func(q store.Quad) { aimed[q.S] = true })
	g.each(store.Quad{P: g.id(rdf.RDFType), O: g.id(oaAnnotation)}, func(q store.Quad) {
		if aimed[q.S] && g.term(q.S).Kind() == rdf.KindIRI {
			ids = append(ids, q.S)
		}
	})
	return ids
}

// On returns the annotations of a resource in a source, as the parameter target finds them.
func On(src store.Source, resource string) ([]store.ID, error) {
	g := graph{Copy: node.Copy{Source: src}}
	ids := g.aimedAt(resource)
	return ids, g.err
}

// aimedAt returns the annotations of a resource: those whose target is it, a
// fragment of it, a selection from it, or a set that holds one of these.
func (g *graph) aimedAt(resource string) (ids []store.ID) {
	target, source := g.id(oaTarget), g.id(oa.Term("hasSource"))
	upward := []store.ID{source, g.id(rdf.RDFFirst), g.id(rdf.RDFRest), g.id(streams.Term("items"))}
	var queue []store.ID
	seen := map[store.ID]bool{}
	reach := func(id store.ID) {
		if !seen[id] {
			seen[id], queue = true, append(queue, id)
		}
	}
	reach(g.id(rdf.IRI(resource)))
	for _, p := range []store.ID{target, source, upward[1]} {
		var last store.ID
		g.each(store.Quad{P: p}, func(q store.Quad) {
			if q.O != last && strings.HasPrefix(g.term(q.O).Key(), rdf.IRI(resource+"#").Key()) {
				reach(q.O)
			}
			last = q.O
		})
	}
	for ; len(queue) > 0; queue = queue[1:] {
		g.each(store.Quad{O: queue[0]}, func(q store.Quad) {
			if q.P == target {
				ids = append(ids, q.S)
			} else if slices.Contains(upward, q.P) {
				reach(q.S)
			}
		})
	}
	slices.Sort(ids)
	return slices.DeleteFunc(slices.Compact(ids), func(id store.ID) bool { return !g.isAnnotation(id) })
}
