package node

import (
	"cmp"
	"context"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// ChangeOptions says how a change is sent. The zero ChangeOptions applies it if the reader may.
type ChangeOptions struct {
	// Propose makes the change await review, even if the reader could apply it.
	Propose bool
	// Reason is for a reviewer, and for whoever reads the journal.
	Reason string
	// Expiry is how long a change request may stay queued. Zero is for ever.
	Expiry time.Duration
}

func (o ChangeOptions) writer(w replication.Writer) replication.Writer {
	if o.Propose {
		w = w.Proposing()
	}
	return w.Because(o.Reason).Expiring(o.Expiry)
}

// SubmitWith is [Reader.Submit] with options.
func (r Reader) SubmitWith(ctx context.Context, target store.Context, m *mel.Message, timeout time.Duration, o ChangeOptions) (mel.Response, error) {
	var result replication.Result
	err := r.writeAs(ctx, Propose, target, func(ctx context.Context, w replication.Writer) (err error) {
		result, err = r.runScript(ctx, o.writer(w).CountsOnly(), r.confine(m.Script(target)), timeout)
		return err
	})
	return result.Response, err
}

// Property reads the IRI of a property, which may have a predeclared prefix.
func Property(text string) (rdf.Term, error) {
	property := iriOf(text)
	if err := property.Check(); err != nil {
		return rdf.Term{}, fault.New(fault.Usage, "the property %.100q: %w", text, err)
	}
	return property, nil
}

// Prospect says beforehand whether the reader's change to some properties of a context will be
// applied, proposed or denied, and whether it will wait for its primary. Without properties it
// says that of those which the reader may change.
func (r Reader) Prospect(c store.Context, properties ...rdf.Term) (replication.Prospect, error) {
	return r.asking().Prospect(c, properties...)
}

// Reversion names an entry that is to be undone.
type Reversion struct {
	Context store.Context // another origin's makes a change request
	Seq     uint64
	ChangeOptions
	// DryRun and Timeout are as in a [Modification].
	DryRun  bool
	Timeout time.Duration
}

// Revert undoes an entry by a new one. That needs the right which the same change would need if it
// were written out, so it may be queued or proposed. Where later changes stand in the way it is a
// [mel.Conflict]. Of a large change it returns only the counts.
func (r Reader) Revert(ctx context.Context, v Reversion) (result replication.Result, err error) {
	err = r.writeAs(ctx, Propose, v.Context, func(ctx context.Context, w replication.Writer) error {
		script, err := r.node.journals.RevertScript(v.Context, v.Seq)
		if err != nil {
			return err
		}
		w = v.writer(w).CountsOnly()
		if v.DryRun {
			result, err = w.DryRun(ctx, script)
		} else {
			result, err = r.runScript(ctx, w, script, v.Timeout)
		}
		return err
	})
	return result, err
}

// RevertDifference returns what undoing an entry would change in the node's copy, with at most so
// many statements on each side. If its Meanwhile lists any later change, those stand in the way.
func (r Reader) RevertDifference(ctx context.Context, c store.Context, seq uint64, statements int) (d *replication.Difference, err error) {
	err = r.timelines(ctx, []string{c.String()}, func(past *replication.Timeline) (err error) {
		d, err = r.node.journals.RevertDifference(ctx, past, seq, statements)
		return err
	})
	if d == nil {
		err = cmp.Or(err, fault.New(fault.NotFound, "this node shows no context %s", c))
	}
	return d, err
}
