//go:build unix

package limits_test

import (
	"bufio"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/melnode/melnode/cmd/internal/proctest"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/replication"
)

var shrink = flag.Int("shrink", 1, "divide the sizes of BenchmarkGrowth by this")

// shape is data that is extreme in one way: a head, and size numbered parts.
type shape struct {
	name       string
	size       int
	head, part string
}

const (
	first = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#first>"
	rest  = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#rest>"
	empty = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#nil>"
)

var shapes = []shape{
	{"values", 1_000_000, "", `<e:s> <e:p> "v$i" .`},
	{"list", 100_000, "<e:s> <e:p> _:n$i .\n_:n0 " + first + ` "v" .` + "\n_:n0 " + rest + " " + empty + " .",
		"_:n$j " + first + ` "v$i" .` + "\n_:n$j " + rest + " _:n$i ."},
	{"chain", 100_000, "<e:s> <e:p> <e:n$i> .", "<e:n$j> <e:p> <e:n$i> ."},
	{"blank-chain", 100_000, "<e:s> <e:p> _:n$i .", "_:n$j <e:p> _:n$i ."},
	{"contexts", 10_000, "", `<e:s> <e:p> "v$i" <e:g$i> .`},
}

func (s shape) file(tb testing.TB, size int) string {
	return written(tb, s.name+".nq", func(w *bufio.Writer) {
		must(fmt.Fprintln(w, numbered(size, s.head)))
		for i := range size {
			must(fmt.Fprintln(w, numbered(i, s.part)))
		}
	})
}

// trial is one step's use of a shape at one size, and what that has cost.
type trial struct {
	tb testing.TB
	shape
	loaded string // a folder that holds the shape

	cpu  time.Duration
	peak int64
}

func newTrial(tb testing.TB, s shape, size int) trial {
	s.size = size
	t := trial{tb: tb, shape: s}
	n := t.emptyNode()
	t.await(n.Start("import", s.file(tb, size)))
	return trial{shape: s, loaded: n.Dir}
}

func (t *trial) emptyNode() *proctest.Node {
	n := proctest.NewNode(t.tb, "node")
	n.Options = append(n.Options, capped(120, 4096))
	return n
}

// fullNode returns a copy of the node that holds the shape.
func (t *trial) fullNode() *proctest.Node {
	n := t.emptyNode()
	must(0, os.RemoveAll(n.Dir))
	if out, err := exec.CommandContext(t.tb.Context(), "cp", "-Rp", t.loaded, n.Dir).CombinedOutput(); err != nil {
		t.tb.Fatalf("%v: %s", err, out)
	}
	n.UUID = must(n.Client.Identity(t.tb.Context())).UUID.String()
	return n
}

// await adds the cost of a process, which must succeed.
func (t *trial) await(p *proctest.Process) {
	t.tb.Helper()
	cpu, peak := p.Usage()
	if code := p.Wait(); code != 0 {
		t.tb.Fatalf("exit code %d at size %d:\n%.2000s", code, t.size, &p.Stderr)
	}
	t.cpu, t.peak = t.cpu+cpu, max(t.peak, peak)
}

// run returns the path of a command's output.
func (t *trial) run(n *proctest.Node, args ...string) string {
	t.tb.Helper()
	out := must(os.Create(filepath.Join(t.tb.TempDir(), "out")))
	t.await(proctest.Start(t.tb, append([]string{"--dir", n.Dir}, args...), append(n.Options, func(cmd *exec.Cmd) { cmd.Stdout = out })...))
	must(0, out.Close())
	return out.Name()
}

func (t *trial) stop(n *proctest.Node) {
	n.Server.Signal(os.Interrupt)
	t.await(n.Server)
}

type step struct {
	name string
	do   func(*trial)
}

func command(name string, args ...string) step {
	return step{name, func(t *trial) { t.run(t.fullNode(), args...) }}
}

func query(name, text string) step { return command(name, "query", "--format", "tsv", text) }

