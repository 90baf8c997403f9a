package node

import (
	"cmp"
	"context"
	"slices"

	"github.com/melnode/melnode/node/internal/dialogue"
	"github.com/melnode/melnode/qel/document"
	"github.com/melnode/melnode/qel/language"
	"github.com/melnode/melnode/qel/owlql"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// dialogues are kept apart, so that no others can read or displace those of the
// readers who see all, which may tell of peers and of trust.
type dialogues struct{ owner, public dialogue.Shelf }

// Converse answers one message of an OWL-QL dialogue, which is q's text: a query, a
// continuation or a termination. The rest of q bears on a query alone.
//
// Whoever has a process handle may continue, if they may now see all that the
// dialogue could read.
func (r Reader) Converse(ctx context.Context, q Query) (*owlql.Bundle, []Gap, error) {
	text, err := document.Decode(q.Text, q.File)
	if err != nil {
		return nil, nil, err
	}
	m, err := owlql.Parse(text, q.File, q.Base)
	if err != nil {
		return nil, nil, err
	}
	visible, err := r.contexts(nil)
	if err != nil {
		return nil, nil, err
	}
	shelves := []*dialogue.Shelf{&r.node.dialogues.public}
	if r.SeesAll() {
		shelves = slices.Insert(shelves, 0, &r.node.dialogues.owner)
	}
	if m.Query == nil {
		return resume(m, shelves, func(read []store.Context) bool {
			return r.SeesAll() || !slices.ContainsFunc(read, func(c store.Context) bool { return !slices.Contains(visible, c) })
		}), nil, nil
	}
	q.Language = language.OWLQL
	p, err := r.Prepare(ctx, q)
	if err != nil {
		return nil, nil, err
	}
	whole, gaps, err := p.respond(ctx)
	if err != nil {
		return nil, nil, err
	}
	const perByte = 16 // of memory, for a query's text once it is parsed
	d := &dialogue.Dialogue{Bundle: *whole, Contexts: p.only, Overhead: perByte * len(text)}
	if len(p.only) == 0 {
		later, err := r.contexts(nil)
		if d.Contexts = append(visible, later...); err != nil {
			return nil, nil, err
		}
	}
	return shelves[0].Open(d, m.Bound), gaps, nil
}

func resume(m *owlql.Message, shelves []*dialogue.Shelf, mayTell func([]store.Context) bool) *owlql.Bundle {
	for _, s := range shelves {
		if !m.Terminate {
			if b := s.Continue(m.Handle, m.Bound, mayTell); b != nil {
				return b
			}
		} else if s.Drop(m.Handle) {
			return &owlql.Bundle{Tokens: []owlql.Token{owlql.End}}
		}
	}
	return &owlql.Bundle{Tokens: []owlql.Token{owlql.End, owlql.Expired}, Reasons: []string{"the process handle is of no open dialogue: send the query again"}}
}

// answerKB returns the contexts that an OWL-QL query reads, or none for all.
func (p *Prepared) answerKB(ctx context.Context) ([]store.Context, error) {
	references, premise, isClosed := p.compiled.OWLQL.References()
	if isClosed && len(p.only) > 0 {
		return nil, fault.New(fault.Usage, "the query names its answer KB: leave that out, or --context")
	}
	held, err := p.reader.contexts(nil)
	if err != nil {
		return nil, err
	}
	var names []string
	isAll := !isClosed && len(p.only) == 0
	for _, reference := range slices.Concat(references, premise) {
		before := len(names)
		for _, c := range held {
			if c.IRI().Value() == reference {
				names = append(names, c.String())
			}
		}
		if reference == p.reader.node.origin.IRI().Value() {
			isAll = true
		} else if len(names) == before {
			names = append(names, reference)
		}
	}
	find := p.reader.held
	if p.query.asksPeers() {
		find = p.reader.named
	}
	named, err := find(ctx, names)
	if isAll {
		return nil, err
	}
	return append(p.only, slices.DeleteFunc(named, func(c store.Context) bool { return slices.Contains(p.only, c) })...), err
}

// answer is [Prepared.Run] for OWL-QL. Its note has the termination token.
func (p *Prepared) answer(ctx context.Context, yield func([]rdf.Term) error) ([]Gap, error) {
	whole, gaps, err := p.respond(ctx)
	if err != nil {
		return nil, err
	}
	for _, row := range whole.Rows {
		if err := yield(row); err != nil {
			return nil, err
		}
	}
	if meaning := "this node has no more answers, though more may be entailed"; p.query.Note != nil {
		if whole.Tokens[0] == owlql.None {
			meaning = "no more answers are entailed"
		}
		p.query.Note(string(whole.Tokens[0]) + ": " + meaning)
	}
	return gaps, nil
}

// respond returns all answers to an OWL-QL query as one bundle.
func (p *Prepared) respond(ctx context.Context) (b *owlql.Bundle, gaps []Gap, err error) {
	c, room := p.compiled.OWLQL, allowance(p.budget)
	b = &owlql.Bundle{Query: c.Query, Columns: p.columns, Tokens: []owlql.Token{owlql.End}}
	collect := func(row []rdf.Term) error {
		b.Rows = append(b.Rows, slices.Clone(row))
		err := room.spend(rdf.Triple{})
		for _, t := range row {
			room.Memory -= int64(len(t.Key()))
		}
		return err
	}
	if !p.query.ByContext || !c.AsksForKB() {
		gaps, err = p.run(ctx, collect)
	}
	if err == nil && c.AsksForKB() && (p.query.ByContext || len(b.Rows) > 0) {
		var more []Gap
		more, err = p.locate(ctx, collect)
		gaps = append(gaps, slices.DeleteFunc(more, func(g Gap) bool { return slices.Contains(gaps, g) })...)
	}
	if err != nil {
		return nil, nil, err
	}
	width := len(p.columns)
	if p.query.Origins {
		width--
	}
	ctx, cancel := within(ctx, p.budget)
	defer cancel()
	b.Rows, err = c.Answers(ctx, b.Rows, width, p.reader.node.origin.IRI())
	for _, g := range gaps {
		b.Tokens, b.Reasons = []owlql.Token{owlql.End, owlql.Incomplete}, append(b.Reasons, g.String())
	}
	// Peers that each answer for themselves miss what follows from the statements of two.
	if len(gaps) == 0 && p.query.Scope != Peers && !p.query.ByContext && c.IsExhaustive() {
		b.Tokens[0] = owlql.None
	}
	return b, gaps, err
}

// locate yields the answers that one context entails by itself, with that as their answer KB.
func (p *Prepared) locate(ctx context.Context, yield func([]rdf.Term) error) ([]Gap, error) {
	c, each := p.compiled.OWLQL, *p
	each.query.ByContext, each.query.Note = true, nil
	at := len(c.Program.Columns)
	return each.run(ctx, func(row []rdf.Term) error {
		named, err := store.ParseContext(row[at].Value())
		if row = slices.Clone(row); !p.query.ByContext {
			row = slices.Delete(row, at, at+1)
		}
		c.Locate(row, named.IRI())
		return cmp.Or(err, yield(row))
	})
}
