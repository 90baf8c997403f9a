package catalogue

import (
	"cmp"
	"slices"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/internal/catalogue/segment"
	"github.com/melnode/melnode/internal/catalogue/works"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/store"
)

// The most parts that are listed of a hit, and of a work that is looked up.
const partsOfHit, partsOfWork = 100, 1000

// style says how much of a work is shown, and in which language.
type style struct {
	locale string
	parts  int
	// showsSortTitle takes the name by which the work is sorted, whatever its language.
	showsSortTitle bool
	showsMembers   bool
}

// describe merges a work's members, and gives names to all that they refer to.
func (s *Searcher) describe(members, parts []segment.Doc, style style) (apitypes.Work, error) {
	merged, err := s.merge(members)
	if err != nil {
		return apitypes.Work{}, err
	}
	return s.describeMerged(&merged, parts, style)
}

func (s *Searcher) describeMerged(merged *works.Work, parts []segment.Doc, style style) (apitypes.Work, error) {
	d := describer{Searcher: s, style: style, merged: merged}
	w := apitypes.Work{
		ID: merged.ID, SameAs: d.sameAs(), URL: merged.URL, Image: merged.Image,
		Creator: d.agents(merged.Creators), Contributor: d.agents(merged.Contributors), Publisher: d.agents(merged.Publishers),
		InLanguage: slices.Clone(merged.Languages), DatePublished: string(merged.Published), DateModified: string(merged.Modified),
		License:              d.license(),
		About:                d.concepts(subjectFacet, merged.Subjects),
		LearningResourceType: d.concepts(typeFacet, merged.Types),
		EducationalLevel:     d.concepts(levelFacet, merged.Levels),
		HasPart:              d.links(merged.Parts, d.idsOf(parts), d.referring(isPartOf)),
		IsPartOf:             d.links(merged.PartOf, d.referring(hasPart)),
	}
	d.addTexts(&w)
	d.addOrigins(&w)
	return w, d.err
}

func (s *Searcher) merge(docs []segment.Doc) (works.Work, error) {
	members := make([]works.Member, len(docs))
	for i, doc := range docs {
		r, err := s.Record(doc)
		if err != nil {
			return works.Work{}, err
		}
		c := s.contextOf(doc)
		members[i] = works.Member{Record: r, Context: c, Trust: s.origins.trustIn(c)}
	}
	return works.Merge(members), nil
}

// describer makes the fields of one work. It keeps its first error, so that the fields can be listed in one go.
type describer struct {
	*Searcher
	style  style
	merged *works.Work
	err    error
}

func (d *describer) fail(err error) { d.err = cmp.Or(d.err, err) }

// pick prefers the locale's language, and where none was asked for, the work's own.
func (d *describer) pick(texts []record.Text) record.Text {
	language := d.style.locale
	if language == "" && len(d.merged.Languages) > 0 {
		language = d.merged.Languages[0]
	}
	return record.Best(texts, language)
}

func (d *describer) addTexts(w *apitypes.Work) {
	name, description := d.pick(d.merged.Names), d.pick(d.merged.Descriptions)
	if d.style.showsSortTitle && len(d.merged.Names) > 0 {
		name = d.merged.Names[0]
	}
	w.Name, w.Description = name.Value, description.Value
	w.TextLanguages = map[string]string{}
	if name.Language != "" {
		w.TextLanguages[string(works.Name)] = name.Language
	}
	if description.Language != "" {
		w.TextLanguages[string(works.Description)] = description.Language
	}
	isListed := make(map[string]bool, len(d.merged.Keywords))
	for _, keyword := range d.merged.Keywords {
		if !isListed[keyword.Value] {
			isListed[keyword.Value] = true
			w.Keywords = append(w.Keywords, keyword.Value)
		}
	}
}

// sameAs adds, to the IRIs of the members, those that they claim and that nothing describes.
// A claimed one that is described elsewhere has been separated from the work.
func (d *describer) sameAs() []string {
	iris := slices.Clone(d.merged.SameAs)
	for _, member := range d.merged.Members {
		for _, claimed := range member.Record.SameAs[:min(len(member.Record.SameAs), maxClaims)] {
			if claimed == d.merged.ID || slices.Contains(d.merged.DifferentFrom, claimed) {
				continue
			}
			docs, err := d.View.Find(claimed)
			d.fail(err)
			if len(docs) == 0 {
				iris = append(iris, claimed)
			}
		}
	}
	slices.Sort(iris)
	return slices.Compact(iris)
}

// maxClaims is how many of a member's owl:sameAs are looked up.
const maxClaims = 100

