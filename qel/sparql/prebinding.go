package sparql

import (
	"maps"
	"slices"
	"strings"

	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/lex"
)

// Prebinding is a query some of whose variables have their values before it runs, in all its
// groups and subqueries, as SHACL defines. Names are without "?". It serves this module.
type Prebinding struct {
	Text     string
	Form     Form // [Select] or [Ask]
	Prefixes map[string]rdf.Namespace
	// Parameters get their values from each call, and Constants have theirs for good.
	Parameters []string
	Constants  map[string]rdf.Term
}

// Compile returns a program whose query is meant to be the one rule of a relation. Its columns
// are the parameters, which each call must give, and then the other variables that it selects.
func (b Prebinding) Compile() (_ *algebra.Program, err error) {
	defer catchError(&err)
	q := must(parse(b.Text, Source{}, func(p *parser) *Query {
		maps.Copy(p.scope.Prefixes, b.Prefixes)
		return p.query()
	}))
	if q.form != b.Form {
		return nil, fault.New(fault.Invalid, "the query must be of the form %s, not %s", b.Form, q.form)
	}
	if len(b.Parameters) > 0 {
		check(b.checkKeywords())
	}
	c := newCompiler(q.variables, Options{}, q.dataset)
	given := prebound{constants: algebra.Values{Rows: [][]rdf.Term{{}}}}
	var areBound []algebra.Node
	for _, name := range b.Parameters {
		v := c.prebind(name)
		given.parameters, areBound = append(given.parameters, v), append(areBound, algebra.Filter{Test: isBound(v)})
	}
	for _, name := range slices.Sorted(maps.Keys(b.Constants)) {
		if slices.Contains(c.names, "?"+name) {
			given.constants.Vars = append(given.constants.Vars, c.prebind(name))
			given.constants.Rows[0] = append(given.constants.Rows[0], b.Constants[name])
		}
	}
	c.parameters = given.parameters

	s := *q.selection
	if !s.isSliced() { // a relation is a set
		s.order, s.distinct = nil, false
	}
	selected := slices.DeleteFunc(slices.Clone(s.columns), func(v algebra.Var) bool { return slices.Contains(given.parameters, v) })
	body := c.selection(&s, setting{graph: c.defaultGraph})
	if s.isSliced() || s.isGrouped() {
		body = []algebra.Node{algebra.Subquery{Body: body, Vars: selected}}
	}
	// The engine hands a rule only the values of those variables that its first node makes certain.
	start := []algebra.Node{algebra.Union{areBound}, given.constants}
	return c.program(slices.Concat(given.parameters, selected), append(start, given.handDown(body)...))
}

// checkKeywords refuses what has no meaning once variables are bound beforehand.
func (b Prebinding) checkKeywords() error {
	for l := lex.FromString(b.Text, "", lex.SPARQL); l.Kind() > lex.Error; {
		t := l.Next()
		if t.IsWord("MINUS") || t.IsWord("VALUES") || t.IsWord("SERVICE") {
			return t.Errorf("SHACL does not allow %s in a query", strings.ToUpper(t.Text))
		}
		if !t.IsWord("AS") {
			continue
		}
		name := l.Peek().Text
		if _, isConstant := b.Constants[name]; isConstant || slices.Contains(b.Parameters, name) {
			return t.Errorf("$%s has its value already: AS needs a new variable", name)
		}
	}
	return nil
}

// prebind returns the variable of a name, which the query need not mention.
func (c *compiler) prebind(name string) algebra.Var {
	v := algebra.Var(slices.Index(c.names, "?"+name) + 1)
	if v == 0 {
		v = c.add("?" + name)
	}
	c.uses[v-1] += 2 // a variable with one use may be taken to match anything
	return v
}

// requireParameters refuses a subquery that does not select the parameters of a [Prebinding].
func (c *compiler) requireParameters(sub *selection) {
	for _, v := range c.parameters {
		if !slices.Contains(sub.columns, v) {
			check(fault.New(fault.Invalid, "SHACL requires that each subquery selects $%s", c.names[v-1][1:]))
		}
	}
}

// prebound is the variables of a [Prebinding].
type prebound struct {
	parameters []algebra.Var
	constants  algebra.Values
}

// handDown returns a body in which the variables keep their values in subqueries and after groupings.
func (p prebound) handDown(body []algebra.Node) (made []algebra.Node) {
	for _, n := range body {
		switch n := n.(type) {
		case algebra.Join:
			made = append(made, algebra.Join(p.handDown(n)))
		case algebra.LeftJoin:
			made = append(made, algebra.LeftJoin(p.handDown(n)))
		case algebra.AntiJoin:
			made = append(made, algebra.AntiJoin(p.handDown(n)))
		case algebra.Union:
			var union algebra.Union
			for _, branch := range n {
				union = append(union, p.handDown(branch))
			}
			made = append(made, union)
		case algebra.Subquery:
			given := setOf(slices.Concat(n.Given, p.parameters, p.constants.Vars)...).list()
			made = append(made, algebra.Subquery{Body: p.handDown(n.Body), Vars: n.Vars, Given: given})
		case algebra.Group:
			made = append(made, n, p.constants)
		default:
			made = append(made, n)
		}
	}
	return made
}
