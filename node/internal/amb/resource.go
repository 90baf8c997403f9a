// Package amb describes the catalogue's works in AMB, the German profile of schema.org for
// learning resources. The portal embeds such a description in a work's page, and an export
// has one on each line.
package amb

import "encoding/json"

// Context is the address of AMB's JSON-LD context.
const Context = "https://w3id.org/kim/amb/context.jsonld"

// Resource is a work in AMB. The profile is stricter than the catalogue, so what it has no
// form for is given in Dublin Core's terms, which AMB allows beside its own.
type Resource struct {
	Context              []any      `json:"@context,omitempty"` // an IRI and an object
	ID                   string     `json:"id"`
	Type                 []string   `json:"type,omitempty"`
	Name                 string     `json:"name,omitempty"`
	Description          string     `json:"description,omitempty"`
	URL                  *Link      `json:"url,omitempty"`
	SameAs               []Link     `json:"sameAs,omitempty"`
	Image                string     `json:"image,omitempty"`
	Keywords             []string   `json:"keywords,omitempty"`
	Creator              []Agent    `json:"creator,omitempty"`
	Contributor          []Agent    `json:"contributor,omitempty"`
	Publisher            []Agent    `json:"publisher,omitempty"`
	InLanguage           []string   `json:"inLanguage,omitempty"`
	DatePublished        string     `json:"datePublished,omitempty"`
	DateModified         string     `json:"dateModified,omitempty"`
	License              *Link      `json:"license,omitempty"`
	About                []Concept  `json:"about,omitempty"`
	LearningResourceType []Concept  `json:"learningResourceType,omitempty"`
	EducationalLevel     []Concept  `json:"educationalLevel,omitempty"`
	HasPart              []Resource `json:"hasPart,omitempty"`
	IsPartOf             []Resource `json:"isPartOf,omitempty"`
	MainEntityOfPage     []Link     `json:"mainEntityOfPage,omitempty"`

	Issued        string  `json:"http://purl.org/dc/terms/issued,omitempty"`   // a year or a month
	Modified      string  `json:"http://purl.org/dc/terms/modified,omitempty"` // likewise
	OtherLicenses []Value `json:"http://purl.org/dc/terms/license,omitempty"`
	OtherSubjects []Value `json:"http://purl.org/dc/terms/subject,omitempty"`
	OtherTypes    []Value `json:"http://purl.org/dc/terms/type,omitempty"`
	OtherLevels   []Value `json:"http://purl.org/dc/terms/educationLevel,omitempty"`

	// Only an export has the rest. In the catalogue's mapping, the properties of further names and
	// descriptions rank behind AMB's, so that an import prefers the same name again.
	OtherNames        []Value `json:"http://www.w3.org/2000/01/rdf-schema#label,omitempty"`
	OtherDescriptions []Value `json:"http://purl.org/dc/terms/abstract,omitempty"`
	Alternatives      []Value `json:"http://purl.org/dc/terms/alternative,omitempty"`
	OtherLanguages    []Value `json:"http://purl.org/dc/terms/language,omitempty"`
	Identifiers       []Value `json:"http://purl.org/dc/terms/identifier,omitempty"`
	Venue             []Value `json:"http://purl.org/dc/terms/isPartOf,omitempty"`
	DifferentFrom     []Link  `json:"http://www.w3.org/2002/07/owl#differentFrom,omitempty"`
}

// Link refers to something by its IRI.
type Link struct {
	ID string `json:"id"`
}

// AgentType is one of AMB's two classes of agents.
type AgentType string

// The classes of agents.
const (
	Person       AgentType = "Person"
	Organization AgentType = "Organization"
)

// Agent is a person or an organisation.
type Agent struct {
	ID     string    `json:"id,omitempty"`
	Type   AgentType `json:"type"`
	Name   string    `json:"name"`
	SameAs *Link     `json:"sameAs,omitempty"` // in place of ID: see [Exporter]
}

// Concept is a subject, a type or a level.
type Concept struct {
	ID        string            `json:"id"`
	Type      string            `json:"type,omitempty"`
	PrefLabel map[string]string `json:"prefLabel,omitempty"`
	Name      string            `json:"name,omitempty"` // a label in an unknown language
}

// Value is a concept, or else a text.
type Value struct {
	Concept  *Concept `json:"-"`
	Text     string   `json:"@value"`
	Language string   `json:"@language,omitempty"`
}

// MarshalJSON writes a node or a value object of JSON-LD.
func (v Value) MarshalJSON() ([]byte, error) {
	if v.Concept != nil {
		return json.Marshal(v.Concept)
	}
	type valueObject Value // which lacks this method
	return json.Marshal(valueObject(v))
}

func reference(iri string) Value { return Value{Concept: &Concept{ID: iri}} }
