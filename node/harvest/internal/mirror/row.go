package mirror

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"slices"

	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/store"
)

// recordTable has a row for each record of each source. Its key is the digests of the context, the
// record's ID and the source, in that order so that one scan finds all the sources that have a record.
const recordTable store.Table = "harvest-records"

const (
	digestSize = source.DigestSize
	roundSize  = 4
)

// row is stored as the round, the ID, a zero byte and JSON. The first release stored only the first two.
type row struct {
	source.Held
	id string
	// HasNoBase marks a record of the first release, whose statements the merge does not know yet.
	HasNoBase bool `json:"noBase,omitempty"`
}

func (r row) encode() ([]byte, error) {
	details, err := json.Marshal(r)
	return slices.Concat(binary.BigEndian.AppendUint32(nil, r.Round), []byte(r.id), []byte{0}, details), err
}

// decodeRow returns the zero row for nil.
func decodeRow(value []byte) (r row, err error) {
	if value == nil {
		return r, nil
	}
	if len(value) < roundSize {
		return r, store.Damaged("the row of a harvested record is cut short")
	}
	r.IsKnown, r.Round = true, binary.BigEndian.Uint32(value)
	id, details := value[roundSize:], []byte(nil)
	if end := bytes.LastIndexByte(id, 0); end >= 0 {
		id, details = id[:end], id[end+1:]
	}
	r.id = string(id)
	if details == nil {
		r.HasStatements, r.HasNoBase = true, true
	} else if err := json.Unmarshal(details, &r); err != nil {
		return r, store.Damaged("the row of a harvested record cannot be read: %w", err)
	}
	return r, nil
}

// isStale reports whether a repository has already said something later of a record. Only in a new
// round does an older description replace a newer one, as after the repository's backup was restored.
func (r row) isStale(record source.Record, round uint32) bool {
	stamp := record.Version.Stamp
	isOlder := !stamp.IsZero() && stamp.Before(r.Version.Stamp)
	return isOlder && (r.Round == round || r.Deleted || record.State == source.Deleted)
}

// after returns the row as a record leaves it.
func (r row) after(record source.Record, round uint32) row {
	next := r
	next.id, next.Round, next.Version, next.Deleted = record.ID, round, record.Version, false
	switch record.State {
	case source.Live, source.Deleted:
		next.HasStatements, next.HasNoBase, next.Failed = len(record.Triples) > 0, false, false
		next.Deleted = record.State == source.Deleted
	case source.Skipped:
		next.Failed = true
	case source.Refused:
		next.Failed = true
		if r.HasStatements {
			next.Round = r.Round // so that it goes with the sweep, which has the guard
		}
	case source.Unchanged:
	}
	return next
}

// rows is some of the rows of a context.
type rows struct {
	db      *store.Store
	context []byte // its digest
	source  []byte // its digest; nil for all
}

// scan calls visit with each row from a key on, until that returns false.
func (s rows) scan(from []byte, visit func(key []byte, r row) bool) error {
	return s.db.Read(func(snap *store.Snapshot) error {
		for key, value := range snap.Scan(recordTable, s.context, from) {
			if !bytes.HasSuffix(key, s.source) {
				continue
			}
			if r, err := decodeRow(value); err != nil || !visit(key, r) {
				return err
			}
		}
		return nil
	})
}

// has reports whether any row matches.
func (s rows) has(matches func(row) bool) (found bool, err error) {
	err = s.scan(nil, func(_ []byte, r row) bool {
		found = matches(r)
		return !found
	})
	return found, err
}

// inSteps calls step with the keys of the rows that match, some at a time, since they may be millions.
func (s rows) inSteps(matches func(row) bool, step func(keys [][]byte) error) error {
	const recordTriples = 16 // usually, so that one step is a small change
	most := max(s.db.Space().Sizes.Batch/recordTriples, 1)
	for from, isLast := []byte(nil), false; !isLast; {
		var keys [][]byte
		isLast = true
		err := s.scan(from, func(key []byte, r row) bool {
			if len(keys) == most {
				from, isLast = bytes.Clone(key[digestSize:]), false
			} else if matches(r) {
				keys = append(keys, bytes.Clone(key))
			}
			return isLast
		})
		if err == nil && len(keys) > 0 {
			err = step(keys)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func anyRow(row) bool { return true }
