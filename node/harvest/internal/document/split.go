package document

import (
	"cmp"
	"net/url"
	"strings"

	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/store/rdf"
)

// recordsOf returns those of a document of the source at a URL, with a refused one for each bad part.
func recordsOf(parsed source.Parsed, at *url.URL, unnamed string) []source.Record {
	plain := *at
	plain.User = nil
	records := split(parsed.Triples, plain.String(), unnamed)
	for _, line := range parsed.Skipped {
		place, reason, _ := strings.Cut(line, ": ")
		records = append(records, source.Record{ID: place, State: source.Refused, Reason: cmp.Or(reason, line)})
	}
	return records
}

// split makes a record of each resource in a document, with the blank nodes that it leads to.
// Resources that share a blank node are one record, since its label must be matched once. The
// blank nodes that no resource leads to have nothing to be known by, and are one record too,
// whose name is unnamed.
func split(triples []rdf.Triple, address, unnamed string) []source.Record {
	groups := groups{}
	for _, t := range triples {
		if t.O.Kind() == rdf.KindBlank {
			groups.join(t.S, t.O)
		}
	}
	var records []source.Record
	places := map[string]int{}
	for _, t := range triples {
		name := unnamed
		if head := groups.head(t.S); head.Kind() != rdf.KindBlank {
			name = head.Value()
		}
		place, known := places[name]
		if !known {
			place = len(records)
			places[name], records = place, append(records, source.Record{ID: source.IDIn(address, name)})
		}
		records[place].Triples = append(records[place].Triples, t)
	}
	return records
}

// groups is a disjoint-set forest. The head of a group is its least IRI, if it has one.
type groups map[rdf.Term]rdf.Term

func (g groups) head(t rdf.Term) rdf.Term {
	for {
		parent, has := g[t]
		if !has {
			return t
		}
		if grandparent, has := g[parent]; has {
			g[t], parent = grandparent, grandparent
		}
		t = parent
	}
}

func (g groups) join(a, b rdf.Term) {
	a, b = g.head(a), g.head(b)
	switch {
	case a == b:
	case b.Kind() == rdf.KindBlank || a.Kind() != rdf.KindBlank && a.Value() < b.Value():
		g[b] = a
	default:
		g[a] = b
	}
}
