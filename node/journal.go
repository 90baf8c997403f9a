package node

import (
	"context"
	"iter"

	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node/internal/query"
	"github.com/melnode/melnode/qel/document"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// Describe yields an entry as RDF: the MEL message that has its effect, which is
// also an mn:Entry with mn:context, mn:epoch, mn:seq, mn:kind and, where it has
// them, mn:version, mn:droppedVersion, mn:reset, mn:requester, mn:author, mn:authorId,
// mn:reviewer, mn:reason, mn:reverts,// mn:requestText and the message mn:request.
func Describe(e *replication.Entry) iter.Seq[rdf.Triple] {
	return func(yield func(rdf.Triple) bool) {
		// more turns false when the caller stops, and nothing may be yielded after that.
		entry, more := describeMessage(mel.FromEffect(e.ID, e.Effect), yield)
		add := func(name string, value rdf.Term) {
			more = more && yield(rdf.Triple{S: entry, P: rdf.MN.Term(name), O: value})
		}
		more = more && yield(rdf.Triple{S: entry, P: rdf.RDFType, O: rdf.MN.Term("Entry")})
		add("context", e.Context.IRI())
		add("epoch", document.Integer(e.Position.Epoch))
		add("seq", document.Integer(e.Position.Seq))
		add("kind", rdf.String(string(e.Kind)))
		if e.Kind == replication.KindVersion {
			name := "version"
			if e.Drops {
				name = "droppedVersion"
			}
			add(name, rdf.String(e.Version))
		}
		if e.Reset {
			add("reset", rdf.Typed("true", rdf.XSDBoolean))
		}
		if e.Requester != (store.Origin{}) {
			add("requester", e.Requester.IRI())
		}
		describeAuthor(e, add)
		// The text is the origin's word, and need not be MEL, or even UTF-8.
		text := rdf.String(e.Text)
		if e.Text != "" && text.Check() == nil {
			add("requestText", text)
		}
		m, err := mel.Parse(e.Text, "")
		isMEL := err == nil && m.Check() == nil
		if more && isMEL {
			m.ID = e.Cause
			var request rdf.Term
			request, more = describeMessage(m, yield)
			add("request", request)
		}
	}
}

func describeAuthor(e *replication.Entry, add func(name string, value rdf.Term)) {
	for _, field := range [][2]string{{"author", e.Author.Name}, {"authorId", e.Author.ID}, {"reviewer", e.Reviewer.Name}, {"reason", e.Reason}} {
		if field[1] != "" {
			add(field[0], rdf.String(field[1]))
		}
	}
	if e.Reverts > 0 {
		add("reverts", document.Integer(e.Reverts))
	}
}

// describeMessage yields a message's triples, and returns its node: the subject of the first.
func describeMessage(m *mel.Message, yield func(rdf.Triple) bool) (node rdf.Term, more bool) {
	for t := range m.Triples() {
		if node.IsZero() {
			node = t.S
		}
		if !yield(t) {
			return node, false
		}
	}
	return node, true
}

// readJournals calls fn with a scratch store in which each context holds the
// description of its journal.
func (r Reader) readJournals(ctx context.Context, contexts []store.Context, b engine.Budget, fn func(*store.Snapshot) error) error {
	memory, batches := query.NewAllowance(b), make([]rdf.Batch, len(contexts))
	defer memory.Close()
	for i, c := range contexts {
		err := r.node.journals.StreamEntries(ctx, c, r.in(c), replication.Position{}, func(e *replication.Entry) error {
			return describeWithin(b, e, func(t rdf.Triple) error {
				if err := memory.Spend(t); err != nil {
					return err
				}
				batches[i].Add(t)
				return ctx.Err()
			})
		})
		if err != nil {
			return err
		}
	}
	return r.node.readScratch(ctx, contexts, batches, fn)
}

// Describe is the function [Describe] for an entry that may be streamed. A description needs
// the whole effect in memory, so one that is too large for the reader's budget is refused.
// It serves this module.
func (r Reader) Describe(e *replication.Entry, yield func(rdf.Triple) error) error {
	return describeWithin(r.budget(engine.Budget{}), e, yield)
}

func describeWithin(budget engine.Budget, e *replication.Entry, yield func(rdf.Triple) error) error {
	memory := query.NewAllowance(budget)
	defer memory.Close()
	removed, added := e.Batches()
	for _, batches := range []spill.Batches{removed, added} {
		if err := spendAll(memory, batches); err != nil {
			return err
		}
	}
	if err := e.Load(); err != nil {
		return err
	}
	for t := range Describe(e) {
		if err := yield(t); err != nil {
			return err
		}
	}
	return nil
}

func spendAll(memory query.Allowance, batches spill.Batches) error {
	for b, err := range batches {
		if err != nil {
			return err
		}
		for t := range b.All() {
			if err := memory.Spend(t); err != nil {
				return err
			}
		}
	}
	return nil
}
