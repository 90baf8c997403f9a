// Package merge applies what has changed in a source, and keeps what people have changed here.
//
// It merges three states: the base, which is what the source said last; theirs, which is what
// it says now; and ours, which is the context. The unit is a resource with the blank nodes that
// it leads to (node.go). Values are compared by hashes of their content, so the labels of blank
// nodes do not matter, and a base is stored as hashes alone (encoding.go). rules.go decides.
//
// A whole context is merged by an [Import], in bounded memory, and single records by [Records].
// Either only works out the wanted state. The write path finds the smallest change to it.
package merge

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/store/rdf"
)

// node is a subject with its values. A nil node has none. A node without a term is no
// subject: it only holds blank nodes that no IRI leads to.
type node struct {
	term   rdf.Term
	values []value // sorted by their keys, which differ
	sum    uint64  // of the values' keys
	// atomic says that the node is merged as one value. That is so for a list, whose items
	// have only their places to tell them apart, and for a node that leads to a cycle.
	atomic bool
	large  bool // the loader keeps it for other resources
}

// key tells the values of a node apart, by the hashes of the property and of the object's content.
type key struct{ name, sum uint64 }

func (k key) compare(other key) int {
	return cmp.Or(cmp.Compare(k.name, other.name), cmp.Compare(k.sum, other.sum))
}

// value is a statement about a node. One that was read from a base has no terms.
type value struct {
	key
	language         uint16 // a hash of the tag
	property, object rdf.Term
	node             *node // of a blank object
}

func hashOf(t rdf.Term) uint64 { return xxh3.HashString(t.Key()) }

func (n *node) all() []value {
	if n == nil {
		return nil
	}
	return n.values
}

// of returns the values of one property.
func (n *node) of(name uint64) []value {
	values := n.all()
	start, _ := slices.BinarySearchFunc(values, key{name: name}, value.compare)
	end := start
	for end < len(values) && values[end].name == name {
		end++
	}
	return values[start:end]
}

