package infer

import (
	"strings"

	"github.com/melnode/melnode/store/rdf"
)

// Each line is a group of equivalent terms and, after "<", a wider term.
const (
	mappedProperties = `
		dcterms:title dc:title schema:name
		dcterms:description dc:description schema:description
		dcterms:creator dc:creator schema:creator schema:author
		dcterms:contributor dc:contributor schema:contributor
		dcterms:publisher dc:publisher schema:publisher
		dcterms:subject dc:subject schema:about
		dcterms:language dc:language schema:inLanguage
		dcterms:identifier dc:identifier schema:identifier
		dcterms:format dc:format schema:encodingFormat
		dcterms:source dc:source schema:isBasedOn
		dcterms:type dc:type
		dcterms:date dc:date
		dcterms:rights dc:rights
		dcterms:relation dc:relation
		dcterms:coverage dc:coverage
		dcterms:alternative schema:alternateName
		dcterms:audience schema:audience
		dcterms:educationLevel schema:educationalLevel
		dcterms:rightsHolder schema:copyrightHolder
		dcterms:abstract schema:abstract < dcterms:description
		dcterms:created schema:dateCreated < dcterms:date
		dcterms:issued schema:datePublished < dcterms:date
		dcterms:modified schema:dateModified < dcterms:date
		dcterms:license schema:license < dcterms:rights
		dcterms:hasPart schema:hasPart < dcterms:relation
		dcterms:isPartOf schema:isPartOf < dcterms:relation
		dcterms:references schema:citation < dcterms:relation
		dcterms:spatial schema:spatialCoverage < dcterms:coverage
		dcterms:temporal schema:temporalCoverage < dcterms:coverage
		schema:keywords < dcterms:subject
		schema:learningResourceType < dcterms:type
		schema:isbn < dcterms:identifier`
	mappedClasses = `
		dcmitype:Dataset schema:Dataset < schema:CreativeWork
		dcmitype:Image schema:ImageObject < schema:CreativeWork
		dcmitype:MovingImage schema:VideoObject < schema:CreativeWork
		dcmitype:Sound schema:AudioObject < schema:CreativeWork
		dcmitype:Software schema:SoftwareApplication < schema:CreativeWork
		dcmitype:Collection schema:Collection < schema:CreativeWork
		dcmitype:Text < schema:CreativeWork
		dcmitype:Event schema:Event
		dcterms:Location schema:Place
		schema:Book < dcmitype:Text
		schema:Article < dcmitype:Text
		schema:Course < schema:LearningResource
		schema:LearningResource < schema:CreativeWork
		schema:Person < dcterms:Agent
		schema:Organization < dcterms:Agent
		schema:CreativeWork`
	// These have no like in Dublin Core, but two namespaces all the same.
	schemaProperties = `url image sameAs version headline givenName familyName email affiliation provider teaches assesses
		competencyRequired educationalUse educationalRole timeRequired typicalAgeRange interactivityType isAccessibleForFree
		price ratingValue`
)

// Mapping returns statements that mediate between Dublin Core's two namespaces and
// schema.org's two. They count once they are in a context, like any others.
func Mapping() (triples []rdf.Triple) {
	add := func(lines, equivalent, narrower string) {
		for line := range strings.Lines(strings.TrimSpace(lines)) {
			group, wider, isNarrower := strings.Cut(line, "<")
			terms := inBothSchemes(group)
			for _, t := range terms[1:] {
				triples = append(triples, rdf.Triple{S: terms[0], P: term(equivalent), O: t})
			}
			if isNarrower {
				triples = append(triples, rdf.Triple{S: terms[0], P: term(narrower), O: inBothSchemes(wider)[0]})
			}
		}
	}
	add(mappedProperties+"\nschema:"+strings.Join(strings.Fields(schemaProperties), "\nschema:"), "owl:equivalentProperty", "rdfs:subPropertyOf")
	add(mappedClasses, "owl:equivalentClass", "rdfs:subClassOf")
	return triples
}

func inBothSchemes(names string) (terms []rdf.Term) {
	for name := range strings.FieldsSeq(names) {
		switch prefix, local, _ := strings.Cut(name, ":"); prefix {
		case "schema":
			terms = append(terms, term(name), rdf.IRI("http://schema.org/"+local))
		case "dcmitype":
			terms = append(terms, rdf.IRI("http://purl.org/dc/dcmitype/"+local))
		default:
			terms = append(terms, term(name))
		}
	}
	return terms
}
