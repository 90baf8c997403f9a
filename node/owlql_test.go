package node_test

import (
	"slices"
	"testing"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/language"
	"github.com/melnode/melnode/qel/owlql"
)

const (
	everyPersonHasAFather = `insert rdfs:subClassOf(<urn:Person>, _:r), owl:onProperty(_:r, <urn:father>), owl:cardinality(_:r, 1).`
	whoHasAFather         = "Query Pattern: {(<urn:father> ?p ?f)} Must-Bind Variables List: (?p) May-Bind Variables List: (?f)\n"
)

func TestOWLQLFindsUnnamedValuesInEveryScope(t *testing.T) {
	t.Parallel()
	all := members(t, "asker", "a", "b")
	asker, a, b := all[0], all[1], all[2]
	a.modify("kb", everyPersonHasAFather+`insert rdf:type(<urn:ann>, <urn:Person>), rdf:type(<urn:joe>, <urn:Person>).`).publish("kb")
	a.modify("hidden", `insert <urn:father>(<urn:joe>, <urn:secret>).`)
	b.modify("kb", `insert <urn:father>(<urn:ann>, <urn:bob>), rdf:type(<urn:sue>, <urn:Person>).`).publish("kb")
	for scope, want := range map[node.Scope]string{node.Local: "", node.Peers: "urn:ann urn:bob, urn:joe ", node.NetworkWide: "urn:ann urn:bob, urn:joe , urn:sue "} {
		asker.wants(node.Query{Text: whoHasAFather, Scope: scope}, want)
	}
	one, other := a.context("kb").IRI().Value(), b.context("kb").IRI().Value()
	for _, scope := range []node.Scope{node.Peers, node.NetworkWide} {
		asker.wants(node.Query{Text: whoHasAFather + "Answer KB Pattern: <" + one + ">", Scope: scope}, "urn:ann , urn:joe ")
		asker.wants(node.Query{Text: whoHasAFather + `Answer KB Pattern: "b/kb" Premise: {(<urn:father> <urn:x> <urn:y>)}`, Scope: scope}, "urn:ann urn:bob, urn:x urn:y")
	}
	const sue = "Query Pattern: {(<urn:father> <urn:sue> ?f)}"
	asker.wants(node.Query{Text: sue, Options: language.Options{Origins: true}}, min(a.origin.String(), b.origin.String())+" "+max(a.origin.String(), b.origin.String()))
	const where = " Must-Bind Variables List: (?kb) Answer KB Pattern: ?kb"
	asker.wants(node.Query{Text: sue + where}, asker.origin.IRI().Value())
	asker.wants(node.Query{Text: "Query Pattern: {(<urn:father> <urn:ann> ?f)}" + where}, min(one, other)+", "+max(one, other))

	// What is published to the asker alone counts too.
	b.modify("few", `insert rdf:type(<urn:tim>, <urn:Person>).`).publish("few", asker.origin)
	asker.wants(node.Query{Text: whoHasAFather}, "urn:ann urn:bob, urn:joe , urn:sue , urn:tim ")
}

func TestOWLQLSaysNoneOnlyOfAWholeAnswer(t *testing.T) {
	t.Parallel()
	all := members(t, "asker", "a")
	asker, a := all[0], all[1]
	a.modify("kb", `insert <urn:father>(<urn:ann>, <urn:bob>).`).publish("kb")
	ends := func(q node.Query, want ...owlql.Token) {
		t.Helper()
		q.Text = whoHasAFather
		if b, _, err := asker.Owner().Converse(t.Context(), q); err != nil || !slices.Equal(b.Tokens, want) {
			t.Errorf("%+v: got %+v, %v; want %v", q, b, err, want)
		}
	}
	ends(node.Query{Scope: node.NetworkWide}, owlql.None)
	ends(node.Query{Scope: node.Peers}, owlql.End)
	ends(node.Query{Options: language.Options{Infer: "rdfs"}}, owlql.End)
	absent := nettest.Must(asker.Owner().Context(t.Context(), "a/absent")).String()
	ends(node.Query{Scope: node.NetworkWide, Contexts: []string{absent}, Budget: engine.Budget{Time: time.Minute}}, owlql.End, owlql.Incomplete)
	a.modify("kb", everyPersonHasAFather)
	ends(node.Query{Scope: node.NetworkWide}, owlql.End)
}
