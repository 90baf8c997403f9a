package oai

import (
	"cmp"
	"slices"
	"strings"

	catalogue "github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/store/rdf"
)

const (
	lomNamespace = "http://ltsc.ieee.org/xsd/LOM"
	lomSchema    = "http://ltsc.ieee.org/xsd/lomv1.0/lomLoose.xsd" // which allows other vocabularies than LOM's own
	lomTerms     = "LOMv1.0"
)

// learningResource returns the catalogue's record, or nil if that is of a person, a concept or the like.
func (r *record) learningResource() *catalogue.Record {
	if r.extractor == nil {
		r.extractor = r.mapping.Extractor(r.Source)
	}
	if r.normalised == nil {
		found, err := r.extractor.Record(r.resource)
		r.normalised, r.err = cmp.Or(found, new(catalogue.Record)), cmp.Or(r.err, err)
	}
	if r.normalised.Kind != catalogue.KindResource {
		return nil
	}
	return r.normalised
}

// lomPage writes a record in the XML binding of IEEE LOM.
type lomPage struct {
	*page
	*catalogue.Record
}

func (r *record) writeLOM(p *page) {
	l := lomPage{p, r.learningResource()}
	p.open("lom", "xmlns", lomNamespace, "xmlns:xsi", instance, "xsi:schemaLocation", lomNamespace+" "+lomSchema)
	l.category("general", l.general)
	l.category("lifeCycle", l.lifeCycle)
	l.category("technical", func() {
		if l.URL != "" {
			l.leaf("location", l.URL)
		}
	})
	l.category("educational", func() {
		for _, kind := range l.Types {
			l.term("learningResourceType", sourceOf(kind), kind)
		}
	})
	l.category("rights", func() { l.texts("description", untagged(l.Licenses...)...) })
	l.relations()
	l.classification("discipline", slices.DeleteFunc(slices.Clone(l.Subjects), func(s string) bool { return !isIRI(s) })) // the others are keywords
	l.classification("educational level", l.Levels)
	p.close("lom")
}

// category writes an element, unless it would be empty.
func (l lomPage) category(name string, content func()) {
	start := l.Len()
	l.open(name)
	empty := l.Len()
	content()
	if l.Len() == empty {
		l.Truncate(start)
	} else {
		l.close(name)
	}
}

func (l lomPage) general() {
	if !l.IsBlank() {
		l.identifier(l.ID) // first, since a reader names the record by it
	}
	for _, id := range l.Identifiers {
		if id != l.ID {
			l.identifier(id)
		}
	}
	l.texts("title", l.Names...)
	for _, code := range l.Languages {
		l.leaf("language", code)
	}
	l.texts("description", l.Descriptions...)
	for _, keyword := range l.Keywords {
		l.texts("keyword", keyword)
	}
}

func (l lomPage) lifeCycle() {
	l.contribute("author", l.Creators, "")
	l.contribute("publisher", l.Publishers, l.Published)
	l.contribute("unknown", l.Contributors, "")
}

func (l lomPage) contribute(role string, agents []catalogue.Agent, date catalogue.Date) {
	if len(agents) == 0 && date == "" {
		return
	}
	l.open("contribute")
	l.term("role", lomTerms, role)
	for _, agent := range agents {
		l.leaf("entity", vCard(agent))
	}
	if date != "" {
		l.category("date", func() { l.leaf("dateTime", string(date)) })
	}
	l.close("contribute")
}

var cardEscapes = strings.NewReplacer(`\`, `\\`, ",", `\,`, ";", `\;`)

// vCard has the whole name as the family name, which version 3.0 requires, since its parts are not known.
func vCard(agent catalogue.Agent) string {
	name := cardEscapes.Replace(cmp.Or(agent.Name, agent.ID))
	card := "BEGIN:VCARD\nVERSION:3.0\nFN:" + name + "\nN:" + name + ";;;;\n"
	if agent.Name != "" && agent.ID != "" {
		card += "URL:" + agent.ID + "\n"
	}
	return card + "END:VCARD"
}

func (l lomPage) relations() {
	relation := func(kind string, resource func()) {
		l.open("relation")
		l.term("kind", lomTerms, kind)
		l.category("resource", resource)
		l.close("relation")
	}
	link := func(kind string, ids []string) {
		for _, id := range ids {
			if isIRI(id) { // a blank node has no name outside its context
				relation(kind, func() { l.identifier(id) })
			}
		}
	}
	link("ispartof", l.PartOf)
	link("haspart", l.Parts)
	if l.Venue != "" {
		relation("ispartof", func() { l.texts("description", untagged(l.Venue)...) })
	}
}

func (l lomPage) classification(purpose string, values []string) {
	if len(values) == 0 {
		return
	}
	l.open("classification")
	l.term("purpose", lomTerms, purpose)
	for _, value := range values {
		l.open("taxonPath")
		l.texts("source", untagged(sourceOf(value))...)
		l.open("taxon")
		if isIRI(value) {
			l.leaf("id", value)
		} else {
			l.texts("entry", untagged(value)...)
		}
		l.close("taxon")
		l.close("taxonPath")
	}
	l.close("classification")
}

func (l lomPage) identifier(id string) {
	l.open("identifier")
	if isIRI(id) {
		l.leaf("catalog", "URI")
	}
	l.leaf("entry", id)
	l.close("identifier")
}

// texts writes a LangString, if there are any.
func (l lomPage) texts(name string, texts ...catalogue.Text) {
	l.category(name, func() {
		for _, t := range texts {
			if t.Language == "" {
				l.leaf("string", t.Value)
			} else {
				l.leaf("string", t.Value, "language", t.Language)
			}
		}
	})
}

// term writes a value of a vocabulary.
func (l lomPage) term(name, source, value string) {
	l.open(name)
	l.leaf("source", source)
	l.leaf("value", value)
	l.close(name)
}

// sourceOf names a value's vocabulary by its namespace.
func sourceOf(value string) string {
	if !isIRI(value) {
		return "free text"
	}
	return value[:strings.LastIndexAny(value, "/#:")+1]
}

func untagged(values ...string) (texts []catalogue.Text) {
	for _, value := range values {
		texts = append(texts, catalogue.Text{Value: value})
	}
	return texts
}

func isIRI(text string) bool { return rdf.HasScheme(text) && rdf.IRI(text).Check() == nil }
