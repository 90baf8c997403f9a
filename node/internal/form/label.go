package form

import (
	"cmp"
	"strings"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/node/internal/lookup"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// PrefLabel is the property of a concept's name.
var PrefLabel = rdf.IRI("http://www.w3.org/2004/02/skos/core#prefLabel")

// Labels says what people call a value, by the mapping and by all that a graph says of it.
type Labels struct {
	Graph    *lookup.Graph
	Mapping  *record.Mapping
	Language string
}

// Of returns the label of a value of the field with a key. It is "" for a blank node without a name.
func (l Labels) Of(key string, value rdf.Term) string {
	mapped := ""
	if facet, isFacet := FacetOf(key); isFacet && value.Kind() != rdf.KindBlank {
		mapped = l.Mapping.Label(facet, l.Mapping.Normalize(facet, value.Value()), l.Language)
	}
	switch {
	case value.Kind() == rdf.KindLiteral, mapped != "" && key != Subject:
		return cmp.Or(mapped, value.Value())
	case key == URL:
		return value.Value()
	case value.Kind() == rdf.KindBlank:
		return l.Name(value)
	default:
		return cmp.Or(l.Name(value), mapped, value.Value())
	}
}

// Name returns the title, the label or the name that the graph gives a node, or "".
func (l Labels) Name(node rdf.Term) string {
	const most = 500
	texts := map[string][]record.Text{}
	for _, q := range l.Graph.First(store.Quad{S: l.Graph.ID(node)}, most) {
		switch key := l.Mapping.FieldOf(l.Graph.Term(q.P).Value()); key {
		case Title, "value", "givenName", "familyName":
			if text := l.Graph.Term(q.O); text.Kind() == rdf.KindLiteral {
				texts[key] = append(texts[key], record.Text{Value: text.Value(), Language: strings.ToLower(text.Lang())})
			}
		}
	}
	best := func(key string) string { return record.Best(texts[key], l.Language).Value }
	return cmp.Or(best(Title), best("value"), strings.TrimSpace(best("givenName")+" "+best("familyName")))
}
