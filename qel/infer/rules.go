package infer

import (
	"fmt"
	"strings"

	"github.com/melnode/melnode/store/rdf"
)

// The rules have the names that "RDF 1.1 Semantics" and "OWL 2 Profiles" give them.
// In a schema part, ?value is an individual, whose aliases need not be known.

var (
	subProperty = newRule("prp-spo1", ordinary, "?p rdfs:subPropertyOf ?q | ?x ?p ?y -> ?x ?q ?y")
	subClass    = newRule("cax-sco", ordinary, "?c rdfs:subClassOf ?d | ?x a ?c -> ?x a ?d")
	domainRule  = newRule("prp-dom", ordinary, "?p rdfs:domain ?c | direct ?x ?p ?y -> ?x a ?c")
	rangeRule   = newRule("prp-rng", ordinary, "?p rdfs:range ?c | direct ?x ?p ?y -> ?y a ?c")
)

var rdfsRules = []*Rule{
	subProperty, subClass, domainRule, rangeRule,
	newRule("scm-spo", closure, "direct ?p rdfs:subPropertyOf ?q, ?q rdfs:subPropertyOf ?r -> ?p rdfs:subPropertyOf ?r"),
	newRule("scm-sco", closure, "direct ?c rdfs:subClassOf ?d, ?d rdfs:subClassOf ?e -> ?c rdfs:subClassOf ?e"),
	newRule("rdfs6", axiomatic, "?p a rdf:Property -> ?p rdfs:subPropertyOf ?p"),
	newRule("rdfs8", axiomatic, "?c a rdfs:Class -> ?c rdfs:subClassOf rdfs:Resource, ?c rdfs:subClassOf ?c"),
	newRule("rdfs12", ordinary, "?p a rdfs:ContainerMembershipProperty -> ?p rdfs:subPropertyOf rdfs:member"),
	newRule("rdfs13", ordinary, "?d a rdfs:Datatype -> ?d rdfs:subClassOf rdfs:Literal"),
	newRule("rdfD2", axiomatic, "stored ?x ?p ?y -> ?p a rdf:Property"),
	newRule("rdfs4", axiomatic, "stored ?x ?p ?y -> ?x a rdfs:Resource, ?p a rdfs:Resource, ?y a rdfs:Resource"),
	newRule("rdfs-class", axiomatic, "uniform ?x a ?c -> ?c a rdfs:Class"),
	newRule("rdfs-ordinal", axiomatic, "stored ?x ?p ?y, ordinal ?p -> ?p a rdfs:ContainerMembershipProperty, ?x rdfs:member ?y"),
}

// listRules make the view [cell].
var listRules = []*Rule{
	newRule("list", ordinary, "plain ?l rdf:first ?y -> cell ?l rdf:rest ?l"),
	newRule("list", ordinary, "cell ?l rdf:rest ?k, plain ?k rdf:rest ?next -> cell ?l rdf:rest ?next"),
}

// item is the patterns that bind a variable to each item of the list ?l.
func item(variable string) string {
	return fmt.Sprintf("cell ?l rdf:rest %[1]s-cell, plain %[1]s-cell rdf:first %[1]s", variable)
}

const (
	atMost    = "?r owl:maxCardinality ?n, ?r owl:onProperty ?p"
	atMostOf  = "?r owl:maxQualifiedCardinality ?n, ?r owl:onProperty ?p, ?r owl:onClass ?c"
	atMostAny = "?r owl:maxQualifiedCardinality ?n, ?r owl:onProperty ?p, ?r owl:onClass ?c, thing ?c"
	twoValues = "?x ?p ?y, ?x ?p ?z, distinct ?y ?z"
	twins     = "?r owl:onProperty ?p, ?s owl:onProperty ?p"
	subOver   = "?r owl:onProperty ?p, ?s owl:onProperty ?q, ?p rdfs:subPropertyOf ?q"
	subUnder  = "?r owl:onProperty ?p, ?s owl:onProperty ?p, ?c rdfs:subClassOf ?d"
)

