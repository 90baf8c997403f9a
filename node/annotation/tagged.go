package annotation

import (
	"slices"
	"strings"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/internal/lookup"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// Tagged returns the resources that annotations give a tag, the latest first, and at most [MostNotes].
// It looks the tag up as it is spelled, in lower case, in capitals, and with a capital first. It serves this module.
func Tagged(u node.Union, tag string) (resources []string, err error) {
	r := &noteReader{graph: graph{Graph: lookup.New(u.Source), hidden: u.Hidden()}}
	isListed := map[string]bool{}
	for _, a := range slices.Backward(r.tagging(tag)) {
		if r.hidden.Has(r.Source.Context(a.context), a.term().Value()) {
			continue
		}
		for _, resource := range a.resources() {
			if !isListed[resource] && len(resources) < MostNotes {
				isListed[resource], resources = true, append(resources, resource)
			}
		}
	}
	return resources, r.Err
}

func spellingsOf(tag string) []string {
	lower := []rune(strings.ToLower(tag))
	first := min(1, len(lower))
	list := []string{tag, string(lower), strings.ToUpper(tag), strings.ToUpper(string(lower[:first])) + string(lower[first:])}
	slices.Sort(list)
	return slices.Compact(list)
}

// tagging returns the annotations that have a tag as a body.
func (r *noteReader) tagging(tag string) (list []part) {
	for _, spelling := range spellingsOf(tag) {
		for _, value := range r.First(store.Quad{P: r.ID(rdfValue), O: r.ID(rdf.String(spelling))}, MostNotes) {
			isTag := part{r, value.S, value.C}.has(rdf.OA.Term("hasPurpose"), oaTagging)
			for _, link := range r.First(store.Quad{P: r.ID(oaBody), O: value.S, C: value.C}, mostValues) {
				if a := (part{r, link.S, link.C}); isTag || a.has(oaMotivation, oaTagging) {
					list = append(list, a)
				}
			}
		}
	}
	return list
}

// resources returns what an annotation is on, apart from the annotations that it answers.
func (p part) resources() (list []string) {
	for _, target := range p.all(oaTarget) {
		if sources := target.all(oaSource); len(sources) > 0 {
			target = sources[0]
		}
		if t := target.term(); t.Kind() == rdf.KindIRI && !p.reader.isAnnotation(target.id) {
			list = append(list, t.Value())
		}
	}
	return list
}
