package write

import (
	"slices"

	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/replication/internal/view"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// draft is the part of a transaction that becomes one entry.
//
// Its edits lie in up to three places, the oldest first: its stage, the steps that are spilled,
// and the recent ones. They only ever move from later places to earlier ones. A small draft
// has recent edits alone.
type draft struct {
	context store.Context
	isNew   bool             // the snapshot has no copy of the context
	view    *view.Definition // nil unless the context is a view
	limits  limits           // of its writer, when it was reviewed

	stage   *store.Stage // nil until the first spilled step is staged
	spilled []step
	recent  []edit
	// editor has the recent edits, over the snapshot and the stage. It lacks the spilled ones.
	editor *store.Editor

	sealed *sealed // nil until the stage has all edits and is ready to be shown
}

// verb is what a step does with its triples.
type verb uint8

const (
	add verb = iota
	remove
	replace // only a spilled step has it
)

// edit is a step in memory.
type edit struct {
	verb  verb
	batch *rdf.Batch
}

// step is a step on disk.
type step struct {
	verb    verb
	triples spill.Batches
	list    *spill.List // which has the triples and can take more, or nil if they are the caller's
}

// sealed is what the commit needs of a staged draft.
type sealed struct {
	change Change
	body   *journal.StoredBody // nil in a dry run
	// ordered is the position at which the message's order was checked.
	ordered entry.Position
}

func (d *draft) isLarge() bool { return d.stage != nil || len(d.spilled) > 0 }

// fits reports whether a copy can take the draft. If not, the next evaluation finds out
// what is in the way, and says so.
func (d *draft) fits(cp *journal.Copy) bool {
	otherKind := cp.Exists() && cp.Policy.View != (d.view != nil)
	return !otherKind && cp.State() == journal.Normal
}

func (d *draft) feed(e edit) error {
	if e.verb == remove {
		return d.editor.Remove(e.batch)
	}
	return d.editor.Add(e.batch)
}

// spillRecent moves the recent edits to disk. A stage takes few long steps much faster than
// many short ones, so they become one removal and then one addition.
func (d *draft) spillRecent(lists *spill.Lists) error {
	lastRemoval := d.removalsAfterAdding()
	for _, v := range [...]verb{remove, add} {
		for i, e := range d.recent {
			if e.verb != v {
				continue
			}
			list := d.listFor(v, lists)
			for t := range e.batch.All() {
				if v == add && lastRemoval[t] > i {
					continue
				}
				if err := list.Add(t); err != nil {
					return err
				}
			}
		}
	}
	d.recent = nil
	return nil
}

// removalsAfterAdding returns the last recent edit that removes each triple, of those that
// come after an addition.
func (d *draft) removalsAfterAdding() map[rdf.Triple]int {
	last := map[rdf.Triple]int{}
	for i := slices.IndexFunc(d.recent, func(e edit) bool { return e.verb == add }); i >= 0 && i < len(d.recent); i++ {
		if d.recent[i].verb == remove {
			for t := range d.recent[i].batch.All() {
				last[t] = i
			}
		}
	}
	return last
}

// listFor returns the list of the last spilled step, which is a new one unless it had the verb.
func (d *draft) listFor(v verb, lists *spill.Lists) *spill.List {
	if n := len(d.spilled); n > 0 && d.spilled[n-1].verb == v && d.spilled[n-1].list != nil {
		return d.spilled[n-1].list
	}
	list := lists.New()
	d.spilled = append(d.spilled, step{v, list.Batches(), list})
	return list
}

// loadSpilled brings the spilled steps back into memory if they are short, and returns their size.
func (d *draft) loadSpilled(limit spill.Sizes) (total size, isShort bool, err error) {
	triples := 0
	for _, s := range d.spilled {
		if s.list == nil {
			return size{}, false, nil
		}
		triples += s.list.Len()
	}
	if triples > limit.Batch/2 {
		return size{}, false, nil
	}
	for i, s := range d.spilled {
		batches, loaded, err := loadWithin(limit, total, s.triples)
		if err != nil || !loaded.fits(limit) {
			return size{}, false, err
		}
		d.spilled[i], total = step{verb: s.verb, triples: spill.Of(batches...)}, loaded
	}
	return total, true, nil
}

// loadWithin loads batches and adds their size to a total, until that passes a limit.
func loadWithin(limit spill.Sizes, total size, triples spill.Batches) (all []*rdf.Batch, _ size, err error) {
	for b, err := range triples {
		if err != nil {
			return nil, total, err
		}
		all, total = append(all, b), total.plus(sizeOf(b))
		if !total.fits(limit) {
			break
		}
	}
	return all, total, nil
}

// size is how much of memory some triples take, in the units of [spill.Sizes].
type size struct{ triples, bytes int }

func sizeOf(b *rdf.Batch) size {
	s := size{triples: b.Len()}
	if s.triples > 0 {
		for _, term := range b.Terms {
			s.bytes += len(term.Key())
		}
	}
	return s
}

func sizeOfTriple(t rdf.Triple) size {
	return size{1, len(t.S.Key()) + len(t.P.Key()) + len(t.O.Key())}
}

func (s size) plus(other size) size { return size{s.triples + other.triples, s.bytes + other.bytes} }

func (s size) fits(limit spill.Sizes) bool {
	return s.triples <= limit.Batch && s.bytes <= limit.BatchBytes
}
