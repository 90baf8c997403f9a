package replication

import (
	"context"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// Replace is [Journals.Import], but each context also loses what its message lacks.
// A context that holds just that already, whatever its blank nodes are called, gets
// no entry.
func (j *Journals) Replace(ctx context.Context, messages []mel.Addressed) ([]Change, error) {
	return j.Write(ctx, func(t *Transaction) error { return t.Replace(messages) })
}

// Replace makes each context hold just what its message inserts, by the change that
// [mel.Replacements] finds. The messages are as a [mel.Import] gives them: one for a
// context, with one batch or none. An error fails the transaction.
func (t *Transaction) Replace(messages []mel.Addressed) error {
	older, newer := make([]*rdf.Batch, len(messages)), make([]*rdf.Batch, len(messages))
	for i, a := range messages {
		for n, c := range a.Message.Commands {
			if newer[i] = c.Batch; n > 0 || c.Verb != mel.Insert || c.Batch == nil {
				t.fail(fault.New(fault.Invalid, "what replaces %s must be one insert of given statements", a.Context))
			}
		}
		_, err := t.open(a.Context)
		if t.fail(err); t.failure != nil {
			return t.failure
		}
		older[i], err = t.tx.State(a.Context)
		t.fail(err)
	}
	for i, effect := range mel.Replacements(older, newer) {
		t.fail(t.Apply(messages[i].Context, mel.FromEffect(mel.MessageID{}, effect)))
	}
	return t.failure
}