// names returns the properties that any of the nodes has.
func names(nodes ...*node) (all []uint64) {
	for _, n := range nodes {
		for _, v := range n.all() {
			all = append(all, v.name)
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

func has(values []value, k key) bool {
	_, found := slices.BinarySearchFunc(values, k, value.compare)
	return found
}

// without returns the values that the others lack.
func without(values, others []value) (rest []value) {
	for _, v := range values {
		if !has(others, v.key) {
			rest = append(rest, v)
		}
	}
	return rest
}

func same(a, b []value) bool {
	return slices.EqualFunc(a, b, func(v, w value) bool { return v.key == w.key })
}

func sortValues(values []value) {
	slices.SortStableFunc(values, func(v, w value) int { return v.compare(w.key) })
}

// sumOf hashes sorted values. It is zero for none.
func sumOf(values []value) uint64 {
	if len(values) == 0 {
		return 0
	}
	keys := make([]byte, 0, 16*len(values))
	for _, v := range values {
		keys = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(keys, v.name), v.sum)
	}
	return xxh3.Hash(keys)
}

// seal establishes the node's invariants, once its blank objects have their sums. Blank
// objects with equal content are counted up, so that each stays a value of its own.
func (n *node) seal() *node {
	for i, v := range n.values {
		if v.node != nil {
			n.values[i].sum = v.node.sum
		}
	}
	sortValues(n.values)
	for i := 1; i < len(n.values); i++ {
		if last := n.values[i-1]; n.values[i].compare(last.key) <= 0 {
			n.values[i].sum = last.sum + 1
		}
	}
	n.sum = sumOf(n.values)
	return n
}

// emitter turns nodes into statements. A blank node that resources share may come again, unless it is large.
type emitter struct {
	yield func(rdf.Triple) error
	large map[*node]bool
}

func newEmitter(yield func(rdf.Triple) error) *emitter { return &emitter{yield, map[*node]bool{}} }

// emit yields the statements of a resource and of its blank nodes.
func (e *emitter) emit(resource *node) error { return e.visit(resource, map[*node]bool{}) }

func (e *emitter) visit(n *node, done map[*node]bool) error {
	if n == nil || done[n] || e.large[n] {
		return nil
	}
	done[n] = true
	if n.large {
		e.large[n] = true
	}
	for _, v := range n.values {
		if !n.term.IsZero() {
			if err := e.yield(rdf.Triple{S: n.term, P: v.property, O: v.object}); err != nil {
				return err
			}
		}
		if err := e.visit(v.node, done); err != nil {
			return err
		}
	}
	return nil
}

const (
	// valueBytes is about what a value takes beside its text, with its share of a merge.
	valueBytes = 400
	// largeNode is the number of values, with those further down, from which a blank node is
	// loaded only once. Otherwise one that all resources share would cost the square of their number.
	largeNode = 512
)

// loader reads the resources of one state as nodes.
type loader struct {
	describe func(subject rdf.Term) ([]rdf.Triple, error) // each triple once
	meter    *memory.Meter

	// large are those of largeNode values that were met twice; a nil one was met once.
	large map[rdf.Term]*node

	// These are of one resource.
	nodes         map[rdf.Term]*node
	cyclic        map[*node]bool // those that lead to a cycle, and those that are being read
	values, bytes int
	keptBytes     int // of bytes, what the large nodes take
}

// load returns the resource with these statements. It is charged until the next is loaded.
func (l *loader) load(subject rdf.Term, triples []rdf.Triple) (*node, error) {
	l.meter.Refund(l.bytes - l.keptBytes)
	l.nodes, l.cyclic, l.values, l.bytes, l.keptBytes = map[rdf.Term]*node{}, map[*node]bool{}, 0, 0, 0
	root := &node{term: subject}
	if _, err := l.fill(root, triples); err != nil {
		return nil, err
	}
	l.sealCycles()
	return root.seal(), nil
}

// resource is load for a subject of the state.
func (l *loader) resource(subject rdf.Term) (*node, error) {
	triples, err := l.describe(subject)
	if err != nil {
		return nil, err
	}
	return l.load(subject, triples)
}

// holder is load for blank nodes that no IRI leads to.
func (l *loader) holder(blanks ...rdf.Term) (*node, error) {
	links := make([]rdf.Triple, len(blanks))
	for i, b := range blanks {
		links[i].O = b
	}
	return l.load(rdf.Term{}, links)
}

func (l *loader) fill(n *node, triples []rdf.Triple) (leadsToCycle bool, err error) {
	n.values = make([]value, len(triples))
	for i, t := range triples {
		size := valueBytes + len(t.P.Key()) + len(t.O.Key())
		if err := l.meter.Charge(size); err != nil {
			return false, fmt.Errorf("a resource with its blank nodes is too large to be merged: %w", err)
		}
		l.values, l.bytes = l.values+1, l.bytes+size
		v := value{key: key{hashOf(t.P), hashOf(t.O)}, language: uint16(xxh3.HashString(t.O.Lang())), property: t.P, object: t.O}
		if t.O.Kind() == rdf.KindBlank {
			v.node, err = l.blank(t.O)
			if err != nil {
				return false, err
			}
			leadsToCycle = leadsToCycle || l.cyclic[v.node]
		}
		n.values[i] = v
	}
	return leadsToCycle, nil
}

func (l *loader) blank(term rdf.Term) (*node, error) {
	if n := cmp.Or(l.nodes[term], l.large[term]); n != nil {
		return n, nil
	}
	triples, err := l.describe(term)
	if err != nil {
		return nil, err
	}
	n := &node{term: term, atomic: slices.ContainsFunc(triples, func(t rdf.Triple) bool { return t.P == rdf.RDFFirst })}
	l.nodes[term], l.cyclic[n] = n, true
	valuesBefore := l.values
	leadsToCycle, err := l.fill(n, triples)
	if err != nil || leadsToCycle {
		return n, err
	}
	delete(l.cyclic, n)
	if l.large != nil && l.values-valuesBefore >= largeNode {
		l.noteLarge(n)
	}
	return n.seal(), nil
}

func (l *loader) noteLarge(n *node) {
	if _, wasMet := l.large[n.term]; !wasMet {
		l.large[n.term] = nil
		return
	}
	l.large[n.term], n.large, l.keptBytes = n, true, l.bytes
}

// sealCycles gives sums to the nodes that lead to a cycle, which have no bottom to hash from.
// Each is hashed without its links to the others, and then takes in the hashes of them all.
// So a change of one is a change of all, in whatever order they were read.
func (l *loader) sealCycles() {
	own, total := map[*node]uint64{}, uint64(0)
	for n := range l.cyclic {
		own[n] = (&node{values: slices.Clone(n.values)}).seal().sum
		total += own[n]
	}
	for n, sum := range own {
		n.sum, n.atomic = sumOf([]value{{key: key{sum, total}}}), true
	}
}
