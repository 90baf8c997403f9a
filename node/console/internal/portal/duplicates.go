package portal

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/melnode/melnode/internal/text"
	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/store/fault"
)

// duplicates is what an editor needs to join a work with another, or to take it apart.
type duplicates struct {
	Members []Description // one for each of the work's other IRIs
	Similar []card
	Context string   // the one that takes the decision, unless the editor names another
	Own     []string // the contexts that could take the decision
}

func duplicatesOf(v *page.Visit, w apitypes.Work) (*duplicates, error) {
	const mostSimilar, mostWords = 3, 4 // more words would miss a copy with another subtitle
	d := &duplicates{Context: v.HomeName(), Own: v.OwnNames()}
	for _, m := range Descriptions(v, w, "") {
		isListed := slices.ContainsFunc(d.Members, func(other Description) bool { return other.IRI == m.IRI })
		if m.IRI != w.ID && isIRI(m.IRI) && !isListed {
			d.Members = append(d.Members, m)
		}
	}
	// A title's quotes and dashes must not act as a search's operators.
	var words []string
	var scanner text.Scanner
	scanner.Reset(page.Clip(w.Name, page.LongestName))
	for len(words) < mostWords && scanner.Next() {
		words = append(words, string(scanner.Word()))
	}
	if len(words) == 0 || !isIRI(w.ID) {
		return d, nil
	}
	found, err := v.Catalogue(v.Ctx, apitypes.CatalogueQuery{
		Text: page.Excerpt(strings.Join(words, " "), page.LongestName), Limit: mostSimilar + 1, Facets: []apitypes.Facet{apitypes.NoFacet},
		CatalogueView: apitypes.CatalogueView{Locale: string(v.Locale)},
	})
	for _, hit := range found.Hits {
		if hit.ID != w.ID && isIRI(hit.ID) && len(d.Similar) < mostSimilar {
			d.Similar = append(d.Similar, cardOf(v, hit, "", highlighter{}))
		}
	}
	return d, err
}

// Decide records that two works are one, or that they are not.
func Decide(v *page.Visit) error {
	c, err := v.Context(v.Ctx, cmp.Or(strings.TrimSpace(v.Param("context")), v.HomeName()))
	if err != nil {
		return err
	}
	if c.Origin != v.NodeStatus.UUID {
		return v.Refuse(fault.Usage, "Name one of this node’s own collections.")
	}
	pair := apitypes.WorkPair{A: v.Param("id"), B: v.Param("separate"), Context: c.String()}
	decide, notice := v.SeparateWorks, "separated"
	if pair.B == "" {
		decide, notice = v.JoinWorks, "joined"
		pair.B, err = workToJoin(v)
	}
	if err != nil {
		return err
	}
	result, err := decide(v.Ctx, pair)
	switch {
	case err != nil:
		return err
	case result.Status != mel.Applied:
		return fault.New(fault.Invalid, "%s", result.Reason)
	case len(result.Warnings) > 0:
		notice = "outweighed"
	}
	return v.Redirect(RecordOf(pair.A, ""), notice)
}

// workToJoin takes the other work from a button, or else from the field, into which the editor
// may have pasted the address of its page.
func workToJoin(v *page.Visit) (string, error) {
	id := cmp.Or(v.Param("join"), strings.TrimSpace(v.Param("other")))
	if page, err := url.Parse(id); err == nil && page.Path == v.Site.Path+"/record" && page.Query().Has("id") {
		id = page.Query().Get("id")
	}
	if id == "" {
		return "", v.Refuse(fault.Usage, "Give the address of the other resource.")
	}
	_, err := work(v, id, "") // a slip of the hand would join it with nothing
	return id, err
}
