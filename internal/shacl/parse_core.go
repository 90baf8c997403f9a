package shacl

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/store/rdf"
)

// shapeParser reads the constraints of one shape.
type shapeParser struct {
	*parser
	s *shape
}

func (p shapeParser) readConstraints() {
	for _, predicate := range p.predicates[p.s.term] {
		name, isSHACL := strings.CutPrefix(predicate.Value(), string(Namespace))
		if !isSHACL {
			continue
		}
		for _, value := range p.values(p.s.term, predicate) {
			if p.err == nil {
				p.readParameter(name, value)
			}
		}
	}
	for _, c := range p.components {
		p.useComponent(c)
	}
}

// needPath lists the parameters that only a property shape may have.
var needPath = []string{"minCount", "maxCount", "uniqueLang", "lessThan", "lessThanOrEquals"}

// readParameter adds the constraint that one statement about a shape makes, if any.
func (p shapeParser) readParameter(name string, value rdf.Term) {
	node := p.s.term
	if p.s.path == nil && slices.Contains(needPath, name) {
		p.mistake(node, "sh:%s needs a sh:path", name)
	}
	switch name {
	case "class":
		p.onValues(name, classTest{&classSet{[]rdf.Term{p.iri(node, name, value)}}}, "must be of the type %s", localName(value))
	case "datatype":
		p.onValues(name, hasDatatype(p.iri(node, name, value)), "must be %s", datatypeWords(value))
	case "nodeKind":
		p.readNodeKind(value)
	case "minInclusive", "minExclusive", "maxInclusive", "maxExclusive":
		p.onValues(name, isWithin(bounds[name], value), "must be %s %s", bounds[name].words, p.text(node, name, value))
	case "minLength":
		p.onValues(name, hasLength(algebra.StrictAtLeast, p.natural(node, name, value)), "must have at least %s", counted(value, "character"))
	case "maxLength":
		p.onValues(name, hasLength(algebra.StrictAtMost, p.natural(node, name, value)), "may have at most %s", counted(value, "character"))
	case "pattern":
		p.readPattern(value)
	case "languageIn":
		tags := p.members(node, name, value)
		p.onValues(name, hasLanguage(tags), "must be in one of the languages %s", listed(tags)).weight += len(tags)
	case "in":
		choices := p.members(node, name, value)
		p.onValues(name, isAmong(choices), "must be one of %s", listed(choices)).weight += len(choices)
	case "hasValue":
		p.onFocus(name, hasValueTest{value}, "must have the value %s", listed([]rdf.Term{value}))
	case "uniqueLang":
		if value == trueTerm {
			p.onFocus(name, uniqueLangTest{}, "may have only one value in each language")
		}
	case "minCount", "maxCount":
		p.readCount(name, value)
	case "qualifiedMinCount", "qualifiedMaxCount":
		p.readQualifiedCount(name, value)
	case "equals", "disjoint", "lessThan", "lessThanOrEquals":
		p.readPair(name, p.iri(node, name, value))
	case "node", "not", "and", "or", "xone":
		p.readLogic(name, value)
	case "closed":
		p.readClosed(value)
	case "sparql":
		p.readSPARQL(value)
	case "js", "expression":
		p.mistake(node, "sh:%s is an extension of SHACL that melnode does not have", name)
	default:
		p.checkSpelling(name)
	}
}

const oftenMisspelt = `nodeKind minInclusive minExclusive maxInclusive maxExclusive minLength maxLength languageIn hasValue uniqueLang
	minCount maxCount qualifiedMinCount qualifiedMaxCount qualifiedValueShape lessThan lessThanOrEquals ignoredProperties datatype class pattern
	property targetClass targetNode targetSubjectsOf targetObjectsOf`

// checkSpelling refuses a parameter in the wrong case, which the standard would silently ignore.
func (p shapeParser) checkSpelling(name string) {
	for right := range strings.FieldsSeq(oftenMisspelt) {
		if name != right && strings.EqualFold(name, right) {
			p.mistake(p.s.term, "sh:%s is spelled sh:%s", name, right)
		}
	}
}

// onFocus adds a constraint of the component that is named after a parameter. Its message is the
// shape's, or else the shape's name followed by the given words.
func (p shapeParser) onFocus(parameter string, t test, format string, args ...any) *constraint {
	c := &constraint{test: t, messages: p.s.messages, demand: fmt.Sprintf(format, args...), weight: 1 + p.s.path.size()}
	c.component = sh(strings.ToUpper(parameter[:1]) + parameter[1:] + "ConstraintComponent")
	if len(c.messages) == 0 {
		c.messages = p.s.says(c.demand)
	}
	p.s.constraints = append(p.s.constraints, c)
	return c
}

// onValues is onFocus for a constraint on each value node.
func (p shapeParser) onValues(parameter string, t test, format string, args ...any) *constraint {
	c := p.onFocus(parameter, t, format, args...)
	c.perValue = true
	return c
}

