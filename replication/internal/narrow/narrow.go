// Package narrow decides whether a change keeps to the properties that a right lists. It
// looks at the effect alone, so the language in which the change was written does not matter.
//
// A statement counts under these properties, and the right must list them all:
//
//   - That of a named resource counts under its own property. So does that of a blank node to
//     which nothing leads, since such a node is a resource by itself.
//   - That of any other blank node counts under each property by which a resource leads to the
//     node. A node that hangs under two properties needs both.
//   - That of a valid-time label counts as the statement that the label is about.
//   - owl:sameAs also counts under itself, since it would give a blank node's statements to
//     any resource.
//   - What a node keeps for itself beside an annotation counts under oa:hasTarget, which every
//     annotation has.
//
// A new statement may point to an existing blank node only if that node is within the right
// already. Otherwise one change could adopt a node, and the next could alter it.
package narrow

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/rdf/valid"
)

// maxVisits bounds the statements that one check reads on its way up from blank nodes.
const maxVisits = 1 << 20

var (
	sameAs    = rdf.OWL.Term("sameAs")
	hasTarget = rdf.OA.Term("hasTarget")
	// These hold an annotation as it was posted, and what it says of other resources.
	annotationJSON, annotationStates = rdf.MN.Term("annotationJSON"), rdf.MN.Term("annotationStates")
)

// countsUnder returns the property that a right must list for a statement with another.
func countsUnder(property rdf.Term) rdf.Term {
	if property == annotationJSON || property == annotationStates {
		return hasTarget
	}
	return property
}

// Check returns a [fault.Denied] if an effect goes beyond a right. The sources show its context
// before and after it.
func Check(ctx context.Context, right entry.Right, before, after store.Source, effect store.Effect) error {
	older, newer := newGraph(ctx, right, before), newGraph(ctx, right, after)
	for t := range effect.Removed.All() {
		if err := older.checkStatement(t); err != nil {
			return explain(right, t, err)
		}
	}
	for t := range effect.Added.All() {
		err := newer.checkStatement(t)
		// A label's subject is not adopted: the label is checked as a statement about it.
		if err == nil && t.O.Kind() == rdf.KindBlank && t.P != valid.Subject {
			err = older.checkAdoption(t.O)
		}
		if err != nil {
			return explain(right, t, err)
		}
	}
	return nil
}

// beyond completes "this change" with what the right does not allow.
type beyond string

func (b beyond) Error() string { return string(b) }

func explain(right entry.Right, t rdf.Triple, err error) error {
	why, isBeyond := errors.AsType[beyond](err)
	if !isBeyond {
		return err
	}
	return fault.New(fault.Denied, "only <%.1000s> may be changed, and the statement %.200s %.200s %.200s %s",
		strings.Join(right.Properties, ">, <"), t.S, t.P, t.O, string(why))
}

// graph is one state of the context.
type graph struct {
	ctx   context.Context
	right entry.Right
	src   store.Source
	// isOwned has the blank nodes that are settled: true if resources lead to one, and all by
	// listed properties, and false if none does.
	isOwned map[rdf.Term]bool
	visits  int
}

func newGraph(ctx context.Context, right entry.Right, src store.Source) *graph {
	return &graph{ctx: ctx, right: right, src: src, isOwned: map[rdf.Term]bool{}}
}

func (g *graph) checkStatement(t rdf.Triple) error {
	if !valid.IsProperty(t.P) {
		return g.checkField(field{t.S, t.P})
	}
	if _, err := g.owned(t.S); err != nil {
		return err
	}
	labelled, err := g.labelledBy(t.S)
	if err != nil {
		return err
	}
	if len(labelled) == 0 {
		return beyond("belongs to a valid-time label that lacks its subject or its property")
	}
	for _, f := range labelled {
		if err := g.checkField(f); err != nil {
			return err
		}
	}
	return nil
}

// field is a property of one subject.
type field struct{ subject, property rdf.Term }

func (g *graph) checkField(f field) error {
	isOwned, err := g.owned(f.subject)
	if err != nil {
		return err
	}
	countsItself := !isOwned || f.property == sameAs
	if needed := countsUnder(f.property); countsItself && !g.right.Covers(needed) {
		return beyond("changes " + needed.String())
	}
	return nil
}

func (g *graph) checkAdoption(node rdf.Term) error {
	id, err := g.src.Lookup(node)
	if err != nil || id == 0 {
		return err
	}
	isOwned, err := g.owned(node)
	if err != nil || isOwned {
		return err
	}
	isSubject, err := store.Matches(g.src, store.Quad{S: id})
	if err == nil && isSubject {
		return beyond("points to a blank node that is a resource by itself")
	}
	return err
}

