package page

import (
	"cmp"
	"strings"

	"github.com/melnode/melnode/store/rdf"
)

// These steps let the catalogue find what a page is about. It makes no record of a blank node
// that something leads to, and cannot open a resource that has no address.

// isFurniture reports whether a class is of what stands on each page of a site, beside its content.
func isFurniture(class string) bool {
	name, _ := inSchema(class)
	return name == "WebSite" || name == "Person" || name == "CollegeOrUniversity" || strings.HasSuffix(name, "Organization")
}

// resources returns the subjects that have a title, that nothing leads to, and that are no furniture.
func (g *graph) resources() (subjects []rdf.Term) {
	isExcluded := map[rdf.Term]bool{}
	for _, q := range g.quads {
		if q.O.Kind() == rdf.KindBlank {
			isExcluded[q.O] = true
		}
		if q.P == rdf.RDFType && isFurniture(q.O.Value()) {
			isExcluded[q.S] = true
		}
	}
	for _, q := range g.quads {
		name, _ := inSchema(q.P.Value())
		if (name == "name" || name == "headline" || strings.HasSuffix(q.P.Value(), "/title")) && !isExcluded[q.S] {
			subjects = append(subjects, q.S)
			isExcluded[q.S] = true
		}
	}
	return subjects
}

// liftMainEntities says "X mainEntityOfPage P" for "P mainEntity X", which means the same, where X is blank.
func (g *graph) liftMainEntities() {
	isPage := map[rdf.Term]bool{}
	for _, q := range g.quads {
		name, _ := inSchema(q.O.Value())
		if q.P == rdf.RDFType && (name == "WebPage" || name == "ItemPage") {
			isPage[q.S] = true
		}
	}
	for i, q := range g.quads {
		if name, _ := inSchema(q.P.Value()); name == "mainEntity" && isPage[q.S] && q.O.Kind() == rdf.KindBlank {
			g.quads[i].Triple = rdf.Triple{S: q.O, P: rdf.IRI(q.P.Value() + "OfPage"), O: q.S}
		}
	}
}

// nameListedItems gives each blank member of a list, such as a catalogue's course, its URL as its IRI,
// unless another has that URL too.
func (g *graph) nameListedItems() {
	isListed, owners := map[rdf.Term]bool{}, map[rdf.Term][]rdf.Term{}
	for _, q := range g.quads {
		switch name, _ := inSchema(q.P.Value()); {
		case name == "item" || name == "itemListElement":
			isListed[q.O] = q.O.Kind() == rdf.KindBlank
		case name == "url" && q.O.Kind() == rdf.KindIRI:
			owners[q.O] = append(owners[q.O], q.S)
		}
	}
	for _, q := range g.quads {
		if name, _ := inSchema(q.O.Value()); q.P == rdf.RDFType && name == "ListItem" {
			isListed[q.S] = false
		}
	}
	iris := map[rdf.Term]rdf.Term{}
	for _, q := range g.quads {
		if owner := owners[q.O]; len(owner) == 1 && owner[0] == q.S && isListed[q.S] {
			iris[q.S] = cmp.Or(iris[q.S], q.O)
		}
	}
	for i, q := range g.quads {
		g.quads[i].S, g.quads[i].O = cmp.Or(iris[q.S], q.S), cmp.Or(iris[q.O], q.O)
	}
}

// linkToPage gives the page's address to its one resource, if that has neither an IRI nor a URL.
func (g *graph) linkToPage() {
	subjects := g.resources()
	if len(subjects) != 1 || subjects[0].Kind() != rdf.KindBlank || !isWeb(g.address) {
		return
	}
	namespace := "http://schema.org/"
	for _, q := range g.quads {
		name, ok := inSchema(q.P.Value())
		switch {
		case q.S != subjects[0] || !ok:
		case name == "url":
			return
		default:
			namespace = strings.TrimSuffix(q.P.Value(), name)
		}
	}
	g.add(subjects[0], rdf.IRI(namespace+"url"), rdf.IRI(g.address))
}
