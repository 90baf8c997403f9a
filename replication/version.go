package replication

import (
	"time"

	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Version is a named state of a context.
type Version struct {
	Name    string       `json:"name"`
	Seq     uint64       `json:"seq"`  // of the entry that named it
	Time    time.Time    `json:"time"` // likewise
	Triples int          `json:"triples"`
	Digest  store.Digest `json:"digest"`
}

func versionOf(v entry.Version) Version {
	return Version{v.Name, v.Seq, v.Time.Time(), v.Triples, v.Digest}
}

// NameVersion journals a name for the present state of one of the node's contexts.
// Pruning spares that state, here and at every replica, until the name is dropped or
// the context is published without its history.
func (j *Journals) NameVersion(name, version string) (named Version, err error) {
	if err := checkVersionName(version); err != nil {
		return named, err
	}
	err = j.amend(name, func(tx *store.Tx, cp *journal.Copy, _ entry.Policy) error {
		v, taken, err := cp.Version(tx.Snapshot, version)
		if taken && err == nil {
			err = fault.New(fault.Conflict, "%s has had a version %s since entry %d: choose another name, or drop that one first", name, version, v.Seq)
		}
		if err == nil {
			err = j.recordNaming(tx, cp, entry.Naming{Name: version})
		}
		if err == nil {
			v, _, err = cp.Version(tx.Snapshot, version)
		}
		named = versionOf(v)
		return err
	})
	return named, err
}

// DropVersion takes a name back. If the entries of its time are pruned, its state
// goes with it.
func (j *Journals) DropVersion(name, version string) error {
	return j.amend(name, func(tx *store.Tx, cp *journal.Copy, _ entry.Policy) error {
		if _, err := (&Timeline{snap: tx.Snapshot, copy: cp}).seqOfVersion(version); err != nil {
			return err
		}
		return j.recordNaming(tx, cp, entry.Naming{Name: version, Drop: true})
	})
}

func (j *Journals) recordNaming(tx *store.Tx, cp *journal.Copy, n entry.Naming) error {
	if err := writable(cp); err != nil {
		return err
	}
	if err := j.heed(tx, cp); err != nil {
		return err
	}
	return j.record(tx, cp, entry.Header{Kind: entry.KindVersion}, entry.Body{Naming: &n})
}
