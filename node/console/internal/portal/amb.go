package portal

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/store/rdf"
)

// What a page tells search engines and harvesters, in JSON-LD. The template engine writes
// it, and escapes whatever could end the script element.

const ambContext = "https://w3id.org/kim/amb/context.jsonld"

// ambResource is a work in AMB, the German profile of schema.org for learning resources.
// It is stricter than the catalogue, so what it has no form for is given in Dublin Core's terms,
// which AMB allows beside its own, or is left out.
type ambResource struct {
	Context              []any        `json:"@context,omitempty"` // an IRI and an object
	ID                   string       `json:"id"`
	Type                 []string     `json:"type"`
	Name                 string       `json:"name,omitempty"`
	Description          string       `json:"description,omitempty"`
	URL                  *ambLink     `json:"url,omitempty"`
	SameAs               []ambLink    `json:"sameAs,omitempty"`
	Image                string       `json:"image,omitempty"`
	Keywords             []string     `json:"keywords,omitempty"`
	Creator              []ambAgent   `json:"creator,omitempty"`
	Contributor          []ambAgent   `json:"contributor,omitempty"`
	Publisher            []ambAgent   `json:"publisher,omitempty"`
	InLanguage           []string     `json:"inLanguage,omitempty"`
	DatePublished        string       `json:"datePublished,omitempty"`
	DateModified         string       `json:"dateModified,omitempty"`
	License              *ambLink     `json:"license,omitempty"`
	About                []ambConcept `json:"about,omitempty"`
	LearningResourceType []ambConcept `json:"learningResourceType,omitempty"`
	EducationalLevel     []ambConcept `json:"educationalLevel,omitempty"`

	HasPart          []ambResource `json:"hasPart,omitempty"`
	IsPartOf         []ambResource `json:"isPartOf,omitempty"`
	MainEntityOfPage []ambLink     `json:"mainEntityOfPage,omitempty"`

	Issued        string       `json:"http://purl.org/dc/terms/issued,omitempty"` // a year or a month
	OtherLicense  *ambLink     `json:"http://purl.org/dc/terms/license,omitempty"`
	OtherSubjects []ambConcept `json:"http://purl.org/dc/terms/subject,omitempty"`
	OtherTypes    []ambConcept `json:"http://purl.org/dc/terms/type,omitempty"`
	OtherLevels   []ambConcept `json:"http://purl.org/dc/terms/educationLevel,omitempty"`
}

type ambLink struct {
	ID string `json:"id"`
}

type ambAgent struct {
	ID   string    `json:"id,omitempty"`
	Type agentType `json:"type"`
	Name string    `json:"name"`
}

type ambConcept struct {
	ID        string            `json:"id"`
	Type      string            `json:"type"`
	PrefLabel map[string]string `json:"prefLabel,omitempty"`
}

func amb(v *page.Visit, w apitypes.Work, types agentTypes) *ambResource {
	r := &ambResource{
		ID: ambID(v, w.ID), Type: []string{"LearningResource"}, Name: nameOf(v, w), Description: page.Clip(w.Description, longestDescription),
		URL: ambLinkTo(w.URL), Image: webAddress(w.Image), DatePublished: wholeDay(w.DatePublished), DateModified: wholeDay(w.DateModified),
		Creator: types.ambAgents(w.Creator, person), Contributor: types.ambAgents(w.Contributor, person), Publisher: types.ambAgents(w.Publisher, organization),
		HasPart: ambParts(v, w.HasPart), IsPartOf: ambParts(v, w.IsPartOf), MainEntityOfPage: []ambLink{{v.Absolute(RecordOf(w.ID, ""))}},
	}
	r.About, r.OtherSubjects = ambSubjects.divide(ambConcepts(w.About))
	r.LearningResourceType, r.OtherTypes = ambTypes.divide(ambConcepts(w.LearningResourceType))
	r.EducationalLevel, r.OtherLevels = ambLevels.divide(ambConcepts(w.EducationalLevel))
	if r.DatePublished == "" {
		r.Issued = w.DatePublished
	}
	if w.License != nil {
		r.License, r.OtherLicense = ambLicense(w.License.ID)
	}
	for _, id := range first(w.SameAs, valuesInRecord) {
		if isIRI(id) {
			r.SameAs = append(r.SameAs, ambLink{id})
		}
	}
	for _, keyword := range first(w.Keywords, valuesInRecord) {
		r.Keywords = append(r.Keywords, page.Clip(keyword, page.LongestName))
	}
	for _, subject := range first(w.About, valuesInRecord) {
		label := page.Clip(subject.Label, page.LongestName)
		isKeyword := slices.ContainsFunc(r.Keywords, func(keyword string) bool { return strings.EqualFold(keyword, label) })
		if !isIRI(subject.ID) && !isKeyword {
			r.Keywords = append(r.Keywords, label)
		}
	}
	for _, code := range first(w.InLanguage, valuesInRecord) {
		if isTwoLetters(code) {
			r.InLanguage = append(r.InLanguage, code)
		}
	}
	// AMB requires a default language. Texts without a tag are mostly in the work's own.
	language := string(v.Locale)
	if len(r.InLanguage) > 0 && !slices.Contains(r.InLanguage, language) {
		language = r.InLanguage[0]
	}
	if tagged, _, _ := strings.Cut(cmp.Or(w.TextLanguages["name"], w.TextLanguages["description"]), "-"); isTwoLetters(tagged) {
		language = tagged
	}
	r.Context = []any{ambContext, map[string]string{"@language": language}}
	return r
}

