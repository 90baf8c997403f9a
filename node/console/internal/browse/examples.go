package browse

import (
	"slices"
	"strings"
	"unicode"

	"github.com/melnode/melnode/node/console/internal/graph"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/lookup"
	"github.com/melnode/melnode/qel/language"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// example is a query in which TITLE, CLASS, WORD and THING stand for terms of the data.
type example struct {
	Language language.Name
	Label    string
	Text     string
}

var examples = []example{
	{"qel", "Titles", "?(Resource, Title) - TITLE(Resource, Title)\nlimit 50"},
	{"qel", "Titles with “WORD”", "?(Resource, Title) - TITLE(Resource, Title),\n    like(Title, \"%WORD%\")\nlimit 50"},
	{"sparql", "Types, by number", "SELECT ?type (COUNT(*) AS ?resources)\nWHERE { ?resource a ?type }\nGROUP BY ?type\nORDER BY DESC(?resources)\nLIMIT 50"},
	{"sparql", "All about one resource", "DESCRIBE THING"},
	{"owlql", "A resource’s classes", "Query Pattern: {(rdf:type THING ?class)}\nMust-Bind Variables List: (?class)"},
	{"dgql", "The arcs of a node", "(FROM THING (ATEST *))"},
	{"swsql", "Select from a class", "[] a swsql:Query;\n    swsql:select TITLE;\n    swsql:from CLASS;\n    swsql:limit 20 ."},
	{"temporal", "Titles over time", "(THING, TITLE, ?Title)[?State] <-\n    (THING, TITLE, ?Title)[?State]."},
}

// examplesFor returns some in each language, about the commonest sort of titled resource.
func examplesFor(g *graph.Graph) (list []example) {
	const sample = 30
	title, class, thing, word := graph.Titles[0], graph.Prefixes["schema"].Term("LearningResource"), rdf.IRI("http://example.org/course"), "data"
	members, most := map[store.ID]int{}, -1
	for _, q := range g.Titled(0, sample) {
		id := g.Object(q.S, rdf.RDFType)
		if id != lookup.Absent && g.Term(id).Kind() == rdf.KindIRI {
			members[id]++
		}
		if members[id] <= most {
			continue
		}
		most, title, thing = members[id], g.Term(q.P), g.Term(q.S)
		if most > 0 {
			class = g.Term(id)
		}
		if found := strings.FieldsFunc(g.Term(q.O).Value(), func(r rune) bool { return !unicode.IsLetter(r) }); len(found) > 0 {
			word = strings.TrimSuffix(page.Clip(slices.MaxFunc(found, func(a, b string) int { return len(a) - len(b) }), 30), "…")
		}
	}
	fit := strings.NewReplacer("TITLE", inQuery(title), "CLASS", inQuery(class), "THING", thing.String(), "WORD", word).Replace
	known := language.Names()
	for _, e := range examples {
		if slices.Contains(known, e.Language) {
			list = append(list, example{e.Language, fit(e.Label), fit(e.Text)})
		}
	}
	return list
}

// inQuery spells an IRI with a prefix, if every language knows that.
func inQuery(iri rdf.Term) string {
	prefix, local := graph.Split(iri.Value())
	if rdf.Prefixes()[prefix] == "" || strings.ContainsFunc(local, func(r rune) bool { return r > unicode.MaxASCII || !unicode.IsLetter(r) }) {
		return iri.String()
	}
	return prefix + ":" + local
}
