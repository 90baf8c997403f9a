package apitypes

import "github.com/melnode/melnode/store"

// Work is one resource, as all its descriptions together give it. The names of the fields
// in JSON are those of AMB, the German profile of schema.org for learning resources.
type Work struct {
	// ID is one of the work's IRIs, and SameAs has the others.
	ID     string   `json:"id"`
	SameAs []string `json:"sameAs,omitempty"`

	Name        string   `json:"name"`
	Description string   `json:"description,omitempty"`
	URL         string   `json:"url,omitempty"`      // where to open it
	DeadLink    bool     `json:"deadLink,omitempty"` // this node has checked URL, and it leads nowhere
	Image       string   `json:"image,omitempty"`
	Keywords    []string `json:"keywords,omitempty"`

	// TextLanguages has the language tags of name and description, by those keys, where they have any.
	TextLanguages map[string]string `json:"textLanguages,omitempty"`

	Creator     []Agent `json:"creator,omitempty"`
	Contributor []Agent `json:"contributor,omitempty"`
	Publisher   []Agent `json:"publisher,omitempty"`

	InLanguage []string `json:"inLanguage,omitempty"`
	// A date is a year, a year and a month, or a day: 2024, 2024-03 or 2024-03-15.
	DatePublished string `json:"datePublished,omitempty"`
	DateModified  string `json:"dateModified,omitempty"`

	License              *License  `json:"license,omitempty"`
	About                []Concept `json:"about,omitempty"`
	LearningResourceType []Concept `json:"learningResourceType,omitempty"`
	EducationalLevel     []Concept `json:"educationalLevel,omitempty"`

	HasPart  []Part `json:"hasPart,omitempty"`
	IsPartOf []Part `json:"isPartOf,omitempty"`

	// Origins are those that describe the work, the most trusted first. Sources has the same, with their names.
	Origins []store.Origin `json:"origins"`
	Sources []Source       `json:"sources,omitempty"`
	// Members are the descriptions that were joined, the most trusted first. A hit of a search has none.
	Members []Member `json:"members,omitempty"`
	// FieldOrigins has, by a field's name in JSON, the origins that state what the field shows.
	FieldOrigins map[string][]store.Origin `json:"fieldOrigins,omitempty"`

	// Score is the work's relevance to the words. It compares only with others of the same answer.
	Score float64 `json:"score,omitempty"`
}

// Agent is a person or an organisation.
type Agent struct {
	ID   string `json:"id,omitempty"`
	Name string `json:"name"`
}

// License is a licence. Its ID is a value of the facet license.
type License struct {
	ID   string `json:"id"`
	Name string `json:"name,omitempty"`
}

// Concept is a subject, a type or a level. Its ID is a value of that facet.
type Concept struct {
	ID string `json:"id"`
	// PrefLabel has its labels by language, where "und" stands for an unknown one.
	PrefLabel map[string]string `json:"prefLabel,omitempty"`
	// Label is the one that suits the request's locale best.
	Label string `json:"label"`
}

// Part names a work that is a part of another, or the one that it is a part of.
type Part struct {
	ID   string `json:"id"`
	Name string `json:"name,omitempty"`
	URL  string `json:"url,omitempty"`
}

// Source is an origin that describes a work.
type Source struct {
	UUID store.Origin `json:"uuid"`
	// Name is as [Names.Origin] spells it.
	Name     string          `json:"name"`
	Contexts []store.Context `json:"contexts,omitempty"` // those that describe the work
}

// Member is what one context says of one of a work's IRIs.
type Member struct {
	ID      string        `json:"id"`
	Context store.Context `json:"context"`
	Name    string        `json:"name,omitempty"`
	URL     string        `json:"url,omitempty"`
}
