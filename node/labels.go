package node

import (
	"cmp"
	"context"
	"slices"

	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/temporal"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/rdf/valid"
	"github.com/melnode/melnode/store/syntax"
)

// exporter writes the statements of a source, with regard to their valid time.
type exporter struct {
	ctx    context.Context
	src    store.Source
	budget engine.Budget
	out    *syntax.Writer
	graph  rdf.Term
}

func (e exporter) run(p *algebra.Program, yield func(engine.Row) error) error {
	q, err := engine.New(p)
	if err != nil {
		return err
	}
	return engine.Run(e.ctx, e.src, q, e.budget, yield)
}

func (e exporter) write(t rdf.Triple) error { return e.out.Write(t, e.graph) }

func (e exporter) each(yield func(rdf.Triple) error) error {
	var id store.ContextID
	if ids := e.src.Contexts(); len(ids) == 1 {
		id = ids[0]
	}
	return store.Triples(e.src, id, func(t rdf.Triple) error {
		if err := e.ctx.Err(); err != nil {
			return err
		}
		return yield(t)
	})
}

// snapshot writes the statements that are valid at an instant.
func (e exporter) snapshot(at valid.Instant) error {
	v, names := []algebra.Arg{{Var: 1}, {Var: 2}, {Var: 3}}, []string{"S", "P", "O"}
	body := []algebra.Node{algebra.Scan{S: v[0], P: v[1], O: v[2]}, algebra.Order{{Var: 1}}}
	p, err := temporal.Snapshot(&algebra.Program{Query: algebra.Rule{Head: v, Body: body, Names: names}, Columns: names}, at, e.run)
	if err != nil {
		return err
	}
	return e.run(p, func(row engine.Row) error {
		return e.write(rdf.Triple{S: row.Terms[0], P: row.Terms[1], O: row.Terms[2]})
	})
}

// folded writes each label on its statement, as RDF/XML can.
func (e exporter) folded() error {
	records, err := temporal.Labels(e.run, nil)
	if err != nil {
		return err
	}
	slices.SortFunc(records, func(a, b temporal.Record) int {
		return cmp.Or(cmp.Compare(a.S.Key(), b.S.Key()), cmp.Compare(a.P.Key(), b.P.Key()), cmp.Compare(a.From.Tick, b.From.Tick), cmp.Compare(a.O.Key(), b.O.Key()))
	})
	nodes, open, due := map[rdf.Term]bool{}, map[rdf.Triple]bool{}, map[rdf.Term][]valid.Label{}
	for _, r := range records {
		if fits, err := e.canFold(r); err != nil {
			return err
		} else if fits && !nodes[r.Node] {
			nodes[r.Node], open[r.Triple], due[r.S] = true, open[r.Triple] || r.IsOpen(), append(due[r.S], r.Label)
		}
	}
	flush := func(subject rdf.Term) (err error) {
		for _, l := range slices.Compact(due[subject]) {
			err = e.out.WriteLabel(l)
		}
		delete(due, subject)
		return err
	}
	err = e.each(func(t rdf.Triple) error {
		if err := flush(t.S); err != nil || nodes[t.S] || open[t] {
			return err
		}
		return e.write(t)
	})
	for _, r := range records {
		err = cmp.Or(err, flush(r.S))
	}
	return err
}

// canFold reports whether reading the attributes would give back all that is said of a label.
func (e exporter) canFold(r temporal.Record) (bool, error) {
	if r.Node != r.Label.Node() && r.Node.Kind() != rdf.KindBlank || !slices.Equal(r.Stored(), r.About(r.Node)) {
		return false, nil
	}
	id, err := e.src.Lookup(r.Node)
	mentions := map[store.Quad]bool{}
	for _, pattern := range []store.Quad{{S: id}, {O: id}} {
		err = cmp.Or(err, store.Quads(e.src, pattern, func(q store.Quad) error {
			q.C = 0
			mentions[q] = true
			return nil
		}))
	}
	if fits := len(mentions) == len(valid.Properties()); err != nil || !fits || !r.IsOpen() {
		return fits, err
	}
	return store.Has(e.src, r.Triple)
}
