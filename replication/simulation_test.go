package replication

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

var (
	seeds     = flag.Int("seeds", 100, "how many seeds TestSimulation runs")
	firstSeed = flag.Int("seed", 1, "the first of them")
)

// TestSimulation runs the real sessions, journals and stores of a primary and
// three replicas, one step at a time, under seeded faults. To replay a failure:
//
//	go test ./replication -run 'TestSimulation$' -seed N -seeds 1
func TestSimulation(t *testing.T) {
	count := *seeds
	if testing.Short() {
		count = min(count, 20)
	}
	var mu sync.Mutex
	var next atomic.Int64
	var workers sync.WaitGroup
	total := map[string]int{}
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := int(next.Add(1)); i <= count && !t.Failed(); i = int(next.Add(1)) {
				t.Run(fmt.Sprint(*firstSeed+i-1), func(t *testing.T) {
					w := simulate(t, *firstSeed+i-1)
					mu.Lock()
					defer mu.Unlock()
					for event, n := range w.events {
						total[event] += n
					}
				})
			}
		})
	}
	workers.Wait()
	t.Log(total)
	if count < 100 || t.Failed() {
		return
	}
	for _, event := range []string{
		"lose", "repeat", "reorder", "partition", "crash", "jump", "prune", "old disk", "large write", "request applied",
		"recovered", "from hub", "skipped to checkpoint", "switched branch", "resolve mine", "resolve theirs", "denied", "notice answered",
		"drop version", "version outlived its entry", "resumed", "outline", "false outline",
		"request proposed", "accept applied", "told applied", "told rejected", "told queued",
	} {
		if total[event] == 0 {
			t.Errorf("no seed came to %q", event)
		}
	}
}

func TestSimulationReplays(t *testing.T) {
	for seed := range 5 {
		if a, b := simulate(t, seed), simulate(t, seed); !slices.Equal(a.trace, b.trace) {
			t.Errorf("seed %d ran differently the second time", seed)
		}
	}
}

// world is one run. Node 0 is the primary.
type world struct {
	t        *testing.T
	rand     *rand.Rand
	context  store.Context
	nodes    []*simNode
	wires    []*simWire
	history  model
	side     []int // of the partition, for each node
	serial   int
	asked    map[mel.MessageID]edit
	proposed map[mel.MessageID]edit
	rename   func(*version) // what the write under way does to the names
	trace    []string
	events   map[string]int
}

type simNode struct {
	*site
	now   time.Time
	disks [][]byte
	at    *version // what the node held after the last step
}

func simulate(t *testing.T, seed int) *world {
	w := &world{t: t, rand: rand.New(rand.NewPCG(uint64(seed), 0)), history: model{}, side: make([]int, 4), events: map[string]int{}}
	w.asked, w.proposed = map[mel.MessageID]edit{}, map[mel.MessageID]edit{}
	for i := range w.side {
		n := &simNode{now: time.Unix(1e9, 0)}
		n.site = newSite(t, quickDir(t), i+1, Config{Retain: time.Hour, Now: func() time.Time { return n.now }})
		if seed%5 == 0 && (seed/5)>>i&1 == 1 { // every mixture of nodes that stage and nodes that do not
			n.resize(tinySizes)
		}
		w.nodes = append(w.nodes, n)
	}
	t.Cleanup(func() {
		if t.Failed() {
			t.Log("\n" + strings.Join(w.trace, "\n"))
		}
	})
	w.context = w.nodes[0].own("c")
	for _, n := range w.nodes[1:] {
		check(t, n.Replicate(w.context, 0))
	}
	w.write()
	w.publish(nil, false)
	for _, n := range w.nodes[1:] {
		w.amend("grant", func() error { return w.nodes[0].Grant("c", n.self) })
	}
	steps := w.chooseSteps()
	for range 250 {
		steps[w.rand.IntN(len(steps))]()
	}
	w.endFaults()
	// Chance seldom takes the steps of these in their order.
	if rare := []func(){w.loseAnswerAndReceipt, w.forkEvenly}; seed%10 < len(rare) {
		rare[seed%10]()
		w.endFaults()
	}
	w.unplug(func(*simWire) bool { return true })
	return w
}

