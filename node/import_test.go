package node_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/shareddata"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/files"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

// twins is two nodes that are given the same imports. For one of them all are large.
type twins struct {
	t            *testing.T
	small, large *node.Node
}

func newTwins(t *testing.T, batch int) twins {
	n := twins{t, open(t, t.TempDir(), nil), open(t, t.TempDir(), nil)}
	n.large.Space().Sizes = spill.Sizes{Batch: batch, BatchBytes: 100 * batch, MinRun: 64 * batch, MaxRun: 256 * batch}
	return n
}

// counted is a change without what differs from node to node.
type counted struct {
	context        string
	removed, added int
	hasEntry       bool
}

// importInto returns the counts and the report, and checks that the import holds nothing afterwards.
func (n twins) importInto(into *node.Node, im node.Import, texts map[string]string) (counts []counted, report files.Report) {
	n.t.Helper()
	var list []node.File
	for name, text := range texts {
		list = append(list, node.File{Name: name, Base: "file:///" + name, Content: strings.NewReader(text)})
	}
	slices.SortFunc(list, func(a, b node.File) int { return strings.Compare(a.Name, b.Name) })
	im.Files = node.FileList(list...)
	done, err := into.Owner().Import(n.t.Context(), im)
	if err != nil {
		n.t.Fatal(err)
	}
	for _, c := range done.Changes {
		counts = append(counts, counted{c.Context.Name, c.Response.Removed, c.Response.Added, c.Response.Seq > 0})
	}
	nettest.Eventually(n.t, "memory and temporary files are given back", func() bool {
		return into.Space().Memory.Usage().Used == 0 && into.Space().OnDisk() == 0
	})
	return counts, done.Report
}

// both imports into both nodes, which must say the same, and returns the sums of the counts.
func (n twins) both(im node.Import, texts map[string]string) (sum counted) {
	n.t.Helper()
	want, wantReport := n.importInto(n.small, im, texts)
	got, gotReport := n.importInto(n.large, im, texts)
	if !slices.Equal(got, want) || !reflect.DeepEqual(gotReport, wantReport) {
		n.t.Fatalf("from disk: %v, %.2000v\nin memory: %v, %.2000v", got, gotReport, want, wantReport)
	}
	for _, c := range got {
		sum = counted{"", sum.removed + c.removed, sum.added + c.added, sum.hasEntry || c.hasEntry}
	}
	return sum
}

// quadsOf returns all statements, in graphs that have the names of their contexts.
func quadsOf(t *testing.T, n *node.Node) []rdf.Quad {
	var text bytes.Buffer
	if err := n.Owner().Export(t.Context(), &text, node.Export{Format: syntax.NQuads}); err != nil {
		t.Fatal(err)
	}
	return syntaxtest.Parse(t, syntax.NQuads, strings.ReplaceAll(text.String(), n.Identity().UUID.String(), "origin"))
}

func (n twins) wantSame() {
	n.t.Helper()
	syntaxtest.Same(n.t, quadsOf(n.t, n.large), quadsOf(n.t, n.small))
}

// randomRecords returns TriG, a record a line, whose graphs alternate and share blank nodes.
func randomRecords(dice *rand.Rand, count int) (records []string) {
	var tree func(depth int) string
	tree = func(depth int) string {
		text := fmt.Sprintf("[<x:v> %d", dice.IntN(3))
		for range dice.IntN(depth) {
			text += fmt.Sprintf("; <x:p%d> %s", dice.IntN(2), tree(depth-1))
		}
		return text + "]"
	}
	graph := func() string { return []string{"", "<x:g>", "<x:h>"}[dice.IntN(3)] }
	for i := range count {
		records = append(records, fmt.Sprintf("%s { <x:r%d> <x:n> %[2]d; <x:has> %s, _:b%[2]d } %[4]s { _:b%[2]d <x:of> %[2]d }\n", graph(), i, tree(3), graph()))
	}
	return records
}

