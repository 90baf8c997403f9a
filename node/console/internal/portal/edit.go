package portal

import (
	"strings"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/console/internal/pending"
	"github.com/melnode/melnode/store"
)

// editing is what a record shows to a person who may change it, or propose that.
type editing struct {
	MayEdit bool
	Pending []pending.Change
}

func editingOf(v *page.Visit, descriptions []Description) (e editing, err error) {
	if !v.Offers(node.Propose) || v.Scope() != "" {
		return e, nil
	}
	var contexts []store.Context
	var iris []string
	for _, d := range descriptions {
		prospect, err := v.Prospect(d.In.Context)
		if err != nil {
			return e, err
		}
		e.MayEdit = e.MayEdit || prospect.Status != mel.Denied
		contexts, iris = append(contexts, d.In.Context), append(iris, d.IRI)
	}
	requests, err := pending.Of(v, contexts...)
	if err != nil || len(requests) == 0 {
		return e, err
	}
	err = graph.Read(v, func(g *graph.Graph, _ node.Union) error {
		e.Pending = pending.About(v, g, requests, iris...)
		return nil
	})
	return e, err
}

// Gives lists the fields of a work that show an origin's values, or returns "" if it is the only source.
func Gives(v *page.Visit, w apitypes.Work, o store.Origin) string {
	if len(w.Sources) < 2 {
		return ""
	}
	return strings.Join(fieldsFrom(v, w, o), ", ")
}

// tagging returns the page that adds a tag to all hits of a search, or "" if the caller is not offered that.
func tagging(v *page.Visit, a searchAddress) string {
	if !v.Offers(node.Propose) || a.Scope != "" {
		return ""
	}
	return page.WithQuery("/tag", searchAddress{Text: a.Text, Filters: a.Filters}.values())
}