// quickDir prefers memory, where the many commits need not wait for a disk.
func quickDir(t *testing.T) string {
	dir, err := os.MkdirTemp("/dev/shm", "melnode") //nolint:usetesting // t.TempDir cannot be put there
	if err != nil {
		return t.TempDir()
	}
	t.Cleanup(func() { check(t, os.RemoveAll(dir)) })
	return dir
}

// chooseSteps leaves some faults out of each run, so that the others go deeper.
func (w *world) chooseSteps() []func() {
	var steps []func()
	add := func(weight int, step func()) { steps = append(steps, slices.Repeat([]func(){step}, weight)...) }
	add(10, w.write)
	add(8, w.connect)
	add(50, func() { w.move(false) })
	add(2, w.resolve)
	for _, step := range []func(){
		func() { w.move(true) }, w.cut, w.partition, w.crash, w.jump, w.prune, w.changeAudience, w.request, w.oldDisk, w.name,
	} {
		add(w.rand.IntN(3)*2, step)
	}
	add(w.rand.IntN(2)*12, w.review)
	return steps
}

func (w *world) note(event, format string, args ...any) {
	w.events[event]++
	w.trace = append(w.trace, event+" "+fmt.Sprintf(format, args...))
}

func (w *world) anyNode() int    { return w.rand.IntN(len(w.nodes)) }
func (w *world) anyReplica() int { return 1 + w.rand.IntN(len(w.nodes)-1) }

// edit is a message, and what it does to a set of triples.
type edit struct {
	text  string
	apply func(map[string]bool)
}

// newEdit adds a value. If it replaces others, a repeat of it would show.
func (w *world) newEdit(replace bool) edit {
	w.serial++
	subject, value := fmt.Sprintf("<x:s%d>", w.rand.IntN(6)), fmt.Sprintf(`"%d"`, w.serial)
	if w.rand.IntN(300) == 0 {
		w.note("large write", "")
		noise := make([]byte, 700_000)
		for i := range noise {
			noise[i] = 'a' + byte(w.rand.IntN(26))
		}
		value = `"` + string(noise) + `"`
	}
	e := edit{fmt.Sprintf("insert :p(%s, %s).", subject, value), func(set map[string]bool) { set[subject+" <x:p> "+value] = true }}
	if !replace {
		return e
	}
	return edit{fmt.Sprintf("delete :p(%s, X). %s", subject, e.text), func(set map[string]bool) {
		maps.DeleteFunc(set, func(t string, _ bool) bool { return strings.HasPrefix(t, subject) })
		e.apply(set)
	}}
}

func (w *world) write() { w.apply(w.newEdit(w.rand.IntN(3) == 0)) }

func (w *world) apply(e edit) {
	w.note("write", "%.60s", e.text)
	r, err := w.nodes[0].Submit(w.t.Context(), w.context, parse(w.t, e.text))
	if !w.stopped(err) && r.Status != mel.Applied {
		w.t.Fatal(r)
	}
	w.recordWrite(e.apply, nil)
}

// stopped reports whether the primary refused to write because of a conflicting head.
func (w *world) stopped(err error) bool {
	if kind := fault.KindOf(err); (kind == fault.Conflict || kind == fault.Unavailable) && w.nodes[0].copyOf(w.context).Conflict.Head != nil {
		return true
	}
	check(w.t, err)
	return false
}

func (w *world) amend(event string, fn func() error) {
	w.note(event, "")
	w.stopped(fn())
	w.recordWrite(nil, nil)
}

func (w *world) publish(to []store.Origin, withoutHistory bool) {
	if withoutHistory {
		w.rename = func(v *version) { clear(v.names) }
	}
	w.amend("publish", func() error {
		_, err := w.nodes[0].Publish("c", Publication{To: to, WithoutHistory: withoutHistory})
		return err
	})
}