func TestLargeImportsDoWhatSmallOnesDo(t *testing.T) {
	for seed := range uint64(3) {
		dice := rand.New(rand.NewPCG(seed, 0))
		n, records := newTwins(t, 20+dice.IntN(60)), randomRecords(dice, 40)
		file := func() map[string]string { return map[string]string{"a.trig": strings.Join(records, "")} }
		replace := node.Import{Replace: true}

		withBad := file()
		withBad["0.trig"] = "<x:lost> { " + strings.Repeat("[] <x:p> 1. ", 200) + "} " + withBad["a.trig"] + "@prefix cut" // a flaw in a directive costs the whole file
		withBad["b.trig"] = withBad["0.trig"]
		n.both(node.Import{Options: files.Options{SkipBad: true}}, withBad)
		n.wantSame()

		dice.Shuffle(len(records), func(i, j int) { records[i], records[j] = records[j], records[i] })
		if sum := n.both(replace, file()); sum != (counted{}) {
			t.Errorf("seed %d: the same statements in another order made the change %+v", seed, sum)
		}

		const edits = 10
		for i := range edits {
			records[i] = strings.Replace(records[i], "<x:v> ", "<x:v> 1", 1)
		}
		if sum := n.both(node.Import{Replace: true, DryRun: true}, file()); sum != (counted{"", edits, edits, false}) {
			t.Errorf("seed %d: a dry run of %d edits made the change %+v", seed, edits, sum)
		}
		if sum := n.both(replace, file()); sum != (counted{"", edits, edits, true}) {
			t.Errorf("seed %d: %d edits made the change %+v", seed, edits, sum)
		}
		n.wantSame()

		records = records[:2] // a small file takes the place of a large context
		n.both(replace, file())
		n.wantSame()
	}
}

func TestLargeImportsOfPublicDataDoWhatSmallOnesDo(t *testing.T) {
	n := newTwins(t, 2000)
	dalia := string(nettest.Must(os.ReadFile(shareddata.Path(t, "dalia-oer", "dalia-dif13.ttl"))))
	n.both(node.Import{}, map[string]string{"dalia.ttl": dalia})
	if sum := n.both(node.Import{Replace: true}, map[string]string{"dalia.ttl": dalia}); sum != (counted{}) {
		t.Errorf("the same file made the change %+v", sum)
	}
	edited := strings.ReplaceAll(dalia, `"Michael"`, `"Michaela"`)
	edits := strings.Count(dalia, `"Michael"`)
	if sum := n.both(node.Import{Replace: true}, map[string]string{"dalia.ttl": edited}); edits == 0 || sum != (counted{"", edits, edits, true}) {
		t.Errorf("%d edits made the change %+v", edits, sum)
	}
	var sheets strings.Builder
	if err := files.Pack(&sheets, os.DirFS(shareddata.Path(t, "dalia-oer", "csv"))); err != nil {
		t.Fatal(err)
	}
	n.both(node.Import{Context: "sheets"}, map[string]string{"sheets": sheets.String()})
	n.wantSame()
}

func TestALargeGraphIsPutComparedAndCleared(t *testing.T) {
	n := newTwins(t, 16).large
	graph := store.Context{Origin: n.Identity().UUID, Name: "g"}
	change := func(operation node.GraphOperation, from, to int) (removed, added int) {
		var text bytes.Buffer
		for i := from; i < to; i++ {
			fmt.Fprintf(&text, "<x:r%d> <x:has> [<x:v> %[1]d].\n", i)
		}
		changes, _, err := n.Owner().ChangeGraph(t.Context(), node.GraphChange{Graph: graph, Operation: operation, Files: node.FileList(turtleFile(&text))})
		if err != nil {
			t.Fatal(err)
		}
		return changes[0].Response.Removed, changes[0].Response.Added
	}
	for _, step := range []struct {
		operation                node.GraphOperation
		from, to, removed, added int
	}{
		{node.AddToGraph, 0, 100, 0, 200}, {node.ReplaceGraph, 20, 100, 40, 0}, {node.ReplaceGraph, 20, 130, 0, 60}, {node.ClearGraph, 0, 0, 220, 0},
	} {
		if removed, added := change(step.operation, step.from, step.to); removed != step.removed || added != step.added {
			t.Errorf("%+v: removed %d and added %d", step, removed, added)
		}
	}
	for _, pair := range [][2]string{{"1", "3"}, {"3", "1"}, {"now", "2"}, {"2", "2"}} {
		from, to := nettest.Must(replication.ParseWhen(pair[0])), nettest.Must(replication.ParseWhen(pair[1]))
		want := nettest.Must(n.Owner().Diff(t.Context(), "g", from, to))
		err := n.Owner().ReadDiff(t.Context(), "g", from, to, func(removed, added spill.Batches) error {
			for whole, batches := range map[*rdf.Batch]spill.Batches{want.Removed: removed, want.Added: added} {
				var got []rdf.Triple
				for b, err := range batches {
					got = slices.AppendSeq(got, nettest.Must(b, err).All())
				}
				if !slices.Equal(got, slices.Collect(whole.All())) {
					t.Errorf("from %s to %s: %d triples in batches, and %d at once", pair[0], pair[1], len(got), whole.Len())
				}
			}
			return nil
		})
		if err != nil {
			t.Error(err)
		}
	}
}