var owlRules = []*Rule{
	newRule("eq-ref", axiomatic, "stored ?x ?p ?y -> ?x owl:sameAs ?x, ?p owl:sameAs ?p, ?y owl:sameAs ?y"),
	// Symmetry and transitivity follow from these. A literal never stands for another term.
	newRule("link", foundLink, "plain ?x owl:sameAs ?y, resource ?x, resource ?y -> link ?x owl:sameAs ?y, link ?y owl:sameAs ?x"),
	newRule("eq-sym", equality, "plain ?x owl:sameAs ?y -> ?x owl:sameAs ?y, ?y owl:sameAs ?x"),
	newRule("eq-rep-s", equality, "link ?x owl:sameAs ?z, ?x ?p ?y -> ?z ?p ?y"),
	newRule("eq-rep-p", equality, "link ?p owl:sameAs ?q, ?x ?p ?y -> ?x ?q ?y"),
	newRule("eq-rep-o", equality, "link ?y owl:sameAs ?z, ?x ?p ?y -> ?x ?p ?z"),

	newRule("prp-fp", ordinary, "?p a owl:FunctionalProperty | "+twoValues+" -> ?y owl:sameAs ?z"),
	newRule("prp-ifp", ordinary, "?p a owl:InverseFunctionalProperty | ?y ?p ?x, ?z ?p ?x, distinct ?y ?z -> ?y owl:sameAs ?z"),
	newRule("prp-symp", ordinary, "?p a owl:SymmetricProperty | ?x ?p ?y -> ?y ?p ?x"),
	newRule("prp-trp", ordinary, "?p a owl:TransitiveProperty | ?x ?p ?y, ?y ?p ?z -> ?x ?p ?z"),
	newRule("prp-inv1", ordinary, "?p owl:inverseOf ?q | ?x ?p ?y -> ?y ?q ?x"),
	newRule("prp-inv2", ordinary, "?q owl:inverseOf ?p | ?x ?p ?y -> ?y ?q ?x"),

	newRule("cls-oo", ordinary, "?c owl:oneOf ?l | "+item("?x")+" -> ?x a ?c"),
	newRule("cls-svf1", ordinary, "?r owl:someValuesFrom ?c, ?r owl:onProperty ?p | ?x ?p ?y, ?y a ?c -> ?x a ?r"),
	newRule("cls-svf2", ordinary, "?r owl:someValuesFrom ?c, ?r owl:onProperty ?p, thing ?c | ?x ?p ?y -> ?x a ?r"),
	newRule("cls-avf", ordinary, "?r owl:allValuesFrom ?c, ?r owl:onProperty ?p | ?x a ?r, ?x ?p ?y -> ?y a ?c"),
	newRule("cls-hv1", ordinary, "?r owl:hasValue ?value, ?r owl:onProperty ?p | ?x a ?r -> ?x ?p ?value"),
	newRule("cls-hv2", ordinary, "?r owl:hasValue ?value, ?r owl:onProperty ?p | ?x ?p ?value -> ?x a ?r"),
	newRule("cls-maxc2", ordinary, atMost+", one ?n | ?x a ?r, "+twoValues+" -> ?y owl:sameAs ?z"),
	newRule("cls-maxqc3", ordinary, atMostOf+", one ?n | ?x a ?r, "+twoValues+", ?y a ?c, ?z a ?c -> ?y owl:sameAs ?z"),
	newRule("cls-maxqc4", ordinary, atMostAny+", one ?n | ?x a ?r, "+twoValues+" -> ?y owl:sameAs ?z"),
	newRule("disjoint-union", ordinary, "?c owl:disjointUnionOf ?l -> ?c owl:unionOf ?l"),

	// What the rules about all literals add to cls-svf1 and cls-hv2.
	newRule("dt-type2", ordinary, "?r owl:someValuesFrom ?c, ?r owl:onProperty ?p, datatype ?c | ?x ?p ?y, inside ?y ?c -> ?x a ?r"),
	newRule("dt-eq", ordinary, "?r owl:hasValue ?value, ?r owl:onProperty ?p, literal ?value | ?x ?p ?y, same ?y ?value -> ?x a ?r"),

	// With cax-sco and prp-spo1, these also do what cax-eqc, prp-eqp, cls-int2 and cls-uni say.
	newRule("scm-cls", ordinary, "?c a owl:Class -> ?c rdfs:subClassOf owl:Thing"),
	newRule("scm-cls", shortcut, "?c a owl:Class -> ?c rdfs:subClassOf ?c, ?c owl:equivalentClass ?c, owl:Nothing rdfs:subClassOf ?c"),
	newRule("scm-op", shortcut, "?p a owl:ObjectProperty -> ?p rdfs:subPropertyOf ?p, ?p owl:equivalentProperty ?p"),
	newRule("scm-dp", shortcut, "?p a owl:DatatypeProperty -> ?p rdfs:subPropertyOf ?p, ?p owl:equivalentProperty ?p"),
	newRule("scm-eqc1", ordinary, "lean ?c owl:equivalentClass ?d -> ?c rdfs:subClassOf ?d, ?d rdfs:subClassOf ?c"),
	newRule("scm-eqp1", ordinary, "lean ?p owl:equivalentProperty ?q -> ?p rdfs:subPropertyOf ?q, ?q rdfs:subPropertyOf ?p"),
	newRule("scm-eqc2", shortcut, "?c rdfs:subClassOf ?d, ?d rdfs:subClassOf ?c -> ?c owl:equivalentClass ?d"),
	newRule("scm-eqp2", shortcut, "?p rdfs:subPropertyOf ?q, ?q rdfs:subPropertyOf ?p -> ?p owl:equivalentProperty ?q"),
	newRule("scm-dom1", shortcut, "?p rdfs:domain ?c, ?c rdfs:subClassOf ?d -> ?p rdfs:domain ?d"),
	newRule("scm-dom2", shortcut, "?q rdfs:domain ?c, ?p rdfs:subPropertyOf ?q -> ?p rdfs:domain ?c"),
	newRule("scm-rng1", shortcut, "?p rdfs:range ?c, ?c rdfs:subClassOf ?d -> ?p rdfs:range ?d"),
	newRule("scm-rng2", shortcut, "?q rdfs:range ?c, ?p rdfs:subPropertyOf ?q -> ?p rdfs:range ?c"),
	newRule("scm-hv", shortcut, "?r owl:hasValue ?y, ?s owl:hasValue ?y, "+subOver+" -> ?r rdfs:subClassOf ?s"),
	newRule("scm-svf1", ordinary, "?r owl:someValuesFrom ?c, ?s owl:someValuesFrom ?d, "+subUnder+" -> ?r rdfs:subClassOf ?s"),
	newRule("scm-svf2", ordinary, "?r owl:someValuesFrom ?c, ?s owl:someValuesFrom ?c, "+subOver+" -> ?r rdfs:subClassOf ?s"),
	newRule("scm-avf1", ordinary, "?r owl:allValuesFrom ?c, ?s owl:allValuesFrom ?d, "+subUnder+" -> ?r rdfs:subClassOf ?s"),
	newRule("scm-avf2", ordinary, "?r owl:allValuesFrom ?c, ?s owl:allValuesFrom ?c, "+subOver+" -> ?s rdfs:subClassOf ?r"),
	// The schema is read without rdfs6 and rdfs10, by which the four above would cover these.
	newRule("scm-svf1", ordinary, "?r owl:someValuesFrom ?c, ?s owl:someValuesFrom ?c, "+twins+" -> ?r rdfs:subClassOf ?s"),
	newRule("scm-avf1", ordinary, "?r owl:allValuesFrom ?c, ?s owl:allValuesFrom ?c, "+twins+" -> ?r rdfs:subClassOf ?s"),
	newRule("scm-int", ordinary, "?c owl:intersectionOf ?l, "+item("?d")+" -> ?c rdfs:subClassOf ?d"),
	newRule("scm-uni", ordinary, "?c owl:unionOf ?l, "+item("?d")+" -> ?d rdfs:subClassOf ?c"),
}

