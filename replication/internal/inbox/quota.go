package inbox

import (
	"bytes"
	"iter"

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
	cp, err := journal.Load(snap, r.Context())
	if err != nil {
		return err
	}
	proposers := sizes(snap, ofProposer, nil)
	if !cp.Exists() { // or each name that a proposer makes up would bring another quota
		proposers = sizes(snap, nil, ofProposer[len(ofContext):])
	}
	if err := proposerQuota.check(proposers, r.Size); err != nil {
		return err
	}
	if r.Request != nil {
		if err := peerQuota.check(sizes(snap, ofNode, nil), r.Size); err != nil {
			return err
		}
	}
	return contextQuota.check(sizes(snap, ofContext, nil), r.Size)
}

// sizes yields those of the open proposals whose keys have a prefix, and end in a proposer before their id.
func sizes(snap *store.Snapshot, prefix, proposer []byte) iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		for key, size := range snap.Scan(openTable, prefix, nil) {
			if bytes.HasSuffix(key[:max(len(key)-idSize, 0)], proposer) && !yield(journal.NumberOf(size)) {
				return
			}
		}
	}
}

func (q quota) check(others iter.Seq[uint64], size int) error {
	proposals, total := 1, uint64(size)
	for size := range others {
		proposals++
		total += size
	}
	if proposals > q.proposals || total > q.bytes {
		return fault.New(fault.Limit, "the inbox of a context holds at most %d proposals and %d MiB from %s: propose this again once some are decided or withdrawn",
			q.proposals, q.bytes>>20, q.of)
	}
	return nil
}
