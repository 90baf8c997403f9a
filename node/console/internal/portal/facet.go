package portal

import (
	"cmp"
	"slices"
	"strings"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/page"
)

const (
	longestFilter  = 2048 // the catalogue takes no longer value
	optionsInSight = 6
	optionsInFacet = 40 // with those that are folded away
)

// option is a link that changes the search: a value of a facet, or an order.
type option struct {
	Label, Address string
	Count          int
	Chosen         bool
	Unknown        bool // no work has the value
	Narrower       []option
}

type facet struct {
	Name          apitypes.Facet
	Title         string
	Options, More []option
}

// facetsOf returns those that offer a choice, and the values that are chosen.
func facetsOf(v *page.Visit, a searchAddress, found apitypes.Catalogue) (facets []facet, chosen []option) {
	l := v.Locale
	for _, f := range []facet{
		{Name: apitypes.SubjectFacet, Title: l.Say("Subject")}, {Name: apitypes.TypeFacet, Title: l.Say("Type")},
		{Name: apitypes.LicenseFacet, Title: l.Say("Licence")}, {Name: apitypes.LanguageFacet, Title: l.Say("Language")},
		{Name: apitypes.LevelFacet, Title: l.Say("Level")}, {Name: apitypes.SourceFacet, Title: l.Say("Source")},
	} {
		var values []apitypes.FacetValue
		for _, value := range found.Facets[f.Name] {
			isUnknown := slices.Contains(found.Unknown, apitypes.FilterValue{Facet: f.Name, Value: value.Value})
			if !isUnknown && (value.Selected || isWorthOffering(f.Name, value.Value, value.Label)) {
				values = append(values, value)
			}
		}
		tree := newFacetTree(a, f.Name, values, found.Unknown)
		chosen = append(chosen, tree.chosen()...)
		options := tree.roots()
		inSight := min(len(options), optionsInSight)
		for i, o := range options { // nothing that is chosen may be folded away
			if i < inSight || o.Chosen || len(o.Narrower) > 0 {
				f.Options = append(f.Options, o)
			} else if i < optionsInFacet {
				f.More = append(f.More, o)
			}
		}
		isOnlySource := f.Name == apitypes.SourceFacet && len(options) == 1 && !options[0].Chosen
		if len(options) > 0 && !isOnlySource {
			facets = append(facets, f)
		}
	}
	return facets, chosen
}

// isWorthOffering leaves out a value that is too long for a filter, and a subject that is
// known only by its number in a vocabulary which the node lacks. Such a label, like n092,
// tells a reader nothing.
func isWorthOffering(name apitypes.Facet, value, label string) bool {
	isCode := name == apitypes.SubjectFacet && isIRI(value) && label == record.ShortName(value) && strings.ContainsAny(label, "0123456789")
	return len(value) <= longestFilter && !isCode
}

// facetTree arranges the values of one facet under their broader concepts. The hierarchy is
// users' data: a value may have several parents, and be its own ancestor. Each is put under
// one parent, so that what is walked is a forest.
type facetTree struct {
	address  searchAddress
	name     apitypes.Facet
	values   []apitypes.FacetValue
	unknown  []string          // the filter's values that no work has
	parent   map[string]string // has no cycle
	selected []string
}

func newFacetTree(a searchAddress, name apitypes.Facet, values []apitypes.FacetValue, unknown []apitypes.FilterValue) facetTree {
	t := facetTree{name: name, values: values, parent: map[string]string{}}
	listed := map[string]bool{}
	for _, value := range values {
		listed[value.Value] = true
		if value.Selected {
			t.selected = append(t.selected, value.Value)
		}
	}
	for _, value := range values {
		for _, broader := range value.Broader {
			if listed[broader] && !t.isWithin(broader, value.Value) {
				t.parent[value.Value] = broader
				break
			}
		}
	}
	for _, u := range unknown {
		if u.Facet == name {
			t.unknown = append(t.unknown, u.Value)
		}
	}
	// The URL may spell a value in another way, such as a licence by its name. The links
	// use the facet's own spelling, by which they can drop it again.
	t.address = a.with(name, slices.Concat(t.selected, t.unknown))
	return t
}

// isWithin reports whether a value is a concept, or lies below it.
func (t facetTree) isWithin(value, concept string) bool {
	for ok := true; ok; value, ok = t.parent[value] {
		if value == concept {
			return true
		}
	}
	return false
}

func (t facetTree) chosen() (options []option) {
	for _, value := range t.values {
		if value.Selected {
			options = append(options, t.option(value))
		}
	}
	for _, value := range t.unknown {
		options = append(options, option{Label: page.Clip(value, page.LongestName), Address: t.address.without(t.name, value).String(), Chosen: true, Unknown: true})
	}
	return options
}

func (t facetTree) roots() []option { return t.below("") }

// below lists the values directly under a concept, or with "" those at the top. A value
// shows its own narrower ones if it or one of them is chosen, or if it stands alone.
func (t facetTree) below(concept string) (options []option) {
	var values []apitypes.FacetValue
	for _, value := range t.values {
		if t.parent[value.Value] == concept && value.Value != "" {
			values = append(values, value)
		}
	}
	for _, value := range values {
		o := t.option(value)
		if len(values) == 1 || slices.ContainsFunc(t.selected, func(s string) bool { return t.isWithin(s, value.Value) }) {
			o.Narrower = t.below(value.Value)
		}
		options = append(options, o)
	}
	return options
}

func (t facetTree) option(value apitypes.FacetValue) option {
	o := option{Label: page.Clip(cmp.Or(value.Label, value.Value), page.LongestName), Count: value.Count, Chosen: value.Selected}
	if value.Selected {
		o.Address = t.address.without(t.name, value.Value).String()
		return o
	}
	// A work needs any one of a facet's values, so a narrower concept beside a broader one
	// would change nothing. It takes that one's place.
	others := slices.DeleteFunc(slices.Clone(t.address.chosen(t.name)), func(other string) bool {
		return t.isWithin(value.Value, other) || t.isWithin(other, value.Value)
	})
	o.Address = t.address.with(t.name, append(others, value.Value)).String()
	return o
}