// axioms makes triples of rows that each have a property, an object, and its subjects.
func axioms(rows ...string) (triples []rdf.Triple) {
	for _, row := range rows {
		words := strings.Fields(row)
		for _, subject := range words[2:] {
			triples = append(triples, rdf.Triple{S: term(subject), P: term(words[0]), O: term(words[1])})
		}
	}
	return triples
}

var rdfsAxioms = axioms(
	"a rdf:List rdf:nil",
	"a rdfs:Datatype xsd:string rdf:langString",
	"rdfs:domain rdf:Property rdfs:domain rdfs:range rdfs:subPropertyOf",
	"rdfs:domain rdfs:Class rdfs:subClassOf",
	"rdfs:domain rdf:Statement rdf:subject rdf:predicate rdf:object",
	"rdfs:domain rdf:List rdf:first rdf:rest",
	"rdfs:domain rdfs:Resource rdf:type rdfs:member rdfs:seeAlso rdfs:isDefinedBy rdfs:comment rdfs:label rdf:value",
	"rdfs:range rdfs:Class rdf:type rdfs:domain rdfs:range rdfs:subClassOf",
	"rdfs:range rdf:Property rdfs:subPropertyOf",
	"rdfs:range rdf:List rdf:rest",
	"rdfs:range rdfs:Literal rdfs:comment rdfs:label",
	"rdfs:range rdfs:Resource rdf:subject rdf:predicate rdf:object rdfs:member rdf:first rdfs:seeAlso rdfs:isDefinedBy rdf:value",
	"rdfs:subClassOf rdfs:Container rdf:Alt rdf:Bag rdf:Seq",
	"rdfs:subClassOf rdf:Property rdfs:ContainerMembershipProperty",
	"rdfs:subClassOf rdfs:Class rdfs:Datatype",
	"rdfs:subPropertyOf rdfs:seeAlso rdfs:isDefinedBy",
)

// owlAxioms are cls-thing, cls-nothing1, prp-ap and dt-type1.
var owlAxioms = axioms(
	"a owl:Class owl:Thing owl:Nothing",
	`a owl:AnnotationProperty rdfs:label rdfs:comment rdfs:seeAlso rdfs:isDefinedBy
		owl:deprecated owl:versionInfo owl:priorVersion owl:backwardCompatibleWith owl:incompatibleWith`,
	`a rdfs:Datatype rdf:PlainLiteral rdf:XMLLiteral rdfs:Literal xsd:decimal xsd:integer xsd:nonNegativeInteger
		xsd:nonPositiveInteger xsd:positiveInteger xsd:negativeInteger xsd:long xsd:int xsd:short xsd:byte xsd:unsignedLong
		xsd:unsignedInt xsd:unsignedShort xsd:unsignedByte xsd:float xsd:double xsd:normalizedString xsd:token xsd:language
		xsd:Name xsd:NCName xsd:NMTOKEN xsd:boolean xsd:hexBinary xsd:base64Binary xsd:anyURI xsd:dateTime xsd:dateTimeStamp`,
)
