package outbox

import (
	"bytes"
	"errors"
	"iter"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/difference"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/replication/wire"
	"github.com/melnode/melnode/store"
)

// Requests are numbered in the order in which they were made.
const (
	recordsTable store.Table = "requests"        // number → Record
	textsTable   store.Table = "request-texts"   // number → text, unless it was applied
	effectsTable store.Table = "request-effects" // number → difference.Stored, where it was tried

	// These are derived from the records.
	idsTable      store.Table = "request-ids"       // message id, context → number
	queueTable    store.Table = "outbox"            // context, number → number, while it is queued
	awaitedTable  store.Table = "awaited-requests"  // likewise, while its primary has more to say
	shownTable    store.Table = "shown-requests"    // likewise, while its author has to see it
	expiriesTable store.Table = "expiring-requests" // time, number → number, while it is queued
	quotaTable    store.Table = "counted-requests"  // caller, number → size, while its caller's quota counts it
)

// lastNumberKey is in [journal.Counters]. So is, under each context's key, its [lastAsked].
var lastNumberKey = []byte("requests")

// keptOutcomes is how many requests back an outcome can be looked up.
const keptOutcomes = 10_000

// Record is a request and what is known of its outcome.
//
// Its status goes from queued to a final one, or to proposed and on from there. Cancelled and
// expired are final only once the record is no longer Unsettled.
type Record struct {
	Request *entry.SignedRequest `cbor:"1,keyasint"`
	Outcome journal.Outcome      `cbor:"2,keyasint"`
	Number  uint64               `cbor:"-"`

	Key     []byte        `cbor:"3,keyasint,omitempty"` // of its caller
	Made    mel.Timestamp `cbor:"4,keyasint,omitempty"`
	Expires mel.Timestamp `cbor:"5,keyasint,omitempty"`
	Tried   uint64        `cbor:"6,keyasint,omitempty"` // the replica's number when its effect was found

	// Unsent says that no byte of it has left the node. That is cleared on disk before the first does: see mark.go.
	Unsent bool `cbor:"7,keyasint,omitempty"`
	// Unsettled says that it has ended here, and that its primary has yet to confirm that.
	Unsettled   bool `cbor:"8,keyasint,omitempty"`
	WasProposed bool `cbor:"9,keyasint,omitempty"`
	Dismissed   bool `cbor:"10,keyasint,omitempty"`

	// Right is what the key had when the request was made.
	Right entry.Right `cbor:"11,keyasint,omitzero"`
	// RetriedAs is the id under which it was sent again.
	RetriedAs *entry.ID `cbor:"12,keyasint,omitempty"`
}

func wentThrough(s mel.Status) bool { return s == mel.Applied || s == mel.Duplicate }

func (r Record) context() store.Context { return r.Request.Claims.Context() }

func (r Record) isQueued() bool { return r.Outcome.Status == mel.Queued }

func (r Record) isAwaited() bool { return r.Outcome.Status == mel.Proposed || r.Unsettled }

func (r Record) isShown() bool {
	return !r.Dismissed && (!wentThrough(r.Outcome.Status) || r.WasProposed || r.Outcome.Reason == tooLate)
}

func idKey(id mel.MessageID, c store.Context) []byte {
	return append([]byte(id.String()), journal.Key(c)...)
}

func (r Record) idKey() []byte { return idKey(r.Request.Claims.ID.MessageID(), r.context()) }

func (r Record) expiryKey() []byte {
	return append(journal.Number(uint64(r.Expires)), journal.Number(r.Number)...)
}

func loadRecord(snap *store.Snapshot, number uint64) (Record, error) {
	r, err := journal.Decode[Record](snap.Get(recordsTable, journal.Number(number)))
	r.Number = number
	return r, err
}

