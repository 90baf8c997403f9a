package merge

import (
	"maps"
	"slices"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// Record is what a source now says in one place, such as a page.
type Record struct {
	// Key names the record among all those of the context's sources.
	Key string
	// Triples may have any subjects. With none, the source has dropped the record.
	Triples []rdf.Triple
	// Earlier is what the source said last, for a record that was applied without a base. It counts only then.
	Earlier []rdf.Triple
	// Overwrite lets the source's values win, in each property that it has or had.
	Overwrite bool
}

// Result is what [Records] did.
type Result struct {
	// Changed and Deleted count the records for which statements came or went.
	Changed, Deleted int
	Conflicts        []Conflict
	// Overwritten has the resources that have lost values of people's to [Record.Overwrite].
	Overwritten []rdf.Term
}

// Records merges some records into a context, by the smallest change, and keeps their bases
// in rows of the transaction. They must fit in memory together. If several records describe
// one resource, each of its values stays until the last of them drops it.
func Records(t *replication.Transaction, c store.Context, records []Record) (Result, error) {
	m := recordMerge{rows: recordRows{t, c}, context: newGraph(describer(t.Source(c)))}
	var result Result
	for _, r := range records {
		changed, err := m.record(r)
		switch {
		case err != nil:
			return Result{}, err
		case changed && len(r.Triples) == 0:
			result.Deleted++
		case changed:
			result.Changed++
		}
	}
	result.Conflicts, result.Overwritten = m.all, m.overwritten
	if err := saveConflicts(t, c, m.all, false); err != nil {
		return Result{}, err
	}
	return result, t.Apply(c, mel.FromEffect(mel.MessageID{}, m.context.effect()))
}

// Forget drops the base of a record. Its statements stay, and count as people's from then on.
func Forget(t *replication.Transaction, c store.Context, key string) error {
	rows := recordRows{t, c}
	last, err := rows.record(key)
	if err != nil {
		return err
	}
	for subject, said := range last.named {
		if _, _, err := rows.exchange(subject, said, nil); err != nil {
			return err
		}
	}
	return rows.saveRecord(key, description{})
}

// recordMerge edits a context in memory, so that each record sees those before it.
type recordMerge struct {
	merger
	rows    recordRows
	context *graph
	labels  mel.Labels
	all     []Conflict

	overwritten []rdf.Term
}

func (m *recordMerge) record(r Record) (changed bool, err error) {
	last, err := m.lastOf(r)
	if err != nil {
		return false, err
	}
	now, err := describe(m.relabel(r.Triples))
	if err != nil {
		return false, err
	}
	older, newer := new(rdf.Batch), new(rdf.Batch)
	ours := loader{describe: m.context.describe}
	subjects := slices.Concat(slices.Collect(maps.Keys(last.named)), slices.Collect(maps.Keys(now.named)))
	slices.SortFunc(subjects, rdf.Term.Compare)
	for _, subject := range slices.Compact(subjects) {
		here, err := ours.resource(subject)
		if err != nil {
			return false, err
		}
		merged, err := m.named(here, last.named[subject], now.named[subject], r.Overwrite)
		if err != nil {
			return false, err
		}
		collect(older, here)
		collect(newer, merged)
	}
	here, err := ours.holder(last.labels...)
	if err != nil {
		return false, err
	}
	here.values = slices.DeleteFunc(here.values, func(v value) bool { return len(v.node.values) == 0 }) // people deleted it
	merged := now.unnamed
	if !r.Overwrite {
		merged = m.unnamed(sides[*node]{last.unnamed, here, now.unnamed})
		m.all = append(m.all, m.conflicts...)
	}
	collect(older, here)
	collect(newer, merged)

	effect := mel.Replacements([]*rdf.Batch{older}, []*rdf.Batch{newer})[0]
	m.context.apply(effect)
	now.labels = nil
	if len(r.Triples) > 0 && len(merged.values) > 0 {
		// The records without an IRI are found again by the labels that the change has left them.
		result, err := describe(applied(slices.Collect(older.All()), effect))
		if err != nil {
			return false, err
		}
		now.labels = result.labels
	}
	return effect.Removed.Len()+effect.Added.Len() > 0, m.rows.saveRecord(r.Key, now)
}

// lastOf returns the base of a record, and adopts its earlier statements if it has none.
func (m *recordMerge) lastOf(r Record) (description, error) {
	last, err := m.rows.record(r.Key)
	if err != nil || !last.isEmpty() || len(r.Earlier) == 0 {
		return last, err
	}
	last, err = describe(r.Earlier)
	if err != nil {
		return last, err
	}
	for subject, said := range last.named {
		if _, _, err := m.rows.exchange(subject, nil, said); err != nil {
			return last, err
		}
	}
	return last, nil
}

// named merges a resource of which a record said one thing, and now says another.
func (m *recordMerge) named(ours, said, says *node, overwrite bool) (*node, error) {
	before, after, err := m.rows.exchange(ours.term, said, says)
	if err != nil {
		return nil, err
	}
	// What only other records say has not changed. If people have deleted it, it is left out
	// of the base too, since its terms are not at hand.
	theirs := &node{term: ours.term, values: slices.Clone(says.all())}
	others := without(after.all(), says.all())
	deleted := without(others, ours.values)
	theirs.values = append(theirs.values, without(ours.values, without(ours.values, others))...)
	sortValues(theirs.values)
	base := &node{values: without(before.all(), deleted)}
	if overwrite {
		for _, name := range names(ours) {
			if len(base.of(name))+len(says.of(name))+len(after.of(name)) == 0 {
				theirs.values = append(theirs.values, ours.of(name)...)
			}
		}
		if len(without(without(ours.values, base.values), theirs.values)) > 0 {
			m.overwritten = append(m.overwritten, ours.term)
		}
		return theirs, nil
	}
	merged := m.resource(sides[*node]{base, ours, theirs})
	for _, conflict := range m.conflicts {
		conflict.Resource, conflict.theirs = ours.term.Value(), conflict.sumIn(after)
		m.all = append(m.all, conflict)
	}
	return merged, nil
}

// relabel gives blank nodes labels that the context cannot have.
func (m *recordMerge) relabel(triples []rdf.Triple) []rdf.Triple {
	fresh := map[rdf.Term]rdf.Term{}
	of := func(t rdf.Term) rdf.Term {
		if t.Kind() != rdf.KindBlank {
			return t
		}
		if fresh[t].IsZero() {
			fresh[t] = m.labels.Next()
		}
		return fresh[t]
	}
	relabelled := make([]rdf.Triple, len(triples))
	for i, t := range triples {
		relabelled[i] = rdf.Triple{S: of(t.S), P: t.P, O: of(t.O)}
	}
	return relabelled
}

func collect(b *rdf.Batch, n *node) {
	_ = newEmitter(func(t rdf.Triple) error { // adding to a batch cannot fail
		b.Add(t)
		return nil
	}).emit(n)
}

// description is the resources of a record.
type description struct {
	named   map[rdf.Term]*node
	unnamed *node      // holds the blank nodes that no IRI leads to
	labels  []rdf.Term // of those, in the context
}

func (d description) isEmpty() bool { return len(d.named) == 0 && len(d.unnamed.all()) == 0 }

func describe(triples []rdf.Triple) (d description, err error) {
	bySubject, isObject, seen := map[rdf.Term][]rdf.Triple{}, map[rdf.Term]bool{}, map[rdf.Triple]bool{}
	for _, t := range triples {
		if !seen[t] {
			bySubject[t.S], isObject[t.O], seen[t] = append(bySubject[t.S], t), true, true
		}
	}
	visited := map[rdf.Term]bool{}
	l := loader{describe: func(subject rdf.Term) ([]rdf.Triple, error) {
		visited[subject] = true
		return bySubject[subject], nil
	}}
	d.named = map[rdf.Term]*node{}
	for subject := range bySubject {
		switch {
		case subject.Kind() != rdf.KindBlank:
			d.named[subject], err = l.resource(subject)
		case !isObject[subject]:
			d.labels = append(d.labels, subject)
			_, err = l.holder(subject)
		}
		if err != nil {
			return d, err
		}
	}
	for subject := range bySubject {
		if !visited[subject] { // it is in a ring
			d.labels = append(d.labels, subject)
		}
	}
	slices.SortFunc(d.labels, rdf.Term.Compare)
	d.unnamed, err = l.holder(d.labels...)
	return d, err
}
