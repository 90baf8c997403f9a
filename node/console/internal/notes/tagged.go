package notes

import (
	"strings"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/annotation"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/store/rdf"
)

// Resource is a link to a resource.
type Resource struct{ Title, Page string }

// ResourceOf names a resource. One without a title has no record.
func ResourceOf(g *graph.Graph, iri string) Resource {
	if title := g.Title(g.ID(rdf.IRI(iri))); title != "" {
		return Resource{title, page.Link("/open", "iri", iri)}
	}
	return Resource{page.Clip(iri, page.LongestName), graph.PageOf(rdf.IRI(iri))}
}

// Open leads to a resource's record, or to its statements if it has none. It spares a list
// asking the catalogue about each of its items.
func Open(v *page.Visit) error {
	iri := v.Param("iri")
	if _, err := graph.ParseResource(iri); err != nil {
		return err
	}
	if _, err := v.Work(v.Ctx, apitypes.WorkQuery{ID: iri}); err != nil {
		return SeeOther(v, page.Link("/resource", "iri", iri))
	}
	return SeeOther(v, page.Link("/record", "id", iri))
}

// Tagged is the resources that have a tag.
type Tagged struct {
	Tag, Page string
	Resources []Resource
	Pager     page.Pager
}

func pageOfTag(tag string) string { return page.Link("/tagged", "tag", tag) }

func tagged(v *page.Visit, tag string, size int) (t Tagged, err error) {
	t = Tagged{Tag: tag, Page: pageOfTag(tag)}
	err = graph.Read(v, func(g *graph.Graph, u node.Union) error {
		all, err := annotation.Tagged(u, tag)
		t.Pager = v.Pager(len(all), size)
		for _, iri := range page.Within(all, t.Pager) {
			t.Resources = append(t.Resources, ResourceOf(g, iri))
		}
		return err
	})
	return t, err
}

// TaggedWith returns the resources whose tag is the words of a search, or nil if there are none.
// The catalogue's index has the records alone, and so does not find them.
func TaggedWith(v *page.Visit, words string) (*Tagged, error) {
	tag := strings.Join(strings.Fields(strings.Trim(words, `"`)), " ")
	if tag == "" || len(tag) > page.LongestName {
		return nil, nil
	}
	t, err := tagged(v, tag, 1)
	if err != nil || t.Pager.Total == 0 {
		return nil, err
	}
	return &t, nil
}

// ShowTagged lists the resources that people have given a tag.
func ShowTagged(v *page.Visit) error {
	const resourcesOnPage = 50
	t, err := tagged(v, v.Param("tag"), resourcesOnPage)
	if err != nil {
		return err
	}
	return v.Render("tagged", page.Frame{Title: v.Locale.Say("Tagged “%s”", t.Tag), Section: "search", Translated: true}, t)
}