// records yields those whose numbers end the keys of a table.
func records(snap *store.Snapshot, table store.Table, prefix, from []byte) iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		for key := range snap.Scan(table, prefix, from) {
			if !yield(loadRecord(snap, journal.NumberOf(key[max(len(key)-8, 0):]))) {
				return
			}
		}
	}
}

// effect returns what the request did when it was tried on the replica, if it was.
func (r Record) effect(snap *store.Snapshot) (effect store.Effect, found bool, err error) {
	data := snap.Get(effectsTable, journal.Number(r.Number))
	if data == nil {
		return effect, false, nil
	}
	stored, err := journal.Decode[difference.Stored](data)
	if err != nil {
		return effect, false, err
	}
	effect, err = stored.Load()
	return effect, true, err
}

// insert stores a new record, and forgets the one that thereby grows too old. The effect may be nil.
func (r Record) insert(tx *store.Tx, text, effect []byte) error {
	number := journal.Number(r.Number)
	err := errors.Join(r.put(tx), tx.Put(textsTable, number, text))
	if err == nil && effect != nil {
		err = tx.Put(effectsTable, number, effect)
	}
	if err != nil || r.Number <= keptOutcomes || tx.Get(recordsTable, journal.Number(r.Number-keptOutcomes)) == nil {
		return err
	}
	old, err := loadRecord(tx.Snapshot, r.Number-keptOutcomes)
	if err != nil || old.isQueued() || old.isAwaited() {
		return err
	}
	return old.forget(tx)
}

// put stores a record, and all the rows that are derived from it.
func (r Record) put(tx *store.Tx) error {
	last := max(r.Number, journal.NumberOf(tx.Get(journal.Counters, lastNumberKey)))
	return errors.Join(tx.Put(journal.Counters, lastNumberKey, journal.Number(last)), tx.Put(idsTable, r.idKey(), journal.Number(r.Number)), r.save(tx))
}

// save stores a record that has changed.
func (r Record) save(tx *store.Tx) error {
	number, key := journal.Number(r.Number), journal.Key(r.context(), r.Number)
	return errors.Join(
		tx.Put(recordsTable, number, wire.Encode(r)),
		journal.PutIf(tx, r.isQueued(), queueTable, key, number),
		journal.PutIf(tx, r.isAwaited(), awaitedTable, key, number),
		journal.PutIf(tx, r.isShown(), shownTable, key, number),
		journal.PutIf(tx, r.isQueued() && r.Expires != 0, expiriesTable, r.expiryKey(), number),
		journal.DeleteIf(tx, r.Outcome.Status == mel.Applied, textsTable, number),
		journal.DeleteIf(tx, r.Outcome.Status == mel.Applied && !r.isShown(), effectsTable, number),
		r.saveQuota(tx),
	)
}

func (r Record) forget(tx *store.Tx) error {
	number := journal.Number(r.Number)
	// The id of a request that was denied may have gone to a later record.
	hasID := bytes.Equal(tx.Get(idsTable, r.idKey()), number)
	return errors.Join(
		journal.DeleteIf(tx, hasID, idsTable, r.idKey()),
		journal.DeleteIf(tx, true, shownTable, journal.Key(r.context(), r.Number)),
		journal.DeleteIf(tx, true, effectsTable, number),
		journal.DeleteIf(tx, r.Right.Propose, quotaTable, r.quotaKey()),
		tx.Delete(textsTable, number),
		tx.Delete(recordsTable, number),
	)
}

// lastAsked returns the latest timestamp that a context's primary may have seen in
// an id of this node's. The next must be later, or the primary takes it for a late message.
func lastAsked(snap *store.Snapshot, c store.Context) mel.Timestamp {
	return mel.Timestamp(journal.NumberOf(snap.Get(journal.Counters, journal.Key(c))))
}

func raiseLastAsked(tx *store.Tx, c store.Context, id entry.ID) error {
	return tx.Put(journal.Counters, journal.Key(c), journal.Number(uint64(max(id.Timestamp, lastAsked(tx.Snapshot, c)))))
}
