package sparql

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// service asks an endpoint, and returns its rows.
func (c *compiler) service(e *service) algebra.Node {
	var columns []string
	var rows [][]rdf.Term
	var err error
	switch {
	case c.err != nil:
	case e.endpoint.Var != 0:
		c.err = e.at.Errorf("SERVICE needs an IRI: an endpoint in a variable is not supported")
	case c.Service == nil:
		err = fault.New(fault.Denied, "other endpoints cannot be asked here")
	default:
		columns, rows, err = c.Service(e.endpoint.Term, e.query())
	}
	if err == nil && slices.ContainsFunc(rows, func(row []rdf.Term) bool { return len(row) != len(columns) }) {
		err = fault.New(fault.Unavailable, "its rows do not fit its columns")
	}
	if err != nil {
		if !e.silent {
			c.err = fault.At(fault.KindOf(err), e.at.Place(), "SERVICE %v: %w", e.endpoint.Term, err)
		}
		return algebra.Values{Rows: [][]rdf.Term{nil}}
	}
	inline := algebra.Values{Vars: make([]algebra.Var, len(columns)), Rows: rows}
	for _, v := range c.named(e.binds) {
		if at := slices.Index(columns, strings.TrimPrefix(c.names[v-1], "?")); at >= 0 {
			inline.Vars[at] = v
		}
	}
	return inline
}

func (s *service) query() string {
	var query strings.Builder
	if s.scope.Base != "" {
		fmt.Fprintf(&query, "BASE <%s>\n", s.scope.Base)
	}
	for _, name := range slices.Sorted(maps.Keys(s.scope.Prefixes)) {
		fmt.Fprintf(&query, "PREFIX %s: <%s>\n", name, s.scope.Prefixes[name])
	}
	return query.String() + "SELECT * WHERE " + s.text
}
