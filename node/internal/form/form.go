// Package form is a resource as labelled fields, and turns what a person enters there into a change.
//
// The catalogue's mapping sorts the statements into the fields of the standard record, which a
// context's shapes may name, order and extend. A change keeps to the vocabulary that it finds: an
// edited value keeps its property, its datatype and its structure, and a new one is made like its neighbours.
//
// Nothing is kept between showing a form and taking it. Each [Row] carries a digest of the value
// that it showed, so [Field.Enter] can merge the entries with whatever the statements are by then.
package form

import (
	"cmp"
	"slices"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/internal/shacl"
	"github.com/melnode/melnode/store/rdf"
)

// Kind says how the values of a field are entered.
type Kind string

// The kinds of field.
const (
	Line      Kind = "line"
	Paragraph Kind = "paragraph"
	Link      Kind = "link"
	Date      Kind = "date"
	Agent     Kind = "agent"
	Keyword   Kind = "keyword"
	Choice    Kind = "choice"  // among the field's Options
	Concept   Kind = "concept" // found in a vocabulary
)

// The keys of the standard record's fields are their names in the catalogue's mapping.
const (
	Title       = "name"
	Summary     = "description"
	URL         = "url"
	Creator     = "creator"
	Subject     = "subject"
	Keywords    = "keywords"
	Type        = "type"
	Level       = "level"
	Language    = "language"
	License     = "license"
	Published   = "datePublished"
	Publisher   = "publisher"
	Contributor = "contributor"
)

// Field is one labelled part of a form.
type Field struct {
	Key  string
	Kind Kind
	// IsSingle says that there should be one value, or one in each language.
	IsSingle, IsRequired bool
	// IsExtra says that only the shapes know the field.
	IsExtra bool
	Options []rdf.Term
	// Shape is what the shapes say of the field. It is zero if they say nothing.
	Shape shacl.Field

	// Property takes new values. It is zero if the person may add none.
	Property rdf.Term
	Values   []Value
	// IsTooLong says that there are more than [MaxValues] values, of which the field then has none.
	IsTooLong bool
	// Rows has an entry for each of the Values, in their order, and then those that are to be added.
	Rows []Row
	// IsOrdered says that the person may move the rows, and IsMoved that they have. See [Field.Order].
	IsOrdered, IsMoved bool
	// Problem is set by [Form.Change].
	Problem Problem
}

// HasLanguage reports whether the person says in which language each text is.
func (f *Field) HasLanguage() bool {
	isText := f.Shape.Datatype.IsZero() && !f.IsExtra || f.Shape.Datatype == rdf.RDFLangString
	return isText && (f.Kind == Line || f.Kind == Paragraph)
}

// Form is the fields of one resource in one context.
type Form struct {
	Fields []*Field
	// TextLanguage is that of the title, which new texts get unless the person chooses another.
	TextLanguage string

	description *Description
	options     Options
	class       rdf.Term // of a new resource
}

// Options says which fields a form has.
type Options struct {
	Mapping *record.Mapping
	Shapes  []shacl.Form
	// Example is the title of any resource of the context, or zero. One without a title follows its vocabulary.
	Example rdf.Triple
	// Allowed, unless it is empty, has the only properties that the person may change.
	Allowed []string
}

func (o Options) allows(property rdf.Term) bool {
	return len(o.Allowed) == 0 || slices.Contains(o.Allowed, property.Value())
}

// New returns the form of a description.
func New(d *Description, o Options) *Form {
	f := &Form{description: d, options: o, Fields: standardFields(o.Mapping)}
	shape := f.chooseShape()
	if shape != nil {
		f.follow(shape)
	}
	for _, t := range d.about[d.Resource] {
		for _, value := range f.valuesOf(t) {
			if field := f.fieldFor(value); field != nil {
				field.include(value)
			}
		}
	}
	if authors := f.Field(Creator); authors.Kind == Agent && len(authors.Values) <= MaxValues {
		f.sortAuthors(authors)
	}
	example := o.Example
	if titles := f.Field(Title).Values; len(titles) > 0 {
		example = rdf.Triple{P: titles[0].Property, O: titles[0].Label.O}
	}
	words := vocabularyOf(example.P)
	f.TextLanguage, f.class = example.O.Lang(), words.class(shape)
	for _, field := range f.Fields {
		field.IsTooLong = len(field.Values) > MaxValues
		if field.IsTooLong {
			field.Values = nil
		} else {
			field.Property = f.propertyFor(field, words)
		}
		for _, value := range field.Values {
			field.Rows = append(field.Rows, value.Row())
		}
	}
	// Where there are shapes, a field that they do not know only shows what is there already.
	f.Fields = slices.DeleteFunc(f.Fields, func(field *Field) bool {
		return shape != nil && field.Shape.Path == nil && len(field.Values) == 0 && !field.IsTooLong
	})
	return f
}

// Field returns the field with a key, or nil.
func (f *Form) Field(key string) *Field {
	return f.find(func(field *Field) bool { return field.Key == key })
}

func (f *Form) find(matches func(*Field) bool) *Field {
	if at := slices.IndexFunc(f.Fields, matches); at >= 0 {
		return f.Fields[at]
	}
	return nil
}

// FieldOf returns the field that a result of the shapes is about, or nil.
func (f *Form) FieldOf(r shacl.Result) *Field {
	if r.Path == nil || r.Focus != f.description.Resource {
		return nil
	}
	return f.find(func(field *Field) bool { return field.Shape.Path.String() == r.Path.String() })
}

// IsNew reports whether the context does not describe the resource yet.
func (f *Form) IsNew() bool { return f.description.IsEmpty() }

// KeyOf returns the mapping's field for a value of a property. Some vocabularies have one property
// for subjects and keywords, so a text is always a keyword, and an IRI a subject.
func KeyOf(m *record.Mapping, property, value rdf.Term) string {
	switch key := m.FieldOf(property.Value()); {
	case key == Subject && value.Kind() == rdf.KindLiteral:
		return Keywords
	case key == Keywords && value.Kind() == rdf.KindIRI:
		return Subject
	default:
		return key
	}
}

func (f *Form) fieldFor(v Value) *Field {
	takes := func(field *Field) bool { return slices.Contains(field.Shape.Path.Predicates(), v.Property) }
	extra := f.find(func(field *Field) bool { return field.IsExtra && takes(field) })
	return cmp.Or(extra, f.Field(KeyOf(f.options.Mapping, v.Property, v.Term())), f.find(takes))
}

// propertyFor chooses the property for a field's new values: that of its present ones, or else
// that of the resource's vocabulary, as far as the shapes and the person's right leave a choice.
func (f *Form) propertyFor(field *Field, words vocabulary) rdf.Term {
	var candidates []rdf.Term
	for _, v := range field.Values {
		candidates = append(candidates, v.Property)
	}
	usual, ofShape := words.property(field.Key), field.Shape.Path.Predicates()
	if !usual.IsZero() && (len(ofShape) == 0 || slices.Contains(ofShape, usual)) {
		candidates = append(candidates, usual)
	}
	candidates = append(candidates, ofShape...)
	for _, iri := range f.options.Allowed {
		// A second property for a single value would only put another value beside the first.
		key := f.options.Mapping.FieldOf(iri)
		isFull := field.IsSingle && len(field.Values) > 0
		if (key == field.Key || key == Subject && field.Key == Keywords) && !isFull {
			candidates = append(candidates, rdf.IRI(iri))
		}
	}
	if at := slices.IndexFunc(candidates, f.options.allows); at >= 0 {
		return candidates[at]
	}
	return rdf.Term{}
}
