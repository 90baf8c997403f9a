package shacl

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/melnode/melnode/qel/sparql"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// component is a constraint component that the shapes graph defines.
type component struct {
	term       rdf.Term
	parameters []parameter
}

type parameter struct {
	property   rdf.Term
	isOptional bool
}

// maxParameters bounds those of all components, since each shape is asked for each of them.
const maxParameters = 1_000

func (p *parser) readComponents() {
	all := 0
	for _, term := range slices.SortedFunc(maps.Keys(p.instances(sh("ConstraintComponent"))), rdf.Term.Compare) {
		if strings.HasPrefix(term.Value(), string(Namespace)) {
			continue // SHACL's own vocabulary is a part of the file
		}
		c := &component{term: term}
		for _, node := range p.values(term, sh("parameter")) {
			c.parameters = append(c.parameters, parameter{p.iri(node, "path", p.single(node, "path")), p.isTrue(node, sh("optional"))})
		}
		if !slices.ContainsFunc(c.parameters, func(a parameter) bool { return !a.isOptional }) {
			p.fail(fault.New(fault.Invalid, "the constraint component %s needs a sh:parameter that is not optional", term))
		}
		p.components, all = append(p.components, c), all+len(c.parameters)
	}
	if all > maxParameters {
		p.fail(fault.New(fault.Limit, "the constraint components have more than %d parameters", maxParameters))
	}
}

// useComponent adds the constraints of a component whose parameters the shape has.
func (p shapeParser) useComponent(c *component) {
	arguments := map[string]rdf.Term{}
	var several []rdf.Term
	for _, a := range c.parameters {
		values := p.values(p.s.term, a.property)
		switch {
		case len(values) == 0 && !a.isOptional:
			return
		case len(values) > 1:
			several = values
		case len(values) == 1:
			arguments[localName(a.property)] = values[0]
		}
	}
	switch {
	case several == nil:
		p.useValidator(c, arguments)
	case len(c.parameters) > 1:
		p.mistake(p.s.term, "each parameter of %s may have only one value", c.term)
	default:
		for _, value := range several {
			p.useValidator(c, map[string]rdf.Term{localName(c.parameters[0].property): value})
		}
	}
}

func (p shapeParser) useValidator(c *component, arguments map[string]rdf.Term) {
	specific := sh("propertyValidator")
	if p.s.path == nil {
		specific = sh("nodeValidator")
	}
	validators := append(p.values(c.term, specific), p.values(c.term, sh("validator"))...)
	if len(validators) == 0 {
		return // as the standard says
	}
	messages := p.s.messages
	for _, source := range [...]rdf.Term{validators[0], c.term} {
		if len(messages) == 0 {
			messages = p.values(source, sh("message"))
		}
	}
	p.addQuery(&constraint{component: c.term, messages: messages}, validators[0], arguments)
}

func (p shapeParser) readSPARQL(node rdf.Term) {
	if p.isTrue(node, sh("deactivated")) {
		return
	}
	if p.first(node, sh("select")).IsZero() {
		p.mistake(p.s.term, "a value of sh:sparql needs a sh:select")
	}
	c := &constraint{component: sh("SPARQLConstraintComponent"), source: node, messages: p.values(node, sh("message"))}
	if len(c.messages) == 0 {
		c.messages = p.s.messages
	}
	p.addQuery(c, node, map[string]rdf.Term{})
}

var pathVariable = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`[$?]PATH\b`) })

// addQuery gives a constraint the sh:select or the sh:ask of a node as its test, and adds it.
func (p shapeParser) addQuery(c *constraint, node rdf.Term, constants map[string]rdf.Term) {
	constants["currentShape"], constants["shapesGraph"] = p.s.term, shapesGraphName
	b := sparql.Prebinding{Form: sparql.Select, Text: p.single(node, "select").Value(), Parameters: []string{"this"}, Constants: constants}
	if b.Text == "" {
		b.Form, b.Text, b.Parameters = sparql.Ask, p.single(node, "ask").Value(), []string{"this", "value"}
	}
	if p.s.path != nil {
		path := "(" + p.s.path.String() + ")"
		p.spendText(len(path) * len(pathVariable().FindAllStringIndex(b.Text, maxQueryText)))
		if p.err == nil {
			b.Text = pathVariable().ReplaceAllLiteralString(b.Text, path)
		}
	}
	q := p.query(p.s.term, node, b)
	if p.err != nil {
		return
	}
	if len(c.messages) == 0 {
		c.messages = p.s.says("breaks a rule that is written in SPARQL")
	}
	c.test, c.perValue, c.weight = newQueryTest(q, b, c.messages), b.Form == sparql.Ask, 1+len(q.shapes)
	p.s.constraints = append(p.s.constraints, c)
}

func (p *parser) targetQuery(owner, node rdf.Term) *query {
	text := p.single(node, "select").Value()
	if text == "" {
		p.mistake(owner, "a value of sh:target needs a sh:select")
	}
	q := p.query(owner, node, sparql.Prebinding{Form: sparql.Select, Text: text})
	if p.err == nil && !slices.Contains(q.program.Columns, "this") {
		p.mistake(owner, "the query of its sh:target must select ?this")
	}
	return q
}

func (p *parser) spendText(bytes int) {
	p.queryText += bytes
	if p.queryText > maxQueryText {
		p.fail(fault.New(fault.Limit, "the shapes have more than 1 MiB of SPARQL, counting each use"))
	}
}

// query compiles a query with the prefixes that its node declares. It is nil after a mistake.
func (p *parser) query(owner, node rdf.Term, b sparql.Prebinding) *query {
	p.spendText(len(b.Text))
	if p.err != nil {
		return nil
	}
	b.Prefixes = p.prefixes(owner, node)
	program, err := b.Compile()
	if err != nil {
		p.mistake(owner, "in its SPARQL query: %v", err)
		return nil
	}
	q := &query{program: program, parameters: len(b.Parameters)}
	if slices.Contains(program.Query.Names, "?shapesGraph") {
		q.shapes = p.triples
	}
	return q
}

func (p *parser) prefixes(owner, node rdf.Term) map[string]rdf.Namespace {
	declared := map[string]rdf.Namespace{}
	for _, start := range p.values(node, sh("prefixes")) {
		for _, ontology := range closure(start, func(t rdf.Term) []rdf.Term { return p.values(t, rdf.OWL.Term("imports")) }) {
			declarations := p.values(ontology, sh("declare"))
			p.spend(1 + len(declarations))
			for _, d := range declarations {
				prefix, namespace := p.first(d, sh("prefix")).Value(), rdf.Namespace(p.first(d, sh("namespace")).Value())
				if earlier, known := declared[prefix]; known && earlier != namespace {
					p.mistake(owner, "the prefix %q of its query is declared with two namespaces", prefix)
				}
				declared[prefix] = namespace
			}
		}
		if p.err != nil {
			break
		}
	}
	return declared
}
