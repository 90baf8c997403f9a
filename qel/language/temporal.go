package language

import (
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/temporal"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf/valid"
)

// Temporal is the query language of temporal OWL-S.
const Temporal Name = "temporal"

func compileTemporal(q Question) (*Query, error) {
	if q.Infer != "" || q.ValidAt != "" {
		return nil, fault.New(fault.Usage, "a temporal query sees stored statements of all times: --infer and --valid-at are for the other languages")
	}
	parsed, err := temporal.Parse(q.Text, q.File)
	if err != nil {
		return nil, err
	}
	fill := func(p *algebra.Program, run engine.Runner) (*algebra.Program, error) {
		return parsed.Fill(p, q.Time, run)
	}
	compiled := &Query{Form: Graph, Program: parsed.Program(), Rewrites: []Rewrite{fill}}
	if parsed.IsLabelled() {
		compiled.Form = Labelled
	}
	return compiled, nil
}

// addSnapshot makes the rewrite for [Options.ValidAt]. It comes after inference, whose
// rules thus see the snapshot too.
func (q *Query) addSnapshot() error {
	switch err := q.Time.Check(); {
	case err != nil:
		return err
	case q.Time != "" && q.Language != Temporal && q.Language != Check:
		return fault.New(fault.Usage, "--time is for the language %s: ask about one moment in %s with --at or --valid-at", Temporal, q.Language)
	case q.ValidAt == "":
		return nil
	case q.Time != "":
		return fault.New(fault.Usage, "--time looks at all times, and --valid-at at one: give one of them")
	}
	at, err := valid.ParseInstant(q.ValidAt)
	if err != nil {
		return fault.New(fault.Usage, "--valid-at: %w", err)
	}
	q.Rewrites = append(q.Rewrites, func(p *algebra.Program, run engine.Runner) (*algebra.Program, error) {
		return temporal.Snapshot(p, at, run)
	})
	return nil
}
