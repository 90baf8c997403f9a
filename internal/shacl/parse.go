package shacl

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// parser reads the shapes that have targets, and those that they refer to. It goes on after a
// mistake, with harmless values, and keeps the first error.
type parser struct {
	*graph
	shapes     map[rdf.Term]*shape
	inOrder    []*shape
	components []*component
	queryText  int // see maxQueryText
	size       int // of the lists and paths that were read; see maxSize
	err        error
}

// Parse reads a shapes graph. A mistake is a [fault.Invalid] that names its shape.
func Parse(triples []rdf.Triple) (*Shapes, error) {
	if len(triples) > MaxTriples {
		return nil, errManyTriples
	}
	p := &parser{graph: newGraph(triples), shapes: map[rdf.Term]*shape{}}
	p.readComponents()
	s := &Shapes{graph: p.graph, roots: p.roots()}
	if p.err != nil {
		return nil, p.err
	}
	if err := arrangeChecks(s.roots, p.inOrder); err != nil {
		return nil, err
	}
	if err := p.checkCompiled(s.roots); err != nil {
		return nil, err
	}
	s.dependencies = dependenciesOf(s.roots)
	return s, nil
}

var (
	errManyTriples = fault.New(fault.Limit, "the shapes have more than %d statements", MaxTriples)
	errLarge       = fault.New(fault.Limit, "the shapes have more than %d steps of paths and members of lists, counting each use", maxSize)
)

func (p *parser) fail(err error) {
	if p.err == nil {
		p.err = err
	}
}

func (p *parser) mistake(at rdf.Term, format string, args ...any) {
	if p.err == nil {
		p.err = fault.New(fault.Invalid, "%s: %s", p.place(at), fmt.Sprintf(format, args...))
	}
}

// place names a shape so that its author finds it, although most are blank nodes.
func (p *parser) place(node rdf.Term) string {
	name := "the shape " + node.String()
	if node.Kind() != rdf.KindBlank {
		return name
	}
	name = "a shape"
	if path := p.first(node, sh("path")); path.Kind() == rdf.KindIRI {
		name = "the shape for " + path.String()
	}
	around := map[rdf.Term][]rdf.Term{}
	for _, t := range p.triples {
		around[t.O] = append(around[t.O], t.S)
	}
	for _, outer := range closure(node, func(t rdf.Term) []rdf.Term { return around[t] }) {
		if outer.Kind() == rdf.KindIRI {
			return name + " in " + outer.String()
		}
	}
	return name
}

func (p *parser) spend(size int) {
	p.size += size
	if p.size > maxSize {
		p.fail(errLarge)
	}
}

var targetProperties = []rdf.Term{sh("targetNode"), sh("targetClass"), sh("targetSubjectsOf"), sh("targetObjectsOf"), sh("target")}

func (p *parser) roots() (roots []*root) {
	classes := p.instances(rdf.RDFS.Term("Class"), rdf.OWL.Term("Class"))
	declared := p.instances(sh("NodeShape"), sh("PropertyShape"))
	seen := map[rdf.Term]bool{}
	for _, t := range p.triples {
		if t.P == sh("entailment") {
			p.fail(fault.New(fault.Invalid, "the shapes ask for sh:entailment %s, but validation sees only what is stated", t.O))
		}
		isClass := classes[t.S] && declared[t.S]
		if !seen[t.S] && (isClass || slices.Contains(targetProperties, t.P)) {
			seen[t.S] = true
			roots = append(roots, &root{shape: p.shape(t.S), targets: p.targets(t.S, isClass)})
		}
	}
	return roots
}

func (p *parser) targets(node rdf.Term, isClass bool) targets {
	t := targets{
		nodes:      p.values(node, sh("targetNode")),
		subjectsOf: p.iris(node, "targetSubjectsOf"),
		objectsOf:  p.iris(node, "targetObjectsOf"),
	}
	classes := p.iris(node, "targetClass")
	if isClass {
		classes = append(classes, node)
	}
	if len(classes) > 0 {
		t.classes = &classSet{classes}
	}
	for _, target := range p.values(node, sh("target")) {
		t.queries = append(t.queries, p.targetQuery(node, target))
	}
	return t
}

