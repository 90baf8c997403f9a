package amb

import (
	"cmp"
	"slices"

	"github.com/google/uuid"
	"github.com/zeebo/xxh3"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/node/apitypes"
)

// Exporter describes the works of one export.
//
// In RDF an IRI has the same names wherever it stands, while the catalogue's sources may spell one
// person in two ways, or give two the same ORCID by mistake. So only the first name met for an IRI is
// written with it as the id. Any other refers to it by sameAs.
type Exporter struct {
	mapping *record.Mapping
	names   map[uint64]uint64 // hashes of agents' IRIs, and of their names
}

// mostAgents bounds an exporter's memory to a few megabytes. Later agents all have sameAs.
const mostAgents = 100_000

// NewExporter returns one for records that a mapping has made.
func NewExporter(mapping *record.Mapping) *Exporter { return &Exporter{mapping, map[uint64]uint64{}} }

func (x *Exporter) keepApart(agents []Agent) {
	for i, a := range agents {
		if a.ID == "" {
			continue
		}
		id, name := xxh3.HashString(a.ID), xxh3.HashString(a.Name)
		if _, isMet := x.names[id]; !isMet && len(x.names) < mostAgents {
			x.names[id] = name
		}
		if x.names[id] != name {
			agents[i].ID, agents[i].SameAs = "", &Link{a.ID}
		}
	}
}

// Export returns a work with all that its merged record has, so that an import gives that record again.
func (x *Exporter) Export(w apitypes.Work, merged *record.Record, types AgentTypes) *Resource {
	d := Describer{Language: "en", AgentTypes: types, NameBlank: blankIRI}
	r, language := d.Describe(w), d.languageOf(w)
	for _, agents := range [][]Agent{r.Creator, r.Contributor, r.Publisher} {
		x.keepApart(agents)
	}
	r.OtherNames = textsBeside(merged.Names, w.Name, w.TextLanguages["name"], language)
	r.OtherDescriptions = textsBeside(merged.Descriptions, w.Description, w.TextLanguages["description"], language)
	r.Alternatives = textsBeside(merged.OtherNames, "", "", "")
	r.OtherSubjects = append(r.OtherSubjects, subjectTexts(merged, x.mapping, language)...)
	r.OtherTypes = append(r.OtherTypes, plain(withoutIRIs(merged.Types))...)
	r.OtherLevels = append(r.OtherLevels, plain(withoutIRIs(merged.Levels))...)
	r.OtherLanguages = plain(slices.DeleteFunc(slices.Clone(merged.Languages), isTwoLetters))
	r.Identifiers = plain(merged.Identifiers)
	for i, id := range merged.Licenses {
		if !isIRI(id) {
			r.OtherLicenses = append(r.OtherLicenses, Value{Text: id})
		} else if i > 0 { // the first is the work's
			r.OtherLicenses = append(r.OtherLicenses, reference(id))
		}
	}
	if merged.Venue != "" {
		r.Venue = []Value{{Text: merged.Venue}}
	}
	for _, id := range merged.DifferentFrom {
		r.DifferentFrom = append(r.DifferentFrom, Link{d.iri(id)})
	}
	// A part that is a learning resource says so on its own line. A journal must not become one.
	for _, links := range [][]Resource{r.HasPart, r.IsPartOf} {
		for i := range links {
			links[i].Type = nil
		}
	}
	return r
}

// blankIRI is the same for a node wherever an export names it.
func blankIRI(id string) string { return uuid.NewSHA1(uuid.NameSpaceURL, []byte(id)).URN() }

// textsBeside returns the texts other than the one that AMB's own field has. Those without a language
// get the default, as that one does: else an import would prefer them to it.
func textsBeside(texts []record.Text, shown, language, byDefault string) (values []Value) {
	for _, t := range texts {
		if t != (record.Text{Value: shown, Language: language}) {
			values = append(values, Value{Text: t.Value, Language: cmp.Or(t.Language, byDefault)})
		}
	}
	return values
}

// subjectTexts returns the subjects that have no IRI. The catalogue makes a keyword of each,
// so it is spelt as the keyword that it came from.
func subjectTexts(merged *record.Record, mapping *record.Mapping, language string) (values []Value) {
	spellings := map[string]string{}
	for _, keyword := range merged.Keywords {
		spellings[mapping.Normalize(record.FacetSubject, keyword.Value)] = keyword.Value
	}
	for _, subject := range withoutIRIs(merged.Subjects) {
		values = append(values, Value{Text: cmp.Or(spellings[subject], subject), Language: language})
	}
	return values
}

func withoutIRIs(values []string) []string { return slices.DeleteFunc(slices.Clone(values), isIRI) }

func plain(texts []string) (values []Value) {
	for _, text := range texts {
		values = append(values, Value{Text: text})
	}
	return values
}
