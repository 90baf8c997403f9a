package portal

import (
	"net/url"
	"slices"
	"strconv"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/page"
)

// RecordOf returns the page of a work, or "" if its IRI is too long for a link.
func RecordOf(id string, scope node.Scope) string {
	if len(id) > graph.LongestLink {
		return ""
	}
	return page.Link("/record", "id", id, "scope", string(scope))
}

// webAddress returns an IRI that is safe to offer as a link to the web, or else "".
func webAddress(iri string) string {
	if !graph.IsWeb(iri) || len(iri) > graph.LongestLink {
		return ""
	}
	return iri
}

// searchAddress is the state of the search page, all of which is in its URL. A method that
// changes the search returns a copy that is on its first page.
type searchAddress struct {
	Text    string
	Filters apitypes.Filters
	Sort    apitypes.Sort
	Scope   node.Scope // "" or [node.NetworkWide]
	Page    int        // from 1; 0 is the first too
}

// searchFor returns the search for all works with one value of a facet.
func searchFor(facet apitypes.Facet, value string) string {
	return searchAddress{}.with(facet, []string{value}).String()
}

func (a searchAddress) chosen(facet apitypes.Facet) []string { return *a.Filters.Of(facet) }

func (a searchAddress) isFiltered() bool {
	return slices.ContainsFunc(apitypes.Facets(), func(f apitypes.Facet) bool { return len(a.chosen(f)) > 0 })
}

func (a searchAddress) with(facet apitypes.Facet, values []string) searchAddress {
	*a.Filters.Of(facet), a.Page = values, 0
	return a
}

func (a searchAddress) without(facet apitypes.Facet, values ...string) searchAddress {
	return a.with(facet, slices.DeleteFunc(slices.Clone(a.chosen(facet)), func(v string) bool { return slices.Contains(values, v) }))
}

func (a searchAddress) unfiltered() searchAddress {
	a.Filters, a.Page = apitypes.Filters{}, 0
	return a
}

func (a searchAddress) withText(text string) searchAddress {
	a.Text, a.Page = text, 0
	return a
}

func (a searchAddress) values() url.Values {
	values := url.Values{}
	for name, text := range map[string]string{"q": a.Text, "sort": string(a.Sort), "scope": string(a.Scope)} {
		if text != "" {
			values.Set(name, text)
		}
	}
	for _, facet := range apitypes.Facets() {
		if chosen := a.chosen(facet); len(chosen) > 0 {
			values[string(facet)] = chosen
		}
	}
	if a.Page > 1 {
		values.Set("page", strconv.Itoa(a.Page))
	}
	return values
}

func (a searchAddress) String() string { return page.WithQuery("/search", a.values()) }

// feed returns the address of the search's Atom feed, which only a search of this node has.
func (a searchAddress) feed() string {
	if a.Scope != "" {
		return ""
	}
	return page.WithQuery(api.Prefix+"/catalogue/feed", searchAddress{Text: a.Text, Filters: a.Filters}.values())
}
