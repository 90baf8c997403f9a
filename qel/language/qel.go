package language

import (
	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/store/fault"
)

// QEL is Edutella's query language, as text or as RDF.
const QEL Name = "qel"

func compileQEL(q Question) (*Query, error) {
	parsed, err := qel.Parse(q.Text, q.File)
	if err != nil {
		return nil, err
	}
	p, err := qel.Translate(parsed)
	if err != nil {
		return nil, err
	}
	named := map[string]qel.Column{}
	for _, c := range parsed.Query.Columns {
		if other, taken := named[c.Name()]; taken && other != c {
			return nil, fault.New(fault.Invalid, "two columns would be named %.100s: rename the variable", c.Name())
		}
		named[c.Name()] = c
	}
	if len(p.Columns) == 0 {
		return &Query{Form: Boolean, Program: p}, nil
	}
	return &Query{Program: p}, nil
}
