// Package record reads the statements of one context as normalised records,
// whatever their vocabulary. A [Mapping] says which property fills which field,
// and an [Extractor] applies it.
//
// A record is a function of one context's triples and the mapping alone. It does
// not depend on term ids, so two nodes with the same statements have the same records.
package record

import (
	"iter"
	"strings"

	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// Kind says what a record describes. The numbers are part of the index's format.
type Kind uint8

// The kinds of record. The catalogue lists only resources.
const (
	KindOther      Kind = iota // anything else that is the subject of a statement
	KindResource               // something to learn from: a course, a book, a video
	KindAgent                  // a person or an organisation
	KindConcept                // a subject, type or level of a vocabulary
	KindAnnotation             // a comment on something else
)

// Text is a string with its language.
type Text struct {
	Value    string
	Language string // the literal's tag in lower case, or ""
}

// Agent is a person or an organisation. At least one of the fields is set.
type Agent struct {
	Name string // "Ada Lovelace" or "Lovelace, Ada", as the source has it
	ID   string // an IRI, or ""
}

// Date is "2024", "2024-03" or "2024-03-15", or "" if unknown. Dates sort as strings.
type Date string

// Year returns the date's year, or 0.
func (d Date) Year() int {
	year := 0
	for _, digit := range d[:min(len(d), 4)] {
		year = 10*year + int(digit-'0')
	}
	return year
}

// MaxSourceOrigins is the most that a record has. Anybody can claim sources, and each hit names them all.
const MaxSourceOrigins = 100

// Record is one subject as one context describes it, with the blank nodes under it.
// No list holds a value twice. Texts and agents come in the order of the mapping's
// properties, and then in that of an RDF list or an import's list of creators, or else of the alphabet. The other lists are sorted.
type Record struct {
	ID   string // the subject's IRI, or "_:" and the label of a blank node
	Kind Kind

	Names        []Text // titles, with their subtitles; a concept's preferred labels; a person's names
	OtherNames   []Text // alternative titles and labels
	Descriptions []Text
	Keywords     []Text // also the subjects that are given as texts

	URL   string // where to open it: an http or https URL, or ""
	Image string // likewise

	Creators, Contributors, Publishers []Agent
	Published, Modified                Date

	// The values of the facets. Each is an IRI, or a text where the source gives
	// no more. A language is a code such as "en". See [Label].
	Licenses, Languages, Types, Subjects, Levels []string

	Identifiers []string // as written: DOIs, ISBNs, further URLs, local numbers
	Venue       string   // the journal, conference or series, where it is given as a text

	// Links to other records, by their IDs. Either end may state a link: a course
	// may list its Parts, or a part name what it is PartOf.
	SameAs, DifferentFrom []string
	Broader, Narrower     []string
	PartOf, Parts         []string

	// SourceOrigins are those from which the context's own origin claims to have the record, as a broker's view does.
	SourceOrigins []store.Origin

	// Other has the texts of the description that no other field of [Record.Texts] has
	// word for word. So no word of a string is lost, unless the record is Partial.
	Other []Text

	Partial bool // the description is too large, and only some of it was read
}

// IsBlank reports whether the record's subject is a blank node.
func (r *Record) IsBlank() bool { return strings.HasPrefix(r.ID, "_:") }

// SubjectOf returns the term that a record's ID stands for.
func SubjectOf(id string) rdf.Term {
	if label, isBlank := strings.CutPrefix(id, "_:"); isBlank {
		return rdf.Blank(label)
	}
	return rdf.IRI(id)
}

// idOf is the inverse of [SubjectOf].
func idOf(subject rdf.Term) string {
	if subject.Kind() == rdf.KindBlank {
		return "_:" + subject.Value()
	}
	return subject.Value()
}

// reset empties the record, and keeps the room of its lists.
func (r *Record) reset() {
	*r = Record{
		Names: r.Names[:0], OtherNames: r.OtherNames[:0], Descriptions: r.Descriptions[:0], Keywords: r.Keywords[:0],
		Creators: r.Creators[:0], Contributors: r.Contributors[:0], Publishers: r.Publishers[:0],
		Licenses: r.Licenses[:0], Languages: r.Languages[:0], Types: r.Types[:0], Subjects: r.Subjects[:0], Levels: r.Levels[:0],
		Identifiers: r.Identifiers[:0], SameAs: r.SameAs[:0], DifferentFrom: r.DifferentFrom[:0],
		Broader: r.Broader[:0], Narrower: r.Narrower[:0], PartOf: r.PartOf[:0], Parts: r.Parts[:0],
		SourceOrigins: r.SourceOrigins[:0], Other: r.Other[:0],
	}
}

// Field is a class of texts that a search weighs alike. The numbers are part of the index's format.
type Field uint8

// The fields, and their number.
const (
	FieldTitle Field = iota
	FieldCreator
	FieldKeyword
	FieldDescription
	FieldOther
	NumFields = iota
)

// Texts yields all that the record is found by, field by field in ascending order.
func (r *Record) Texts() iter.Seq2[Field, Text] {
	return func(yield func(Field, Text) bool) {
		texts := func(field Field, list []Text) bool {
			for _, text := range list {
				if !yield(field, text) {
					return false
				}
			}
			return true
		}
		agents := func(field Field, list []Agent) bool {
			for _, agent := range list {
				if agent.Name != "" && !yield(field, Text{Value: agent.Name}) {
					return false
				}
			}
			return true
		}
		_ = texts(FieldTitle, r.Names) && texts(FieldTitle, r.OtherNames) &&
			agents(FieldCreator, r.Creators) && agents(FieldCreator, r.Contributors) &&
			texts(FieldKeyword, r.Keywords) && texts(FieldDescription, r.Descriptions) &&
			agents(FieldOther, r.Publishers) && texts(FieldOther, r.Other)
	}
}

// Facet is a field by whose values a catalogue is filtered. The numbers are part of the index's format.
type Facet uint8

// The facets, and their number.
const (
	FacetLicense Facet = iota
	FacetLanguage
	FacetType
	FacetSubject
	FacetLevel
	NumFacets = iota
)

// String returns the name of the facet's filter.
func (f Facet) String() string {
	return [NumFacets]string{"license", "language", "type", "subject", "level"}[f]
}

// Values returns the record's values of a facet.
func (r *Record) Values(f Facet) []string { return *r.facet(f) }

func (r *Record) facet(f Facet) *[]string {
	return [NumFacets]*[]string{&r.Licenses, &r.Languages, &r.Types, &r.Subjects, &r.Levels}[f]
}

// Best returns the first text in the language, or else the first in English, or
// else the first without a language, or else the first of all.
func Best(texts []Text, language string) Text {
	for _, wanted := range [...]string{language, "en", ""} {
		for _, text := range texts {
			if primary, _, _ := strings.Cut(text.Language, "-"); primary == wanted {
				return text
			}
		}
	}
	if len(texts) == 0 {
		return Text{}
	}
	return texts[0]
}
