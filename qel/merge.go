package qel

import (
	"math"
	"slices"

	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/store/fault"
)

// CompileShare compiles what one peer runs when each answers from what it holds.
// Its rows are for [Merge] alone: they have the variables that aggregates and
// the order need, and as many as any offset and limit could use.
func CompileShare(p *Program, o Options) (*engine.Query, error) {
	t, err := translate(p)
	if err != nil {
		return nil, err
	}
	if t.body.counting {
		vars := t.shared()
		t.body.distinct(vars)
		names := make([]string, len(vars))
		for i, v := range vars {
			names[i] = t.body.names[v-1]
		}
		return t.finish(vars, names, o)
	}
	q := p.Query
	t.query = Query{Columns: q.needed()}
	sortsByColumns := len(t.query.Columns) == len(Query{Columns: q.Columns}.needed())
	if q.Limited && sortsByColumns && q.Offset <= math.MaxInt-q.Limit {
		t.query.Order, t.query.Limited, t.query.Limit = q.Order, true, q.Offset+q.Limit
		// A row has all its origins only if every peer that holds it picks it.
		if o.Origins && len(q.Order) == 0 && len(q.Columns) > 0 {
			t.query.Order = []Order{{Column: q.Columns[0]}}
		}
	}
	return t.answer(o)
}

// Merge compiles the answer to p from the rows of all the peers' shares. A row
// that several peers sent counts once, with the origins that any of them gave.
// The query reads nothing, so run it with a nil source. It keeps the rows.
func Merge(p *Program, o Options, rows []engine.Row) (*engine.Query, error) {
	t, err := translate(p)
	if err != nil {
		return nil, err
	}
	values := algebra.Values{Vars: t.shared()}
	for _, row := range rows {
		if len(row.Terms) != len(values.Vars) {
			return nil, fault.New(fault.Invalid, "merging answers: a peer's row has %d terms, not %d; it may run another version", len(row.Terms), len(values.Vars))
		}
		values.Rows, values.Origins = append(values.Rows, row.Terms), append(values.Origins, row.Origins)
	}
	if q := &t.query; o.Origins && q.Limited && len(q.Order) == 0 && len(q.Columns) > 0 {
		q.Order = []Order{{Column: q.Columns[0]}}
	}
	t.relations, t.body.nodes, t.body.repeats = nil, []algebra.Node{values}, true
	return t.answer(o)
}

// shared lists the variables of a share's rows.
func (t *translation) shared() (vars []algebra.Var) {
	if t.body.counting {
		return slices.Clone(t.body.counted)
	}
	for _, column := range t.query.needed() {
		vars = append(vars, t.body.arg(Var(column.Variable)).Var)
	}
	return vars
}