func (d *describer) caption(id string) caption {
	c, err := d.captionOf(id)
	d.fail(err)
	return c
}

// agents finds the names of those that the work's own context only refers to.
func (d *describer) agents(stated []record.Agent) (agents []apitypes.Agent) {
	for _, agent := range stated {
		name := agent.Name
		if name == "" {
			name = cmp.Or(d.pick(d.caption(agent.ID).names).Value, agent.ID)
		}
		agents = append(agents, apitypes.Agent{ID: agent.ID, Name: name})
	}
	return agents
}

// license returns the first of the work's licences, as AMB has room for one.
func (d *describer) license() *apitypes.License {
	if len(d.merged.Licenses) == 0 {
		return nil
	}
	name, err := d.label(licenseFacet, d.merged.Licenses[0], d.style.locale)
	d.fail(err)
	return &apitypes.License{ID: d.merged.Licenses[0], Name: name}
}

func (d *describer) concepts(f facet, values []string) (concepts []apitypes.Concept) {
	const undetermined = "und"
	for _, value := range values {
		labels, err := d.labelsOf(f, value)
		d.fail(err)
		c := apitypes.Concept{ID: value, Label: d.bestLabel(f, value, labels, d.style.locale), PrefLabel: map[string]string{}}
		for _, label := range labels {
			c.PrefLabel[cmp.Or(label.Language, undetermined)] = label.Value
		}
		if len(labels) == 0 && !mayBeID(value) {
			c.PrefLabel[undetermined] = value
		}
		concepts = append(concepts, c)
	}
	return concepts
}

func (d *describer) idsOf(docs []segment.Doc) (ids []string) {
	for _, doc := range docs[:min(len(docs), d.style.parts)] {
		id, err := d.View.ID(doc)
		d.fail(err)
		ids = append(ids, id)
	}
	return ids
}

// referring returns those that have a relation to the work, by any of its IRIs.
func (d *describer) referring(r relation) []string {
	ids, err := d.Searcher.referring(r, append([]string{d.merged.ID}, d.merged.SameAs...), d.style.parts)
	d.fail(err)
	return ids
}

// links names the IDs of some lists. It lists a work once, by the first of its IRIs, and never the described work itself.
func (d *describer) links(lists ...[]string) (links []apitypes.Part) {
	ids := slices.Concat(lists...)
	if len(ids) == 0 {
		return nil
	}
	isListed := map[string]bool{d.merged.ID: true}
	for _, id := range ids {
		if len(links) == d.style.parts {
			break
		}
		c := d.caption(id)
		if work := cmp.Or(c.work, id); !isListed[work] {
			isListed[work] = true
			links = append(links, apitypes.Part{ID: id, Name: d.pick(c.names).Value, URL: c.url})
		}
	}
	sortByName(links)
	return links
}

// originsOf returns a member's origin, and then those that it names as its true sources, as a view does.
func originsOf(m works.Member) []store.Origin {
	return append([]store.Origin{m.Context.Origin}, m.Record.SourceOrigins...)
}

func appendNew[T comparable](list []T, items ...T) []T {
	for _, item := range items {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}

func (d *describer) addOrigins(w *apitypes.Work) {
	// A claimed source gets the context that claims it, which tells the reader on whose word it is named.
	contextsOf := map[store.Origin][]store.Context{}
	for _, m := range d.merged.Members {
		for _, origin := range originsOf(m) {
			if contextsOf[origin] == nil {
				w.Origins = append(w.Origins, origin)
			}
			contextsOf[origin] = appendNew(contextsOf[origin], m.Context)
		}
		if d.style.showsMembers {
			w.Members = append(w.Members, apitypes.Member{ID: m.Record.ID, Context: m.Context, Name: d.pick(m.Record.Names).Value, URL: m.Record.URL})
		}
	}
	for _, origin := range w.Origins {
		w.Sources = append(w.Sources, apitypes.Source{UUID: origin, Name: d.origins.Name(origin), Contexts: contextsOf[origin]})
	}
	w.FieldOrigins = make(map[string][]store.Origin, len(d.merged.Stating))
	for field, stating := range d.merged.Stating {
		if len(d.merged.Members) == 1 {
			w.FieldOrigins[string(field)] = w.Origins
			continue
		}
		isListed := map[store.Origin]bool{}
		for _, i := range stating {
			for _, origin := range originsOf(d.merged.Members[i]) {
				if !isListed[origin] {
					isListed[origin] = true
					w.FieldOrigins[string(field)] = append(w.FieldOrigins[string(field)], origin)
				}
			}
		}
	}
}