func (p shapeParser) readNodeKind(value rdf.Term) {
	kind, known := nodeKinds[value]
	if !known {
		p.mistake(p.s.term, "sh:nodeKind must be one of SHACL's six kinds, such as sh:IRI or sh:Literal, not %.100s", value)
	}
	p.onValues("nodeKind", isOfKind(kind), "must be %s", kind.words)
}

func (p shapeParser) readPattern(value rdf.Term) {
	pattern, flags := p.text(p.s.term, "pattern", value), p.single(p.s.term, "flags").Value()
	if err := checkPattern(pattern, flags); err != nil {
		p.mistake(p.s.term, "%v", err)
	}
	p.onValues("pattern", matches(pattern, flags), "must match the pattern %s", pattern)
}

func (p shapeParser) readCount(name string, value rdf.Term) {
	t := countTest{limit: p.natural(p.s.term, name, value), isMinimum: name == "minCount"}
	switch {
	case t.isMinimum && t.limit == 0:
	case t.isMinimum && t.limit == 1:
		p.onFocus(name, t, "is missing").demand = "must be given"
	case t.isMinimum:
		p.onFocus(name, t, "needs at least %d values", t.limit)
	case t.limit == 0:
		p.onFocus(name, t, "is not allowed")
	default:
		p.onFocus(name, t, "may have at most %s", counted(value, "value"))
	}
}

func (p shapeParser) readQualifiedCount(name string, value rdf.Term) {
	node := p.s.term
	qualified := p.single(node, "qualifiedValueShape")
	t := countTest{limit: p.natural(node, name, value), isMinimum: name == "qualifiedMinCount"}
	if qualified.IsZero() || t.isMinimum && t.limit == 0 {
		return
	}
	t.qualified = p.negated(qualified)
	if p.isTrue(node, sh("qualifiedValueShapesDisjoint")) {
		for _, sibling := range p.siblings() {
			if sibling != qualified {
				t.siblings = append(t.siblings, p.negated(sibling))
			}
		}
	}
	words := "may have at most"
	if t.isMinimum {
		words = "needs at least"
	}
	p.onFocus(name, t, "%s %s for which this holds: %s", words, counted(value, "value"), t.qualified.demands()).weight += len(t.siblings)
}

// siblings returns the qualified value shapes of all property shapes beside this one.
func (p shapeParser) siblings() (all []rdf.Term) {
	for _, parent := range p.holders(sh("property"), p.s.term) {
		properties := p.values(parent, sh("property"))
		p.spend(len(properties))
		if p.err != nil {
			return nil
		}
		for _, property := range properties {
			all = append(all, p.values(property, sh("qualifiedValueShape"))...)
		}
	}
	return all
}

// negated is [parser.shape] for one that belongs in [shape.negated].
func (p shapeParser) negated(node rdf.Term) *shape {
	to := p.shape(node)
	p.s.negated = append(p.s.negated, to)
	return to
}

func (p shapeParser) readPair(name string, other rdf.Term) {
	label := localName(other)
	switch name {
	case "equals":
		p.onValues(name, sharedTest{other, true}, "must have the same values as %q", label)
		p.onFocus(name, coversTest{other}, "must have the same values as %q", label)
	case "disjoint":
		p.onValues(name, sharedTest{other, false}, "must have no value in common with %q", label)
	case "lessThan":
		p.onValues(name, orderTest{other, algebra.StrictLess}, "must be less than %q", label)
	default:
		p.onValues(name, orderTest{other, algebra.StrictAtMost}, "must not be greater than %q", label)
	}
}

var logicWords = map[operator]string{
	nodeOperator: "must meet this rule: %s", notOperator: "must not meet this rule: %s", andOperator: "must meet all of these rules: %s",
	orOperator: "must meet one of these rules: %s", xoneOperator: "must meet exactly one of these rules: %s",
}

func (p shapeParser) readLogic(name string, value rdf.Term) {
	t, operands := logicTest{operator: operator(name)}, []rdf.Term{value}
	if t.operator != nodeOperator && t.operator != notOperator {
		operands = p.members(p.s.term, name, value)
	}
	var rules []string
	for _, operand := range operands {
		if t.operator == notOperator || t.operator == xoneOperator {
			t.shapes = append(t.shapes, p.negated(operand))
		} else {
			t.shapes = append(t.shapes, p.shape(operand))
		}
		rules = append(rules, p.shapes[operand].demands())
	}
	p.onValues(name, t, logicWords[t.operator], cmp.Or(shortList(rules, "; "), "none")).weight += len(operands)
}

func (p shapeParser) readClosed(value rdf.Term) {
	if value != trueTerm {
		return
	}
	var allowed []rdf.Term
	if ignored := p.single(p.s.term, "ignoredProperties"); !ignored.IsZero() {
		allowed = p.members(p.s.term, "ignoredProperties", ignored)
	}
	for _, property := range p.values(p.s.term, sh("property")) {
		if path := p.first(property, sh("path")); path.Kind() == rdf.KindIRI {
			allowed = append(allowed, path)
		}
	}
	c := p.onValues("closed", closedTest{allowed}, "must have no other properties")
	c.weight += len(allowed)
	c.messages = p.s.messages // without any, each result gets one that names its property
}
