package likeness

import (
	"cmp"
	"container/heap"
	"slices"
)

const (
	rounds   = 16  // how many steps away a node's surroundings are compared
	window   = 8   // how many nodes of each state a lot compares at a time
	mostArcs = 128 // how many arcs of a pair are compared
)

// What a pair scores. Of two triples, the one that leads to a node counts for a
// little more, so that an edited node stays with its record.
const (
	keptIncoming = 9
	keptOutgoing = 8
	alikeRound   = 4 // for each round in which the two have the same colour
	alikeBelow   = 8 // they lead to the same tree of blank nodes
)

// auction pairs the nodes of groups that have changed. Nodes that share a trait are
// a lot, each lot bids its best pair, and the best bid wins. A new pair is a new
// trait of its neighbours.
type auction struct {
	*graph
	colours [][]uint64 // each node's surroundings, by the doubling radius
	below   []uint64   // likewise, along outgoing arcs alone
	bids    bids
}

// lot is the nodes that share a trait. Some may have found a mate since.
type lot struct{ older, newer []Node }

type bid struct {
	lot          *lot
	sure         bool // the lot had no other pair
	score        int
	older, newer Node
}

type trait struct {
	hash uint64
	node Node
}

func (g *graph) pairSimilar() {
	var free []Node
	for v := range Node(len(g.arcs)) {
		if g.isFree(v) {
			free = append(free, v)
		}
	}
	if len(free) == 0 || free[0] >= g.older || free[len(free)-1] < g.older {
		return
	}
	a := &auction{graph: g}
	a.paint(free)
	var traits []trait
	for _, v := range free {
		traits = append(traits, trait{mix(rounds, a.below[v]), v})
		for i, colours := range a.colours {
			traits = append(traits, trait{mix(uint64(i), colours[v]), v})
		}
		for _, arc := range g.arcs[v] {
			if !g.isFree(arc.other) {
				traits = append(traits, trait{mix(uint64(arc.label), uint64(a.asOlder(arc.other))), v})
			}
		}
	}
	for a.open(traits); len(a.bids) > 0; {
		best := a.bids[0]
		heap.Pop(&a.bids)
		if g.isFree(best.older) && g.isFree(best.newer) {
			g.marry(best.older, best.newer)
			a.open(a.neighbours(a.neighbours(traits[:0], best.older), best.newer))
		}
		a.offer(best.lot)
	}
}

func (a *auction) paint(free []Node) {
	var around []uint64
	for round := 0; round <= rounds; round++ {
		wider, deeper := make([]uint64, len(a.arcs)), make([]uint64, len(a.arcs))
		for _, v := range free {
			wider[v], deeper[v] = a.hash(v, around, false), a.hash(v, a.below, true)
		}
		if around, a.below = wider, deeper; round&(round-1) == 0 {
			a.colours = append(a.colours, around)
		}
	}
}

// asOlder returns the name in the older state of a node that is not free.
func (a *auction) asOlder(v Node) Node {
	if a.isBlank(v) {
		return min(v, a.mates[v])
	}
	return v
}

// neighbours appends the traits that the nodes beside v have by it.
func (a *auction) neighbours(traits []trait, v Node) []trait {
	for _, arc := range a.arcs[v] {
		if a.isFree(arc.other) {
			label := mix(uint64(arc.label), 0)
			traits = append(traits, trait{label, arc.other}, trait{mix(label, a.below[arc.other]), arc.other})
		}
	}
	return traits
}

// open makes a lot of each trait that both states have.
func (a *auction) open(traits []trait) {
	slices.SortFunc(traits, func(x, y trait) int { return cmp.Or(cmp.Compare(x.hash, y.hash), cmp.Compare(x.node, y.node)) })
	for _, run := range runs(traits, func(t trait) uint64 { return t.hash }) {
		if run[0].node >= a.older || run[len(run)-1].node < a.older {
			continue
		}
		nodes := make([]Node, len(run))
		for i, t := range run {
			nodes[i] = t.node
		}
		newer, _ := slices.BinarySearch(nodes, a.older)
		a.offer(&lot{nodes[:newer], nodes[newer:]})
	}
}

// offer has a lot bid the best pair among its first free nodes.
func (a *auction) offer(l *lot) {
	older, newer := a.front(&l.older), a.front(&l.newer)
	best := bid{lot: l, sure: len(older) == 1 && len(newer) == 1, score: -1}
	for _, o := range older {
		for _, n := range newer {
			if score := a.score(o, n); score > best.score {
				best.score, best.older, best.newer = score, o, n
			}
		}
	}
	if best.score >= 0 {
		heap.Push(&a.bids, best)
	}
}

// front returns the first free nodes of a list, and drops the others among them.
func (a *auction) front(list *[]Node) []Node {
	nodes, found, end := *list, 0, 0
	for ; end < len(nodes) && found < window; end++ {
		if a.isFree(nodes[end]) {
			nodes[found] = nodes[end]
			found++
		}
	}
	copy(nodes[end-found:], nodes[:found])
	*list = nodes[end-found:]
	return (*list)[:found]
}

// score counts the triples that a pair is sure to keep, and adds for the promise of more.
func (a *auction) score(v, w Node) (score int) {
	for _, colours := range a.colours {
		if colours[v] == colours[w] {
			score += alikeRound
		}
	}
	if len(a.arcs[w]) < len(a.arcs[v]) {
		v, w = w, v
	}
	branches := false
	for _, arc := range a.arcs[v][:min(len(a.arcs[v]), mostArcs)] {
		if a.isFree(arc.other) {
			branches = branches || arc.label >= 0
			continue
		}
		if a.isBlank(arc.other) {
			arc.other = a.mates[arc.other]
		}
		if _, kept := slices.BinarySearchFunc(a.arcs[w], arc, compareArcs); kept && arc.label < 0 {
			score += keptIncoming
		} else if kept {
			score += keptOutgoing
		}
	}
	if branches && a.below[v] == a.below[w] {
		score += alikeBelow
	}
	return score
}

// bids is a heap, with the best first.
type bids []bid

func (b bids) Len() int      { return len(b) }
func (b bids) Swap(i, j int) { b[i], b[j] = b[j], b[i] }

func (b bids) Less(i, j int) bool {
	x, y := &b[i], &b[j]
	if x.sure != y.sure {
		return x.sure
	}
	return cmp.Or(cmp.Compare(y.score, x.score), cmp.Compare(x.older, y.older), cmp.Compare(x.newer, y.newer)) < 0
}

func (b *bids) Push(x any) { *b = append(*b, x.(bid)) }

func (b *bids) Pop() any {
	*b = (*b)[:len(*b)-1]
	return nil
}
