package shacl

import (
	"slices"

	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// maxAffected bounds the pairs of a node and a state that a search keeps. Beyond it, it is about as
// quick to check all nodes, and that needs no memory.
const maxAffected = 1 << 18

// affected goes backwards through the [dependencies], from changed statements to the checks that read them.
type affected struct {
	*dependencies
	after   *validator
	account *engine.Account
	nodes   map[state]*nodeSet
	count   int     // of all nodes in all sets
	queue   []state // those whose sets have grown since they were followed
}

// nodeSet is the nodes that are in a state, or all nodes.
type nodeSet struct {
	isAll    bool
	list     []rdf.Term
	has      map[rdf.Term]bool
	followed int // of the list
	isQueued bool
}

func (a *affected) setOf(s state) *nodeSet {
	if a.nodes[s] == nil {
		a.nodes[s] = &nodeSet{has: map[rdf.Term]bool{}}
	}
	return a.nodes[s]
}

func (a *affected) enqueue(s state, set *nodeSet) {
	if !set.isQueued {
		set.isQueued = true
		a.queue = append(a.queue, s)
	}
}

func (a *affected) addAll(s state) {
	if set := a.setOf(s); !set.isAll {
		set.isAll = true
		a.enqueue(s, set)
	}
}

func (a *affected) add(s state, node rdf.Term) {
	const entrySize = 96
	set := a.setOf(s)
	if set.isAll || set.has[node] {
		return
	}
	if a.count >= maxAffected || a.account.Charge(entrySize+len(node.Key())) != nil {
		a.addAll(s)
		return
	}
	set.has[node], set.list = true, append(set.list, node)
	a.count++
	a.enqueue(s, set)
}

// startFrom notes the readers of a changed statement.
func (a *affected) startFrom(t rdf.Triple) {
	for _, predicate := range [...]rdf.Term{t.P, {}} {
		for _, how := range a.readings[predicate] {
			switch {
			case how.isAnywhere:
				a.addAll(how.from)
			case how.backwards:
				a.add(how.from, t.O)
			default:
				a.add(how.from, t.S)
			}
		}
	}
}

// complete follows all transitions backwards, until no set grows.
func (a *affected) complete() error {
	for len(a.queue) > 0 {
		s, set := a.queue[0], a.nodes[a.queue[0]]
		nodes := set.list[set.followed:]
		a.queue, set.followed, set.isQueued = a.queue[1:], len(set.list), false
		for _, t := range a.into[s] {
			if set.isAll {
				a.addAll(t.from)
			} else if err := a.stepBack(t, nodes); err != nil {
				return err
			}
		}
	}
	return nil
}

// stepBack finds the nodes from which a transition leads to some nodes.
func (a *affected) stepBack(t transition, nodes []rdf.Term) error {
	found := func(q store.Quad) (more bool, err error) {
		id := q.S
		if t.backwards {
			id = q.O
		}
		from, err := a.after.src.Term(id)
		a.add(t.from, from)
		return !a.nodes[t.from].isAll, err
	}
	for _, node := range nodes {
		var err error
		switch {
		case t.predicate.IsZero():
			a.add(t.from, node)
		case t.backwards:
			err = a.after.scan(rdf.Triple{S: node, P: t.predicate}, found)
		default:
			err = a.after.scan(rdf.Triple{P: t.predicate, O: node}, found)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// work is the checks of one root that a change calls for.
type work struct {
	onAll, onNodes selection
	nodes          []rdf.Term // some may be no targets
}

// work returns the checks in whose first states the search has arrived.
func (a *affected) work() map[*root]*work {
	all := map[*root]*work{}
	for s, set := range a.nodes {
		start, isStart := a.starts[s]
		if !isStart {
			continue
		}
		if all[start.root] == nil {
			all[start.root] = &work{onAll: selection{}, onNodes: selection{}}
		}
		w := all[start.root]
		selected := w.onAll
		if !set.isAll {
			selected, w.nodes = w.onNodes, append(w.nodes, set.list...)
		}
		for _, c := range start.checks {
			selected[c.number] = true
		}
	}
	for _, w := range all {
		slices.SortFunc(w.nodes, rdf.Term.Compare)
		w.nodes = slices.Compact(w.nodes)
	}
	return all
}
