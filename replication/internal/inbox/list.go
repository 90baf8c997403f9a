package inbox

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
)

// idSize is that of an id in a key.
const idSize = 16

// All returns every record, the oldest first. So do the other lists.
func All(snap *store.Snapshot) ([]*Record, error) { return listed(snap, recordsTable, nil) }

// Open returns the open proposals of a context, or with the zero context of all.
func Open(snap *store.Snapshot, c store.Context) ([]*Record, error) {
	return listed(snap, openTable, journal.Prefix(c))
}

// Local returns the proposals from this node. With onlyShown it returns those that are not
// dismissed, of a context or of all.
func Local(snap *store.Snapshot, c store.Context, onlyShown bool) ([]*Record, error) {
	if onlyShown {
		return listed(snap, shownTable, journal.Prefix(c))
	}
	all, err := All(snap)
	return slices.DeleteFunc(all, func(r *Record) bool { return r.Request != nil }), err
}

// Decided returns the proposals that are not open, the one that was decided last first.
func Decided(snap *store.Snapshot) ([]*Record, error) {
	all, err := All(snap)
	all = slices.DeleteFunc(all, (*Record).IsOpen)
	slices.SortStableFunc(all, func(a, b *Record) int { return cmp.Compare(b.Decided, a.Decided) })
	return all, err
}

// Named returns the proposal with an id, or those of the message with that id.
func Named(snap *store.Snapshot, id string) ([]*Record, error) {
	if message, err := mel.ParseMessageID(id); err == nil {
		all, err := All(snap)
		return slices.DeleteFunc(all, func(r *Record) bool { return r.Message.MessageID() != message }), err
	}
	r, err := Load(snap, id)
	if r == nil {
		return nil, err
	}
	return []*Record{r}, err
}

// Siblings returns the open proposals that the record's proposer has made for its context.
func (r *Record) Siblings(snap *store.Snapshot) ([]*Record, error) {
	_, _, ofProposer := r.prefixes()
	return listed(snap, openTable, ofProposer)
}

// CountOpen returns how many proposals await review in each context.
func CountOpen(snap *store.Snapshot) (map[store.Context]int, error) {
	counts := map[store.Context]int{}
	var first *Record // a key has only the hash of its context
	var prefix []byte
	for key := range snap.Scan(openTable, nil, nil) {
		if first == nil || !bytes.HasPrefix(key, prefix) {
			var err error
			first, err = Load(snap, idIn(key))
			if err != nil || first == nil {
				return counts, err
			}
			prefix = journal.Key(first.Context())
		}
		counts[first.Context()]++
	}
	return counts, nil
}

func idIn(key []byte) string { return string(key[max(len(key)-idSize, 0):]) }

// listed returns the records whose ids end the keys of a table.
func listed(snap *store.Snapshot, table store.Table, prefix []byte) (all []*Record, err error) {
	for key := range snap.Scan(table, prefix, nil) {
		r, err := Load(snap, idIn(key))
		if err != nil {
			return nil, err
		}
		if r != nil { // or it was lost to damage
			all = append(all, r)
		}
	}
	slices.SortFunc(all, func(a, b *Record) int { return cmp.Compare(a.Made, b.Made) })
	return all, nil
}

// Reconcile makes the tables agree after some of their rows were lost to damage.
func Reconcile(tx *store.Tx) error {
	all, err := All(tx.Snapshot)
	if err != nil {
		return err
	}
	for _, derived := range []store.Table{openTable, shownTable} {
		if err := tx.DeleteBefore(derived, nil, nil); err != nil {
			return err
		}
	}
	for _, r := range all {
		if err := r.Save(tx); err != nil {
			return err
		}
	}
	return nil
}
