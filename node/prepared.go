package node

import (
	"cmp"
	"context"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/melnode/melnode/node/internal/rivalry"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/language"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
)

// Prepared is a query that was found to be sound.
type Prepared struct {
	reader     Reader
	query      Query
	compiled   *language.Query
	written    *engine.Query // the program before its rewrites
	columns    []string
	only       []store.Context
	at         replication.When
	functional []rdf.Term
	budget     engine.Budget
}

// Prepare parses and checks a query.
func (r Reader) Prepare(ctx context.Context, q Query) (*Prepared, error) {
	err := q.check(r.SeesAll())
	if err != nil {
		return nil, err
	}
	p := &Prepared{reader: r, query: q, budget: r.budget(q.Budget)}
	if p.at, err = q.moment(); err != nil {
		return nil, err
	}
	if p.functional, err = properties(q.Functional); err != nil {
		return nil, err
	}
	if p.compiled, err = p.compile(ctx); err != nil {
		return nil, err
	}
	if q.PreferTrusted && (q.ValidAt != "" || q.Time != "" || p.compiled.Language == language.Temporal) {
		return nil, fault.New(fault.Usage, "--prefer-trusted weighs the statements of the present alone: use --min-trust")
	}
	if p.written, err = engine.New(p.compiled.Program); err != nil {
		return nil, err
	}
	p.columns = p.written.Columns()
	if err := cmp.Or(p.addColumn("context", q.ByContext), p.addColumn("origins", q.Origins)); err != nil {
		return nil, err
	}
	if q.asksPeers() {
		p.only, err = r.named(ctx, q.Contexts)
	} else {
		p.only, err = r.held(ctx, q.Contexts)
	}
	if err == nil && p.compiled.OWLQL != nil {
		p.only, err = p.answerKB(ctx)
	}
	return p, err
}

// compile lets SERVICE reach other hosts for the owner alone, and not where every
// peer would have to.
func (p *Prepared) compile(ctx context.Context) (*language.Query, error) {
	q, n := p.query, p.reader.node
	ctx, cancel := within(ctx, p.budget)
	defer cancel()
	return language.Compile(language.Question{
		Text: q.Text, File: q.File, Options: q.Options, Home: p.reader.Home(),
		Trust: func() (map[store.Origin]int, int, error) {
			if !p.reader.SeesAll() {
				return nil, 0, fault.New(fault.Denied, "weighing by trust needs a token that reads everything")
			}
			trust, err := n.loadLevels()
			return trust, defaultTrust, err
		},
		Service: func(endpoint rdf.Term, query string) ([]string, [][]rdf.Term, error) {
			switch {
			case !p.reader.IsOwner():
				return nil, nil, fault.New(fault.Denied, "contacting another host needs the node's token")
			case q.Scope == Peers:
				return nil, nil, fault.New(fault.Usage, "no peer contacts another host for a query: use --scope network")
			}
			return n.fetcher.Select(ctx, endpoint.Value(), query)
		},
	})
}

func (p *Prepared) addColumn(name string, wanted bool) error {
	if !wanted {
		return nil
	}
	if slices.Contains(p.columns, name) {
		return fault.New(fault.Usage, "the query has a column %s of its own: rename that variable", name)
	}
	p.columns = append(p.columns, name)
	return nil
}

// Columns names the terms of a row.
func (p *Prepared) Columns() []string { return p.columns }

// Prefixes returns those with which to write an answer that is a graph.
func (p *Prepared) Prefixes() []syntax.Prefix { return p.compiled.Prefixes }

// Form says what the rows stand for. With added columns they are only rows.
func (p *Prepared) Form() language.Form {
	if p.query.Origins || p.query.ByContext {
		return language.Rows
	}
	return p.compiled.Form
}

