package amb

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/store/rdf"
)

// Describer has what AMB requires and a work may lack.
type Describer struct {
	// Language is that of texts without a tag, unless the work is in other languages only.
	Language   string
	AgentTypes AgentTypes
	// NameBlank returns an IRI for the ID of a blank node.
	NameBlank func(id string) string
}

// Describe returns a work in AMB.
func (d Describer) Describe(w apitypes.Work) *Resource {
	r := &Resource{
		ID: d.iri(w.ID), Type: []string{"LearningResource"}, Name: w.Name, Description: w.Description,
		URL: linkTo(w.URL), Image: w.Image, Keywords: keywordsOf(w),
		Creator: d.agents(w.Creator, Person), Contributor: d.agents(w.Contributor, Person), Publisher: d.agents(w.Publisher, Organization),
		HasPart: d.parts(w.HasPart), IsPartOf: d.parts(w.IsPartOf),
	}
	r.Context = []any{Context, map[string]string{"@language": d.languageOf(w)}}
	r.About, r.OtherSubjects = subjects.divide(conceptsOf(w.About))
	r.LearningResourceType, r.OtherTypes = resourceTypes.divide(conceptsOf(w.LearningResourceType))
	r.EducationalLevel, r.OtherLevels = levels.divide(conceptsOf(w.EducationalLevel))
	r.DatePublished, r.Issued = dayOrOther(w.DatePublished)
	r.DateModified, r.Modified = dayOrOther(w.DateModified)
	if w.License != nil {
		r.License, r.OtherLicenses = licenseOf(w.License.ID)
	}
	for _, id := range w.SameAs {
		if isIRI(id) {
			r.SameAs = append(r.SameAs, Link{id})
		}
	}
	r.InLanguage = twoLetterCodes(w.InLanguage)
	return r
}

// languageOf returns the default language, which AMB requires. Texts without a tag are mostly in the work's own.
func (d Describer) languageOf(w apitypes.Work) string {
	if tagged, _, _ := strings.Cut(cmp.Or(w.TextLanguages["name"], w.TextLanguages["description"]), "-"); isTwoLetters(tagged) {
		return tagged
	}
	if own := twoLetterCodes(w.InLanguage); len(own) > 0 && !slices.Contains(own, d.Language) {
		return own[0]
	}
	return d.Language
}

// keywordsOf adds the subjects that have no IRI to the keywords.
func keywordsOf(w apitypes.Work) []string {
	keywords, isListed := slices.Clone(w.Keywords), map[string]bool{}
	for _, keyword := range keywords {
		isListed[strings.ToLower(keyword)] = true
	}
	for _, subject := range w.About {
		if !isIRI(subject.ID) && !isListed[strings.ToLower(subject.Label)] {
			keywords = append(keywords, subject.Label)
		}
	}
	return keywords
}

func (d Describer) iri(id string) string {
	if isIRI(id) {
		return id
	}
	return d.NameBlank(id)
}

func (d Describer) parts(parts []apitypes.Part) (list []Resource) {
	for _, p := range parts {
		list = append(list, Resource{ID: d.iri(p.ID), Type: []string{"LearningResource"}, Name: p.Name})
	}
	return list
}

// agents gives an agent without a class the one that is usual in its role.
func (d Describer) agents(agents []apitypes.Agent, usual AgentType) (list []Agent) {
	for _, a := range agents {
		if a.Name != "" {
			list = append(list, Agent{ID: a.ID, Type: cmp.Or(d.AgentTypes[a.Name], usual), Name: a.Name})
		}
	}
	return list
}

func conceptsOf(concepts []apitypes.Concept) (list []Concept) {
	for _, c := range concepts {
		if !isIRI(c.ID) {
			continue
		}
		labels := map[string]string{}
		for language, label := range c.PrefLabel {
			if isTwoLetters(language) {
				labels[language] = label
			}
		}
		list = append(list, Concept{ID: c.ID, Type: "Concept", PrefLabel: labels, Name: c.PrefLabel["und"]})
	}
	return list
}

func linkTo(address string) *Link {
	if !isIRI(address) {
		return nil
	}
	return &Link{address}
}

func isIRI(id string) bool { return rdf.HasScheme(id) && rdf.IRI(id).Check() == nil }

// isTwoLetters tells the codes of ISO 639-1, which alone AMB takes, from longer tags.
func isTwoLetters(code string) bool { return len(code) == 2 }

func twoLetterCodes(codes []string) []string {
	return slices.DeleteFunc(slices.Clone(codes), func(code string) bool { return !isTwoLetters(code) })
}

// dayOrOther returns a date as the first result if it is a whole day, which alone AMB takes.
func dayOrOther(date string) (day, other string) {
	if _, err := time.Parse(time.DateOnly, date); err != nil {
		return "", date
	}
	return date, ""
}
