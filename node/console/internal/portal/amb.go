package portal

import (
	"slices"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/amb"
	"github.com/melnode/melnode/store/rdf"
)

// What a page tells search engines and harvesters, in JSON-LD. The template engine writes
// it, and escapes whatever could end the script element.

func linkedDataOf(v *page.Visit, w apitypes.Work, types amb.AgentTypes) *amb.Resource {
	pageOf := func(id string) string { return v.Absolute(RecordOf(id, "")) }
	w.Name = nameOf(v, w)
	r := amb.Describer{Language: string(v.Locale), AgentTypes: types, NameBlank: pageOf}.Describe(shortened(w))
	r.MainEntityOfPage = []amb.Link{{ID: pageOf(w.ID)}}
	return r
}

// shortened returns as much of a work as a page shows.
func shortened(w apitypes.Work) apitypes.Work {
	clip := func(name string) string { return page.Clip(name, page.LongestName) }
	w.Description, w.URL, w.Image = page.Clip(w.Description, longestDescription), webAddress(w.URL), webAddress(w.Image)
	w.InLanguage = first(w.InLanguage, valuesInRecord)
	w.SameAs = slices.DeleteFunc(slices.Clone(first(w.SameAs, valuesInRecord)), func(id string) bool { return !isIRI(id) })
	w.Keywords = changed(w.Keywords, valuesInRecord, func(keyword *string) { *keyword = clip(*keyword) })
	for _, agents := range []*[]apitypes.Agent{&w.Creator, &w.Contributor, &w.Publisher} {
		*agents = changed(*agents, valuesInRecord, func(a *apitypes.Agent) { a.ID, a.Name = webAddress(a.ID), clip(a.Name) })
	}
	for _, concepts := range []*[]apitypes.Concept{&w.About, &w.LearningResourceType, &w.EducationalLevel} {
		*concepts = changed(*concepts, valuesInRecord, func(c *apitypes.Concept) {
			labels := map[string]string{}
			for language, label := range c.PrefLabel {
				labels[language] = clip(label)
			}
			c.Label, c.PrefLabel = clip(c.Label), labels
		})
	}
	for _, parts := range []*[]apitypes.Part{&w.HasPart, &w.IsPartOf} {
		*parts = changed(*parts, partsOnPage, func(p *apitypes.Part) { p.Name = clip(p.Name) })
		*parts = slices.DeleteFunc(*parts, func(p apitypes.Part) bool { return len(p.ID) > graph.LongestLink })
	}
	return w
}

// changed returns a changed copy of the start of a list.
func changed[T any](list []T, most int, change func(*T)) []T {
	list = slices.Clone(first(list, most))
	for i := range list {
		change(&list[i])
	}
	return list
}

func isIRI(id string) bool {
	return len(id) <= graph.LongestLink && rdf.HasScheme(id) && rdf.IRI(id).Check() == nil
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
