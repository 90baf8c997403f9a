package form

import (
	"slices"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/internal/shacl"
	"github.com/melnode/melnode/node/internal/lookup"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

const (
	schemaOrg     rdf.Namespace = "https://schema.org/"
	schemaOrgHTTP rdf.Namespace = "http://schema.org/"
	dcElements    rdf.Namespace = "http://purl.org/dc/elements/1.1/"
	foaf          rdf.Namespace = "http://xmlns.com/foaf/0.1/"
)

// standardField is a field of the standard record, with its property's name in each vocabulary.
// Where Dublin Core has none, schema.org's is used.
type standardField struct {
	key                     string
	kind                    Kind
	isSingle                bool
	schema, terms, elements string
}

var standard = []standardField{
	{Title, Line, true, "name", "title", "title"},
	{Summary, Paragraph, true, "description", "description", "description"},
	{URL, Link, true, "url", "", ""},
	{Creator, Agent, false, "creator", "creator", "creator"},
	{Subject, Concept, false, "about", "subject", "subject"},
	{Keywords, Keyword, false, "keywords", "subject", "subject"},
	{Type, Choice, false, "learningResourceType", "", "type"},
	{Level, Choice, false, "educationalLevel", "", ""},
	{Language, Choice, false, "inLanguage", "language", "language"},
	{License, Choice, true, "license", "license", ""},
	{Published, Date, true, "datePublished", "issued", "date"},
	{Publisher, Agent, false, "publisher", "publisher", "publisher"},
	{Contributor, Agent, false, "contributor", "contributor", "contributor"},
}

func standardOf(key string) (field standardField, isStandard bool) {
	at := slices.IndexFunc(standard, func(s standardField) bool { return s.key == key })
	if at < 0 {
		return field, false
	}
	return standard[at], true
}

func standardFields(m *record.Mapping) (fields []*Field) {
	for _, s := range standard {
		field := &Field{Key: s.key, Kind: s.kind, IsSingle: s.isSingle, IsRequired: s.key == Title}
		if s.kind == Choice {
			field.Options = OptionsOf(m, s.key)
		}
		fields = append(fields, field)
	}
	return fields
}

// FacetOf returns the catalogue's facet for the key of a field.
func FacetOf(key string) (facet record.Facet, isFacet bool) {
	facet, isFacet = map[string]record.Facet{
		License: record.FacetLicense, Language: record.FacetLanguage, Type: record.FacetType, Level: record.FacetLevel, Subject: record.FacetSubject,
	}[key]
	return facet, isFacet
}

// OptionsOf returns the licences, languages, types or levels that a mapping knows.
func OptionsOf(m *record.Mapping, key string) (options []rdf.Term) {
	if key == License { // the mapping reads these without a rule
		for _, conditions := range []string{"by", "by-sa", "by-nd", "by-nc", "by-nc-sa", "by-nc-nd"} {
			options = append(options, rdf.IRI("https://creativecommons.org/licenses/"+conditions+"/4.0/"))
		}
	}
	facet, _ := FacetOf(key)
	for _, value := range m.Values(facet) {
		option := rdf.IRI(value)
		if option.Check() != nil || !rdf.HasScheme(value) {
			option = rdf.String(value)
		}
		if !slices.Contains(options, option) {
			options = append(options, option)
		}
	}
	return options
}

// vocabulary is the namespace of a resource's title. Any but those of schema.org and of Dublin
// Core's elements stands for the properties that the importers write.
type vocabulary rdf.Namespace

func vocabularyOf(title rdf.Term) vocabulary {
	namespace, _ := rdf.Split(title.Value())
	return vocabulary(namespace)
}

func isSchemaOrg(n rdf.Namespace) bool { return n == schemaOrg || n == schemaOrgHTTP }

// property returns that of a standard field, and zero for any other.
func (v vocabulary) property(key string) rdf.Term {
	s, isStandard := standardOf(key)
	switch namespace := rdf.Namespace(v); {
	case !isStandard:
		return rdf.Term{}
	case isSchemaOrg(namespace):
		return namespace.Term(s.schema)
	case namespace == dcElements && s.elements != "":
		return namespace.Term(s.elements)
	case s.terms != "":
		return rdf.DCTerms.Term(s.terms)
	default:
		return schemaOrg.Term(s.schema)
	}
}

// class returns that of a new resource. The shape may be nil.
func (v vocabulary) class(shape *shacl.Form) rdf.Term {
	namespace := rdf.Namespace(v)
	if !isSchemaOrg(namespace) {
		namespace = schemaOrg
	}
	if shape == nil || len(shape.Classes) == 0 {
		return namespace.Term("LearningResource")
	}
	// Shapes that know one of schema.org's namespaces alone want the class from there too.
	for _, field := range shape.Fields {
		if own := field.Path.Predicates(); len(own) == 1 && (own[0] == schemaOrg.Term("name") || own[0] == schemaOrgHTTP.Term("name")) {
			namespace, _ = rdf.Split(own[0].Value())
		}
	}
	if usual := namespace.Term("LearningResource"); slices.Contains(shape.Classes, usual) {
		return usual
	}
	return shape.Classes[0]
}

// Example returns a title for [Options], or zero.
func Example(g *lookup.Graph, c store.ContextID) rdf.Triple {
	if c == 0 {
		return rdf.Triple{}
	}
	for _, property := range []rdf.Term{rdf.DCTerms.Term("title"), dcElements.Term("title"), schemaOrg.Term("name"), schemaOrgHTTP.Term("name")} {
		for _, q := range g.First(store.Quad{P: g.ID(property), C: c}, 1) {
			return rdf.Triple{S: g.Term(q.S), P: property, O: g.Term(q.O)}
		}
	}
	return rdf.Triple{}
}
