package form

import (
	"slices"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// Enter merges the rows that a person has sent with the field's present values, which someone else
// may have changed since the form was shown. It reports whether both have changed the same value.
// The rows are then those that keep the person's own.
func (f *Field) Enter(sent []Row) (isConflict bool) {
	isSeen := make([]bool, len(f.Values))
	var others []Row // are new, or their values have gone
	for i, r := range sent {
		r.Place = i + 1
		at := slices.IndexFunc(f.Rows[:len(f.Values)], func(present Row) bool { return present.Token == r.Token })
		if at >= 0 {
			f.Rows[at], isSeen[at] = r, true
		} else if r.IsChanged() {
			others = append(others, r)
		}
	}
	for _, r := range others {
		if r.IsEmpty() && !f.IsSingle || !r.IsEmpty() && f.hasRowLike(r) {
			continue
		}
		switch rival := f.rivalOf(r, isSeen); {
		case rival >= 0:
			r.Token = f.Rows[rival].Token
			f.Rows[rival], isSeen[rival], isConflict = r, true, true
		case !r.IsEmpty():
			isConflict = isConflict || r.Token != ""
			r.Token = ""
			f.Rows = append(f.Rows, r)
		}
	}
	return isConflict
}

func (f *Field) hasRowLike(r Row) bool {
	if date, problem := dateOf(r.Text, rdf.Term{}, rdf.Term{}); f.Kind == Date && problem == NoProblem {
		r.Text = date.Value()
	}
	for i, other := range f.Rows {
		text := other.Text
		if i < len(f.Values) && f.Values[i].IsFixed && text == Kept {
			text = f.Values[i].Term().Value()
		}
		if text == r.Text && other.Family == r.Family && (!f.HasLanguage() || other.Language == r.Language) {
			return true
		}
	}
	return false
}

// rivalOf returns the value that someone else has put where a row is to go, or -1. In a list
// of texts nobody can tell which that is, so both stay.
func (f *Field) rivalOf(r Row, isSeen []bool) int {
	for i, v := range f.Values {
		isOtherLanguage := f.HasLanguage() && f.Rows[i].Language != r.Language && f.Rows[i].Language != "" && r.Language != ""
		isSamePlace := f.Rows[i].link() == r.link() || f.IsSingle && !isOtherLanguage
		if isSamePlace && !isSeen[i] && !v.IsFixed && !v.IsLocked {
			return i
		}
	}
	return -1
}

// Touches returns statements with each subject and property that the field's values have or may get.
// The changes to those are the changes to the field.
func (f *Form) Touches(field *Field) store.Effect {
	touched := rdf.BatchOf()
	if !field.Property.IsZero() {
		touched.Add(rdf.Triple{S: f.description.Resource, P: field.Property, O: rdf.RDFNil})
	}
	for _, v := range field.Values {
		for _, t := range append([]rdf.Triple{v.Label, v.Family}, v.Links...) {
			if !t.S.IsZero() {
				touched.Add(t)
			}
		}
	}
	return store.Effect{Removed: rdf.BatchOf(), Added: touched}
}

// Rivals returns those later changes of a request that took the place of one of its own: another value
// where there is room for one, or the one value that an entry has put in the place of one that the request replaces too.
func Rivals(m *record.Mapping, d *replication.Difference) (rivals []replication.LaterChange) {
	removed, added := slices.Collect(d.Effect.Removed.All()), slices.Collect(d.Effect.Added.All())
	own := slices.Concat(removed, added)
	for _, later := range d.Meanwhile {
		t := later.Triple
		isSameField := func(other rdf.Triple) bool { return other.S == t.S && other.P == t.P }
		isSamePlace := func(other rdf.Triple) bool {
			return isSameField(other) && (other.O.Lang() == t.O.Lang() || other.O.Lang() == "" || t.O.Lang() == "")
		}
		replaces := func(other replication.LaterChange) bool {
			return !other.Added && other.Seq == later.Seq && isSameField(other.Triple) && slices.Contains(removed, other.Triple)
		}
		accompanies := func(other replication.LaterChange) bool {
			return other.Added && other.Seq == later.Seq && isSameField(other.Triple) && other.Triple != t
		}
		s, isStandard := standardOf(m.FieldOf(t.P.Value()))
		isSingle := s.isSingle || t.S.Kind() == rdf.KindBlank && !isStandard
		switch {
		case slices.Contains(added, t), later.Added && slices.Contains(removed, t): // its author wants that too, or has seen it
		case !later.Added:
			if slices.Contains(removed, t) {
				rivals = append(rivals, later)
			}
		case isSingle && slices.ContainsFunc(own, isSamePlace),
			!isSingle && slices.ContainsFunc(d.Meanwhile, replaces) && !slices.ContainsFunc(d.Meanwhile, accompanies):
			rivals = append(rivals, later)
		}
	}
	return rivals
}
