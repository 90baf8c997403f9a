package replication

import (
	"fmt"
	"maps"
	"slices"

	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store/fault"
)

var simNames = []string{"v1", "v2", "v3"}

// name gives the primary's state a name, or drops the name if it is taken.
func (w *world) name() {
	primary, name := w.nodes[0], simNames[w.rand.IntN(len(simNames))]
	if primary.at.names[name] != nil {
		w.rename = func(v *version) { delete(v.names, name) }
		w.amend("drop version", func() error { return primary.DropVersion("c", name) })
		return
	}
	w.rename = func(v *version) { v.names[name] = v }
	w.amend("name version", func() error {
		_, err := primary.NameVersion("c", name)
		return err
	})
}

// inspectPast checks a node's versions, and some of its moments by number and by
// time. Each must be as the primary had it or, if it is pruned, an error.
func (w *world) inspectPast(n *simNode, cp *journal.Copy) {
	expect := func(when string, v *version) {
		got, err := n.triplesAt(w.context, when)
		if v == nil && fault.KindOf(err) == fault.NotFound {
			return
		}
		if v == nil || err != nil || !slices.Equal(got, slices.Sorted(maps.Keys(v.triples))) {
			w.t.Fatalf("a node at %v answers %.80q for %s, which is %v: %v", n.at, got, when, v, err)
		}
	}
	for _, name := range simNames {
		v := n.at.names[name]
		if expect(name, v); v != nil && v.Seq < cp.First {
			w.events["version outlived its entry"]++
		}
	}
	for v := n.at; v != nil && v.Seq+1 >= cp.First; v = v.parent {
		switch {
		case v.Seq < cp.First && !slices.Contains(slices.Collect(maps.Values(n.at.names)), v):
			expect(fmt.Sprint(v.Seq), nil)
			expect(v.Time.String(), nil)
		case (v.Seq+n.at.Seq)%16 == 0 || v.Seq <= cp.First:
			expect(fmt.Sprint(v.Seq), v)
			expect(v.Time.String(), v)
		}
	}
}
