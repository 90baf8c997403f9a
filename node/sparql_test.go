package node_test

import (
	"strings"
	"testing"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/qel/language"
)

// shelves returns an asker that replicates one of two peers. Two books share a title.
func shelves(t *testing.T) (asker, a, b member) {
	all := members(t, "asker", "a", "b")
	asker, a, b = all[0], all[1], all[2]
	a.modify("books", `insert dc:title(<urn:1>, "Knots"), dc:title(<urn:2>, "Sails"), <urn:next>(<urn:1>, <urn:2>).`).publish("books")
	a.modify("hidden", `insert dc:title(<urn:9>, "Secret").`)
	b.modify("default", `insert dc:title(<urn:3>, "Knots"), dc:title(<urn:2>, "Sails"), <urn:next>(<urn:2>, <urn:3>).`).publish("default")
	asker.modify("default", `insert dc:title(<urn:4>, "Tides").`).replicate(a.context("books"), true)
	return asker, a, b
}

func TestSPARQLCountsASolutionOnceInEveryScope(t *testing.T) {
	t.Parallel()
	asker, a, b := shelves(t)
	for text, want := range map[string]string{
		`SELECT ?t { ?b dc:title ?t }`:                                              "Knots, Knots, Sails, Tides",
		`SELECT ?t { [] dc:title ?t }`:                                              "Knots, Knots, Sails, Tides",
		`SELECT DISTINCT ?t { ?b dc:title ?t }`:                                     "Knots, Sails, Tides",
		`SELECT ?t { { <urn:1> dc:title ?t } UNION { <urn:1> dc:title ?t } }`:       "Knots, Knots",
		`SELECT ?t { ?b dc:title ?t } ORDER BY ?t OFFSET 1 LIMIT 2`:                 "Knots, Sails",
		`SELECT DISTINCT ?t { ?b dc:title ?t } ORDER BY DESC(?b) LIMIT 2`:           "Knots, Tides",
		`SELECT ?t { ?b dc:title ?t } GROUP BY ?t HAVING(COUNT(*) > 1)`:             "Knots",
		`SELECT (COUNT(*) AS ?n) { ?b dc:title ?t BIND(UUID() AS ?id) }`:            "4",
		`SELECT (COUNT(*) AS ?n) { ?b dc:date ?t }`:                                 "0",
		`SELECT (?n + 1 AS ?m) { { SELECT (COUNT(*) AS ?n) { ?b dc:title ?t } } }`:  "5",
		`SELECT (COUNT(*) AS ?n) { GRAPH ?g { ?b dc:title "Sails" } }`:              "2",
		`SELECT (1 AS ?one) { FILTER EXISTS { ?b dc:title "Knots" } }`:              "1",
		`CONSTRUCT { ?b <urn:is> ?t } { ?b dc:title ?t } ORDER BY DESC(?b) LIMIT 2`: "urn:3 urn:is Knots, urn:4 urn:is Tides",
		`DESCRIBE <urn:2>`:                    "urn:2 http://purl.org/dc/elements/1.1/title Sails, urn:2 urn:next urn:3",
		`DESCRIBE ?b { ?b dc:title "Tides" }`: "urn:4 http://purl.org/dc/elements/1.1/title Tides",
		`SELECT ?b FROM <` + b.context("default").IRI().Value() + `> { ?b dc:title ?t }`: "urn:2, urn:3",
	} {
		for _, scope := range []node.Scope{node.Peers, node.NetworkWide} {
			asker.wants(node.Query{Text: text, Scope: scope}, want)
		}
	}
	for text, want := range map[string]string{
		`SELECT ?t { ?b dc:title "Sails"; <urn:next>*/dc:title ?t }`:                             "Knots, Sails",
		`SELECT ?b { ?b dc:title ?t MINUS { ?b <urn:next> [] } }`:                                "urn:3, urn:4",
		`SELECT ?b ?c { ?b dc:title ?t. ?c dc:title ?u FILTER(?t = ?u && STR(?b) < STR(?c)) }`:   "urn:1 urn:3",
		`SELECT ?c { ?b <urn:next> ?c { SELECT ?b { ?b dc:title ?t } ORDER BY ?t ?b LIMIT 2 } }`: "urn:2",
	} {
		asker.wants(node.Query{Text: text, Scope: node.NetworkWide}, want)
	}
	for scope, want := range map[node.Scope][2]string{node.Local: {"urn:2", "3"}, node.Peers: {"urn:2", "4"}, node.NetworkWide: {"urn:2, urn:3", "4"}} {
		asker.wants(node.Query{Text: `SELECT ?b { <urn:1> <urn:next>+ ?b }`, Scope: scope}, want[0])
		asker.wants(node.Query{Text: `SELECT (COUNT(*) AS ?n) { ?b dc:title ?t }`, Scope: scope}, want[1])
		asker.wants(node.Query{Text: `SELECT ?t { ?b dc:title ?t }`, Scope: scope, Options: language.Options{SeparateDefault: true}}, "Tides")
		asker.wants(node.Query{Text: `SELECT ?b { ?b dc:title ?t }`, Scope: scope, Options: language.Options{From: []string{a.context("books").IRI().Value()}}}, "urn:1, urn:2")
		for text, rows := range map[string]int{`ASK { ?b dc:title "Knots" }`: 1, `ASK { ?b dc:title "Secret" }`: 0, `CONSTRUCT { [] <urn:of> ?b } { ?b <urn:next> <urn:2> }`: 1} {
			if got := asker.query(node.Query{Text: text, Scope: scope}); len(got.rows) != rows {
				t.Errorf("%s, in the scope %s: got %v", text, scope, got.rows)
			}
		}
	}
}

func TestSPARQLTellsOriginsAndContextsAcrossPeers(t *testing.T) {
	t.Parallel()
	asker, a, b := shelves(t)
	one, other := a.origin.String(), b.origin.String()
	both := min(one, other) + " " + max(one, other)
	for _, scope := range []node.Scope{node.Peers, node.NetworkWide} {
		for text, want := range map[string]string{
			`SELECT ?b { ?b dc:title "Sails" }`:               "urn:2 " + both,
			`SELECT ?b { ?b dc:title "Sails" } LIMIT 1`:       "urn:2 " + both,
			`SELECT ?b { ?b dc:title "Knots" }`:               "urn:1 " + one + ", urn:3 " + other,
			`SELECT (COUNT(*) AS ?n) { ?b dc:title "Knots" }`: "2 " + both,
			`CONSTRUCT WHERE { <urn:1> <urn:next> ?b }`:       "urn:1 urn:next urn:2 " + one,
		} {
			asker.wants(node.Query{Text: text, Scope: scope, Options: language.Options{Origins: true}}, want)
		}
		want := strings.Join([]string{"urn:1 " + a.context("books").String(), "urn:3 " + b.context("default").String()}, ", ")
		asker.wants(node.Query{Text: `SELECT ?b { ?b dc:title "Knots" }`, Scope: scope, ByContext: true}, want)
	}
}
