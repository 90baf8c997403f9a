// Package difference is the effect of a change that is not applied yet: a proposal in the inbox,
// or a request in the outbox. It keeps such an effect, shows it, and tries scripts to find one.
package difference

import (
	"context"
	"slices"

	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/replication/internal/history"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// Limit is the size of the largest effect that is kept.
var Limit = spill.Sizes{Batch: 1 << 16, BatchBytes: 4 << 20}

// Difference is what a change removes and adds, for a reader.
type Difference struct {
	// Effect has the first statements. Removed and Added have the same, as N-Triples.
	Effect  store.Effect `json:"-"`
	Removed []string     `json:"removed"`
	Added   []string     `json:"added"`
	// The counts are of all statements.
	RemovedCount int `json:"removedCount"`
	AddedCount   int `json:"addedCount"`
	// Meanwhile has what has become of the same properties of the same resources since.
	Meanwhile []history.LaterChange `json:"meanwhile,omitempty"`
}

// Of shows an effect with at most so many statements on each side.
func Of(effect store.Effect, most int) *Difference {
	d := &Difference{RemovedCount: effect.Removed.Len(), AddedCount: effect.Added.Len()}
	d.Effect.Removed, d.Removed = first(effect.Removed, most)
	d.Effect.Added, d.Added = first(effect.Added, most)
	return d
}

// Since is [Of] for an effect that was evaluated after an entry, with what has changed since.
func Since(ctx context.Context, past *history.Timeline, seq uint64, effect store.Effect, most int) (d *Difference, err error) {
	d = Of(effect, most)
	d.Meanwhile, err = past.Meanwhile(ctx, seq, effect)
	return d, err
}

// OfUndo shows what undoing an entry would change, and what stands in the way.
func OfUndo(u *history.Undo, most int) (*Difference, error) {
	removed, err := firstOfAll(u.Effect.Removed, most)
	if err != nil {
		return nil, err
	}
	added, err := firstOfAll(u.Effect.Added, most)
	d := Of(store.Effect{Removed: removed, Added: added}, most)
	d.RemovedCount, d.AddedCount, d.Meanwhile = u.Head.Claims.Added, u.Head.Claims.Removed, u.Obstacles
	return d, err
}

func firstOfAll(triples spill.Batches, most int) (*rdf.Batch, error) {
	kept := new(rdf.Batch)
	for b, err := range triples {
		if err != nil {
			return nil, err
		}
		for t := range b.All() {
			if kept.Len() == most {
				return kept, nil
			}
			kept.Add(t)
		}
	}
	return kept, nil
}

func first(b *rdf.Batch, most int) (*rdf.Batch, []string) {
	kept, lines := new(rdf.Batch), []string{}
	for t := range b.All() {
		if len(lines) == most {
			break
		}
		kept.Add(t)
		lines = append(lines, t.String())
	}
	return kept, lines
}

// Stored is an effect in a row of a table: the keys of its terms, three for each triple.
type Stored struct {
	Removed [][]byte `cbor:"1,keyasint,omitempty"`
	Added   [][]byte `cbor:"2,keyasint,omitempty"`
}

// Store encodes an effect.
func Store(effect store.Effect) Stored {
	keys := func(b *rdf.Batch) (all [][]byte) {
		for t := range b.All() {
			all = append(all, []byte(t.S.Key()), []byte(t.P.Key()), []byte(t.O.Key()))
		}
		return all
	}
	return Stored{keys(effect.Removed), keys(effect.Added)}
}

// Load is the inverse of [Store].
func (s Stored) Load() (effect store.Effect, err error) {
	effect.Removed, err = load(s.Removed)
	if err != nil {
		return effect, err
	}
	effect.Added, err = load(s.Added)
	return effect, err
}

func load(keys [][]byte) (b *rdf.Batch, err error) {
	b = new(rdf.Batch)
	for three := range slices.Chunk(keys, 3) {
		var terms [3]rdf.Term
		for i, key := range three {
			terms[i], err = rdf.FromKey(string(key))
			if err != nil {
				return nil, store.Damaged("in a change that waits: %w", err)
			}
		}
		b.Add(rdf.Triple{S: terms[0], P: terms[1], O: terms[2]})
	}
	return b, nil
}

// IsEmpty reports whether an effect changes nothing.
func IsEmpty(e store.Effect) bool { return e.Removed.Len()+e.Added.Len() == 0 }

// Between returns the effect that leads from the result of one effect to that of another. Both
// are net effects on the same state.
func Between(from, to store.Effect) store.Effect {
	between := store.Effect{Removed: new(rdf.Batch), Added: new(rdf.Batch)}
	addWithout(between.Removed, to.Removed, from.Removed)
	addWithout(between.Removed, from.Added, to.Added)
	addWithout(between.Added, to.Added, from.Added)
	addWithout(between.Added, from.Removed, to.Removed)
	return between
}

func addWithout(to, these, without *rdf.Batch) {
	isLeftOut := setOf(without)
	for t := range these.All() {
		if !isLeftOut[t] {
			to.Add(t)
		}
	}
}

// Overlap reports whether two batches share a triple.
func Overlap(a, b *rdf.Batch) bool {
	if a.Len() > b.Len() {
		a, b = b, a
	}
	has := setOf(a)
	for t := range b.All() {
		if has[t] {
			return true
		}
	}
	return false
}

func setOf(b *rdf.Batch) map[rdf.Triple]bool {
	set := make(map[rdf.Triple]bool, b.Len())
	for t := range b.All() {
		set[t] = true
	}
	return set
}