func (w *world) changeAudience() {
	switch w.rand.IntN(5) {
	case 0:
		w.amend("unpublish", func() error { return w.nodes[0].Unpublish("c") })
	case 1, 2:
		w.publish([]store.Origin{w.nodes[w.anyReplica()].self, w.nodes[w.anyReplica()].self}, w.rand.IntN(3) == 0)
	default:
		w.publish(nil, w.rand.IntN(3) == 0)
	}
}

func (w *world) prune() {
	if w.rand.IntN(2) == 0 {
		w.nodes[0].now = w.nodes[0].now.Add(2 * time.Hour)
		w.amend("expire", w.nodes[0].Expire)
		return
	}
	w.checkpoint(w.rand.IntN(3) > 0)
}

func (w *world) checkpoint(prune bool) {
	w.amend("prune", func() error {
		_, err := w.nodes[0].Checkpoint("c", prune)
		return err
	})
}

func (w *world) jump() {
	n, by := w.anyNode(), time.Duration(w.rand.IntN(2000)-1000)*time.Hour
	w.note("jump", "%d by %v", n, by)
	w.nodes[n].now = w.nodes[n].now.Add(by)
}

func (w *world) crash() {
	n := w.anyNode()
	w.note("crash", "%d", n)
	w.unplug(func(x *simWire) bool { return x.ends[0].node == n || x.ends[1].node == n })
	w.nodes[n].restart(nil)
	w.inspect(n)
}

// oldDisk copies a node's disk, or copies one back.
func (w *world) oldDisk() {
	i := w.anyNode() * w.rand.IntN(2)
	n := w.nodes[i]
	if len(n.disks) == 0 || w.rand.IntN(2) == 0 {
		w.note("copy disk", "%d", i)
		n.disks = append(n.disks, n.disk())
		return
	}
	w.unplug(func(x *simWire) bool { return x.ends[0].node == i || x.ends[1].node == i })
	w.restore(i, n.disks[w.rand.IntN(len(n.disks))])
}

// restore is for a node that is unplugged.
func (w *world) restore(i int, disk []byte) {
	n := w.nodes[i]
	n.restart(disk)
	n.at = w.history[n.copyOf(w.context).Head.Hash()]
	w.note("old disk", "%d at %v", i, n.at)
	w.inspect(i)
}

// loseAnswerAndReceipt has a request applied and not answered, and then leaves the primary only a
// checkpoint to know that by.
func (w *world) loseAnswerAndReceipt() {
	w.forget(func() {
		w.queue(1)
		w.deliver(w.nodes[1], false)
		w.apply(edit{"delete :p(S, X).", func(set map[string]bool) { clear(set) }}) // or a repeat would have no effect
		w.checkpoint(true)
	})
}

// forkEvenly makes two branches of one length. The checkpoint that keeps the primary's then has
// the next number of the other too.
func (w *world) forkEvenly() {
	w.forget(w.write)
	w.write()
}

// forget takes some steps, which all replicas get, and then puts the primary back on its disk from before.
func (w *world) forget(steps func()) {
	disk := w.nodes[0].disk()
	steps()
	for w.catchUp() {
	}
	w.unplug(func(*simWire) bool { return true })
	w.restore(0, disk)
}

// request queues a change at a replica, or sends its oldest one. The answer may
// be lost, and the request is then sent again.
func (w *world) request() {
	i := 1 + w.rand.IntN(2)
	if w.rand.IntN(3) == 0 {
		w.queue(i)
	} else if w.side[i] == w.side[0] {
		w.deliver(w.nodes[i], w.rand.IntN(3) == 0)
	}
}

func (w *world) queue(i int) {
	e := w.newEdit(true)
	w.note("queue", "%d: %.60s", i, e.text)
	w.asked[w.nodes[i].submit(w.context, e.text, mel.Queued).InResponseTo] = e
}