// owned reports whether a node is blank and resources lead to it. It fails if one does so by a
// property that is not listed.
func (g *graph) owned(node rdf.Term) (bool, error) {
	if isOwned, isSettled := g.isOwned[node]; isSettled || node.Kind() != rdf.KindBlank {
		return isOwned, nil
	}
	w := ascent{graph: g, child: map[rdf.Term]rdf.Term{node: {}}, queue: []rdf.Term{node}}
	for ; len(w.queue) > 0; w.queue = w.queue[1:] {
		if err := w.visit(w.queue[0]); err != nil {
			return false, err
		}
	}
	// Only now is it known that no path has a wrong property. Settling the nodes on the way
	// keeps the check of a long list linear.
	for _, n := range w.beneathResources {
		for ; !n.IsZero() && !g.isOwned[n]; n = w.child[n] {
			g.isOwned[n] = true
		}
	}
	if len(w.beneathResources) == 0 {
		for n := range w.child {
			g.isOwned[n] = false
		}
	}
	return g.isOwned[node], nil
}

// ascent goes up from a blank node to the resources that lead to it.
type ascent struct {
	*graph
	child            map[rdf.Term]rdf.Term // of each node that was reached: from where
	queue            []rdf.Term
	beneathResources []rdf.Term
}

func (w *ascent) visit(node rdf.Term) error {
	links, err := w.linksTo(node)
	if err != nil {
		return err
	}
	for _, link := range links {
		isResource, err := w.isResource(link.subject)
		_, isReached := w.child[link.subject]
		switch {
		case err != nil:
			return err
		case isResource && !w.right.Covers(link.property):
			return beyond("is about a blank node under " + link.property.String())
		case isResource || w.isOwned[link.subject]:
			w.beneathResources = append(w.beneathResources, node)
		case !isReached:
			w.child[link.subject], w.queue = node, append(w.queue, link.subject)
		}
	}
	return nil
}

// isResource reports whether a node is named, or nothing leads to it.
func (g *graph) isResource(node rdf.Term) (bool, error) {
	if node.Kind() != rdf.KindBlank {
		return true, nil
	}
	links, err := g.linksTo(node)
	return len(links) == 0, err
}

// linksTo returns the fields that have a node as a value, now or at any valid time.
func (g *graph) linksTo(node rdf.Term) (links []field, err error) {
	found, err := g.matching(rdf.Triple{O: node})
	if err != nil {
		return nil, err
	}
	for _, t := range found {
		switch t.P {
		case valid.Subject:
		case valid.Object:
			labelled, err := g.labelledBy(t.S)
			if err != nil {
				return nil, err
			}
			links = append(links, labelled...)
		default:
			links = append(links, field{t.S, t.P})
		}
	}
	return links, nil
}

// labelledBy returns the field that a label is about, or all that a malformed one may be taken for.
func (g *graph) labelledBy(label rdf.Term) (fields []field, err error) {
	subjects, err := g.matching(rdf.Triple{S: label, P: valid.Subject})
	if err != nil {
		return nil, err
	}
	properties, err := g.matching(rdf.Triple{S: label, P: valid.Predicate})
	if err := cmp.Or(err, g.spend(len(subjects)*len(properties))); err != nil {
		return nil, err
	}
	for _, s := range subjects {
		for _, p := range properties {
			fields = append(fields, field{s.O, p.O})
		}
	}
	return fields, nil
}

// matching returns the statements that have the terms which a pattern has.
func (g *graph) matching(pattern rdf.Triple) (found []rdf.Triple, err error) {
	var ids [3]store.ID
	for i, term := range [...]rdf.Term{pattern.S, pattern.P, pattern.O} {
		if term.IsZero() {
			continue
		}
		ids[i], err = g.src.Lookup(term)
		if err != nil || ids[i] == 0 {
			return nil, err
		}
	}
	err = store.Quads(g.src, store.Quad{S: ids[0], P: ids[1], O: ids[2]}, func(q store.Quad) error {
		t, err := store.TripleOf(g.src, q)
		found = append(found, t)
		return cmp.Or(err, g.spend(1))
	})
	return found, err
}

func (g *graph) spend(visits int) error {
	g.visits += visits
	if g.visits > maxVisits {
		return fault.New(fault.Limit, "more than %d statements lead to the blank nodes of this change, which is too many to check against a narrow grant", maxVisits)
	}
	return g.ctx.Err()
}
