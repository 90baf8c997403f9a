package pending

import (
	"cmp"
	"iter"
	"slices"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/form"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// Caption names a field of the standard record, and returns "" for any other key.
func Caption(l page.Locale, key string) string {
	return map[string]string{
		form.Title: l.Say("Title"), form.Summary: l.Say("Description"), form.URL: l.Say("Link"), form.Creator: l.Say("Authors"),
		form.Subject: l.Say("Subjects"), form.Keywords: l.Say("Keywords"), form.Type: l.Say("Type"), form.Level: l.Say("Level"),
		form.Language: l.Say("Language"), form.License: l.Say("Licence"), form.Published: l.Say("Published"),
		form.Publisher: l.Say("Publisher"), form.Contributor: l.Say("Contributors"),
	}[key]
}

// Labels returns the labels of values in the caller's language.
func Labels(v *page.Visit, g *graph.Graph) form.Labels {
	return form.Labels{Graph: &g.Graph, Mapping: v.Node.CatalogueMapping(), Language: string(v.Locale)}
}

// Resource is what a change does to one resource.
type Resource struct {
	IRI, Name string
	Fields    []*Field
}

// Field is what a change does to one field. Theirs are the values that others have given it meanwhile.
type Field struct {
	Caption        string
	Removed, Added []string
	Theirs         []Rival
}

// describer sorts the statements of a change into resources and fields.
type describer struct {
	locale  page.Locale
	labels  form.Labels
	context store.ContextID // zero if the node has no statement of it
	// These have the statements of all the changes that are shown, since one may describe a blank node that another adds.
	about, linkTo map[rdf.Term][]rdf.Triple

	resources []*Resource
}

func newDescriber(v *page.Visit, g *graph.Graph, effects []store.Effect) *describer {
	d := &describer{locale: v.Locale, labels: Labels(v, g), about: map[rdf.Term][]rdf.Triple{}, linkTo: map[rdf.Term][]rdf.Triple{}}
	for _, e := range effects {
		for _, t := range slices.Concat(slices.Collect(e.Added.All()), slices.Collect(e.Removed.All())) {
			d.about[t.S], d.linkTo[t.O] = append(d.about[t.S], t), append(d.linkTo[t.O], t)
		}
	}
	return d
}

// describe sets the resources to those that an effect changes.
func (d *describer) describe(e store.Effect) {
	d.resources = nil
	for t := range d.telling(e.Removed) {
		field, value := d.fieldOf(t)
		field.Removed = append(field.Removed, value)
	}
	for t := range d.telling(e.Added) {
		field, value := d.fieldOf(t)
		field.Added = append(field.Added, value)
	}
}

// telling yields the statements of a batch that a person would call values. The others only
// give a value its structure, or are shown by the name of the blank node that they describe.
func (d *describer) telling(b *rdf.Batch) iter.Seq[rdf.Triple] {
	isDescribed := map[rdf.Term]bool{}
	for t := range b.All() {
		isDescribed[t.S] = true
	}
	return func(yield func(rdf.Triple) bool) {
		for t := range b.All() {
			isStructure := t.P == rdf.RDFRest || t.O.Kind() == rdf.KindBlank && isDescribed[t.O]
			isClass := t.P == rdf.RDFType && b.Len() > 1
			if !isStructure && !isClass && !yield(t) {
				return
			}
		}
	}
}

// fieldOf returns the field that a statement belongs to, and its value as people read it.
func (d *describer) fieldOf(t rdf.Triple) (*Field, string) {
	top := d.ascend(t)
	key := form.KeyOf(d.labels.Mapping, top.P, top.O)
	caption := cmp.Or(Caption(d.locale, key), graph.Caption(top.P))
	value := page.Clip(cmp.Or(d.labels.Of(key, t.O), d.nameOf(t.O), "…"), page.LongestText)

	at := slices.IndexFunc(d.resources, func(r *Resource) bool { return r.IRI == graph.Spell(top.S) })
	if at < 0 {
		at = len(d.resources)
		name := cmp.Or(d.labels.Name(top.S), d.nameOf(top.S), record.ShortName(top.S.Value()))
		d.resources = append(d.resources, &Resource{IRI: graph.Spell(top.S), Name: page.Clip(name, page.LongestName)})
	}
	r := d.resources[at]
	if at := slices.IndexFunc(r.Fields, func(f *Field) bool { return f.Caption == caption }); at >= 0 {
		return r.Fields[at], value
	}
	r.Fields = append(r.Fields, &Field{Caption: caption})
	return r.Fields[len(r.Fields)-1], value
}

// ascend returns the statement of a resource beneath which another one lies.
func (d *describer) ascend(t rdf.Triple) rdf.Triple {
	g := d.labels.Graph
	for range form.MaxValues + 2 { // the cells of a list, and what holds it
		if t.S.Kind() != rdf.KindBlank {
			break
		}
		if links := d.linkTo[t.S]; len(links) > 0 {
			t = links[0]
			continue
		}
		stored := g.First(store.Quad{O: g.ID(t.S), C: d.context}, 1)
		if len(stored) == 0 {
			break
		}
		t = rdf.Triple{S: g.Term(stored[0].S), P: g.Term(stored[0].P), O: t.S}
	}
	return t
}

// nameOf returns the name that the changes give a node, or "".
func (d *describer) nameOf(node rdf.Term) string {
	for _, t := range d.about[node] {
		if d.labels.Mapping.FieldOf(t.P.Value()) == form.Title {
			return t.O.Value()
		}
	}
	return ""
}
