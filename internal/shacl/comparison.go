package shacl

import (
	"context"
	"encoding/binary"
	"maps"
	"slices"

	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// Comparison finds the violations that one change adds: those of a check that a target node has
// after it, and had not before with the same focus and value nodes. Warnings do not count.
type Comparison struct {
	shapes *Shapes
	budget engine.Budget
	yield  func(Result) error
	done   map[*check]bool // compared for all nodes
}

// States is the statements before and after the whole of a change.
type States struct{ Before, After store.Source }

// Compare begins a comparison, which yields each added violation at least once.
func (s *Shapes) Compare(budget engine.Budget, yield func(Result) error) *Comparison {
	return &Comparison{s, budget.Shared(), yield, map[*check]bool{}}
}

// Changed finds the violations that depend on some of the removed and added statements, at a cost
// in proportion to the nodes that these affect. A large change may be given in several calls.
func (c *Comparison) Changed(ctx context.Context, s States, changed ...*rdf.Batch) error {
	after, err := newValidator(ctx, s.After, c.budget)
	if err != nil {
		return err
	}
	search := affected{dependencies: c.shapes.dependencies, after: after, account: c.budget.Account(), nodes: map[state]*nodeSet{}}
	defer search.account.Close()
	for _, b := range changed {
		for t := range b.All() {
			search.startFrom(t)
		}
	}
	if err := search.complete(); err != nil {
		return err
	}
	all := search.work()
	for _, r := range c.shapes.roots {
		if all[r] == nil {
			continue
		}
		if err := c.compare(&suspects{Comparison: c, root: r, after: after, before: s.Before}, all[r]); err != nil {
			return err
		}
	}
	return nil
}

// All finds the same by validating all nodes, which is quicker where much has changed.
func (c *Comparison) All(ctx context.Context, s States) error {
	after, err := newValidator(ctx, s.After, c.budget)
	if err != nil {
		return err
	}
	for _, r := range c.shapes.roots {
		w := &work{onAll: selection{}}
		for _, check := range r.graveChecks() {
			w.onAll[check.number] = true
		}
		if err := c.compare(&suspects{Comparison: c, root: r, after: after, before: s.Before}, w); err != nil {
			return err
		}
	}
	return nil
}

func (c *Comparison) compare(s *suspects, w *work) error {
	isDone := func(number int, _ bool) bool { return c.done[s.root.checks[number]] }
	maps.DeleteFunc(w.onAll, isDone)
	if len(w.onAll) > 0 {
		if err := s.after.checkAll(s.root, w.onAll, s.add); err != nil {
			return err
		}
	}
	for number := range w.onAll {
		c.done[s.root.checks[number]] = true
	}
	maps.DeleteFunc(w.onNodes, isDone)
	if len(w.onNodes) > 0 {
		if err := s.after.checkNodes(s.root, w.onNodes, w.nodes, s.add); err != nil {
			return err
		}
	}
	return s.flush()
}

// suspects is violations of one root after the change, of which it is not yet known whether they are old.
type suspects struct {
	*Comparison
	root   *root
	after  *validator
	before store.Source

	rows  []checkRow
	bytes int
}

func (s *suspects) add(row checkRow) error {
	const mostBytes = 1 << 20
	s.rows, s.bytes = append(s.rows, row), s.bytes+len(row.key())
	if s.bytes < mostBytes {
		return nil
	}
	return s.flush()
}

// flush runs the suspects' checks on the state before, and yields those that it does not find there.
func (s *suspects) flush() error {
	if len(s.rows) == 0 {
		return nil
	}
	rows := s.rows
	s.rows, s.bytes = nil, 0
	isNew, checks, targets := map[string]bool{}, selection{}, map[rdf.Term]bool{}
	for _, row := range rows {
		isNew[row.key()], checks[row.check.number], targets[row.nodes[0]] = true, true, true
	}
	before, err := newValidator(s.after.ctx, s.before, s.budget)
	if err != nil {
		return err
	}
	err = before.checkNodes(s.root, checks, slices.Collect(maps.Keys(targets)), func(old checkRow) error {
		delete(isNew, old.key())
		return nil
	})
	for _, row := range rows {
		if err == nil && isNew[row.key()] {
			err = asResults(s.yield)(row)
		}
	}
	return err
}

// key is the same for two rows of a root if they tell the same violation. The nodes on the way to the focus node do not count.
func (row checkRow) key() string {
	b := row.check.branch
	key := binary.AppendUvarint(nil, uint64(row.check.number))
	for _, t := range append([]rdf.Term{row.nodes[0], row.nodes[b.focus], row.nodes[b.value]}, row.details...) {
		key = append(binary.AppendUvarint(key, uint64(len(t.Key()))), t.Key()...)
	}
	return string(key)
}
