package history

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// maxLater is the most later changes that are listed.
const maxLater = 100

// LaterChange is a statement that a context has gained or lost since some entry.
type LaterChange struct {
	Triple    rdf.Triple `json:"-"`
	Statement string     `json:"statement"` // as N-Triples
	Added     bool       `json:"added"`     // or else removed
	// The entry that made the change. Where that is pruned, Time and Author are zero.
	Seq    uint64    `json:"seq"`
	Time   time.Time `json:"time,omitzero"`
	Author Author    `json:"author,omitzero"` // the node alone, where no person is named
}

// String describes the change in a line.
func (c LaterChange) String() string {
	verb, by := "removed", ""
	if c.Added {
		verb = "added"
	}
	if c.Author.Name != "" {
		by = " (by " + c.Author.Name + ")"
	}
	return fmt.Sprintf("entry %d%s has %s %s %s %.200s", c.Seq, by, verb, c.Triple.S, c.Triple.P, c.Triple.O)
}

// field is a property of one subject. Without a property it stands for all of the subject's.
type field struct{ subject, property rdf.Term }

// value is a statement that a field has had, and when.
type value struct {
	triple rdf.Triple
	held   spans
}

func (v value) isHeldAt(seq uint64) bool {
	return slices.ContainsFunc(v.held, func(i store.Interval) bool { return i.Since <= seq && seq < i.Until })
}

func (v value) isHeld() bool { return v.held[len(v.held)-1].Until == store.Present }

// lastChange returns the change that left the value as it is now.
func (v value) lastChange() LaterChange {
	last := v.held[len(v.held)-1]
	c := LaterChange{Triple: v.triple, Statement: v.triple.String(), Added: v.isHeld(), Seq: last.Until}
	if c.Added {
		c.Seq = last.Since
	}
	return c
}

// eachValue yields all the values that a field has had, as far as they are not pruned.
func (t *Timeline) eachValue(src store.Source, f field, yield func(value)) error {
	var pattern store.Quad
	var err error
	pattern.S, err = src.Lookup(f.subject)
	if err != nil || pattern.S == 0 {
		return err
	}
	if !f.property.IsZero() {
		pattern.P, err = src.Lookup(f.property)
		if err != nil || pattern.P == 0 {
			return err
		}
	}
	var last store.Quad
	var v value
	err = t.snap.Intervals(t.copy.Context(), pattern, func(q store.Quad, held store.Interval) (err error) {
		if q != last {
			if v.held != nil {
				yield(v)
			}
			last, v = q, value{}
			v.triple, err = store.TripleOf(src, q)
		}
		v.held = append(v.held, held)
		return err
	})
	if err == nil && v.held != nil {
		yield(v)
	}
	return err
}

// Meanwhile returns the first changes after an entry to those fields that an effect touches.
// It serves this module's other packages.
func (t *Timeline) Meanwhile(ctx context.Context, after uint64, effect store.Effect) ([]LaterChange, error) {
	if t.copy.LastChange <= after && t.copy.First <= after {
		return nil, nil
	}
	var found []LaterChange
	src, seen := t.snap.Source([]store.Context{t.copy.Context()}), map[field]bool{}
	for _, b := range []*rdf.Batch{effect.Removed, effect.Added} {
		for triple := range b.All() {
			f := field{triple.S, triple.P}
			if seen[f] || len(found) >= maxLater {
				continue
			}
			seen[f] = true
			err := t.eachValue(src, f, func(v value) {
				if v.isHeldAt(after) != v.isHeld() && len(found) < maxLater {
					found = append(found, v.lastChange())
				}
			})
			if err := cmp.Or(err, ctx.Err()); err != nil {
				return nil, err
			}
		}
	}
	return found, t.attribute(found)
}

// attribute sorts changes by their entries, and gives each its time and its author.
func (t *Timeline) attribute(changes []LaterChange) error {
	slices.SortStableFunc(changes, func(a, b LaterChange) int { return cmp.Compare(a.Seq, b.Seq) })
	first, last := t.Span()
	var e *Entry
	for i := range changes {
		c := &changes[i]
		if c.Seq < first || c.Seq > last {
			continue
		}
		if e == nil || e.Position.Seq != c.Seq {
			var err error
			e, err = t.heading(c.Seq)
			if err != nil {
				return err
			}
		}
		if e.Kind == KindChange {
			c.Time, c.Author = e.ID.Timestamp.Time(), cmp.Or(e.Author, Author{Origin: cmp.Or(e.Requester, e.Context.Origin)})
		}
	}
	return nil
}
