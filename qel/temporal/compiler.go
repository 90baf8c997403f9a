package temporal

import (
	"cmp"
	"maps"
	"slices"

	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/internal/draft"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/rdf/valid"
)

// Fill returns [Query.Program], or a share of it, with its rules for what run reads.
func (q *Query) Fill(p *algebra.Program, time Time, run engine.Runner) (*algebra.Program, error) {
	versions, err := soundVersions(run)
	if err != nil {
		return nil, err
	}
	g, err := readGraph(time, run)
	if err != nil {
		return nil, err
	}
	t, err := newTables(g, versions, p.Relations)
	if err != nil {
		return nil, err
	}
	var answer []algebra.Rule
	for _, r := range q.rules {
		c := &clause{tables: t, vars: map[string]algebra.Arg{}, spans: map[spanKey][]algebra.Arg{}}
		rules, err := c.compile(r, len(q.columns))
		if err != nil {
			return nil, err
		}
		answer = append(answer, rules...)
	}
	filled := *p
	filled.Relations = t.finish()
	filled.Relations[0].Rules = answer
	return &filled, nil
}

// clause compiles one rule.
type clause struct {
	*tables
	names []string
	vars  map[string]algebra.Arg
	spans map[spanKey][]algebra.Arg
	join  algebra.Join
}

type spanKey struct {
	kind  spanKind
	name  string
	value rdf.Term
}

// The columns of the table of a kind of span.
const (
	spanItself = iota
	spanInit   // in ticks
	spanEnd
	spanFrom // as a term
	spanTo
	spanName
	spanColumns
)

func (c *clause) fresh(name string) algebra.Arg {
	c.names = append(c.names, name)
	return algebra.Arg{Var: algebra.Var(len(c.names))}
}

func (c *clause) arg(t term) algebra.Arg {
	if t.name == "" {
		return algebra.Arg{Term: t.value}
	}
	if _, known := c.vars[t.name]; !known {
		c.vars[t.name] = c.fresh(t.name)
	}
	return c.vars[t.name]
}

// span returns the columns of a span, which the body thereby binds.
func (c *clause) span(s *span) []algebra.Arg {
	key := spanKey{s.kind, s.name, s.value}
	if args, known := c.spans[key]; known {
		return args
	}
	args, label := make([]algebra.Arg, spanColumns), cmp.Or(s.name, string(s.kind))
	switch {
	case s.kind == stateSpan:
		args[spanItself] = c.fresh(label)
	case s.kind == versionSpan && s.value.Kind() == rdf.KindLiteral:
		args[spanItself], args[spanName] = c.fresh(label), c.arg(s.term)
	default:
		args[spanItself] = c.arg(s.term)
	}
	for i, part := range []string{"_init", "_end", "_from", "_to"} {
		args[spanInit+i] = c.fresh(label + part)
	}
	c.spans[key], c.join = args, append(c.join, algebra.Call{Relation: c.spansOf(s.kind), Args: args})
	return args
}

func (c *clause) compile(r rule, width int) (rules []algebra.Rule, err error) {
	for _, a := range r.body {
		c.match(a)
	}
	for _, test := range r.comparisons {
		left, err := c.operand(test.left)
		right, err2 := c.operand(test.right)
		if err := cmp.Or(err, err2); err != nil {
			return nil, err
		}
		c.join = append(c.join, draft.Test(test.function, left, right))
	}
	body := slices.Clone(c.join)
	for _, a := range r.head {
		// What one head needs must not narrow another.
		own := *c
		own.join, own.spans = slices.Clone(body), maps.Clone(c.spans)
		head := own.head(a)
		rules = append(rules, algebra.Rule{Head: head[:width], Body: []algebra.Node{own.join}, Names: slices.Clone(own.names)})
	}
	return rules, nil
}

func (c *clause) match(a atom) {
	var args []algebra.Arg
	var pattern constants
	for i, t := range a.terms {
		args, pattern[i] = append(args, c.arg(t)), t.value
	}
	if a.during != nil {
		args = append(args, c.span(a.during)[spanItself])
	}
	c.join = append(c.join, algebra.Call{Relation: c.holds(pattern, a.during != nil), Args: args})
	if a.version != nil {
		pair := []algebra.Arg{c.span(a.version)[spanItself], args[3]}
		c.join = append(c.join, algebra.Call{Relation: c.within(), Args: pair})
	}
}

func (c *clause) head(a atom) []algebra.Arg {
	head := []algebra.Arg{c.arg(a.terms[0]), c.arg(a.terms[1]), c.arg(a.terms[2]), {Term: valid.Beginning.Term()}, {Term: valid.Now.Term()}, c.fresh("version")}
	if a.during != nil {
		copy(head[3:], c.span(a.during)[spanFrom:spanTo+1])
	}
	if a.version != nil {
		head[5] = c.span(a.version)[spanItself]
	}
	// As in CONSTRUCT, what is no statement is left out.
	c.join = append(c.join, algebra.Filter{Test: draft.Not(draft.Apply(algebra.IsLiteral, head[0]))}, draft.Test(algebra.IsIRI, head[1]))
	return head
}

func (c *clause) operand(o operand) (algebra.Expr, error) {
	switch {
	case o.span != nil:
		end := c.span(o.span)[spanInit]
		if o.isEnd {
			end = c.span(o.span)[spanEnd]
		}
		if o.offset == 0 {
			return end, nil
		}
		return draft.Apply(algebra.Add, end, algebra.Arg{Term: rdf.Integer(o.offset)}), nil
	case o.at.IsZero():
		return c.arg(o.term), nil
	}
	at, err := c.instant(o.at)
	if err != nil {
		return nil, o.Errorf("%w", err)
	}
	return algebra.Arg{Term: rdf.Integer(at.Tick)}, nil
}

func add(values *algebra.Values, origins []store.Origin, row ...rdf.Term) {
	values.Rows, values.Origins = append(values.Rows, row), append(values.Origins, origins)
}
