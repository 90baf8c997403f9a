package write

import (
	"context"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/replication/internal/ordering"
	"github.com/melnode/melnode/replication/internal/revert"
	"github.com/melnode/melnode/store"
)

// Change is what a transaction did to one context.
type Change struct {
	Context  store.Context
	Response mel.Response
	Effect   store.Effect
}

func changeOf(c store.Context, effect store.Effect) Change {
	return Change{c, mel.Response{Status: mel.Applied, Removed: effect.Removed.Len(), Added: effect.Added.Len()}, effect}
}

// commit writes an evaluated transaction, under the store's lock. The transaction's
// snapshot has ended. The store may run a commit again, so it leaves the transaction as it is.
type commit struct {
	*Transaction
	tx *store.Tx
}

func (c *commit) run() (Result, error) {
	// All that may well fail comes before the first write. A writer that fails later makes
	// those who share its commit run again.
	copies, err := c.check()
	if err != nil {
		return Result{}, err
	}
	if c.proposal != nil {
		return c.writeProposal()
	}
	changes := []Change{}
	for i, d := range c.drafts {
		if d.view != nil {
			if err := c.writeView(d, copies[i]); err != nil {
				return Result{}, &notWritable{error: err, context: d.context}
			}
			continue
		}
		change, err := c.writeChange(d, copies[i])
		if err != nil {
			return Result{}, err
		}
		changes = append(changes, change)
	}
	if err := c.rows.write(c.tx); err != nil {
		return Result{}, err
	}
	if err := c.runHooks(changes); err != nil {
		return Result{}, err
	}
	for _, fn := range c.afterward {
		c.tx.OnCommit(fn)
	}
	// A large write takes long enough for its caller to have given up meanwhile.
	return c.resultOf(changes, c.warnings), context.Cause(c.ctx)
}

// check sees whether the transaction may still commit, and returns the copy of each draft.
func (c *commit) check() ([]*journal.Copy, error) {
	// A right may have been withdrawn, or the id used, since the evaluation began.
	for _, d := range c.drafts {
		if d.view != nil {
			continue // it follows its source, whoever changes that
		}
		if err := c.options.Authorize(d.context); err != nil {
			return nil, &notWritable{error: err, context: d.context}
		}
	}
	if err := c.screen(c.tx.Snapshot, c.pipeline.Copies); err != nil {
		return nil, err
	}
	if err := c.checkReads(c.tx.Snapshot); err != nil {
		return nil, err
	}
	copies := make([]*journal.Copy, len(c.drafts))
	for i, d := range c.drafts {
		cp, err := journal.Load(c.tx.Snapshot, d.context)
		if err != nil {
			return nil, err
		}
		if !d.fits(cp) {
			return nil, &mustRerun{}
		}
		if err := c.checkLimits(d, cp); err != nil {
			return nil, err
		}
		if d.sealed != nil && cp.Position() != d.sealed.ordered {
			if err := c.checkOrder(c.tx.Snapshot, cp, store.Effect{}); err != nil {
				return nil, err
			}
		}
		copies[i] = cp
	}
	return copies, nil
}

// edit returns what a draft does. It writes the statements of a small one.
func (c *commit) edit(d *draft, cp *journal.Copy) (Change, error) {
	if err := c.pipeline.Signer.AnswerNotice(c.tx, cp); err != nil {
		return Change{}, &notWritable{error: err, context: d.context}
	}
	if d.sealed != nil {
		return d.sealed.change, nil
	}
	change := c.tx.Change(d.context, cp.Position().Seq+1)
	if err := d.editor.ApplyTo(change); err != nil {
		return Change{}, err
	}
	effect, err := change.Finish()
	if err != nil {
		return Change{}, err
	}
	return changeOf(d.context, effect), c.checkOrder(c.tx.Snapshot, cp, effect)
}

// appendEntry signs a draft's entry. It shows the statements of a large one.
func (c *commit) appendEntry(d *draft, cp *journal.Copy, change Change, header entry.Header) error {
	if d.sealed == nil {
		return c.pipeline.Signer.AppendChange(c.tx, cp, change.Effect, header, c.bodyOf(d))
	}
	if err := c.tx.Show(d.stage, cp.Position().Seq+1); err != nil {
		return err
	}
	return c.pipeline.Signer.AppendSpooled(c.tx, cp, d.sealed.body, header)
}

