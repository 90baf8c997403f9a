package primary

import (
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/history"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Versions gives names to the states of a node's contexts.
type Versions struct{ Owner }

// Name journals a name for a context's present state.
func (v Versions) Name(name, version string) (named history.Version, err error) {
	if err := history.CheckVersionName(version); err != nil {
		return named, err
	}
	err = v.amend(name, func(tx *store.Tx, cp *journal.Copy, _ entry.Policy) error {
		old, taken, err := cp.Version(tx.Snapshot, version)
		if err != nil {
			return err
		}
		if taken {
			return fault.New(fault.Conflict, "%s has had a version %s since entry %d: choose another name, or drop that one first", name, version, old.Seq)
		}
		if cp.CountVersions(tx.Snapshot) >= entry.MaxVersions {
			return fault.New(fault.Limit, "a context may have at most %d versions: drop one of %s first", entry.MaxVersions, name)
		}
		if err := v.append(tx, cp, entry.Naming{Name: version}); err != nil {
			return err
		}
		named, err = history.VersionNamed(tx.Snapshot, cp, version)
		return err
	})
	return named, err
}

// Drop takes a name back.
func (v Versions) Drop(name, version string) error {
	return v.amend(name, func(tx *store.Tx, cp *journal.Copy, _ entry.Policy) error {
		if _, err := history.VersionNamed(tx.Snapshot, cp, version); err != nil {
			return err
		}
		return v.append(tx, cp, entry.Naming{Name: version, Drop: true})
	})
}

func (v Versions) append(tx *store.Tx, cp *journal.Copy, n entry.Naming) error {
	if err := cp.Writable(); err != nil {
		return err
	}
	if err := v.Signer.AnswerNotice(tx, cp); err != nil {
		return err
	}
	return v.Signer.append(tx, cp, entry.Header{Kind: entry.KindVersion}, entry.Body{Naming: &n, Author: v.Author})
}
