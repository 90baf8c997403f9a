package annotation

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/internal/discussion"
	"github.com/melnode/melnode/node/internal/lookup"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
)

// graph looks annotations up in one context.
type graph struct {
	lookup.Graph
	in       store.Context
	hidden   discussion.HiddenList
	timeline func() (*replication.Timeline, error)
}

func graphOf(c node.ContextSnapshot) *graph {
	return &graph{Graph: lookup.New(c.Source), in: c.Context, hidden: c.Hidden(), timeline: sync.OnceValues(c.Timeline)}
}

func (g *graph) isHidden(id store.ID) bool { return g.hidden.Has(g.in, g.Term(id).Value()) }

func (g *graph) holds(t rdf.Triple) bool {
	return g.Has(store.Quad{S: g.ID(t.S), P: g.ID(t.P), O: g.ID(t.O)})
}

func (g *graph) isAnnotation(id store.ID) bool {
	return g.Has(store.Quad{S: id, P: g.ID(rdf.RDFType), O: g.ID(oaAnnotation)}) && g.Has(store.Quad{S: id, P: g.ID(oaTarget)}) &&
		g.Term(id).Kind() == rdf.KindIRI
}

// describe returns the statements about a node, and about the objects that follow
// chooses, and so on, in an order that does not depend on the store.
func (g *graph) describe(root rdf.Term, follow func(rdf.Triple) bool) (triples []rdf.Triple) {
	seen := map[rdf.Term]bool{root: true}
	for queue := []rdf.Term{root}; len(queue) > 0; queue = queue[1:] {
		from, subject := len(triples), queue[0]
		g.Each(store.Quad{S: g.ID(subject)}, func(q store.Quad) {
			if p := g.Term(q.P); p != mnStates && p != mnJSON {
				triples = append(triples, rdf.Triple{S: subject, P: p, O: g.Term(q.O)})
			}
			if len(triples) > maxStatements {
				g.Err = errTooLarge
			}
		})
		slices.SortFunc(triples[from:], func(a, b rdf.Triple) int {
			return cmp.Or(a.P.Compare(b.P), a.O.Compare(b.O))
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

var nesting = []rdf.Term{rdf.RDFFirst, rdf.DCTerms.Term("creator"), streams.Term("generator"), rdf.IRI("http://schema.org/audience")}

// toPart follows the links by which the data model nests one resource in another.
func (g *graph) toPart(t rdf.Triple) bool {
	nests := strings.HasPrefix(t.P.Value(), string(rdf.OA)) || slices.Contains(nesting, t.P)
	return toBlank(t) || nests && !g.isAnnotation(g.ID(t.O))
}

func (g *graph) texts(iri rdf.Term) (triples []rdf.Triple) {
	g.Each(store.Quad{S: g.ID(iri), P: g.ID(mnJSON)}, func(q store.Quad) { triples = append(triples, rdf.Triple{S: iri, P: mnJSON, O: g.Term(q.O)}) })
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
	if a := g.asPosted(iri); a != nil {
		if g.agreesWith(a) {
			return a
		}
		posted = a.posted
	}
	triples := g.describe(iri, g.toPart)
	return &annotation{iri: iri, json: syntax.AnnotationJSON(iri, triples), triples: triples, posted: posted}
}

// asPosted returns the annotation that its text describes, or nil if it has no one sound text.
// Any writer of the context can have changed that.
func (g *graph) asPosted(iri rdf.Term) *annotation {
	texts := g.texts(iri)
	if len(texts) != 1 || len(texts[0].O.Value()) > 2*MaxSize {
		return nil
	}
	a, err := parse(g.in, iri, []byte(texts[0].O.Value()))
	if err != nil || parseObject(a.json) == nil {
		return nil
	}
	a.posted = a.triples
	return a
}

// agreesWith reports whether the graph holds all that an annotation says, and nothing
// more about it and its blank nodes.
func (g *graph) agreesWith(a *annotation) bool {
	if slices.ContainsFunc(a.triples, func(t rdf.Triple) bool { return !g.holds(t) }) {
		return false
	}
	said := setOf(a.triples)
	return !slices.ContainsFunc(g.describe(a.iri, toBlank), func(t rdf.Triple) bool { return !said[t] })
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
			g.Each(store.Quad{O: g.ID(subject)}, func(q store.Quad) {
				if !inside[rdf.Triple{S: g.Term(q.S), P: g.Term(q.P), O: subject}] {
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
	g.Each(store.Quad{P: g.ID(oaTarget)}, func(q store.Quad) { aimed[q.S] = true })
	g.Each(store.Quad{P: g.ID(rdf.RDFType), O: g.ID(oaAnnotation)}, func(q store.Quad) {
		if aimed[q.S] && g.Term(q.S).Kind() == rdf.KindIRI {
			ids = append(ids, q.S)
		}
	})
	return ids
}

// On returns the annotations of a resource in a source, as the parameter target finds them.
func On(src store.Source, resource string) ([]store.ID, error) {
	g := graph{Graph: lookup.New(src)}
	ids := g.aimedAt(resource)
	return ids, g.Err
}

// aimedAt returns the annotations of a resource: those whose target is it, a
// fragment of it, a selection from it, or a set that holds one of these.
func (g *graph) aimedAt(resource string) []store.ID {
	return sortedKeys(g.aimedAtAny([]string{resource}))
}

func sortedKeys(about map[store.ID]string) []store.ID { return slices.Sorted(maps.Keys(about)) }

// aimedAtAny is aimedAt for several resources. It gives each annotation one that it is on.
func (g *graph) aimedAtAny(resources []string) map[store.ID]string {
	target, source := g.ID(oaTarget), g.ID(oaSource)
	upward := []store.ID{source, g.ID(rdf.RDFFirst), g.ID(rdf.RDFRest), g.ID(streams.Term("items"))}
	var queue []store.ID
	reached, isWanted := map[store.ID]string{}, map[string]bool{}
	reach := func(id store.ID, resource string) {
		if reached[id] == "" {
			reached[id], queue = resource, append(queue, id)
		}
	}
	for _, resource := range resources {
		isWanted[resource] = true
		reach(g.ID(rdf.IRI(resource)), resource)
	}
	for _, p := range []store.ID{target, source, upward[1]} {
		var last store.ID
		g.Each(store.Quad{P: p}, func(q store.Quad) {
			if q.O == last {
				return
			}
			last = q.O
			t := g.Term(q.O)
			if whole, _, isFragment := strings.Cut(t.Value(), "#"); isFragment && isWanted[whole] && t.Kind() == rdf.KindIRI {
				reach(q.O, strings.Clone(whole))
			}
		})
	}
	about := map[store.ID]string{}
	for ; len(queue) > 0; queue = queue[1:] {
		g.Each(store.Quad{O: queue[0]}, func(q store.Quad) {
			if q.P == target {
				about[q.S] = cmp.Or(about[q.S], reached[q.O])
			} else if slices.Contains(upward, q.P) {
				reach(q.S, reached[q.O])
			}
		})
	}
	maps.DeleteFunc(about, func(id store.ID, _ string) bool { return !g.isAnnotation(id) })
	return about
}
