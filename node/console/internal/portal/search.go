package portal

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/internal/text"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/notes"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/params"
	"github.com/melnode/melnode/store/fault"
)

const (
	hitsOnPage = 20
	// deepestHit is how far the pages of one search reach.
	deepestHit = 10_000
	// valuesOfFacet is more than a facet shows, since narrower subjects stay folded away.
	valuesOfFacet = 200
)

type searchPage struct {
	Text        string
	Kept        url.Values // what a search for other words keeps of this one
	IsStart     bool       // nothing is asked yet
	Admin, Asks bool
	Remote      bool
	Resource    string // the page of the IRI that the words spell
	Problem     *page.Problem
	Tagged      *notes.Tagged // the resources that have the words as a tag

	MentionsLicense bool // the words name a licence, which only a filter chooses

	Found      apitypes.Catalogue
	Gaps       []string
	Cards      []card
	Facets     []facet
	Chosen     []option // the filters that apply, each with the address that drops it
	Sorts      []option
	Pages      pageLinks
	Suggestion option

	// These are other searches, or "" where they make no sense.
	Unfiltered, InNetwork, Feed string
	Tagging                     string // the page that tags all hits
}

// ShowHome is the search, but for the admin, who signs in to look after the node.
func ShowHome(v *page.Visit) error {
	if v.IsOwner() && len(v.Request.Form) == 0 {
		http.Redirect(v.Response, v.Request, v.Site.Path+"/network", http.StatusSeeOther)
		return nil
	}
	return ShowSearch(v)
}

func addressOf(v *page.Visit) (searchAddress, error) {
	filters, err := params.Pick[apitypes.Filters](v.Request.Form)
	return searchAddress{
		Text:    strings.TrimSpace(cmp.Or(v.Param("q"), v.Param("words"))), // words is the released name
		Filters: filters, Sort: apitypes.Sort(v.Param("sort")), Scope: v.Scope(),
		Page: min(v.Offset(hitsOnPage), deepestHit-hitsOnPage)/hitsOnPage + 1,
	}, err
}

// ShowSearch shows the works that a search finds, with its filters.
func ShowSearch(v *page.Visit) error {
	a, err := addressOf(v)
	if err != nil {
		return err
	}
	p := searchPage{
		Text: a.Text, Kept: searchAddress{Filters: a.Filters}.values(), IsStart: a.String() == "/search",
		Admin: v.IsOwner(), Asks: v.AsksPeers(), Remote: a.Scope != "", MentionsLicense: record.MentionsLicense(a.Text),
	}
	if t, err := graph.Typed(a.Text); err == nil && strings.Contains(a.Text, ":") {
		p.Resource = page.Link("/resource", "iri", graph.Spell(t), "scope", string(a.Scope))
	}
	if err := find(v, a, &p); err != nil {
		p.Problem = v.Fail(err)
	}
	p.Tagging = tagging(v, a)
	p.Tagged, err = notes.TaggedWith(v, a.Text)
	if err != nil {
		return err
	}
	if a.isFiltered() {
		p.Unfiltered = a.unfiltered().String()
	}
	if p.Asks && !p.Remote {
		p.InNetwork = searchAddress{Text: a.Text, Filters: a.Filters, Scope: node.NetworkWide}.String()
	}
	f := page.Frame{Title: cmp.Or(page.Clip(a.Text, page.LongestName), v.Locale.Say("Search")), Section: "search", Translated: true, Wide: true, Feed: p.Feed}
	if p.IsStart {
		f.Canonical, f.LinkedData = v.Absolute("/"), webSiteOf(v)
	}
	return v.Render("search", f, p)
}

func find(v *page.Visit, a searchAddress, p *searchPage) error {
	if len(a.Text) > text.MaxQuery {
		return v.Refuse(fault.Usage, "This search is too long. It can have up to %s bytes.", v.Locale.Number(text.MaxQuery))
	}
	found, err := catalogue(v, a)
	last := pagesOf(found.Total)
	if err == nil && found.Total > 0 && a.Page > last { // an old link, or works that have gone
		a.Page = last
		found, err = catalogue(v, a)
	}
	if err != nil {
		return err
	}
	p.Found, p.Pages, p.Sorts, p.Feed = found, pageLinksOf(a, last), sortsOf(v, a), a.feed()
	p.Gaps = v.Origins.Gaps(found.Gaps)
	p.Facets, p.Chosen = facetsOf(v, a, found)
	if found.Suggestion != "" {
		p.Suggestion = option{Label: found.Suggestion, Address: a.withText(found.Suggestion).String()}
	}
	marks := newHighlighter(a.Text, found.Suggestion)
	for _, w := range found.Hits {
		p.Cards = append(p.Cards, cardOf(v, w, a.Scope, marks))
	}
	return nil
}

func catalogue(v *page.Visit, a searchAddress) (apitypes.Catalogue, error) {
	q := apitypes.CatalogueQuery{
		Text: a.Text, Filters: a.Filters, Sort: a.Sort, Offset: (a.Page - 1) * hitsOnPage, Limit: hitsOnPage, FacetLimit: valuesOfFacet,
		CatalogueView: apitypes.CatalogueView{Locale: string(v.Locale)},
	}
	if a.Scope != "" {
		// Each peer ranks its own hits, which is far cheaper than fetching every text. The
		// hits' pages then ask the network as one.
		q.Scope, q.Timeout, q.Partial = node.Peers, page.PeerTimeout, true
	}
	return v.Catalogue(v.Ctx, q)
}

// sortsOf lists the orders. The first is the default, and so is not spelt in its address.
func sortsOf(v *page.Visit, a searchAddress) (options []option) {
	orders := []apitypes.Sort{apitypes.ByRelevance, apitypes.ByDate, apitypes.ByOldest, apitypes.ByTitle}
	if a.Text == "" {
		orders = orders[1:]
	}
	labels := map[apitypes.Sort]string{
		apitypes.ByRelevance: v.Locale.Say("Best match"), apitypes.ByDate: v.Locale.Say("Newest"),
		apitypes.ByOldest: v.Locale.Say("Oldest"), apitypes.ByTitle: v.Locale.Say("Title"),
	}
	current := max(slices.Index(orders, a.Sort), 0)
	for i, order := range orders {
		a.Sort, a.Page = order, 0
		if i == 0 {
			a.Sort = ""
		}
		options = append(options, option{Label: labels[order], Address: a.String(), Chosen: i == current})
	}
	return options
}

// pageLinks leads to the other pages of a search.
type pageLinks struct {
	Previous, Next string
	Numbers        []pageLink
}

type pageLink struct {
	Number              int
	Address             string
	IsCurrent, AfterGap bool
}

func pagesOf(hits int) int { return (min(hits, deepestHit) + hitsOnPage - 1) / hitsOnPage }

// pageLinksOf lists the first page, the last, and the neighbours of the present one.
func pageLinksOf(a searchAddress, last int) (links pageLinks) {
	if last < 2 {
		return links
	}
	address := func(page int) string {
		other := a
		other.Page = page
		return other.String()
	}
	if a.Page > 1 {
		links.Previous = address(a.Page - 1)
	}
	if a.Page < last {
		links.Next = address(a.Page + 1)
	}
	before := 0
	for _, page := range []int{1, a.Page - 1, a.Page, a.Page + 1, last} {
		if page > before && page <= last {
			links.Numbers = append(links.Numbers, pageLink{page, address(page), page == a.Page, page > before+1})
			before = page
		}
	}
	return links
}
