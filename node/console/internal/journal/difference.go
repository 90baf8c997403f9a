package journal

import (
	"cmp"
	"slices"
	"strings"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/form"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

const (
	// mostIndexed is how many statements of each side of an effect are searched for names and for owners.
	mostIndexed = 4000
	// deepestPart bounds the way from a blank node up to its resource. Each member of a list is one step.
	deepestPart = 200
)

// Subject is what a change does to one resource and to the blank nodes beneath it.
type Subject struct {
	Resource rdf.Term
	Name     graph.Value
	Lines    []Line
}

// Line is a value that a field gains or loses.
type Line struct {
	Added   bool
	Caption string
	Value   graph.Value
	Passage *Passage // nil unless the value is a text that shares words with its counterpart
	// IsStructure says that the field has other links between its parts, and no other value.
	IsStructure bool

	field rdf.Term // the resource's property
	text  rdf.Term // the value, if it is shown as it is
}

// SubjectsOf shows at most so many of an effect's removed statements, and as many of the added,
// in the caller's language. The template "differences" takes the result.
func SubjectsOf(v *page.Visit, g *graph.Graph, effect store.Effect, most int) []Subject {
	return newDifference(v, g, v.Locale, effect).subjects(most)
}

// difference words one effect. Names come from the graph, or else from the effect itself, since
// what a proposal adds is not in the graph yet, and what an entry has removed is there no longer.
type difference struct {
	labels form.Labels
	graph  *graph.Graph
	locale page.Locale
	effect store.Effect

	described map[sided]bool          // the subjects of each side
	titles    map[rdf.Term]string     // that the effect adds, or else removes
	links     map[rdf.Term]rdf.Triple // that lead to a blank node
	owners    map[rdf.Term]owner
}

type sided struct {
	node  rdf.Term
	added bool
}

// owner is the resource whose description a node belongs to, and the properties that lead from there
// to the node. Those of lists and containers are left out.
type owner struct {
	resource rdf.Term
	path     []rdf.Term
}

func newDifference(v *page.Visit, g *graph.Graph, l page.Locale, effect store.Effect) *difference {
	d := &difference{
		labels: form.Labels{Graph: &g.Graph, Mapping: v.Node.CatalogueMapping(), Language: string(l)}, graph: g, locale: l, effect: effect,
		described: map[sided]bool{}, titles: map[rdf.Term]string{}, links: map[rdf.Term]rdf.Triple{}, owners: map[rdf.Term]owner{},
	}
	isTranslated := map[sided]bool{} // the side has a title in the page's language
	d.each(mostIndexed, func(t rdf.Triple, added bool) {
		d.described[sided{t.S, added}] = true
		if t.O.Kind() == rdf.KindBlank {
			d.links[t.O] = t
		}
		if t.O.Kind() == rdf.KindLiteral && d.keyOf(t.P) == form.Title && !isTranslated[sided{t.S, added}] {
			d.titles[t.S], isTranslated[sided{t.S, added}] = t.O.Value(), t.O.Lang() == string(l)
		}
	})
	return d
}

// each yields the first of the removed statements, and then the first of the added.
func (d *difference) each(most int, yield func(t rdf.Triple, added bool)) {
	for side, b := range []*rdf.Batch{d.effect.Removed, d.effect.Added} {
		room := most
		for t := range b.All() {
			if room == 0 {
				break
			}
			room--
			yield(t, side == 1)
		}
	}
}

func (d *difference) keyOf(property rdf.Term) string {
	return d.labels.Mapping.FieldOf(property.Value())
}

func (d *difference) isOfList(property rdf.Term) bool {
	return property == rdf.RDFRest || d.keyOf(property) == record.MemberField
}

func (d *difference) subjects(most int) (list []Subject) {
	lines := map[rdf.Term][]Line{}
	d.each(most, func(t rdf.Triple, added bool) {
		resource, line := d.lineOf(t, added)
		lines[resource] = append(lines[resource], line)
	})
	for resource, own := range lines {
		slices.SortStableFunc(own, func(a, b Line) int {
			return cmp.Or(cmp.Compare(d.rank(a), d.rank(b)), cmp.Compare(a.Caption, b.Caption))
		})
		markPassages(own)
		list = append(list, Subject{resource, d.nameOf(resource), withoutStructure(own)})
	}
	slices.SortFunc(list, func(a, b Subject) int {
		return cmp.Or(cmp.Compare(a.rank(), b.rank()), cmp.Compare(a.Resource.Kind(), b.Resource.Kind()), a.Resource.Compare(b.Resource))
	})
	return list
}

// rank puts a concept that only gets its names after the resources that have it as their subject.
func (s Subject) rank() int {
	if slices.ContainsFunc(s.Lines, func(l Line) bool { return l.field != form.PrefLabel }) {
		return 0
	}
	return 1
}

// rank puts the title and the description before the other fields.
func (d *difference) rank(l Line) uint {
	return uint(slices.Index([]string{form.Title, form.Summary}, d.keyOf(l.field))) // the others last
}

// withoutStructure keeps a line of structure only where nothing else tells that its field has changed,
// or where it tells the order of the authors.
func withoutStructure(lines []Line) (kept []Line) {
	isTold := map[rdf.Term]bool{}
	for _, l := range lines {
		isTold[l.field] = isTold[l.field] || !l.IsStructure
	}
	for _, l := range lines {
		if !l.IsStructure || !isTold[l.field] || l.Value.Text != "" {
			kept, isTold[l.field] = append(kept, l), true
		}
	}
	return kept
}

// lineOf files a statement under its resource's field: a person's name, say, under Authors.
func (d *difference) lineOf(t rdf.Triple, added bool) (resource rdf.Term, l Line) {
	o, key := d.ownerOf(t.S, deepestPart), d.keyOf(t.P)
	isPart := len(o.path) > 0
	path := o.path
	if isItsText := key == form.Title || key == valueField || d.isOfList(t.P); !isPart || !isItsText {
		path = append(slices.Clip(path), t.P)
	}
	l = Line{Added: added, field: path[0]}
	// What the effect says of a blank node has lines of its own, which the link to it would repeat.
	isLinkToLines := t.O.Kind() == rdf.KindBlank && d.described[sided{t.O, added}]
	isNewOrGone := d.links[t.S].O == t.S
	l.IsStructure = isLinkToLines || t.P == form.CreatorList || isPart && (t.P == rdf.RDFRest || key == classField && isNewOrGone)
	if l.IsStructure {
		l.Caption = CaptionOf(d.locale, d.labels.Mapping, l.field, rdf.Term{})
		if t.P == form.CreatorList && !isPart {
			names, _ := form.ListedAuthors(t.O)
			l.Caption, l.Value.Text = d.locale.Say("Order of the authors"), page.Clip(strings.Join(names, "; "), page.LongestText)
		}
		return o.resource, l
	}
	var captions []string
	for i, property := range path {
		value := rdf.Term{}
		if i == len(path)-1 && !isPart {
			value = t.O
		}
		captions = append(captions, CaptionOf(d.locale, d.labels.Mapping, property, value))
	}
	l.Caption = page.Clip(strings.Join(captions, " › "), page.LongestName)
	l.Value = d.valueOf(form.KeyOf(d.labels.Mapping, path[len(path)-1], t.O), t.O)
	if l.Value.Literal && key != form.Language {
		l.text = t.O
	}
	return o.resource, l
}

// ownerOf takes a blank node that nothing leads to for a resource itself.
func (d *difference) ownerOf(node rdf.Term, steps int) owner {
	if o, isKnown := d.owners[node]; isKnown {
		return o
	}
	o := owner{resource: node}
	if node.Kind() != rdf.KindBlank || steps == 0 {
		return o
	}
	d.owners[node] = o // which ends a ring
	link, isLinked := d.links[node]
	// A stored link comes first: an effect must not make a part pass for another resource's by linking to it.
	for _, q := range d.graph.First(store.Quad{O: d.graph.ID(node)}, 1) {
		link, isLinked = rdf.Triple{S: d.graph.Term(q.S), P: d.graph.Term(q.P)}, true
	}
	if isLinked {
		o = d.ownerOf(link.S, steps-1)
		if len(o.path) == 0 || !d.isOfList(link.P) {
			o.path = append(slices.Clip(o.path), link.P)
		}
	}
	d.owners[node] = o
	return o
}

// valueOf shows a text as it is, since a reviewer must see what will be stored. Only a language's code gets its name.
func (d *difference) valueOf(key string, t rdf.Term) graph.Value {
	v := graph.Plain(t)
	switch {
	case v.Literal && key == form.Language:
		if name := d.labels.Of(key, t); name != t.Value() {
			v.Text, v.Note = page.Clip(name, page.LongestName), page.Clip(t.Value(), page.LongestName)
		}
	case v.Literal && t.Lang() == "":
		v.Note = "" // a datatype means nothing to most people
	case v.Literal:
	case key == form.URL && t.Kind() == rdf.KindIRI:
		v.Stem, v.Text, v.Page = "", page.Clip(t.Value(), page.LongestText), ""
	case key == classField && t.Kind() == rdf.KindIRI:
		v.Stem, v.Text = "", graph.Caption(t)
	default:
		v = d.named(key, t)
	}
	return v
}

// named is [graph.Graph.Name] in the page's language, with the labels of the mapping and the titles of the effect.
func (d *difference) named(key string, t rdf.Term) graph.Value {
	v, label := d.graph.Name(t), d.labels.Of(key, t)
	if label == t.Value() {
		label = ""
	}
	if label := cmp.Or(label, d.titles[t]); label != "" {
		v.Stem, v.Text, v.Web = "", page.Clip(label, page.LongestName), ""
	}
	return v
}

// nameOf calls a resource whose IRI says nothing, and which has no title, by its class.
func (d *difference) nameOf(t rdf.Term) graph.Value {
	v := d.named("", t)
	hasNoTitle := v.Text == graph.Plain(t).Text
	isOpaque := t.Kind() == rdf.KindBlank || strings.HasPrefix(v.IRI, "urn:uuid:")
	if types := d.graph.Types(d.graph.ID(t)); len(types) > 0 && hasNoTitle && isOpaque {
		v.Stem, v.Text = "", types[0]
	}
	return v
}
