package write

import (
	"context"
	"errors"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/inbox"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/replication/internal/ordering"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Run applies one of the node's own scripts. Only a dry run may have another origin's target.
//
// What is wrong with the script is told in the result. An error means that the node could
// not take it, and that nothing has changed.
func (p *Pipeline) Run(ctx context.Context, o Options, script *mel.Script) (Result, error) {
	s := &submission{options: o, script: script, confined: script.Target.Origin != p.Copies.Self}
	hasID := !script.ID.IsZero()
	if script.Text != nil && (hasID || !script.Ground) {
		text := script.Text()
		if hasID { // as the script would have it as a change request
			s.fingerprint = entry.FingerprintOf(entry.SumOf([]byte(text)))
		}
		if !script.Ground {
			s.text = text
		}
	}
	r, _, err := p.submit(ctx, s)
	return r, err
}

// RunRequest applies a peer's change request, which is verified and compiled.
func (p *Pipeline) RunRequest(ctx context.Context, r *entry.SignedRequest, text string, script *mel.Script) (journal.Outcome, error) {
	script.ID = r.Claims.ID.MessageID()
	_, o, err := p.submit(ctx, &submission{
		options: Options{Authorize: AllowAll, CountsOnly: true}, // a requester's right is its grant, which is screened
		script:  script, text: text, fingerprint: entry.FingerprintOf(r.Claims.Text), request: r, confined: true,
	})
	return o, err
}

// submit applies a script, or else remembers its refusal, so that a repeat cannot
// succeed where its sender was told that it had failed. The outcome is the
// result as a requester gets it.
func (p *Pipeline) submit(ctx context.Context, s *submission) (Result, journal.Outcome, error) {
	r, err := p.run(ctx, s, runScript)
	if err == nil {
		return r, outcomeOf(r.Response), nil
	}
	if known, ok := errors.AsType[*decided](err); ok {
		return Result{Response: known.outcome.Response()}, known.outcome, nil
	}
	o, refused := s.refusal(s.script.ID, err)
	if !refused || ctx.Err() != nil {
		return Result{}, journal.Outcome{}, err
	}
	if !s.script.ID.IsZero() && !s.options.DryRun {
		o, err = p.remember(ctx, s.script.Target, journal.Receipt{Outcome: o, Fingerprint: s.fingerprint})
		if err != nil {
			return Result{}, journal.Outcome{}, err
		}
	}
	return Result{Response: o.Response()}, o, nil
}

func runScript(t *Transaction) error {
	if !t.script.ID.IsZero() {
		t.open(t.script.Target) // its journal remembers the id
	}
	return t.script.Run(t.ctx, t)
}

// refusal returns the outcome of a script that an error has ended, if that is the script's fault.
func (s *submission) refusal(id mel.MessageID, err error) (o journal.Outcome, refused bool) {
	if _, nodesFault := errors.AsType[*notWritable](err); nodesFault {
		return o, false
	}
	if errors.Is(err, errNoEffect) {
		return journal.Outcome{ID: entry.IDOf(id), Status: mel.Applied}, true
	}
	o = journal.Outcome{ID: entry.IDOf(id), Reason: err.Error()}
	late, isLate := errors.AsType[*ordering.LateError](err)
	switch kind := fault.KindOf(err); {
	case isLate:
		o.Status, o.Floor = mel.Conflict, &late.Latest
	case kind == fault.Conflict:
		o.Status = mel.Conflict
	case kind == fault.Invalid || kind == fault.Limit:
		o.Status = mel.Invalid
	case kind == fault.Denied && s.confined:
		o.Status = mel.Denied
	default:
		return o, false
	}
	return o, true
}

// remember keeps a refusal, and returns the first outcome that its id has had.
func (p *Pipeline) remember(ctx context.Context, c store.Context, refused journal.Receipt) (o journal.Outcome, err error) {
	err = p.Copies.Write(ctx, c, func(tx *store.Tx, cp *journal.Copy) error {
		first, seen, err := inbox.Recall(tx.Snapshot, cp, refused.ID, refused.Fingerprint)
		if seen || err != nil {
			o = first
			return err
		}
		o = refused.Outcome
		kept := refused
		kept.Seq = cp.Position().Seq // which says when pruning may forget it
		return cp.Remember(tx, kept)
	})
	return o, err
}
