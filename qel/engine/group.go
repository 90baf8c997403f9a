package engine

import (
	"cmp"
	"strconv"

	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/engine/internal/value"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// group folds the rows of each key.
type group struct {
	outlet
	vars    []operand
	folds   []algebra.Fold
	key     []store.ID
	keys    tuples
	sets    []store.ID // the origins of each group
	tallies []tally    // for each group, one for each fold
}

type tally struct {
	count int
	sum   value.Sum
	best  store.ID
}

func (g *group) open(key []store.ID) int {
	number, isNew := g.keys.add(key)
	if isNew {
		g.sets = keep(&g.meter, g.sets, 0)
		g.tallies = room(&g.meter, g.tallies, len(g.folds))[:len(g.tallies)+len(g.folds)]
	}
	return number
}

func (g *group) push(in batch) error {
	for i := range in.len() {
		row := in.row(i)
		number := g.open(gather(g.key, g.vars, row))
		g.sets[number] = g.origins.union(g.sets[number], row[originSlot])
		for f := range g.folds {
			if id := row[g.folds[f].Of]; id != 0 {
				g.fold(&g.tallies[number*len(g.folds)+f], g.folds[f].Aggregate, id)
			}
		}
	}
	return g.check()
}

func (g *group) fold(t *tally, aggregate algebra.Aggregate, id store.ID) {
	t.count++
	switch aggregate {
	case algebra.Sum, algebra.Avg:
		v, before := g.terms.value(id), t.sum.Size()
		t.sum.Add(&v)
		g.charge(t.sum.Size() - before)
	case algebra.Min, algebra.Max:
		v, best := g.terms.value(id), g.terms.value(t.best)
		if less := cmp.Or(value.Order(&v, &best), value.Spelling(&v, &best)) < 0; t.best == 0 || less == (aggregate == algebra.Min) {
			t.best = id
		}
	}
}

func (g *group) result(t *tally, aggregate algebra.Aggregate) store.ID {
	switch aggregate {
	case algebra.Count:
		return g.terms.id(rdf.Typed(strconv.Itoa(t.count), rdf.XSDInteger))
	case algebra.Sum:
		return g.terms.id(t.sum.Total())
	case algebra.Avg:
		return g.terms.id(t.sum.Mean(t.count))
	}
	return t.best
}

func (g *group) finish() error {
	if len(g.vars) == 0 {
		g.open(nil)
	}
	blank := make([]store.ID, g.out.width)
	for number, set := range g.sets {
		row, err := g.add(blank)
		if err != nil {
			return err
		}
		row[originSlot] = set
		for i, id := range g.keys.at(number) {
			row[g.vars[i].slot] = id
		}
		for f, fold := range g.folds {
			row[fold.Into] = g.result(&g.tallies[number*len(g.folds)+f], fold.Aggregate)
		}
	}
	return g.flush()
}
