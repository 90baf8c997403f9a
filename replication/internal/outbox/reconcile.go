package outbox

import (
	"errors"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
)

// Reconcile makes the tables agree after some of their rows were lost to damage. All but the
// texts can be derived from the records. It returns how many queued requests will never be sent.
func Reconcile(tx *store.Tx) (lost int, err error) {
	for _, number := range tx.Scan(queueTable, nil, nil) {
		if tx.Get(recordsTable, number) == nil {
			lost++
		}
	}
	var numbers []uint64
	for number := range tx.Scan(recordsTable, nil, nil) {
		numbers = append(numbers, journal.NumberOf(number))
	}
	for _, derived := range []store.Table{queueTable, idsTable, awaitedTable, shownTable, expiriesTable, quotaTable} {
		if err := tx.DeleteBefore(derived, nil, nil); err != nil {
			return 0, err
		}
	}
	for _, number := range numbers {
		r, err := loadRecord(tx.Snapshot, number)
		if err != nil {
			return 0, err
		}
		if r.Outcome.Status == mel.Queued && tx.Get(textsTable, journal.Number(number)) == nil {
			r.Outcome.Status, r.Outcome.Reason = mel.Invalid, "its text was lost to damage in this node's store"
			lost++
		}
		if err := errors.Join(r.put(tx), raiseLastAsked(tx, r.context(), r.Request.Claims.ID)); err != nil {
			return 0, err
		}
	}
	return lost, nil
}
