package infer

import (
	"strings"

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

// modern returns the term that took the place of one of DAML+OIL, and any other as it is.
func modern(t rdf.Term) rdf.Term {
	if today, ok := successors[t]; ok {
		return today
	}
	return t
}
