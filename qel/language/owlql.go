package language

import (
	"cmp"

	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/infer"
	"github.com/melnode/melnode/qel/owlql"
	"github.com/melnode/melnode/store/fault"
)

// OWLQL is the OWL Query Language. It infers unasked.
const OWLQL Name = "owlql"

func compileOWLQL(q Question) (*Query, error) {
	m, err := owlql.Parse(q.Text, q.File, q.Base)
	if err != nil {
		return nil, err
	}
	if m.Query == nil {
		return nil, fault.At(fault.Invalid, fault.Place{File: q.File}, "this is no query: send a process handle to /owlql")
	}
	c := m.Query.Compile(cmp.Or(q.Infer, infer.OWL))
	rewrite := func(p *algebra.Program, run engine.Runner) (*algebra.Program, error) { return c.Rewrite(p, run) }
	compiled := &Query{Program: c.Program, Rewrites: []Rewrite{rewrite}, OWLQL: c}
	if len(c.Program.Columns) == 0 {
		compiled.Form = Boolean
	}
	return compiled, nil
}
