package journal

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"

	"github.com/melnode/melnode/replication/wire"
	"github.com/melnode/melnode/store"
)

// Every key starts with the [Key] of a context.
const (
	copies   store.Table = "copies"   // → copyRow
	entries  store.Table = "entries"  // seq → record
	parts    store.Table = "parts"    // seq, offset → part of a body that is neither inline nor a blob
	blobs    store.Table = "bodies"   // seq → store.BlobID of a large body
	lineages store.Table = "lineages" // ^seq → entry.RunStart
	outcomes store.Table = "outcomes" // message id → Receipt
	floors   store.Table = "floors"   // originator → entry.ID
	versions store.Table = "versions" // hash of a name → entry.Version
)

// Key stands for a context in the keys of tables. Numbers follow it big-endian.
func Key(c store.Context, numbers ...uint64) []byte {
	sum := sha256.Sum256(append(c.Origin[:], c.Name...))
	key := sum[:16:16]
	for _, n := range numbers {
		key = binary.BigEndian.AppendUint64(key, n)
	}
	return key
}

// Prefix is [Key] for a scan, in which the zero context stands for all.
func Prefix(c store.Context) []byte {
	if c == (store.Context{}) {
		return nil
	}
	return Key(c)
}

// PutIf keeps a derived row: it is there if and only if a condition holds. A row that is as it
// should be is not written, so its page stays clean.
func PutIf(tx *store.Tx, condition bool, table store.Table, key, value []byte) error {
	if condition && !bytes.Equal(tx.Get(table, key), value) {
		return tx.Put(table, key, value)
	}
	return DeleteIf(tx, !condition, table, key)
}

// DeleteIf deletes a row if a condition holds, and the row is there.
func DeleteIf(tx *store.Tx, condition bool, table store.Table, key []byte) error {
	if !condition || tx.Get(table, key) == nil {
		return nil
	}
	return tx.Delete(table, key)
}

// Number encodes the part of a key that follows a context's.
func Number(n uint64) []byte { return binary.BigEndian.AppendUint64(nil, n) }

// NumberOf is the inverse of [Number]. A missing value is zero.
func NumberOf(value []byte) uint64 {
	if len(value) != 8 {
		return 0
	}
	return binary.BigEndian.Uint64(value)
}

// Decode reads a value of a table.
func Decode[T any](data []byte) (T, error) {
	v, err := wire.Decode[T](data)
	if err != nil {
		return v, damaged("%w", err)
	}
	return v, nil
}

func damaged(format string, args ...any) error {
	return store.Damaged("in a journal, "+format, args...)
}