// bodyOf returns what a draft's entry tells beside the effect.
func (t *Transaction) bodyOf(d *draft) entry.Body {
	if d.view != nil {
		return entry.Body{}
	}
	if t.accepted != nil {
		return t.accepted.body(t.options.Caller.Person)
	}
	body := entry.Body{Request: t.request, Author: t.options.Caller.Person, Reason: t.options.Reason}
	if t.alone { // or the text would tell this context's readers of another
		body.Text = t.text
	}
	if t.script != nil {
		body.Reverts = revert.SeqOf(t.script.Language, t.text)
	}
	return body
}

func (c *commit) writeChange(d *draft, cp *journal.Copy) (Change, error) {
	change, err := c.edit(d, cp)
	if err != nil {
		return Change{}, err
	}
	if err := c.record(d, cp, &change); err != nil {
		return Change{}, &notWritable{error: err, context: d.context}
	}
	return change, nil
}

// record journals a change that has an effect or makes its context, and completes its response.
func (c *commit) record(d *draft, cp *journal.Copy, change *Change) error {
	r, hasID := &change.Response, c.isOrdered(change.Context)
	if r.Removed+r.Added > 0 || cp.Head == nil {
		var header entry.Header
		if hasID {
			header.Cause, header.Fingerprint = new(entry.IDOf(c.script.ID)), c.fingerprint
		} else if c.accepted != nil {
			header = c.accepted.header()
		}
		if err := c.appendEntry(d, cp, *change, header); err != nil {
			return err
		}
		r.InResponseTo, r.Seq = entry.MessageIDOf(cp.Head), cp.Position().Seq
	}
	if c.accepted != nil {
		return c.closeAccepted(cp, *r)
	}
	if !hasID {
		return nil
	}
	// An id is remembered even without an entry. An entry has left a receipt of its own,
	// which lacks the footprint.
	r.InResponseTo, r.Seq = c.script.ID, cp.Position().Seq
	return cp.Remember(c.tx, journal.Receipt{Outcome: outcomeOf(*r), Fingerprint: c.fingerprint, Footprint: c.footprint.Encode()})
}

// writeView comes after the source's draft, so the definition is saved with both as they agree.
func (c *commit) writeView(d *draft, cp *journal.Copy) error {
	if !cp.Exists() {
		if err := c.pipeline.Signer.AppendPolicy(c.tx, cp, entry.Policy{View: true}); err != nil {
			return err
		}
	}
	change, err := c.edit(d, cp)
	if err != nil {
		return err
	}
	if r := change.Response; r.Removed+r.Added > 0 {
		if err := c.appendEntry(d, cp, change, entry.Header{}); err != nil {
			return err
		}
	}
	return d.view.Save(c.tx, c.self())
}

// checkOrder refuses a late message that would give another state than in its turn.
func (t *Transaction) checkOrder(snap *store.Snapshot, cp *journal.Copy, effect store.Effect) error {
	if !t.isOrdered(cp.Context()) {
		return nil
	}
	t.footprint.AddEffect(effect)
	return ordering.CheckLate(snap, cp, ordering.Message{ID: entry.IDOf(t.script.ID), Footprint: &t.footprint, Blind: t.isBlind(cp)})
}

// preview stands in for the commit of a dry run.
func (t *Transaction) preview() (Result, error) {
	if t.proposal != nil {
		return t.previewProposal(), nil
	}
	changes := make([]Change, len(t.drafts))
	for i, d := range t.drafts {
		if d.sealed != nil {
			changes[i] = d.sealed.change
			continue
		}
		effect, err := d.editor.Effect()
		if err != nil {
			return Result{}, err
		}
		cp, err := journal.Load(t.snap, d.context)
		if err != nil {
			return Result{}, err
		}
		if err := t.checkOrder(t.snap, cp, effect); err != nil {
			return Result{}, err
		}
		changes[i] = changeOf(d.context, effect)
	}
	return t.resultOf(changes, t.warnings), context.Cause(t.ctx)
}
