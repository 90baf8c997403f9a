package qel_test

import (
	"slices"
	"testing"

	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/engine/share"
	"github.com/melnode/melnode/qel/qeltest"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

func splitOf(t *testing.T, p *qel.Program, o qel.Options) *share.Split {
	t.Helper()
	program, err := qel.Translate(p)
	if err != nil {
		t.Fatal(err)
	}
	program.Origins = o.Origins
	return share.Of(program, false)
}

// askPeers merges the shares of peers that each hold some contexts.
func askPeers(t *testing.T, snapshot *store.Snapshot, p *qel.Program, o qel.Options, peers ...[]store.Context) []engine.Row {
	t.Helper()
	split := splitOf(t, p, o)
	var shares [][]engine.Row
	for _, held := range peers {
		q, err := engine.New(split.Share)
		shares = append(shares, rowsOf(t, snapshot.Source(held), q, err))
	}
	merged, err := split.Merge(shares...)
	return rowsOf(t, nil, merged, err)
}

func TestReplicasTogetherAnswerAsOneDoes(t *testing.T) {
	eachWorld(t, func(t *testing.T, d *qeltest.Dice, w world, s *store.Store) {
		withSnapshot(t, s, func(snapshot *store.Snapshot) {
			for range programsPerWorld / 2 {
				p, o := d.Program(), qel.Options{Origins: d.IntN(2) == 0}
				expect(t, w, p, o, askPeers(t, snapshot, p, o, qeltest.Contexts, qeltest.Contexts))
			}
		})
	})
}

// One pattern needs no join across peers, so they must answer as one store would.
func TestAggregatesOrderLimitAndOriginsSpanThePeers(t *testing.T) {
	eachWorld(t, func(t *testing.T, d *qeltest.Dice, w world, s *store.Store) {
		withSnapshot(t, s, func(snapshot *store.Snapshot) {
			for range programsPerWorld / 2 {
				p, o := new(qel.Program), qel.Options{Origins: d.IntN(2) == 0}
				d.Bound = nil
				p.Query.Body = []qel.Literal{qel.Pattern(d.Binding(qeltest.Nodes, "S"), d.Binding(qeltest.Links, "P"), d.Binding(qeltest.Nodes, "O"))}
				d.Shape(&p.Query)
				peers := slices.Collect(slices.Chunk(qeltest.Contexts, 1))
				expect(t, w, p, o, askPeers(t, snapshot, p, o, append(peers, qeltest.Contexts[:2])...))
			}
		})
	})
}

func TestMergeRefusesARowOfAnotherShape(t *testing.T) {
	rows := []engine.Row{{Terms: []rdf.Term{qeltest.IRI("a")}}}
	_, err := splitOf(t, parseExample(t, `?(S, O) - ex:p(S, O)`), qel.Options{}).Merge(rows)
	if fault.KindOf(err) != fault.Invalid {
		t.Errorf("got %v", err)
	}
}
