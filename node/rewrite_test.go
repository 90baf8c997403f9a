package node_test

import (
	"strings"
	"testing"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/qel/language"
)

func TestNoPeerIsAskedForWhatARewriteReadInAHiddenContext(t *testing.T) {
	t.Parallel()
	all := members(t, "asker", "shop")
	asker, shop := all[0], all[1]
	shop.modify("books", `insert <urn:label>(<urn:1>, "Knots").`).publish("books")
	asker.modify("schema", `insert rdfs:subPropertyOf(<urn:label>, <urn:name>).`)
	q := node.Query{Text: `SELECT ?n { ?b <urn:name> ?n }`, Scope: node.NetworkWide, Options: language.Options{Infer: "rdfs"}}
	for _, published := range []bool{false, true} {
		if published {
			asker.publish("schema")
		}
		asker.wants(q, "Knots")
		plan := nettest.Must(nettest.Must(asker.Owner().Prepare(t.Context(), q)).Explain(t.Context()))
		if strings.Contains(plan, "urn:label") != published {
			t.Errorf("with the schema published: %t, the plan is\n%s", published, plan)
		}
	}
}
