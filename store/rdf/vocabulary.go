package rdf

import "strings"

// Namespace is the common start of a vocabulary's IRIs.
type Namespace string

// Term returns the IRI of a name in the namespace.
func (n Namespace) Term(name string) Term { return IRI(string(n) + name) }

// Split parts an IRI before its local name, which follows the last #, / or colon.
func Split(iri string) (n Namespace, name string) {
	at := strings.LastIndexAny(iri, "#/:") + 1
	return Namespace(iri[:at]), iri[at:]
}

// The namespaces that melnode itself uses.
const (
	RDF     Namespace = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
	RDFS    Namespace = "http://www.w3.org/2000/01/rdf-schema#"
	XSD     Namespace = "http://www.w3.org/2001/XMLSchema#"
	OWL     Namespace = "http://www.w3.org/2002/07/owl#"
	DCTerms Namespace = "http://purl.org/dc/terms/"
	OA      Namespace = "http://www.w3.org/ns/oa#"
	QEL     Namespace = "http://www.edutella.org/qel#"
	EDU     Namespace = "http://www.edutella.org/edutella#"
	MN      Namespace = "https://github.com/melnode/melnode/ns#"
)

// Prefixes returns the prefixes that queries and messages may use undeclared
// and that writers abbreviate with. The caller owns the map.
func Prefixes() map[string]Namespace {
	return map[string]Namespace{
		"qel":     QEL,
		"mn":      MN,
		"edu":     EDU,
		"rdf":     RDF,
		"rdfs":    RDFS,
		"owl":     OWL,
		"xsd":     XSD,
		"dc":      "http://purl.org/dc/elements/1.1/",
		"dcterms": DCTerms,
		"skos":    "http://www.w3.org/2004/02/skos/core#",
		"foaf":    "http://xmlns.com/foaf/0.1/",
		"oa":      OA,
		"schema":  "https://schema.org/",
	}
}

// Terms of RDF and XML Schema that several packages need.
var (
	RDFType       = RDF.Term("type")
	RDFFirst      = RDF.Term("first")
	RDFRest       = RDF.Term("rest")
	RDFNil        = RDF.Term("nil")
	RDFSubject    = RDF.Term("subject")
	RDFPredicate  = RDF.Term("predicate")
	RDFObject     = RDF.Term("object")
	RDFSeq        = RDF.Term("Seq")
	RDFLangString = RDF.Term("langString")

	XSDString   = XSD.Term("string")
	XSDInteger  = XSD.Term("integer")
	XSDDecimal  = XSD.Term("decimal")
	XSDDouble   = XSD.Term("double")
	XSDFloat    = XSD.Term("float")
	XSDBoolean  = XSD.Term("boolean")
	XSDDateTime = XSD.Term("dateTime")
	XSDDate     = XSD.Term("date")
)
