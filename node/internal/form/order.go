package form

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"github.com/melnode/melnode/store/rdf"
)

// CreatorList keeps the order of authors who are in no RDF list, and their ORCIDs. Its text
// has a line for each: the name, and perhaps a tab and the ORCID.
var CreatorList = rdf.MN.Term("creatorList")

// name returns what stands for an author in the [CreatorList].
func (v Value) name() string { return oneLine(v.Label.O.Value() + " " + v.Family.O.Value()) }

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

// isMember reports whether a value is in an RDF list or container, and so has a place of its own.
func (f *Form) isMember(v Value) bool { return v.Links[0].S != f.description.Resource }

func (d *Description) listedAuthors() (names []string, orcids map[string]string) {
	return ListedAuthors(d.object(d.Resource, CreatorList))
}

// ListedAuthors reads a value of [CreatorList]. The map has the ORCID for a name.
func ListedAuthors(list rdf.Term) (names []string, orcids map[string]string) {
	orcids = map[string]string{}
	for line := range strings.Lines(list.Value()) {
		name, orcid, _ := strings.Cut(line, "\t")
		names = append(names, oneLine(name))
		orcids[oneLine(name)] = strings.TrimSpace(orcid)
	}
	return names, orcids
}

// placeIn puts a name that a list lacks after all others.
func placeIn(names []string, name string) int {
	if at := slices.Index(names, name); at >= 0 {
		return at
	}
	return len(names)
}

// sortAuthors puts the authors in the order in which the catalogue shows them.
func (f *Form) sortAuthors(field *Field) {
	if !slices.ContainsFunc(field.Values, f.isMember) {
		slices.SortStableFunc(field.Values, func(a, b Value) int { return cmp.Compare(a.name(), b.name()) })
	}
	listed, _ := f.description.listedAuthors()
	slices.SortStableFunc(field.Values, func(a, b Value) int { return placeIn(listed, a.name()) - placeIn(listed, b.name()) })
	isLocked := func(v Value) bool { return v.IsLocked }
	mayList := f.options.allows(CreatorList) || len(listed) == 0 && f.areInOneList(field.Values)
	field.IsOrdered = mayList && !slices.ContainsFunc(field.Values, isLocked)
}

// areInOneList reports whether the statements of some values say in which order they are.
func (f *Form) areInOneList(values []Value) bool {
	return len(values) > 0 && slices.ContainsFunc(f.description.about[f.description.Resource], func(t rdf.Triple) bool {
		members := f.valuesOf(t)
		return t.P == values[0].Property && len(members) == len(values) && f.isMember(members[0])
	})
}

// Order returns the indexes of the field's rows in the order in which they are shown and saved. Unless the
// person has moved one, that is the present order, which someone else may have changed since the form was shown.
func (f *Field) Order() []int {
	order := make([]int, len(f.Rows))
	for i := range order {
		order[i] = i
	}
	if f.IsOrdered && f.IsMoved {
		place := func(i int) uint { return uint(f.Rows[i].Place - 1) } // a row that was not sent comes last
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(place(a), place(b)) })
	}
	return order
}

// arrange gives the authors the order of their rows. It comes after all other edits.
func (e editing) arrange(field *Field) {
	if !field.IsMoved && !slices.ContainsFunc(field.Rows, Row.IsChanged) {
		return
	}
	var present, names []string
	for _, v := range field.Values {
		present = append(present, v.name())
	}
	listed, orcids := e.description.listedAuthors()
	var lines []string
	for _, i := range field.Order() {
		r, former := field.Rows[i], ""
		name := oneLine(r.Text + " " + r.Family)
		if i < len(present) {
			former = present[i]
			if field.Values[i].IsFixed {
				name = former
			}
		}
		if r.IsEmpty() || name == "" || slices.Contains(names, name) {
			continue
		}
		orcid := orcids[name]
		if orcid == "" && isCorrection(former, name) {
			orcid = orcids[former]
		}
		names, lines = append(names, name), append(lines, strings.TrimSuffix(name+"\t"+orcid, "\t"))
	}
	if slices.Equal(names, present) {
		return
	}
	edited := &Form{description: e.after, options: e.options}
	values := edited.sortLists(names)
	isTold := slices.IsSorted(names) && !slices.ContainsFunc(values, edited.isMember) || edited.areInOneList(values)
	if e.options.allows(CreatorList) && (len(listed) > 0 || !isTold) {
		e.after.setText(CreatorList, strings.Join(lines, "\n"))
	}
}

// isCorrection guesses whether a name that was typed over another is still that person's, and so
// keeps the ORCID. It is if the two share a word other than an initial.
func isCorrection(former, name string) bool {
	words := func(text string) []string {
		return strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) })
	}
	return slices.ContainsFunc(words(former), func(word string) bool { return len(word) > 2 && slices.Contains(words(name), word) })
}

// sortLists puts the members of each list of authors in the order of some names, and returns all authors.
func (f *Form) sortLists(names []string) (authors []Value) {
	d := f.description
	for _, t := range d.about[d.Resource] {
		members := f.valuesOf(t)
		if f.options.Mapping.FieldOf(t.P.Value()) != Creator || len(members) == 0 {
			continue
		}
		authors = append(authors, members...)
		if !f.isMember(members[0]) || slices.ContainsFunc(members, func(v Value) bool { return v.IsLocked }) {
			continue
		}
		sorted := slices.Clone(members)
		slices.SortStableFunc(sorted, func(a, b Value) int { return placeIn(names, a.name()) - placeIn(names, b.name()) })
		if members[0].Links[0].P == rdf.RDFFirst {
			d.relink(sorted, t.O)
		} else {
			d.renumber(sorted, members)
		}
	}
	return authors
}

// relink orders a list by its links. Each cell keeps its member, so a form that is open elsewhere still finds it.
func (d *Description) relink(sorted []Value, head rdf.Term) {
	pointers := d.linksTo(head)
	next := rdf.RDFNil
	for _, v := range slices.Backward(sorted) {
		cell := v.Links[0].S
		d.remove(rdf.Triple{S: cell, P: rdf.RDFRest, O: d.object(cell, rdf.RDFRest)})
		d.add(cell, rdf.RDFRest, next)
		next = cell
	}
	for _, pointer := range pointers {
		d.remove(pointer)
		d.add(pointer.S, pointer.P, next)
	}
}

// renumber gives the sorted members of a container the places of the present ones.
func (d *Description) renumber(sorted, present []Value) {
	for _, v := range present {
		d.remove(v.Links[0])
	}
	for i, v := range present {
		d.add(v.Links[0].S, v.Links[0].P, sorted[i].Term())
	}
}

// setText makes a text the only value of a property of the resource, or leaves it none if the text is empty.
func (d *Description) setText(property rdf.Term, text string) {
	for _, t := range d.about[d.Resource] {
		if t.P == property {
			d.remove(t)
		}
	}
	if text != "" {
		d.add(d.Resource, property, rdf.String(text))
	}
}