// Reply is [Prepared.Run] for the form [language.Reply]: it writes the text.
func (p *Prepared) Reply(ctx context.Context, w io.Writer) ([]Gap, error) {
	if p.Form() != language.Reply {
		return nil, fault.New(fault.Usage, "the query's answer is no text")
	}
	var rows [][]rdf.Term
	room := allowance(p.budget)
	gaps, err := p.Run(ctx, func(row []rdf.Term) (err error) {
		rows = append(rows, row)
		for _, t := range row {
			err = room.spend(rdf.Triple{O: t})
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return gaps, p.compiled.Render(w, rows)
}

// Explain returns the plan that this node would follow. Its estimates count every
// context, so the reader must see all. For [NetworkWide] it runs the query, and
// adds who was asked for what.
func (p *Prepared) Explain(ctx context.Context) (plan string, err error) {
	if !p.reader.SeesAll() {
		return "", fault.New(fault.Denied, "a query's plan needs a token that reads everything")
	}
	if p.query.isFederated() {
		return p.explainFederated(ctx)
	}
	ctx, cancel := within(ctx, p.budget)
	defer cancel()
	err = p.read(ctx, func(s scene, _ levels) error {
		src, err := s.sourceFor(ctx)
		if err != nil {
			return err
		}
		ready, err := p.resolve(ctx, src)
		if err == nil {
			plan, err = engine.Explain(src, ready)
		}
		return err
	})
	return plan, err
}

// Run yields the rows, in which the zero Term is unbound. Where it returns gaps,
// the rows are all that could be had, and may not be the whole answer.
func (p *Prepared) Run(ctx context.Context, yield func([]rdf.Term) error) ([]Gap, error) {
	if p.compiled.OWLQL != nil {
		return p.answer(ctx, yield)
	}
	return p.run(ctx, yield)
}

func (p *Prepared) run(ctx context.Context, yield func([]rdf.Term) error) (gaps []Gap, err error) {
	defer func(began time.Time) { p.reader.node.meter.count(p.query.Scope, began, gaps, err) }(time.Now())
	if p.query.isFederated() {
		_, gaps, err = p.federate(ctx, false, yield)
		return gaps, err
	}
	if p.query.Fresh {
		if gaps, err = p.refresh(ctx); err != nil {
			return nil, err
		}
	}
	if p.query.Scope == Peers {
		missing, err := p.ask(ctx, yield)
		return append(gaps, missing...), err
	}
	ctx, cancel := within(ctx, p.budget)
	defer cancel()
	err = p.read(ctx, func(s scene, trust levels) error {
		empty := true
		err := p.evaluate(ctx, s, trust, func(row []rdf.Term) error {
			empty = false
			return yield(row)
		})
		if err == nil && empty && p.query.Note != nil {
			err = noteTwin(s.source(), p.written, p.query.Note)
		}
		return err
	})
	if err != nil && ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	return gaps, err
}

// read calls fn with what the query is to see.
func (p *Prepared) read(ctx context.Context, fn func(scene, levels) error) error {
	if p.query.Journal {
		contexts, trust, err := p.trusted()
		if err != nil {
			return err
		}
		return p.reader.readJournals(ctx, contexts, p.budget, func(snap *store.Snapshot) error { return fn(sceneOf(snap, contexts), trust) })
	}
	return p.reader.read(p.only, func(snap *store.Snapshot, visible []store.Context) error {
		trust := p.reader.node.levels(snap)
		s, err := p.reader.sceneAt(snap, trust.atLeast(p.query.MinTrust, visible), p.only, p.at, p.query.Note)
		if err != nil {
			return err
		}
		return fn(s, trust)
	})
}

func (p *Prepared) trusted() ([]store.Context, levels, error) {
	contexts, err := p.reader.contexts(p.only)
	trust, err2 := p.reader.node.loadLevels()
	return trust.atLeast(p.query.MinTrust, contexts), trust, cmp.Or(err, err2)
}

func (p *Prepared) evaluate(ctx context.Context, s scene, trust levels, yield func([]rdf.Term) error) error {
	sift := func(src store.Source) store.Source { return src }
	if p.query.PreferTrusted {
		judge, err := rivalry.New(s.source(), trust.of, p.functional)
		if err != nil {
			return err
		}
		sift = judge.Prefer
	}
	run := func(s scene, added ...rdf.Term) error {
		src, err := s.sourceFor(ctx)
		if err != nil {
			return err
		}
		src = sift(src)
		ready, err := p.resolve(ctx, src)
		if err != nil {
			return err
		}
		return engine.Run(ctx, src, ready, p.budget, p.rows(yield, added...))
	}
	if !p.query.ByContext {
		return run(s)
	}
	for i, m := range s.moments {
		if err := run(s.part(i), rdf.String(m.Context.String())); err != nil {
			return err
		}
	}
	return nil
}

// resolve returns the program as its rewrites leave it for one source.
func (p *Prepared) resolve(ctx context.Context, src store.Source) (*engine.Query, error) {
	if len(p.compiled.Rewrites) == 0 {
		return p.written, nil
	}
	return p.compiled.Resolve(p.compiled.Program, func(step *engine.Query, yield func(engine.Row) error) error {
		return engine.Run(ctx, src, step, p.budget, yield)
	})
}

// rows gives the engine's rows their added columns.
func (p *Prepared) rows(yield func([]rdf.Term) error, added ...rdf.Term) func(engine.Row) error {
	return func(row engine.Row) error {
		terms := append(slices.Clip(row.Terms), added...)
		if p.query.Origins {
			uuids := make([]string, len(row.Origins))
			for i, origin := range row.Origins {
				uuids[i] = origin.String()
			}
			terms = append(terms, rdf.String(strings.Join(uuids, " ")))
		}
		return yield(terms)
	}
}

func (p *Prepared) refresh(ctx context.Context) ([]Gap, error) {
	contexts, _, err := p.trusted()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(p.query.Budget.Time, freshPatience))
	defer cancel()
	return gapsOf(p.reader.node.journals.Fresh(ctx, contexts)), nil
}
