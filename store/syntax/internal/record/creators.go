package record

import (
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/rdf"
)

// Creator is the property of a resource's authors.
var Creator = DC.Term("creator")

// creatorList holds what statements cannot say without blank nodes: the order of the creators,
// and who they are. It has a line for each, with the name, and a tab and the ORCID if there is one.
// The catalogue reads it only as a hint about the creators that other statements name.
var creatorList = rdf.MN.Term("creatorList")

var orcid = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(?i:(?:\(orcid\)\s*)?(?:(?:https?://)?(?:www\.)?orcid\.org/)?)((?:\d{4}-){3}\d{3}[\dxX])/?$`)
})

// Identify says that a name is that of one person or organisation, whose ORCID may be among some texts.
func (r *Record) Identify(name string, identifiers ...string) {
	if r.people == nil {
		r.people = map[string]string{}
	}
	id := r.people[name]
	for _, text := range identifiers {
		if m := orcid().FindStringSubmatch(strings.TrimSpace(text)); m != nil {
			id = "https://orcid.org/" + strings.ToUpper(m[1])
		}
	}
	r.people[name] = id
}

// ListCreators adds the [creatorList], unless the catalogue would show the same without it.
// Call it once the record's IRI is chosen, which may be derived from all its statements.
func (r *Record) ListCreators() {
	var lines []string
	tellsMore := false
	for _, t := range r.statements {
		if t.P != Creator {
			continue
		}
		id, isOne := r.people[t.O.Value()]
		name := strings.Join(strings.Fields(t.O.Value()), " ")
		tellsMore = tellsMore || id != "" || isOne && looksLikeSeveral(name)
		lines = append(lines, strings.TrimSuffix(name+"\t"+id, "\t"))
	}
	if list := rdf.String(strings.Join(lines, "\n")); (tellsMore || !slices.IsSorted(lines)) && list.Check() == nil {
		r.Add(creatorList, list)
	}
}

// looksLikeSeveral reports whether a name has the form of two full names, as "García Márquez, Gabriel José" has.
func looksLikeSeveral(name string) bool {
	family, given, _ := strings.Cut(name, ", ")
	return strings.Contains(family, " ") && strings.Contains(given, " ")
}
