// Package fraction works out how a view must change to agree with its source.
//
// A node is in the view if the query selects it, or if it is blank and the
// object of a node that is in the view. The view has all the source's triples
// about those nodes. A change can only move the nodes that it touches and the
// blank nodes beneath them, so only they are looked at.
package fraction

import (
	"context"
	"maps"
	"slices"

	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// Fraction is a view's query, its source and its present statements. Whole and
// Part are each one context of the same snapshot, and so share their ids.
type Fraction struct {
	Query       *qel.Program
	Budget      engine.Budget
	Whole, Part store.Source
}

type nodes map[store.ID]bool

// Refresh returns the change that the view needs, whatever it holds.
func (f *Fraction) Refresh(ctx context.Context) (store.Effect, error) {
	if len(f.Query.Query.Columns) != 1 {
		return store.Effect{}, fault.New(fault.Invalid,
			"a view's query must have one column, the resources to describe, and this has %d", len(f.Query.Query.Columns))
	}
	q, err := qel.Compile(f.Query, qel.Options{})
	if err != nil {
		return store.Effect{}, err
	}
	selected := nodes{}
	if err := engine.Run(ctx, f.Whole, q, f.Budget, func(r engine.Row) error { return f.add(selected, r.Terms...) }); err != nil {
		return store.Effect{}, err
	}
	if err := f.descend(selected); err != nil {
		return store.Effect{}, err
	}
	touched := maps.Clone(selected)
	err = store.Quads(f.Part, store.Quad{}, func(q store.Quad) error {
		touched[q.S] = true
		return nil
	})
	if err != nil {
		return store.Effect{}, err
	}
	return f.compare(touched, selected)
}

// Update returns the change that the view needs, given that it agreed with the
// source before the effect.
func (f *Fraction) Update(ctx context.Context, e store.Effect) (store.Effect, error) {
	size, err := f.Whole.Estimate(store.Quad{})
	if changed := e.Removed.Len() + e.Added.Len(); err != nil || changed > 1000 && changed > size/4 {
		return f.Refresh(ctx)
	}
	affected, all, err := qel.Affected(ctx, f.Query, f.Whole, e, f.Budget)
	if err != nil {
		return store.Effect{}, err
	}
	if all {
		return f.Refresh(ctx)
	}
	touched, err := f.touched(affected, e)
	if err != nil {
		return store.Effect{}, err
	}
	inside, err := f.roots(ctx, touched)
	if err == nil {
		err = f.descend(inside)
	}
	if err != nil {
		return store.Effect{}, err
	}
	return f.compare(touched, inside)
}

// touched returns the nodes whose place in the view, or whose triples, may have changed.
func (f *Fraction) touched(affected []rdf.Term, e store.Effect) (nodes, error) {
	for _, b := range []*rdf.Batch{e.Removed, e.Added} {
		for t := range b.All() {
			if affected = append(affected, t.S); t.O.Kind() == rdf.KindBlank {
				affected = append(affected, t.O)
			}
		}
	}
	touched := nodes{}
	if err := f.add(touched, affected...); err != nil {
		return nil, err
	}
	return touched, f.descend(touched)
}

// roots returns the touched nodes that are in the view without the help of
// another touched node.
func (f *Fraction) roots(ctx context.Context, touched nodes) (nodes, error) {
	roots := nodes{}
	var candidates []rdf.Term
	for id := range touched {
		term, err := f.Whole.Term(id)
		if err == nil && term.Kind() == rdf.KindBlank {
			err = store.Quads(f.Part, store.Quad{O: id}, func(q store.Quad) error {
				if !touched[q.S] {
					roots[id] = true
				}
				return nil
			})
		}
		if err != nil {
			return nil, err
		}
		candidates = append(candidates, term)
	}
	selected, err := qel.Selected(ctx, f.Query, f.Whole, candidates, f.Budget)
	if err != nil {
		return nil, err
	}
	return roots, f.add(roots, selected...)
}

// add puts those of the terms that can be subjects into a set.
func (f *Fraction) add(set nodes, terms ...rdf.Term) error {
	for _, term := range terms {
		if kind := term.Kind(); kind != rdf.KindIRI && kind != rdf.KindBlank {
			continue
		}
		id, err := f.Whole.Lookup(term)
		if err != nil {
			return err
		}
		if id != 0 {
			set[id] = true
		}
	}
	return nil
}

// descend adds to a set all the blank nodes beneath its nodes.
func (f *Fraction) descend(set nodes) error {
	whole := reader{scanner: f.Whole.Scanner()}
	for queue := slices.Sorted(maps.Keys(set)); len(queue) > 0; queue = queue[1:] {
		quads, err := whole.about(queue[0])
		if err != nil {
			return err
		}
		for _, q := range quads {
			object, err := f.Whole.Term(q.O)
			if err != nil {
				return err
			}
			if object.Kind() == rdf.KindBlank && !set[q.O] {
				set[q.O], queue = true, append(queue, q.O)
			}
		}
	}
	return nil
}

// compare holds the triples about the touched nodes against what they should be.
func (f *Fraction) compare(touched, inside nodes) (store.Effect, error) {
	e := store.Effect{Removed: new(rdf.Batch), Added: new(rdf.Batch)}
	whole, part := reader{scanner: f.Whole.Scanner()}, reader{scanner: f.Part.Scanner()}
	for _, id := range slices.Sorted(maps.Keys(touched)) {
		var due []store.Quad
		held, err := part.about(id)
		if err == nil && inside[id] {
			due, err = whole.about(id)
		}
		if err == nil {
			err = f.subtract(e.Removed, held, due)
		}
		if err == nil {
			err = f.subtract(e.Added, due, held)
		}
		if err != nil {
			return store.Effect{}, err
		}
	}
	return e, nil
}

// subtract adds the triples that are in all but not in less to a batch.
func (f *Fraction) subtract(into *rdf.Batch, all, less []store.Quad) error {
	for _, q := range all {
		if _, found := slices.BinarySearchFunc(less, q, compareQuads); found {
			continue
		}
		t, err := store.TripleOf(f.Whole, q)
		if err != nil {
			return err
		}
		into.Add(t)
	}
	return nil
}