func (w *world) deliver(n *simNode, answered bool) (delivered bool) {
	l, text, err := n.queue.First(w.context)
	if check(w.t, err); l == nil {
		return false
	}
	o, decided, err := w.nodes[0].server.Requests.Screen(n.self, l.Request)
	if check(w.t, err); !decided {
		o, err = w.nodes[0].server.Requests.Decide(w.t.Context(), l.Request, text)
		check(w.t, err)
	}
	w.note("request "+string(o.Status), "%d, answered: %t", l.Number, answered)
	w.recordWrite(w.asked[o.ID.MessageID()].apply, &l.Request.Claims.ID)
	if o.Status == mel.Applied && !w.nodes[0].at.asked(o.ID) && w.events["old disk"] == 0 {
		w.t.Fatal("a request was answered as applied, and is not in the journal")
	}
	if answered && o.Status != mel.Queued {
		check(w.t, n.queue.Finish(*l, o))
	}
	return true
}

func (w *world) resolve() {
	primary := w.nodes[0]
	if primary.copyOf(w.context).State() != journal.Forked {
		return
	}
	event, theirs, from := "resolve mine", (*entry.List)(nil), primary.at
	if i := w.anyReplica(); w.rand.IntN(3) > 0 && !from.descends(w.nodes[i].at) && w.nodes[i].at.Epoch >= from.Epoch {
		event, theirs, from = "resolve theirs", w.fetch(i), w.nodes[i].at
	}
	defer theirs.Close()
	r, err := primary.forks.Resolve(w.t.Context(), w.context, theirs)
	check(w.t, err)
	w.note(event, "%v: %d.%d", from, r.Epoch, r.Seq)
	if !from.descends(primary.at) {
		w.requireSaved(primary, from)
	}
	primary.at = from
	w.recordWrite(nil, nil)
}

func (w *world) anyHolds(v *version) bool {
	return slices.ContainsFunc(w.nodes, func(n *simNode) bool { return n.at.descends(v) })
}

// endFaults lets the network come to rest. All must then come to the primary's last state, which
// must not lack an entry that any replica has, unless the owner chose so.
func (w *world) endFaults() {
	w.note("end faults", "")
	clear(w.side)
	w.unplug(func(x *simWire) bool { return x.faulty })
	var held []*version
	for _, n := range w.nodes {
		held = append(held, n.at)
	}
	resolved := w.events["resolve mine"] + w.events["resolve theirs"]
	for round := 0; w.catchUp() || w.nodes[0].copyOf(w.context).Conflict.Head != nil; round++ {
		if round > 20 {
			w.t.Fatal("the network does not come to rest")
		}
		if cp := w.nodes[0].copyOf(w.context); cp.State() == journal.Forked {
			w.resolve()
		} else if cp.Conflict.Head != nil && round > 3 && !w.anyHolds(w.history[cp.Conflict.Head.Hash()]) {
			w.note("resolve mine", "giving up")
			_, err := w.nodes[0].forks.Resolve(w.t.Context(), w.context, nil)
			check(w.t, err)
			w.recordWrite(nil, nil)
		}
	}
	for _, v := range held {
		if last := w.nodes[0].at; !last.descends(v) && v.Epoch >= last.Epoch && resolved == w.events["resolve mine"]+w.events["resolve theirs"] {
			w.t.Fatalf("the primary is at %v, and has lost %v", last, v)
		}
	}
	w.publish(nil, false)
	for _, n := range w.nodes[1:] {
		w.endReview(n)
	}
	w.write()
	for w.catchUp() {
	}
	for i, n := range w.nodes {
		if cp := n.copyOf(w.context); n.at != w.nodes[0].at || cp.Conflict.Head != nil || cp.Bars(n.self) {
			w.t.Fatalf("after the faults, node %d is at %v (forked: %t, denied: %t), and the primary at %v", i, n.at, cp.State() == journal.Forked, cp.Bars(n.self), w.nodes[0].at)
		}
	}
}
