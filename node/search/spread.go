package search

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// choice is the copy of a context that a query reads.
type choice struct {
	exhibit
	site  *site
	place uint32 // in the site's census
}

// outranks prefers the fresher copy, then this node's, then the primary. Of a fork,
// no branch is the fresher, and the primary's is taken.
func (c choice) outranks(other choice) bool {
	for _, one := range []choice{c, other} {
		if one.Forked && one.site.Origin == one.Origin {
			return one.site == c.site
		}
	}
	nearness := func(c choice) int {
		switch {
		case c.site.local != nil:
			return 2
		case c.site.Origin == c.Origin:
			return 1
		}
		return 0
	}
	return cmp.Or(cmp.Compare(c.Epoch, other.Epoch), cmp.Compare(c.Seq, other.Seq), nearness(c)-nearness(other)) > 0
}

// spread is one copy of each context that can matter, as an [engine.Remote].
//
// Whatever a run sends may depend on all that it reads: through a join, a
// negation, the order of its plan or the moment at which a limit stops it. So a
// site gets errands only if it may read all of these contexts. Any other is read
// in one go before the run, by an order that depends on none of them.
type spread struct {
	ctx        context.Context
	federation *federation
	choices    []choice
	portions   []*portion
}

// portion is what one site is to give.
type portion struct {
	*site
	choices  []choice
	exhibits []uint32
	atOnce   bool
}

func (f *federation) spread(ctx context.Context, choices []choice) (*spread, error) {
	s, portions := &spread{ctx: ctx, federation: f}, map[*site]*portion{}
	for _, c := range choices {
		if c.mayMatch() || f.listsContexts {
			s.choices = append(s.choices, c)
		}
		if !c.mayMatch() {
			continue
		}
		sh := portions[c.site]
		if sh == nil {
			sh = &portion{site: c.site}
			portions[c.site], s.portions = sh, append(s.portions, sh)
		}
		sh.choices, sh.exhibits = append(sh.choices, c), append(sh.exhibits, c.place)
	}
	var whole []*portion
	for _, sh := range s.portions {
		barred := func(c choice) bool { return c.site != sh.site && !c.admits(sh.Origin) }
		if sh.atOnce = sh.changes >= restless || sh.local == nil && slices.ContainsFunc(s.choices, barred); sh.atOnce {
			whole = append(whole, sh)
		}
	}
	return s, inParallel(whole, func(_ int, sh *portion) error { return sh.readAll(ctx, sh.exhibits) })
}

// inParallel calls fn for each item, and returns the gravest error.
func inParallel[T any](items []T, fn func(int, T) error) (err error) {
	if len(items) == 0 {
		return nil
	}
	errs := make([]error, len(items))
	var others sync.WaitGroup
	for i := 1; i < len(items); i++ {
		others.Go(func() { errs[i] = fn(i, items[i]) })
	}
	errs[0] = fn(0, items[0])
	others.Wait()
	for _, e := range errs {
		if e != nil && (err == nil || errors.Is(err, errAgain)) {
			err = e
		}
	}
	return err
}

// Contexts implements [engine.Remote].
func (s *spread) Contexts() []store.Context {
	contexts := make([]store.Context, len(s.choices))
	for i, c := range s.choices {
		contexts[i] = c.context()
	}
	return contexts
}

// holders returns the portions in which a scan may have matches, and their sum.
func (s *spread) holders(scan algebra.Scan) (holders []*portion, l engine.Location) {
	number := s.federation.numbers[patternOf(scan)]
	for _, sh := range s.portions {
		before := l.Matches
		for _, c := range sh.choices {
			at, found := slices.BinarySearchFunc(c.Tallies, number, func(t tally, n uint32) int { return cmp.Compare(t.Pattern, n) })
			if found && (scan.Graph.Term.IsZero() || scan.Graph.Term == c.context().IRI()) {
				t := c.Tallies[at]
				l.Matches += max(1, int(t.Matches))
				l.Counts.Quads += int(t.Quads)
				l.Counts.Objects += int(t.Quads / max(1, t.PerObject))
			}
		}
		if sh.atOnce {
			l.Matches = before + len(sh.everything[scan])
		}
		if l.Matches > before {
			holders = append(holders, sh)
		}
	}
	l.Counts.Subjects = l.Counts.Quads
	return holders, l
}

// Locate implements [engine.Remote].
func (s *spread) Locate(scan algebra.Scan) engine.Location {
	const named = 4
	holders, l := s.holders(scan)
	if len(holders) == 1 && !holders[0].atOnce {
		l.Site = holders[0].Origin
	}
	var labels []string
	for _, sh := range holders[:min(len(holders), named)] {
		labels = append(labels, sh.label())
	}
	if l.Label = cmp.Or(strings.Join(labels, ", "), "nobody"); len(holders) > named {
		l.Label += fmt.Sprintf(" and %d more", len(holders)-named)
	}
	return l
}

// Open implements [engine.Remote].
func (s *spread) Open(e engine.Errand) engine.Feed {
	holders, _ := s.holders(e.Scans[0])
	var atHand []engine.Row
	holders = slices.DeleteFunc(holders, func(sh *portion) bool {
		if sh.atOnce {
			atHand = append(atHand, sh.everything[e.Scans[0]]...)
		}
		return sh.atOnce
	})
	encoded := encodeErrand(e)
	return func(keys [][]rdf.Term) (rows []engine.Row, cut bool, err error) {
		errands, parts := []errand{encoded.given(e.Keys, keys)}, make([][]engine.Row, len(holders))
		if len(errands[0].Keys) == 0 {
			keys = nil
		}
		err = inParallel(holders, func(i int, sh *portion) error {
			got, err := sh.fetch(s.ctx, order{Exhibits: sh.exhibits, Errands: errands}, []engine.Errand{e}, len(keys))
			if err == nil {
				parts[i] = got[0]
			}
			return err
		})
		cut = e.Most > 0 && slices.ContainsFunc(parts, func(part []engine.Row) bool { return len(part) >= e.Most })
		rows, atHand = slices.Concat(append(parts, atHand)...), nil
		return rows, cut, err
	}
}
