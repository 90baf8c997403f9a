package qel

import (
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/internal/draft"
)

// answer compiles the query: what makes its rows of those of its body.
func (t *translation) answer() *algebra.Program {
	q, c := t.query, t.body
	needed := q.needed()
	vars := map[Column]algebra.Var{}
	for _, column := range needed {
		vars[column] = c.arg(Var(column.Variable)).Var
	}
	if c.counting {
		c.distinct(c.counted)
		c.group(needed, vars)
	}
	var columns []algebra.Var
	var names []string
	shown := map[Column]bool{}
	for _, column := range q.Columns {
		columns, names, shown[column] = append(columns, vars[column]), append(names, column.Name()), true
	}
	switch {
	case c.counting:
		c.order(q.Order, vars, columns)
	case len(shown) == len(needed):
		c.distinct(columns)
		c.order(q.Order, vars, columns)
	default: // a row stands where its first binding does
		c.order(q.Order, vars, columns)
		c.distinct(columns)
	}
	slice := algebra.Slice{Offset: q.Offset, Limit: -1}
	if q.Limited {
		slice.Limit = q.Limit
	}
	if len(columns) == 0 && slice.Limit != 0 {
		slice.Limit = 1
	}
	if slice.Offset > 0 || slice.Limit >= 0 {
		c.nodes = append(c.nodes, slice)
	}
	return &algebra.Program{Relations: t.relations, Query: algebra.Rule{Head: draft.Args(columns), Body: c.nodes, Names: c.names}, Columns: names}
}

// distinct removes repeats, unless there can be none.
func (c *clause) distinct(vars []algebra.Var) {
	kept := map[algebra.Var]bool{}
	for _, v := range vars {
		kept[v] = true
	}
	if c.repeats || len(kept) < len(c.counted) {
		c.nodes = append(c.nodes, algebra.Distinct(vars))
	}
}

// group adds the aggregates, and gives their columns variables of their own.
func (c *clause) group(columns []Column, vars map[Column]algebra.Var) {
	var group algebra.Group
	for _, column := range columns {
		if column.Aggregate == "" {
			group.Keys = append(group.Keys, vars[column])
			continue
		}
		c.names = append(c.names, column.Name())
		fold := algebra.Fold{Into: algebra.Var(len(c.names)), Of: vars[column], Aggregate: algebra.Aggregate(column.Aggregate)}
		group.Folds, vars[column] = append(group.Folds, fold), fold.Into
	}
	c.nodes = append(c.nodes, group)
}

// order sorts by the keys, if there are any, and then by the columns, so that
// every node gives the same pages.
func (c *clause) order(keys []Order, vars map[Column]algebra.Var, columns []algebra.Var) {
	if len(keys) == 0 {
		return
	}
	var order algebra.Order
	seen := map[algebra.Var]bool{}
	add := func(v algebra.Var, descending bool) {
		if !seen[v] {
			seen[v], order = true, append(order, algebra.Key{Var: v, Descending: descending})
		}
	}
	for _, key := range keys {
		add(vars[key.Column], key.Descending)
	}
	for _, v := range columns {
		add(v, false)
	}
	c.nodes = append(c.nodes, order)
}
