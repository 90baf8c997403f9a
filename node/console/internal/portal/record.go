package portal

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/journal"
	"github.com/melnode/melnode/node/console/internal/notes"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/amb"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

const (
	longestDescription = 20_000
	valuesInRecord     = 50 // of one field
	partsOnPage        = 100
)

// recordPage is a work as a reader of a catalogue expects it.
type recordPage struct {
	ID, Name      string
	Creators      []option
	Scope         node.Scope
	Languages     map[string]string // of the name and the description, where they are tagged
	Types         []string
	Paragraphs    []string
	DeadLink      bool
	Open, Host    string
	Licence       *licence
	Facts         []fact
	Wholes, Parts []part
	Pager         page.Pager // of the parts
	Sources       []source
	LastChange    *journal.LastChange
	Descriptions  []Description
	Discussion    *notes.Section
	Gaps          []string
	Back          string // the search that led here
	Editing       editing
	Duplicates    *duplicates
}

// fact is one line of a record. A value with an address leads to the works that share it.
type fact struct {
	Caption string
	Values  []option
	AsTags  bool
}

type part struct{ Name, Page, Open string }

// source is an origin that describes a work.
type source struct {
	page.Origin
	Collections []string // its own
	Through     []string // the other origins whose views tell of it
	Gives       string   // the fields that show its values, if the work has other sources
	Search      string
}

// Description is what one context says of one of a work's IRIs.
type Description struct {
	IRI, Name string
	In        page.Place
	Page      string // of its statements
}

func work(v *page.Visit, id string, scope node.Scope) (apitypes.FoundWork, error) {
	if _, err := graph.ParseResource(id); err != nil {
		return apitypes.FoundWork{}, err
	}
	q := apitypes.WorkQuery{ID: id, CatalogueView: apitypes.CatalogueView{Locale: string(v.Locale)}}
	if scope != "" {
		q.Scope, q.Timeout, q.Partial = scope, page.PeerTimeout, true
	}
	found, err := v.Work(v.Ctx, q)
	if fault.KindOf(err) == fault.NotFound {
		return found, v.Refuse(fault.NotFound, "The catalogue has no such resource. It may have been withdrawn.")
	}
	return found, err
}

// ShowRecord shows one work, merged from all its sources.
func ShowRecord(v *page.Visit) error {
	scope := v.Scope()
	found, err := work(v, v.Param("id"), scope)
	if err != nil {
		return err
	}
	w := found.Work
	p := recordPage{
		ID: w.ID, Name: nameOf(v, w), Scope: scope, Languages: w.TextLanguages, Paragraphs: paragraphs(w.Description),
		Open: webAddress(w.URL), Host: hostOf(w.URL), DeadLink: w.DeadLink, Licence: licenceOf(v, w.License), Facts: factsOf(v, w), Sources: sourcesOf(v, w),
		Wholes: partsOf(first(w.IsPartOf, valuesInRecord), scope), Pager: v.Pager(len(w.HasPart), partsOnPage), Gaps: v.Origins.Gaps(found.Gaps), Back: referringSearch(v),
	}
	p.Parts = partsOf(page.Within(w.HasPart, p.Pager), scope)
	for _, t := range first(w.LearningResourceType, valuesInRecord) {
		p.Types = append(p.Types, page.Clip(t.Label, page.LongestName))
	}
	for _, creator := range first(w.Creator, valuesInRecord) {
		p.Creators = append(p.Creators, searchForPhrase(cmp.Or(creator.Name, creator.ID)))
	}
	p.Descriptions = Descriptions(v, w, scope)
	p.Editing, err = editingOf(v, p.Descriptions)
	if err != nil {
		return err
	}
	var types amb.AgentTypes
	err = graph.Read(v, func(g *graph.Graph, u node.Union) (err error) {
		p.LastChange, err = journal.LastChangeOf(v, g, u, first(w.Members, valuesInRecord))
		if err != nil {
			return err
		}
		types = amb.AgentTypesOf(&g.Graph, w)
		return err
	})
	if err != nil {
		return err
	}
	if v.Offers(node.Edit) && v.Home().Origin == v.NodeStatus.UUID && scope == "" {
		p.Duplicates, err = duplicatesOf(v, w)
	}
	if err != nil {
		return err
	}
	p.Discussion, err = notes.SectionOf(v, notes.OnRecord(w.ID, w.SameAs, scope))
	if err != nil {
		return err
	}
	f := page.Frame{Title: p.Name, Section: "search", Translated: true, Summary: page.Excerpt(strings.Join(first(p.Paragraphs, 1), ""), 200)}
	if page := RecordOf(w.ID, ""); scope == "" && page != "" {
		f.Canonical = v.Absolute(page)
		f.LinkedData = linkedDataOf(v, w, types)
	}
	return v.Render("record", f, p)
}

// Descriptions returns the resources that make up a work, with the pages of their statements.
func Descriptions(v *page.Visit, w apitypes.Work, scope node.Scope) (list []Description) {
	for _, m := range first(w.Members, valuesInRecord) {
		// A context that only adds to a titled resource, as a price or a decision to join does, is no description of it.
		onlyAdds := m.Name == "" && slices.ContainsFunc(w.Members, func(other apitypes.Member) bool { return other.ID == m.ID && other.Name != "" })
		if len(m.ID) <= graph.LongestLink && !onlyAdds {
			list = append(list, Description{
				IRI: m.ID, Name: page.Clip(cmp.Or(m.Name, m.ID), page.LongestName), In: v.Origins.Place(m.Context), Page: page.Link("/resource", "iri", m.ID, "scope", string(scope)),
			})
		}
	}
	return list
}

