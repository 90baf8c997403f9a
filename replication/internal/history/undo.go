package history

import (
	"cmp"
	"context"

	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// Undo is what it takes to undo an entry. It outlasts its timeline, and must be closed.
type Undo struct {
	Head   *entry.Head
	Effect entry.Effect // the reverse of the entry's
	// Obstacles are the first of the later changes that stand in the way.
	Obstacles []LaterChange
	// IsDone says that later changes have restored all that the entry removed, and it added nothing.
	IsDone bool

	stored *entry.Entry
}

// Close frees the effect.
func (u *Undo) Close() { u.stored.Close() }

// UndoOf works out how an entry is undone. It serves this module's other packages.
func UndoOf(ctx context.Context, t *Timeline, space *spill.Space, seq uint64) (*Undo, error) {
	c := t.copy.Context()
	switch first, last := t.Span(); {
	case last == 0:
		return nil, fault.New(fault.Invalid, "this node has no entry of %s: %s lists its contexts", c, fault.Operation("status"))
	case seq == 0 || seq > last:
		return nil, fault.New(fault.Invalid, "%s has no entry %d: its journal ends at %d", c, seq, last)
	case seq < first:
		return nil, fault.New(fault.Invalid, "entry %d of %s is pruned: its journal begins at %d", seq, c, first)
	}
	r, err := t.copy.Record(t.snap, seq)
	if err != nil {
		return nil, err
	}
	h := &r.Head.Claims
	if h.Kind != entry.KindChange || h.Removed+h.Added == 0 {
		return nil, fault.New(fault.Invalid, "entry %d of %s is a %s that removes and adds no statement, so there is nothing to revert", seq, c, kinds[h.Kind])
	}
	stored, err := t.copy.Entry(ctx, space, t.snap, r)
	if err != nil {
		return nil, err
	}
	u := &Undo{Head: r.Head, Effect: stored.Effect().Reversed(), stored: stored}
	if t.copy.LastChange == seq {
		return u, nil
	}
	s := obstacleSearch{Timeline: t, src: t.snap.Source([]store.Context{c}), seq: seq, seen: map[field]bool{}}
	if err := s.run(ctx, u.Effect); err != nil {
		u.Close()
		return nil, err
	}
	u.Obstacles, u.IsDone = s.found, h.Added == 0 && !s.restoresAny
	return u, nil
}

// obstacleSearch looks at each field that an entry has touched. A later change is in the way if:
//
//   - It has removed a statement that the entry added. It may have put another in its place.
//   - It has added a value where the entry's old one would come back. Only a field that had
//     several values before the entry, and has several now, is taken for a list that can hold both.
//   - It has described a blank node that the entry made, and which nothing would lead to any more.
type obstacleSearch struct {
	*Timeline
	src  store.Source
	seq  uint64
	seen map[field]bool

	found       []LaterChange
	restoresAny bool
}

func (s *obstacleSearch) run(ctx context.Context, undo entry.Effect) error {
	for _, side := range []spill.Batches{undo.Removed, undo.Added} {
		err := spill.Each(side, func(b *rdf.Batch) error {
			for t := range b.All() {
				if err := cmp.Or(ctx.Err(), s.visit(t)); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return s.attribute(s.found)
}

func (s *obstacleSearch) visit(t rdf.Triple) error {
	if len(s.found) >= maxLater {
		return nil
	}
	if f := (field{t.S, t.P}); s.isNew(f) {
		if err := s.checkField(f); err != nil {
			return err
		}
	}
	if node := (field{subject: t.O}); t.O.Kind() == rdf.KindBlank && s.isNew(node) {
		return s.checkBlankNode(node)
	}
	return nil
}

// isNew may forget a field, so that an entry of any size takes bounded memory. The field is
// then looked at again.
func (s *obstacleSearch) isNew(f field) bool {
	const mostSeen = 1 << 16
	if s.seen[f] {
		return false
	}
	if len(s.seen) == mostSeen {
		clear(s.seen)
	}
	s.seen[f] = true
	return true
}

func (s *obstacleSearch) note(v value) {
	if len(s.found) < maxLater {
		s.found = append(s.found, v.lastChange())
	}
}

// byLanguage counts values. One without a language competes with those of every language.
type byLanguage struct {
	all  int
	each map[string]int
}

func (c *byLanguage) countIf(condition bool, language string) {
	if !condition {
		return
	}
	if c.each == nil {
		c.each = map[string]int{}
	}
	c.all++
	c.each[language]++
}

func (c *byLanguage) competingWith(language string) int {
	if language == "" {
		return c.all
	}
	return c.each[language] + c.each[""]
}

func (s *obstacleSearch) checkField(f field) error {
	var before, now, restored byLanguage
	gainedAny := false
	err := s.eachValue(s.src, f, func(v value) {
		wasBefore, wasAfter, language := v.isHeldAt(s.seq-1), v.isHeldAt(s.seq), v.triple.O.Lang()
		before.countIf(wasBefore, language)
		now.countIf(v.isHeld(), language)
		restored.countIf(wasBefore && !wasAfter && !v.isHeld(), language)
		gainedAny = gainedAny || s.isGained(v)
		if !wasBefore && wasAfter && !v.isHeld() {
			s.note(v)
		}
	})
	s.restoresAny = s.restoresAny || restored.all > 0
	if err != nil || !gainedAny || restored.all == 0 {
		return err
	}
	return s.eachValue(s.src, f, func(v value) {
		language := v.triple.O.Lang()
		isList := before.competingWith(language) > 1 && now.competingWith(language) > 1
		if s.isGained(v) && restored.competingWith(language) > 0 && !isList {
			s.note(v)
		}
	})
}

func (s *obstacleSearch) isGained(v value) bool {
	return v.isHeld() && !v.isHeldAt(s.seq) && !v.isHeldAt(s.seq-1)
}

func (s *obstacleSearch) checkBlankNode(node field) error {
	var gained value
	existed := false
	err := s.eachValue(s.src, node, func(v value) {
		existed = existed || v.isHeldAt(s.seq-1)
		if s.isGained(v) {
			gained = v
		}
	})
	if !existed && gained.held != nil {
		s.note(gained)
	}
	return err
}
