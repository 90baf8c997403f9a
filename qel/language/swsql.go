package language

import (
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/swsql"
)

// SWSQL is the Semantic Web Services Query and Manipulation Language.
const SWSQL Name = "swsql"

func isSWSQL(text string) bool { return swsql.Detect(text) }

func compileSWSQL(q Question) (*Query, error) {
	request, err := swsql.Parse(q.Text, q.File, q.Base)
	if err != nil {
		return nil, err
	}
	p, err := request.Compile(q.Trust)
	widen := func(p *algebra.Program, run Run) (*algebra.Program, error) { return swsql.WithSubProperties(p, run) }
	return &Query{Program: p, Rewrites: []Rewrite{widen}}, err
}
