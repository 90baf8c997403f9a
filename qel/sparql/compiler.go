package sparql

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/internal/draft"
	"github.com/melnode/melnode/store/rdf"
)

// compiler makes one program.
type compiler struct {
	Options
	variables
	dataset      *Dataset
	namedGraphs  choice // of the dataset
	defaultGraph activeGraph
	narrowed     []rdf.Term // what [Options.Narrow] was told
	maySearch    bool
	parameters   []algebra.Var // of a [Prebinding]
	relations    []algebra.Relation
	closures     map[*path]int // the relation of each
	forks        int
	err          error
}

// activeGraph is what a triple pattern is matched against. The zero value is the
// union of all contexts.
type activeGraph struct {
	name     algebra.Arg
	isNamed  bool // by GRAPH, so it may not exist
	isMerged bool
	merged   choice
}

// setting is what surrounds a pattern.
type setting struct {
	graph activeGraph
	seen  set           // the variables that a row may have bound when the pattern gets it
	outer *substitution // nil outside EXISTS
	tests bool          // it matters only whether there is a solution
}

// substitution is the variables of the row that an EXISTS tests. All its groups
// see them, as they would constants.
type substitution struct {
	vars   set
	copies map[algebra.Var]algebra.Arg // of their values as they came, for subqueries
}

// known returns all the variables that a row may have bound.
func (s setting) known() set {
	if s.outer == nil {
		return s.seen
	}
	return s.seen.or(s.outer.vars)
}

func (s setting) seeing(vars set) setting {
	s.seen = s.seen.or(vars)
	return s
}

func newCompiler(vs *variables, o Options, written *Dataset) *compiler {
	c := &compiler{
		Options: o, variables: variables{names: slices.Clone(vs.names), uses: slices.Clone(vs.uses)},
		dataset: cmp.Or(o.Dataset, written), closures: map[*path]int{}, err: vs.unsupported,
	}
	switch {
	case o.Narrow != nil && c.dataset == nil && !o.Default.IsZero():
		c.narrowed = []rdf.Term{o.Default}
		o.Narrow(c.narrowed)
	case o.Narrow != nil && c.dataset != nil && len(c.dataset.Default) > 0:
		c.narrowed = c.dataset.Default
		o.Narrow(c.narrowed)
	case c.dataset == nil:
		c.defaultGraph.name.Term = o.Default
	case len(c.dataset.Default) == 1:
		c.defaultGraph.name.Term = c.dataset.Default[0]
	default:
		c.defaultGraph = activeGraph{isMerged: true, merged: choiceOf(c.dataset.Default...)}
	}
	if c.dataset != nil {
		c.namedGraphs = choiceOf(c.dataset.Named...)
	}
	return c
}

func (c *compiler) hidden(name string) algebra.Arg {
	const weight = 16 // it has a name, and mostly a node that binds it
	c.spend(weight)
	return algebra.Arg{Var: c.add(fmt.Sprintf("_%s%d", name, len(c.names)+1))}
}

func (c *compiler) program(columns []algebra.Var, body []algebra.Node) (*algebra.Program, error) {
	if c.err != nil {
		return nil, c.err
	}
	p := &algebra.Program{Relations: c.relations, Query: algebra.Rule{Head: draft.Args(columns), Body: body, Names: c.names}}
	for _, v := range columns {
		p.Columns = append(p.Columns, c.names[v-1][1:])
	}
	return p, nil
}

// choice is distinct terms, a row for each.
type choice [][]rdf.Term

func choiceOf(terms ...rdf.Term) (c choice) {
	seen := map[rdf.Term]bool{}
	for _, t := range terms {
		if !seen[t] {
			seen[t], c = true, append(c, []rdf.Term{t})
		}
	}
	return c
}

// match returns the node that gives an argument each of the terms.
func (c choice) match(a algebra.Arg) algebra.Node {
	switch {
	case a.Var != 0:
		return algebra.Values{Vars: []algebra.Var{a.Var}, Rows: c}
	case slices.ContainsFunc(c, func(row []rdf.Term) bool { return row[0] == a.Term }):
		return algebra.Join{}
	}
	return algebra.Values{}
}

// members returns what a join holds in place of a body.
func members(body ...algebra.Node) []algebra.Node {
	if len(body) == 1 {
		switch n := body[0].(type) {
		case algebra.Join:
			return n
		case algebra.LeftJoin:
		default:
			return body
		}
	}
	if len(body) == 0 {
		return nil
	}
	return []algebra.Node{algebra.Union{body}}
}
