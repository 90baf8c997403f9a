package editor

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/console/internal/pending"
	"github.com/melnode/melnode/node/console/internal/portal"
	"github.com/melnode/melnode/node/internal/form"
	"github.com/melnode/melnode/node/internal/params"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// maxTagged is the most hits of a search that get a tag at once.
const maxTagged = 200

// tagPage adds one keyword or subject to all hits of a search.
type tagPage struct {
	sending
	Search       url.Values
	Back         string
	Total, Limit int
	Digest       string // of the hits, so that only those are tagged which the person has seen
	Groups       []*tagGroup
	Untouchable  []string // the titles of the hits that the person may change nowhere
	Picker       picker
	Problem      *page.Problem
	IsDone       bool
}

// tagGroup is the hits that get the tag in one collection, by one change.
type tagGroup struct {
	*collection
	Hits []portal.Description

	// These are set once the change is sent.
	Tagged, Had, Barred int
	Notice              string
	Problem             *page.Problem
}

// Proposes reports whether any of the changes will wait for a reviewer.
func (p *tagPage) Proposes() bool {
	return slices.ContainsFunc(p.Groups, func(g *tagGroup) bool { return g.Proposes() })
}

func newTagPage(v *page.Visit) (*tagPage, error) {
	filters, err := params.Pick[apitypes.Filters](v.Request.Form)
	if err != nil {
		return nil, err
	}
	view := apitypes.CatalogueView{Locale: string(v.Locale)}
	found, err := v.Catalogue(v.Ctx, apitypes.CatalogueQuery{
		Text: v.Param("q"), Filters: filters, Sort: apitypes.ByTitle, Limit: maxTagged, Facets: []apitypes.Facet{apitypes.NoFacet}, CatalogueView: view,
	})
	if err != nil {
		return nil, err
	}
	p := &tagPage{sending: sendingOf(v), Search: url.Values{"q": {v.Param("q")}}, Total: found.Total, Limit: maxTagged, Picker: picker{Key: "tag"}}
	for _, facet := range apitypes.Facets() {
		p.Search[string(facet)] = *filters.Of(facet)
	}
	p.Back = page.WithQuery("/search", p.Search)
	if found.Total > maxTagged {
		return p, nil
	}
	var ids []string
	groups := map[store.Context]*tagGroup{}
	for _, hit := range found.Hits {
		whole, err := v.Work(v.Ctx, apitypes.WorkQuery{ID: hit.ID, CatalogueView: view})
		if err != nil {
			return nil, err
		}
		if err := p.place(v, whole.Work, groups); err != nil {
			return nil, err
		}
		ids = append(ids, hit.ID)
	}
	slices.Sort(ids)
	p.Digest = page.TagOf([]byte(strings.Join(ids, "\n")))
	return p, nil
}

// place chooses one description of a work, since the catalogue shows the tags of all: the first
// that the person may change, or else the first for which they may propose. The groups are nil for the others.
func (p *tagPage) place(v *page.Visit, w apitypes.Work, groups map[store.Context]*tagGroup) error {
	var best *tagGroup
	var chosen portal.Description
	for _, d := range portal.Descriptions(v, w, "") {
		group, isKnown := groups[d.In.Context]
		if !isKnown {
			c, err := openCollection(v, d.In.Context)
			if err == nil {
				group = &tagGroup{collection: c}
			} else if fault.KindOf(err) != fault.Denied {
				return err
			}
			groups[d.In.Context] = group
		}
		if group != nil && (best == nil || best.Proposes() && !group.Proposes()) {
			best, chosen = group, d
		}
	}
	if best == nil {
		p.Untouchable = append(p.Untouchable, page.Clip(cmp.Or(w.Name, w.ID), page.LongestName))
		return nil
	}
	if len(best.Hits) == 0 {
		p.Groups = append(p.Groups, best)
	}
	best.Hits = append(best.Hits, chosen)
	return nil
}

func (p *tagPage) show(v *page.Visit) error {
	return v.Render("tagHits", page.Frame{Title: v.Locale.Say("Add a tag to all results"), Section: "search", Translated: true}, p)
}

// ShowTagForm says which hits of a search would get a tag, and asks for it.
func ShowTagForm(v *page.Visit) error {
	p, err := newTagPage(v)
	if err != nil {
		return err
	}
	return p.show(v)
}

// TagHits takes that form, and says what has become of each collection's change.
func TagHits(v *page.Visit) error {
	p, err := newTagPage(v)
	if err != nil {
		return err
	}
	words, ticked := form.Tidy(v.Param("tag.words")), v.Request.PostForm["tag.add"]
	p.Picker.Words = words
	var refusal error
	switch {
	case v.Param("find") != "":
		p.Picker, err = pick(v, "tag", words)
	case p.Total > maxTagged || p.Digest != v.Param("hits"):
		refusal = v.Refuse(fault.Conflict, "The results have changed, so nothing was tagged. Please look at them again.")
	case len(ticked) > 1 || len(ticked) == 0 && (words == "" || len(words) > page.LongestName):
		refusal = v.Refuse(fault.Invalid, "Type one short keyword, or tick one subject.")
	default:
		p.IsDone = true
		for _, group := range p.Groups {
			group.tag(v, append(ticked, words)[0], p.Note)
		}
	}
	if err != nil {
		return err
	}
	if refusal != nil {
		p.Problem = v.Fail(refusal)
	}
	return p.show(v)
}

// tag sends the group's change, and notes what has become of it.
func (t *tagGroup) tag(v *page.Visit, tag, reason string) {
	var all form.Change
	err := graph.Read(v, func(g *graph.Graph, _ node.Union) error {
		waiting := pending.Effects(g, t.requests)
		for _, hit := range t.Hits {
			change, isAllowed, err := t.changeOf(g, hit, tag, waiting)
			switch {
			case err != nil:
				return err
			case !isAllowed:
				t.Barred++
			case change.IsEmpty():
				t.Had++
			default:
				t.Tagged++
				all.Removed, all.Added = append(all.Removed, change.Removed...), append(all.Added, change.Added...)
			}
		}
		return nil
	})
	if err == nil {
		all, err = t.withLabels(v, all)
	}
	if err == nil && t.Tagged > 0 {
		t.Notice, err = send(v, t.In.Context, all.String(), reason)
	}
	if err != nil {
		t.Problem = v.Fail(err)
	}
}

func (t *tagGroup) changeOf(g *graph.Graph, hit portal.Description, tag string, waiting []store.Effect) (change form.Change, isAllowed bool, err error) {
	resource, err := graph.ParseResource(hit.IRI)
	if err != nil {
		return change, false, err
	}
	f, err := t.form(g, resource, waiting)
	if err != nil {
		return change, false, err
	}
	field := f.Field(form.Keywords)
	if form.IsAddress(tag) {
		field = f.Field(form.Subject)
	}
	if field == nil || f.IsNew() {
		return change, false, nil
	}
	field.Enter([]form.Row{{Text: tag}})
	change, isAllowed = f.Change()
	return change, isAllowed, nil
}
