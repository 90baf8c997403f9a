package inbox

import (
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// quota bounds the open proposals of one context that some have made.
type quota struct {
	of        string
	proposals int
	bytes     uint64
}

// A peer can make up any number of people, so its node has a quota too.
var (
	proposerQuota = quota{"one proposer", 200, 16 << 20}
	peerQuota     = quota{"one peer", 1000, 64 << 20}
	contextQuota  = quota{"all together", 10_000, 512 << 20}
)

func (r *Record) checkQuotas(snap *store.Snapshot) error {
	ofContext, ofNode, ofProposer := r.prefixes()
	if err := proposerQuota.check(snap, ofProposer, r.Size); err != nil {
		return err
	}
	if r.Request != nil {
		if err := peerQuota.check(snap, ofNode, r.Size); err != nil {
			return err
		}
	}
	return contextQuota.check(snap, ofContext, r.Size)
}

func (q quota) check(snap *store.Snapshot, prefix []byte, size int) error {
	proposals, bytes := 1, uint64(size)
	for _, size := range snap.Scan(openTable, prefix, nil) {
		proposals++
		bytes += journal.NumberOf(size)
	}
	if proposals > q.proposals || bytes > q.bytes {
		return fault.New(fault.Limit, "the inbox of a context holds at most %d proposals and %d MiB from %s: propose this again once some are decided or withdrawn",
			q.proposals, q.bytes>>20, q.of)
	}
	return nil
}
