package language

import (
	"github.com/melnode/melnode/qel/swsql"
)

// SWSQL is the Semantic Web Services Query and Manipulation Language.
const SWSQL Name = "swsql"

func compileSWSQL(q Question) (*Query, error) {
	request, err := swsql.Parse(q.Text, q.File, q.Base)
	if err != nil {
		return nil, err
	}
	p, err := request.Compile(q.Trust)
	return &Query{Program: p, Rewrites: []Rewrite{swsql.WithSubProperties}}, err
}
