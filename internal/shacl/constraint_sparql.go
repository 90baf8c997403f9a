package shacl

import (
	"regexp"
	"slices"
	"sync"

	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/sparql"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// shapesGraphName is the value of $shapesGraph.
var shapesGraphName = rdf.MN.Term("shapesGraph")

// query is a compiled SPARQL query: see [sparql.Prebinding].
type query struct {
	program    *algebra.Program
	parameters int          // its first columns: $this, and then $value
	shapes     []rdf.Triple // the shapes graph, if the query reads that
}

// call matches the query's solutions. It ignores the columns that have no argument.
func (q *query) call(r *rule, args map[string]algebra.Arg) algebra.Node {
	number := r.relation(subject{query: q}, "sparql", func(int) []algebra.Rule { return q.link(r.compiler) })
	ordered := make([]algebra.Arg, len(q.program.Columns))
	for i, name := range q.program.Columns {
		ordered[i] = args[name]
	}
	return call(number, ordered...)
}

// link adds the query's own relations to a program, and returns the query as a rule of that program.
func (q *query) link(c *compiler) []algebra.Rule {
	shapesGraph := len(c.relations)
	if q.shapes != nil {
		c.relations = append(c.relations, shapesGraphRelation(q.shapes))
	}
	offset := len(c.relations)
	relink := func(n algebra.Node) algebra.Node {
		switch n := n.(type) {
		case algebra.Call:
			return call(n.Relation+offset, n.Args...)
		case algebra.Scan:
			if q.shapes != nil && n.Graph.Var != 0 {
				return algebra.Union{{n}, {call(shapesGraph, n.S, n.P, n.O, n.Graph)}}
			}
		case algebra.Contexts:
			if q.shapes != nil && n.Graph.Var != 0 {
				return algebra.Union{{n}, {among(n.Graph, shapesGraphName)}}
			}
		}
		return n
	}
	relinked := func(rules ...algebra.Rule) []algebra.Rule {
		rules = slices.Clone(rules)
		for i := range rules {
			rules[i].Body = algebra.Rewrite(rules[i].Body, relink)
		}
		return rules
	}
	for _, relation := range q.program.Relations {
		c.relations = append(c.relations, algebra.Relation{Name: relation.Name, Rules: relinked(relation.Rules...)})
	}
	return relinked(q.program.Query)
}

// shapesGraphRelation has the statements of the shapes graph, each with the graph's name.
func shapesGraphRelation(triples []rdf.Triple) algebra.Relation {
	quads := algebra.Values{Vars: []algebra.Var{1, 2, 3}}
	for _, t := range triples {
		quads.Rows = append(quads.Rows, []rdf.Term{t.S, t.P, t.O})
	}
	head := []algebra.Arg{{Var: 1}, {Var: 2}, {Var: 3}, constant(shapesGraphName)}
	return algebra.Relation{Name: "shapesGraph", Rules: []algebra.Rule{{Head: head, Body: []algebra.Node{quads}, Names: []string{"s", "p", "o"}}}}
}

// reads takes a pattern about a parameter to read only that node's statements. Any other pattern
// may matter to every node. The states are those of the parameters.
func (q *query) reads(d *dependencies, states ...state) {
	parameters := q.program.Query.Head[:q.parameters]
	note := func(body []algebra.Node, parameters []algebra.Arg) {
		for n := range algebra.Walk(body...) {
			scan, ok := n.(algebra.Scan)
			if !ok {
				continue
			}
			how := reading{from: states[0], isAnywhere: true}
			if i := slices.Index(parameters, scan.S); i >= 0 {
				how = reading{from: states[i]}
			} else if i := slices.Index(parameters, scan.O); i >= 0 {
				how = reading{from: states[i], backwards: true}
			}
			d.read(how, scan.P.Term)
		}
	}
	note(q.program.Query.Body, parameters)
	for _, relation := range q.program.Relations {
		for _, rule := range relation.Rules {
			note(rule.Body, nil)
		}
	}
}

// queryTest is a sh:select, each of whose solutions is a violation, or a sh:ask that must say yes.
type queryTest struct {
	query     *query
	isAsk     bool
	constants map[string]rdf.Term
	columns   []string // the selected variables that a result needs, which are its details
}

var placeholder = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\{[$?]([\pL\pN_]+)\}`) })

func newQueryTest(q *query, b sparql.Prebinding, messages Texts) queryTest {
	wanted := map[string]bool{"value": true, "path": true, "message": true, "failure": true}
	for _, m := range messages {
		for _, match := range placeholder().FindAllStringSubmatch(m.Value(), -1) {
			wanted[match[1]] = true
		}
	}
	columns := slices.DeleteFunc(slices.Clone(q.program.Columns[q.parameters:]), func(name string) bool { return !wanted[name] })
	return queryTest{q, b.Form == sparql.Ask, b.Constants, columns}
}

func (t queryTest) violations(r *rule, at position) []algebra.Node {
	if t.isAsk {
		return []algebra.Node{algebra.AntiJoin{t.query.call(r, map[string]algebra.Arg{"this": at.focus, "value": at.value})}}
	}
	args := map[string]algebra.Arg{"this": at.focus}
	for i, name := range t.columns {
		args[name] = algebra.Arg{Var: at.details[i].Var, Lax: true}
	}
	return []algebra.Node{t.query.call(r, args)}
}

func (t queryTest) reads(d *dependencies, focus, value state) { t.query.reads(d, focus, value) }
func (t queryTest) details() int                              { return len(t.columns) }

func (t queryTest) complete(r *Result, details []rdf.Term) error {
	if r.Path == nil {
		r.Value = r.Focus
	}
	valueOf := func(name string) rdf.Term {
		if i := slices.Index(t.columns, name); i >= 0 && !details[i].IsZero() {
			return details[i]
		}
		switch name {
		case "this":
			return r.Focus
		case "value":
			return r.Value
		}
		return t.constants[name]
	}
	if valueOf("failure") == trueTerm {
		return fault.New(fault.Invalid, "a query of the shape %s reports a failure for %s", r.Shape, r.Focus)
	}
	r.Value = valueOf("value")
	if path := valueOf("path"); slices.Contains(t.columns, "path") && path.Kind() == rdf.KindIRI {
		r.Path = pathOf(path)
	}
	if message := valueOf("message"); slices.Contains(t.columns, "message") && message.Kind() == rdf.KindLiteral {
		r.Messages = Texts{message}
	} else {
		r.Messages = filledIn(r.Messages, valueOf)
	}
	return nil
}

// filledIn replaces each {$name} by the start of a variable's value.
func filledIn(templates Texts, valueOf func(name string) rdf.Term) (messages Texts) {
	for _, template := range templates {
		text := placeholder().ReplaceAllStringFunc(template.Value(), func(match string) string {
			if value := valueOf(match[2 : len(match)-1]); !value.IsZero() {
				return shortened(value.Value())
			}
			return match
		})
		if template.Lang() == "" {
			messages = append(messages, rdf.String(text))
		} else {
			messages = append(messages, rdf.LangString(text, template.Lang()))
		}
	}
	return messages
}
