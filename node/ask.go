package node

import (
	"context"
	"slices"

	"github.com/melnode/melnode/node/search"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

func (p *Prepared) interim(found []engine.Row, awaited []string) {
	var rows [][]rdf.Term
	keep := p.rows(func(row []rdf.Term) error {
		rows = append(rows, row)
		return nil
	})
	for _, row := range found {
		_ = keep(row) // it cannot fail
	}
	p.query.Interim(rows, awaited)
}

func (p *Prepared) ask(ctx context.Context, yield func([]rdf.Term) error) (gaps []Gap, err error) {
	n := p.reader.node
	if n.search == nil {
		return nil, errAlone
	}
	request := search.Request{Query: p.compiled, Contexts: p.only, Timeout: p.query.Budget.Time, Budget: p.budget}
	if least := p.query.MinTrust; least > 0 {
		trust, err := n.loadLevels()
		if err != nil {
			return nil, err
		}
		// A row's origins are only its sender's word, so the sender must be trusted too.
		request.Keep = func(sender store.Origin, row engine.Row) bool {
			return (sender == n.origin || trust.of(sender) >= least) &&
				!slices.ContainsFunc(row.Origins, func(o store.Origin) bool { return trust.of(o) < least })
		}
	}
	if p.query.Interim != nil && p.compiled.OWLQL == nil { // which sifts its rows afterwards
		request.Interim = p.interim
	}
	report, err := n.search.Ask(ctx, request, p.rows(yield))
	for _, o := range report.Gaps() {
		gaps = append(gaps, gapOf(o))
	}
	if err == nil && (len(gaps) == 0 && len(p.only) > 0 || !p.at.IsZero()) {
		var unheld []Gap
		unheld, err = p.unheld(ctx, report)
		gaps = append(gaps, unheld...)
	}
	return p.qualify(gaps, report), err
}