// shape returns the shape of a node. One that refers to itself is returned before it is complete.
func (p *parser) shape(node rdf.Term) *shape {
	if known := p.shapes[node]; known != nil {
		return known
	}
	s := &shape{term: node, severity: Violation, names: p.values(node, sh("name")), messages: p.values(node, sh("message"))}
	p.shapes[node], p.inOrder = s, append(p.inOrder, s)
	if len(p.shapes) > maxShapes {
		p.fail(fault.New(fault.Limit, "there are more than %d shapes", maxShapes))
	}
	if node.Kind() == rdf.KindLiteral {
		p.mistake(node, "a literal cannot be a shape")
	}
	if severity := p.single(node, "severity"); !severity.IsZero() {
		s.severity = p.iri(node, "severity", severity)
	}
	if path := p.single(node, "path"); !path.IsZero() {
		parts := 0
		s.path = p.path(node, path, &parts)
		p.spend(parts)
	}
	if p.err != nil || p.isTrue(node, sh("deactivated")) {
		return s
	}
	for _, property := range p.values(node, sh("property")) {
		if p.first(property, sh("path")).IsZero() {
			p.mistake(property, "a value of sh:property needs a sh:path")
		}
		s.properties = append(s.properties, p.shape(property))
	}
	shapeParser{p, s}.readConstraints()
	return s
}

// path counts its parts, which also ends a path that contains itself.
func (p *parser) path(owner, node rdf.Term, parts *int) *Path {
	*parts++
	if *parts > maxPathParts {
		p.mistake(owner, "its path contains itself, or has more than %d parts", maxPathParts)
	}
	if node.Kind() == rdf.KindIRI || p.err != nil {
		return pathOf(node)
	}
	kind, members := p.pathParts(node)
	if len(members) == 0 {
		p.mistake(owner, "its sh:path is neither an IRI, nor a list, nor one of SHACL's other paths")
		return pathOf(node)
	}
	path := &Path{kind: kind}
	for _, member := range members {
		path.parts = append(path.parts, p.path(owner, member, parts))
	}
	return path
}

func (p *parser) pathParts(node rdf.Term) (pathKind, []rdf.Term) {
	if members, isList := p.list(node); isList {
		return sequencePath, members
	}
	for _, kind := range [...]pathKind{alternativePath, inversePath, zeroOrMorePath, oneOrMorePath, zeroOrOnePath} {
		values := p.values(node, sh(string(kind)))
		if len(values) != 1 {
			continue
		}
		if kind == alternativePath {
			values, _ = p.list(values[0])
		}
		return kind, values
	}
	return "", nil
}

// single returns the value of a property of SHACL's that may have only one, or the zero Term.
func (p *parser) single(node rdf.Term, property string) rdf.Term {
	if len(p.values(node, sh(property))) > 1 {
		p.mistake(node, "sh:%s may have only one value", property)
	}
	return p.first(node, sh(property))
}

func (p *parser) iri(node rdf.Term, property string, value rdf.Term) rdf.Term {
	if value.Kind() != rdf.KindIRI {
		p.mistake(node, "sh:%s must be an IRI, not %.100s", property, value)
	}
	return value
}

func (p *parser) iris(node rdf.Term, property string) []rdf.Term {
	values := p.values(node, sh(property))
	for _, value := range values {
		p.iri(node, property, value)
	}
	return values
}

func (p *parser) text(node rdf.Term, property string, value rdf.Term) string {
	if value.Kind() != rdf.KindLiteral {
		p.mistake(node, "sh:%s must be a text, not %.100s", property, value)
	}
	return value.Value()
}

func (p *parser) natural(node rdf.Term, property string, value rdf.Term) int {
	n, err := strconv.Atoi(value.Value())
	if err != nil || n < 0 || value.Kind() != rdf.KindLiteral {
		p.mistake(node, "sh:%s must be a whole number that is not negative, not %.100s", property, value)
	}
	return n
}

func (p *parser) members(node rdf.Term, property string, head rdf.Term) []rdf.Term {
	if p.err != nil {
		return nil
	}
	members, isList := p.list(head)
	if !isList {
		p.mistake(node, "sh:%s must be a list, as in ( ex:a ex:b )", property)
	}
	p.spend(len(members))
	return members
}

// checkCompiled compiles all that a validation may need, and refuses what is too large or has no meaning.
func (p *parser) checkCompiled(roots []*root) error {
	c := newCompiler(wholeSource, true)
	for _, s := range p.inOrder {
		c.failures(s)
	}
	if c.size > maxSize {
		return errLarge
	}
	components := c.components()
	for _, s := range p.inOrder {
		dependsOnS := func(other *shape) bool { return components[c.failures(other)] == components[c.failures(s)] }
		for _, b := range append([]*branch{s.conformance.top}, s.conformance.top.children...) {
			if slices.ContainsFunc(b.shape.negated, dependsOnS) {
				p.mistake(b.shape.term, "it refers to itself through sh:not, sh:xone or sh:qualifiedValueShape, which has no single meaning")
			}
		}
	}
	c.size = 0
	for _, r := range roots {
		c.newRule().results(r.checkTree, nil)
	}
	if c.size > maxSize {
		return errLarge
	}
	return p.err
}
