package infer

import (
	"strings"

	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/internal/draft"
	"github.com/melnode/melnode/store/rdf"
)

// spelling is a term of DAML+OIL, and the one that took its place.
type spelling struct {
	daml, today rdf.Term
	isClass     bool
}

var spellings, successors = func() (list []spelling, successors map[rdf.Term]rdf.Term) {
	const (
		kept = `rdf:type rdf:value rdf:first rdf:rest rdf:nil rdf:List rdf:Property rdfs:subClassOf rdfs:subPropertyOf
			rdfs:domain rdfs:range rdfs:label rdfs:comment rdfs:seeAlso rdfs:isDefinedBy rdfs:Literal rdfs:Datatype
			owl:Class owl:Thing owl:Nothing owl:Restriction owl:Ontology owl:ObjectProperty owl:DatatypeProperty
			owl:TransitiveProperty owl:disjointWith owl:unionOf owl:disjointUnionOf owl:intersectionOf owl:complementOf
			owl:oneOf owl:onProperty owl:hasValue owl:minCardinality owl:maxCardinality owl:cardinality owl:inverseOf
			owl:versionInfo owl:imports`
		renamed = `equivalentTo=owl:sameAs sameIndividualAs=owl:sameAs differentIndividualFrom=owl:differentFrom
			sameClassAs=owl:equivalentClass samePropertyAs=owl:equivalentProperty toClass=owl:allValuesFrom
			hasClass=owl:someValuesFrom hasClassQ=owl:onClass minCardinalityQ=owl:minQualifiedCardinality
			maxCardinalityQ=owl:maxQualifiedCardinality cardinalityQ=owl:qualifiedCardinality
			UniqueProperty=owl:FunctionalProperty UnambiguousProperty=owl:InverseFunctionalProperty`
	)
	successors = map[rdf.Term]rdf.Term{}
	for _, daml := range []rdf.Namespace{"http://www.daml.org/2001/03/daml+oil#", "http://www.daml.org/2000/12/daml+oil#"} {
		for word := range strings.FieldsSeq(kept + " " + renamed) {
			old, today, isRenamed := strings.Cut(word, "=")
			if !isRenamed {
				_, old, _ = strings.Cut(word, ":")
				today = word
			}
			list = append(list, spelling{daml.Term(old), term(today), old[0] <= 'Z'})
			successors[daml.Term(old)] = term(today)
		}
	}
	return list, successors
}()

// The rows of these are the spellings that are in use.
var (
	propertyInDAML = newRule("daml", ordinary, "cell ?p owl:sameAs ?q | stored ?x ?p ?y -> ?x ?q ?y")
	classInDAML    = newRule("daml", ordinary, "cell ?c owl:sameAs ?d | stored ?x a ?c -> ?x a ?d")
)

// isSpelled tests whether an argument is a term, or one whose place that took.
func isSpelled(a algebra.Arg, today rdf.Term) algebra.Expr {
	args := []algebra.Expr{a, algebra.Arg{Term: today}}
	for _, s := range spellings {
		if s.today == today {
			args = append(args, algebra.Arg{Term: s.daml})
		}
	}
	return draft.Apply(algebra.In, args...)
}

// modern returns the term that took the place of one of DAML+OIL, and any other as it is.
func modern(t rdf.Term) rdf.Term {
	if today, ok := successors[t]; ok {
		return today
	}
	return t
}
