package node

import (
	"context"
	"slices"

	"github.com/melnode/melnode/node/internal/rivalry"
	"github.com/melnode/melnode/node/search"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// gather fetches the quads that have the constants of some scans, and evaluates here.
func (p *Prepared) gather(ctx context.Context, r search.Federated, scans []algebra.Scan, trust levels, yield func([]rdf.Term) error) (report search.Report, err error) {
	ctx, cancel := within(ctx, p.budget)
	defer cancel()
	if r.Query, err = quadsOf(scans); err != nil {
		return report, err
	}
	r.ByContext = false
	room, found := allowance(p.budget), map[[2]rdf.Term][]rdf.Triple{}
	report, err = p.reader.node.search.Federate(ctx, r, func(_ store.Context, row engine.Row) error {
		t, names := rdf.Triple{S: row.Terms[0], P: row.Terms[1], O: row.Terms[2]}, [2]rdf.Term(row.Terms[3:])
		if t.S.Kind() != rdf.KindLiteral && t.P.Kind() == rdf.KindIRI {
			found[names] = append(found[names], t)
		}
		return room.spend(t)
	})
	if err != nil {
		return report, err
	}
	var contexts []store.Context
	var batches []rdf.Batch
	for _, c := range report.Copies {
		contexts = append(contexts, c.Context)
		batches = append(batches, *rdf.BatchOf(found[[2]rdf.Term{c.Context.IRI(), c.Context.Origin.IRI()}]...))
	}
	return report, p.reader.node.readScratch(ctx, contexts, batches, func(snap *store.Snapshot) error {
		return p.evaluate(ctx, sceneOf(snap, contexts), trust, yield)
	})
}

// rivalsOf returns scans for the quads that q may read, for all their rivals, on
// which it depends whether they count, and for the declarations of functional properties.
func rivalsOf(q *engine.Query) (scans []algebra.Scan) {
	for _, class := range rivalry.FunctionalClasses() {
		scans = append(scans, algebra.Scan{P: algebra.Arg{Term: rdf.RDFType}, O: algebra.Arg{Term: class}})
	}
	for _, scan := range q.Scans() {
		scans = append(scans, algebra.Scan{S: scan.S, P: scan.P})
	}
	return scans
}

// quadsOf returns the query for the quads that have the constants of any of the scans.
func quadsOf(scans []algebra.Scan) (*engine.Query, error) {
	head := []algebra.Arg{{Var: 1}, {Var: 2}, {Var: 3}, {Var: 4}, {Var: 5}}
	var union algebra.Union
	seen := map[[3]rdf.Term]bool{}
	for _, scan := range scans {
		terms := [3]rdf.Term{scan.S.Term, scan.P.Term, scan.O.Term}
		if seen[terms] {
			continue
		}
		args, constants := slices.Clone(head), []algebra.Node{}
		for i, t := range terms {
			if !t.IsZero() {
				args[i] = algebra.Arg{Term: t}
				constants = append(constants, algebra.Extend{Var: head[i].Var, Value: args[i]})
			}
		}
		seen[terms], union = true, append(union, append(constants, algebra.Scan{S: args[0], P: args[1], O: args[2], Graph: args[3], Origin: args[4]}))
	}
	names := []string{"S", "P", "O", "Context", "Origin"}
	return engine.New(&algebra.Program{Query: algebra.Rule{Head: head, Body: []algebra.Node{union}, Names: names}, Columns: names})
}