// ambID names a blank node by its page, since AMB requires an IRI.
func ambID(v *page.Visit, id string) string {
	if isIRI(id) {
		return id
	}
	return v.Absolute(RecordOf(id, ""))
}

func ambParts(v *page.Visit, parts []apitypes.Part) (list []ambResource) {
	for _, p := range first(parts, partsOnPage) {
		if len(p.ID) <= graph.LongestLink {
			list = append(list, ambResource{ID: ambID(v, p.ID), Type: []string{"LearningResource"}, Name: page.Clip(p.Name, page.LongestName)})
		}
	}
	return list
}

func ambLinkTo(address string) *ambLink {
	if webAddress(address) == "" {
		return nil
	}
	return &ambLink{address}
}

// ambAgents gives an agent without a class the one that is usual in its role.
func (types agentTypes) ambAgents(agents []apitypes.Agent, usual agentType) (list []ambAgent) {
	for _, a := range first(agents, valuesInRecord) {
		if a.Name != "" {
			list = append(list, ambAgent{ID: webAddress(a.ID), Type: cmp.Or(types[a.Name], usual), Name: page.Clip(a.Name, page.LongestName)})
		}
	}
	return list
}

func ambConcepts(concepts []apitypes.Concept) (list []ambConcept) {
	for _, c := range first(concepts, valuesInRecord) {
		if !isIRI(c.ID) {
			continue
		}
		labels := map[string]string{}
		for language, label := range c.PrefLabel {
			if isTwoLetters(language) {
				labels[language] = page.Clip(label, page.LongestName)
			}
		}
		list = append(list, ambConcept{ID: c.ID, Type: "Concept", PrefLabel: labels})
	}
	return list
}

func isIRI(id string) bool {
	return len(id) <= graph.LongestLink && rdf.HasScheme(id) && rdf.IRI(id).Check() == nil
}

// isTwoLetters tells the codes of ISO 639-1, which alone AMB takes, from longer tags.
func isTwoLetters(code string) bool { return len(code) == 2 }

func wholeDay(date string) string {
	if _, err := time.Parse(time.DateOnly, date); err != nil {
		return ""
	}
	return date
}

// webSite describes the portal itself, and how to search it.
type webSite struct {
	Context string `json:"@context"`
	Type    string `json:"@type"`
	Name    string `json:"name"`
	URL     string `json:"url"`
	Action  struct {
		Type   string `json:"@type"`
		Target string `json:"target"`
		Input  string `json:"query-input"`
	} `json:"potentialAction"`
}

func webSiteOf(v *page.Visit) *webSite {
	s := &webSite{Context: "https://schema.org", Type: "WebSite", Name: v.SiteName(), URL: v.Absolute("/")}
	s.Action.Type, s.Action.Target, s.Action.Input = "SearchAction", v.Absolute("/search?q={words}"), "required name=words"
	return s
}