// paragraphs takes each line for one, as the sources' plain texts do.
func paragraphs(text string) (list []string) {
	for line := range strings.Lines(page.Clip(text, longestDescription)) {
		if line := strings.TrimSpace(line); line != "" {
			list = append(list, line)
		}
	}
	return list
}

// referringSearch returns the search page from which the caller came, or "".
func referringSearch(v *page.Visit) string {
	from, err := url.Parse(v.Request.Referer())
	if err != nil || from.Path != v.Site.Path+"/search" {
		return ""
	}
	values := from.Query()
	values.Del(page.LocaleParam) // or going back would undo a later switch
	return page.WithQuery("/search", values)
}

func factsOf(v *page.Visit, w apitypes.Work) []fact {
	l := v.Locale
	concepts := func(facet apitypes.Facet, list []apitypes.Concept) (options []option) {
		for _, c := range first(list, valuesInRecord) {
			if isWorthOffering(facet, c.ID, c.Label) {
				options = append(options, option{Label: page.Clip(c.Label, page.LongestName), Address: searchFor(facet, c.ID)})
			}
		}
		return options
	}
	text := func(s string) []option {
		if s == "" {
			return nil
		}
		return []option{{Label: s}}
	}
	var keywords, languages []option
	for _, keyword := range first(w.Keywords, valuesInRecord) {
		if !slices.ContainsFunc(w.About, func(c apitypes.Concept) bool { return strings.EqualFold(c.Label, keyword) }) {
			keywords = append(keywords, searchForPhrase(keyword))
		}
	}
	for _, code := range first(w.InLanguage, valuesInRecord) {
		languages = append(languages, option{Label: languageName(v, code), Address: searchFor(apitypes.LanguageFacet, page.Clip(code, page.LongestName))})
	}
	return slices.DeleteFunc([]fact{
		{Caption: l.Say("Subject"), Values: concepts(apitypes.SubjectFacet, w.About), AsTags: true},
		{Caption: l.Say("Type"), Values: concepts(apitypes.TypeFacet, w.LearningResourceType)},
		{Caption: l.Say("Level"), Values: concepts(apitypes.LevelFacet, w.EducationalLevel)},
		{Caption: l.Say("Language"), Values: languages},
		{Caption: l.Say("Contributors"), Values: text(agentNames(v, w.Contributor, valuesInRecord))},
		{Caption: l.Say("Publisher"), Values: text(agentNames(v, w.Publisher, valuesInRecord))},
		{Caption: l.Say("Published"), Values: text(l.Date(w.DatePublished))},
		{Caption: l.Say("Updated"), Values: text(l.Date(w.DateModified))},
		{Caption: l.Say("Keywords"), Values: keywords, AsTags: true},
	}, func(f fact) bool { return len(f.Values) == 0 })
}

// searchForPhrase returns a link to the works that have a keyword or a name.
func searchForPhrase(phrase string) option {
	phrase = page.Clip(phrase, page.LongestName)
	return option{Label: phrase, Address: searchAddress{Text: `"` + strings.ReplaceAll(phrase, `"`, " ") + `"`}.String()}
}

func partsOf(list []apitypes.Part, scope node.Scope) (parts []part) {
	for _, p := range list {
		shown := part{Name: page.Clip(cmp.Or(p.Name, p.URL, p.ID), page.LongestName), Open: webAddress(p.URL)}
		if p.Name != "" { // one without a name is only linked to, and has no record
			shown.Page = RecordOf(p.ID, scope)
		} else {
			shown.Open = cmp.Or(shown.Open, webAddress(p.ID))
		}
		parts = append(parts, shown)
	}
	return parts
}

func sourcesOf(v *page.Visit, w apitypes.Work) (sources []source) {
	for _, s := range first(w.Sources, valuesInRecord) {
		shown := source{Origin: sourceOf(v, s), Search: searchFor(apitypes.SourceFacet, s.UUID.String())}
		for _, c := range first(s.Contexts, valuesInRecord) {
			if c.Origin == s.UUID {
				shown.Collections = append(shown.Collections, c.Name)
			} else if name := v.Origins.Of(c.Origin).Name; !slices.Contains(shown.Through, name) {
				shown.Through = append(shown.Through, name)
			}
		}
		if len(w.Sources) > 1 {
			shown.Gives = strings.Join(fieldsFrom(v, w, s.UUID), ", ")
		}
		sources = append(sources, shown)
	}
	return sources
}

// fieldsFrom returns the captions of the fields that show what an origin states.
func fieldsFrom(v *page.Visit, w apitypes.Work, o store.Origin) (captions []string) {
	l := v.Locale
	for _, field := range []struct{ name, caption string }{
		{"name", l.Say("Title")}, {"creator", l.Say("Authors")}, {"description", l.Say("Description")}, {"url", l.Say("Link")},
		{"license", l.Say("Licence")}, {"about", l.Say("Subject")}, {"learningResourceType", l.Say("Type")}, {"educationalLevel", l.Say("Level")},
		{"inLanguage", l.Say("Language")}, {"publisher", l.Say("Publisher")}, {"datePublished", l.Say("Date")}, {"keywords", l.Say("Keywords")},
	} {
		if slices.Contains(w.FieldOrigins[field.name], o) {
			captions = append(captions, field.caption)
		}
	}
	return captions
}
