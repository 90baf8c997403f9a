package portal

import (
	"cmp"
	"net/url"
	"strings"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/page"
)

// partsOfHit is the most parts that the catalogue lists for a hit.
const partsOfHit = 100

// card is a work among the hits of a search.
type card struct {
	ID, Page, Name string
	Tags           map[string]string // the languages of the name and the description
	Title, Snippet []piece
	Creators       []piece
	Types          []string
	Year           string
	Languages      string
	Parts          int
	MoreParts      bool   // there may be more than those
	Whole          string // the name of what it is a part of
	Licence        *licence
	Sources        []page.Origin
	Open           string
	DeadLink       bool
}

func cardOf(v *page.Visit, w apitypes.Work, scope node.Scope, marks highlighter) card {
	const mostTypes, mostCreators, mostSources = 2, 3, 3
	c := card{
		ID: w.ID, Tags: w.TextLanguages, Page: RecordOf(w.ID, scope), Name: nameOf(v, w), Snippet: marks.snippet(w.Description), Year: yearOf(w.DatePublished),
		Parts: len(w.HasPart), Licence: licenceOf(v, w.License), Open: webAddress(w.URL), DeadLink: w.DeadLink,
	}
	c.Title, c.MoreParts = marks.mark(c.Name), c.Parts >= partsOfHit
	if c.Snippet == nil { // as in most libraries' records, whose subjects must then show why it is a hit
		c.Snippet = marks.snippet(strings.Join(topicsOf(w), "; "))
	}
	if len(w.Creator) > 0 {
		c.Creators = marks.mark(agentNames(v, w.Creator, mostCreators))
	}
	for _, t := range first(w.LearningResourceType, mostTypes) {
		c.Types = append(c.Types, page.Clip(t.Label, page.LongestName))
	}
	var languages []string
	for _, code := range first(w.InLanguage, mostTypes) {
		languages = append(languages, languageName(v, code))
	}
	c.Languages = strings.Join(languages, ", ")
	if len(w.IsPartOf) > 0 {
		c.Whole = page.Clip(w.IsPartOf[0].Name, page.LongestName)
	}
	for _, s := range first(w.Sources, mostSources) {
		c.Sources = append(c.Sources, sourceOf(v, s))
	}
	return c
}

// topicsOf lists a work's subjects, or else its keywords.
func topicsOf(w apitypes.Work) (topics []string) {
	for _, subject := range first(w.About, valuesInRecord) {
		if isWorthOffering(apitypes.SubjectFacet, subject.ID, subject.Label) {
			topics = append(topics, subject.Label)
		}
	}
	if len(topics) == 0 {
		return first(w.Keywords, valuesInRecord)
	}
	return topics
}

func first[T any](list []T, most int) []T { return list[:min(len(list), most)] }

func yearOf(date string) string {
	year, _, _ := strings.Cut(date, "-")
	return year
}

func nameOf(v *page.Visit, w apitypes.Work) string {
	return cmp.Or(strings.Join(strings.Fields(page.Clip(w.Name, page.LongestName)), " "), v.Locale.Say("Untitled"))
}

func languageName(v *page.Visit, code string) string {
	return page.Clip(record.Label(record.FacetLanguage, code, string(v.Locale)), page.LongestName)
}

// sourceOf takes the catalogue's name, which it has also for an origin that only a view tells of.
func sourceOf(v *page.Visit, s apitypes.Source) page.Origin {
	o := v.Origins.Of(s.UUID)
	if s.Name != "" && s.Name != s.UUID.String() {
		o.Name = s.Name
	}
	return o
}

// agentNames lists some names. A name may have a comma, so semicolons part them.
func agentNames(v *page.Visit, agents []apitypes.Agent, most int) string {
	var names []string
	for _, a := range first(agents, most) {
		names = append(names, page.Clip(cmp.Or(a.Name, a.ID), page.LongestName))
	}
	if len(agents) > most {
		return v.Locale.Say("%s and others", strings.Join(names, "; "))
	}
	return strings.Join(names, "; ")
}

// hostOf returns the site that a link leads to.
func hostOf(address string) string {
	u, err := url.Parse(address)
	if err != nil {
		return ""
	}
	return strings.TrimPrefix(u.Hostname(), "www.")
}
