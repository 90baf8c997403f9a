package outbox

import (
	"cmp"
	"crypto/sha256"
	"errors"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Anyone may be given the right to propose, so what such a caller leaves in the outbox has a quota.
// It counts the requests that are queued, and those whose refusal is not dismissed. One that
// awaits review is counted by its primary.
const (
	quotaRequests = 200
	quotaBytes    = 16 << 20
	// keptUncounted is the most bytes of a text that stay once the quota has ceased to count it.
	keptUncounted = 16 << 10
)

// quotaPrefix begins the keys of one caller in [quotaTable]. A person has one for all their tokens.
func (r Record) quotaPrefix() []byte {
	sum := sha256.Sum256([]byte(cmp.Or(r.Request.Claims.Author.ID, string(r.Key))))
	return sum[:16:16]
}

func (r Record) quotaKey() []byte { return append(r.quotaPrefix(), journal.Number(r.Number)...) }

// checkQuota is for a record that is not stored yet.
func (r Record) checkQuota(snap *store.Snapshot) error {
	if !r.Right.Propose {
		return nil
	}
	requests, bytes := 1, r.Request.Claims.Text.Size
	for _, size := range snap.Scan(quotaTable, r.quotaPrefix(), nil) {
		requests++
		bytes += journal.NumberOf(size)
	}
	if requests > quotaRequests || bytes > quotaBytes {
		return fault.New(fault.Limit, "one who may only propose can have at most %d requests and %d MiB that are queued or were refused: cancel or dismiss some",
			quotaRequests, quotaBytes>>20)
	}
	return nil
}

// saveQuota keeps the record's row in [quotaTable].
func (r Record) saveQuota(tx *store.Tx) error {
	if !r.Right.Propose {
		return nil
	}
	size := r.Request.Claims.Text.Size
	isCounted := !r.Dismissed && r.Outcome.Status != mel.Proposed && !wentThrough(r.Outcome.Status)
	return errors.Join(
		journal.PutIf(tx, isCounted, quotaTable, r.quotaKey(), journal.Number(size)),
		journal.DeleteIf(tx, r.Dismissed && size > keptUncounted, textsTable, journal.Number(r.Number)),
	)
}