func steps() (all []step) {
	for _, format := range []string{"nt", "nq", "ttl", "trig", "rdfxml", "jsonld"} {
		all = append(all, command("export-"+format, "export", "--format", format), step{"import-" + format, func(t *trial) {
			file := t.run(t.fullNode(), "export", "--format", format)
			t.cpu, t.peak = 0, 0
			t.run(t.emptyNode(), "import", "--format", format, file)
		}})
	}
	const link = "link(X, Y) :- <e:p>(X, Y). link(X, Y) :- " + rest + "(X, Y). r(X, Y) :- link(X, Y). "
	return append(all,
		step{"replace", func(t *trial) { t.run(t.fullNode(), "import", "--replace", t.file(t.tb, t.size+1)) }},
		query("path", "SELECT ?x { <e:s> (<e:p>|"+rest+")* ?x }"),
		query("path-back", "SELECT ?x { ?x (<e:p>|"+rest+")+ ?end VALUES ?end { <e:n0> "+empty+" } }"),
		query("left-recursion", link+"r(X, Z) :- r(X, Y), link(Y, Z). ?(Y) - r(<e:s>, Y)."),
		query("right-recursion", link+"r(X, Z) :- link(X, Y), r(Y, Z). ?(Y) - r(<e:s>, Y)."),
		query("by-graph", "SELECT ?g (COUNT(*) AS ?n) { GRAPH ?g { ?s ?p ?o } } GROUP BY ?g"),
		command("describe", "query", "DESCRIBE <e:s>"),
		command("delete", "modify", "DELETE WHERE { ?s ?p ?o }"),
		command("log", "log"), command("verify", "verify"), command("compact", "compact"), command("status", "status"),
		step{"start", func(t *trial) { t.stop(t.fullNode().Serve()) }},
		step{"replicate", replicate},
	)
}

// replicate fills a replica of each context, and counts the cost at both ends.
func replicate(t *trial) {
	ctx, primary := t.tb.Context(), t.fullNode().Serve()
	replica := t.emptyNode().Serve(primary)
	var calls errgroup.Group
	calls.SetLimit(32)
	contexts := must(primary.Client.Status(ctx)).Contexts
	for _, c := range contexts {
		calls.Go(func() error {
			_, err := primary.Client.Publish(ctx, api.Publish{Target: api.Target{Context: c.Context.Name}})
			if err == nil {
				_, err = replica.Client.Replicate(ctx, api.Replicate{Target: api.Target{Context: c.Context.String()}})
			}
			return err
		})
	}
	if err := calls.Wait(); err != nil {
		t.tb.Fatal(err)
	}
	t.run(replica, "sync", "--timeout", "5m")
	copies := must(replica.Client.Status(ctx)).Contexts
	for i, c := range copies {
		if c.State != replication.Current || c.Digest != contexts[i].Digest || len(copies) != len(contexts) {
			t.tb.Fatalf("one of %d replicas is %+v", len(copies), c)
		}
	}
	t.run(primary, "status")
	t.stop(replica)
	t.stop(primary)
}

// TestEachStepOfTheBenchmarkWorks takes the shapes in turn.
func TestEachStepOfTheBenchmarkWorks(t *testing.T) {
	var trials []trial
	for _, s := range shapes {
		trials = append(trials, newTrial(t, s, 300)) // deeper than brackets may nest
	}
	for i, step := range steps() {
		t.Run(step.name, func(t *testing.T) {
			trial := trials[i%len(trials)]
			trial.tb = t
			step.do(&trial)
		})
	}
}

// BenchmarkGrowth takes each step with each shape, at a quarter of its size and at the
// whole. Where the work is linear, growth is about 4 or less; where it is quadratic, 16.
func BenchmarkGrowth(b *testing.B) {
	for _, s := range shapes {
		b.Run(s.name, func(b *testing.B) {
			quarter, whole := newTrial(b, s, s.size / *shrink / 4), newTrial(b, s, s.size / *shrink)
			for _, step := range steps() {
				b.Run(step.name, func(b *testing.B) {
					small, large := quarter, whole
					small.tb, large.tb = b, b
					var cpu, smallCPU time.Duration
					for b.Loop() {
						small.cpu, large.cpu = 0, 0
						step.do(&small)
						step.do(&large)
						cpu, smallCPU = cpu+large.cpu, smallCPU+small.cpu
					}
					b.ReportMetric(0, "ns/op")
					b.ReportMetric(cpu.Seconds()/float64(b.N), "cpu-s")
					b.ReportMetric(cpu.Seconds()/smallCPU.Seconds(), "cpu-growth")
					b.ReportMetric(float64(large.peak>>20), "peak-MiB")
					b.ReportMetric(float64(large.peak)/float64(small.peak), "peak-growth")
				})
			}
		})
	}
}
