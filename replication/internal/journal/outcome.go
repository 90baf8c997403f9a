package journal

import (
	"maps"
	"slices"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/wire"
	"github.com/melnode/melnode/store"
)

// Outcome is the encoded form of a [mel.Response].
type Outcome struct {
	ID      entry.ID   `cbor:"1,keyasint"`
	Status  mel.Status `cbor:"2,keyasint"`
	Removed int        `cbor:"3,keyasint,omitempty"`
	Added   int        `cbor:"4,keyasint,omitempty"`
	Seq     uint64     `cbor:"5,keyasint,omitempty"` // the context's, after the message
	Reason  string     `cbor:"6,keyasint,omitempty"`
	Floor   *entry.ID  `cbor:"7,keyasint,omitempty"` // that made it a duplicate
}

// Response converts the outcome.
func (o Outcome) Response() mel.Response {
	return mel.Response{
		InResponseTo: o.ID.MessageID(), Status: o.Status, Removed: o.Removed, Added: o.Added, Seq: o.Seq, Reason: o.Reason,
	}
}

func (c *Copy) outcomeKey(id entry.ID) []byte {
	return slices.Concat(Key(c.Context()), id.Originator[:], Number(uint64(id.Timestamp)), Number(id.Number))
}

// Remember keeps the outcome of a message until its place in the journal is pruned.
func (c *Copy) Remember(tx *store.Tx, o Outcome) error {
	return tx.Put(outcomes, c.outcomeKey(o.ID), wire.Encode(o))
}

// Recall returns the outcome of a message that was seen before. An id that is
// no higher than a checkpoint's floor counts as seen.
func (c *Copy) Recall(snap *store.Snapshot, id entry.ID) (o Outcome, seen bool, err error) {
	if data := snap.Get(outcomes, c.outcomeKey(id)); data != nil {
		o, err = Decode[Outcome](data)
		return o, true, err
	}
	data := snap.Get(floors, append(Key(c.Context()), id.Originator[:]...))
	if data == nil {
		return o, false, nil
	}
	floor, err := Decode[entry.ID](data)
	if err != nil || id.MessageID().Compare(floor.MessageID()) > 0 {
		return o, false, err
	}
	reason := "its id is not later than " + floor.MessageID().String() + ", which came before the last checkpoint"
	return Outcome{ID: id, Status: mel.Duplicate, Reason: reason, Floor: &floor}, true, nil
}

// Floors returns the highest id that was seen of each originator.
func (c *Copy) Floors(snap *store.Snapshot) ([]entry.ID, error) {
	ids, err := values[entry.ID](snap, floors, c.Context())
	if err != nil {
		return nil, err
	}
	seen, err := values[Outcome](snap, outcomes, c.Context())
	for _, o := range seen {
		ids = append(ids, o.ID)
	}
	highest := map[store.Origin]entry.ID{}
	for _, id := range ids {
		if known, ok := highest[id.Originator]; !ok || id.MessageID().Compare(known.MessageID()) > 0 {
			highest[id.Originator] = id
		}
	}
	return slices.SortedFunc(maps.Values(highest), func(a, b entry.ID) int {
		return a.Originator.Compare(b.Originator)
	}), err
}

func (c *Copy) putFloors(tx *store.Tx, ids []entry.ID) error {
	for _, id := range ids {
		if err := tx.Put(floors, append(Key(c.Context()), id.Originator[:]...), wire.Encode(id)); err != nil {
			return err
		}
	}
	return nil
}

func (c *Copy) forgetOutcomes(tx *store.Tx, before uint64) error {
	seen, err := values[Outcome](tx.Snapshot, outcomes, c.Context())
	if err != nil {
		return err
	}
	for _, o := range slices.Backward(seen) {
		if o.Seq >= before {
			continue
		}
		if err := tx.Delete(outcomes, c.outcomeKey(o.ID)); err != nil {
			return err
		}
	}
	return nil
}
