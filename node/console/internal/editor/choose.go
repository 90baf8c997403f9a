package editor

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/google/uuid"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/console/internal/portal"
	"github.com/melnode/melnode/node/internal/discussion"
	"github.com/melnode/melnode/node/internal/form"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// choicePage asks in which collection a resource is to be edited or made.
type choicePage struct {
	Name    string // of the work, or "" for a new resource
	Back    string
	Choices []choice
}

type choice struct {
	outlook
	Name, Form string
	Gives      string // the fields of the record that show its source's values
}

func formOf(iri string, c store.Context) string {
	return page.Link("/record/edit", "iri", iri, "context", c.String())
}

// ChooseSource leads to the form of a work. It asks first if the work has several descriptions.
func ChooseSource(v *page.Visit) error {
	found, err := v.Work(v.Ctx, apitypes.WorkQuery{ID: v.Param("id"), CatalogueView: apitypes.CatalogueView{Locale: string(v.Locale)}})
	if err != nil {
		return err
	}
	p := choicePage{Name: page.Clip(cmp.Or(found.Name, v.Locale.Say("Untitled")), page.LongestName), Back: portal.RecordOf(found.ID, "")}
	for _, d := range portal.Descriptions(v, found.Work, "") {
		o, err := outlookOf(v, d.In.Context)
		if err != nil {
			return err
		}
		p.Choices = append(p.Choices, choice{o, d.Name, formOf(d.IRI, d.In.Context), portal.Gives(v, found.Work, d.In.Origin)})
	}
	return p.ask(v, v.Locale.Say("Edit"))
}

// ChooseCollection leads to the form of a new resource. It asks first if the caller has several collections.
func ChooseCollection(v *page.Visit) error {
	var contexts []store.Context
	for _, s := range v.NodeStatus.Contexts {
		if !slices.Contains(contexts, s.Context) && !discussion.IsName(s.Context.Name) {
			contexts = append(contexts, s.Context)
		}
	}
	if home := v.Home(); !slices.Contains(contexts, home) && (len(contexts) == 0 || !v.SeesAll()) {
		contexts = append(contexts, home) // which has no statement yet
	}
	// The resource is named before it is saved, so that a form which is sent twice makes it once.
	p, iri := choicePage{Back: "/search"}, uuid.New().URN()
	for _, c := range contexts {
		o, err := outlookOf(v, c)
		if err != nil {
			return err
		}
		isTitle := func(property string) bool { return v.Node.CatalogueMapping().FieldOf(property) == form.Title }
		if !o.IsDenied() && (len(o.Properties) == 0 || slices.ContainsFunc(o.Properties, isTitle)) {
			p.Choices = append(p.Choices, choice{outlook: o, Form: formOf(iri, c)})
		}
	}
	if len(p.Choices) == 0 {
		return v.Refuse(fault.Usage, "There is no collection to which you can add a resource.")
	}
	return p.ask(v, v.Locale.Say("New resource"))
}

func (p choicePage) ask(v *page.Visit, title string) error {
	if len(p.Choices) == 1 && !p.Choices[0].IsDenied() {
		http.Redirect(v.Response, v.Request, v.Site.Path+p.Choices[0].Form, http.StatusSeeOther)
		return nil
	}
	return v.Render("chooseCollection", page.Frame{Title: title, Section: "search", Translated: true}, p)
}
