package kv

import (
	"bytes"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"os"
	"slices"

	"github.com/zeebo/xxh3"
	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// The log is the pages, after the first, of the only value in a bucket that bbolt never
// writes again. Each of bbolt's commits draws a new epoch, which the records of the log must name.
var (
	logBucket   = []byte("log")
	epochBucket = []byte("epoch")
	onlyKey     = []byte{0}
)

// A record starts on a page of its own, so that a torn write harms no other. It is a
// checksum (8 bytes: XXH3 of the rest, seeded with its offset), the epoch (8), the size of its
// writes (4), all big-endian, and the writes. A write is a bucket's name, a key and a value,
// each after its size as a varint. The size of a value is one more, and zero for a deletion.
const recordHead = 20

// logAfter is how many small commits show that a log is worth its space.
const logAfter = 8

// shortWrite is the most bytes that a transaction's writes have on average, if they share pages.
const shortWrite = 512

// sizeFor returns the size that the log should have, once a transaction has found no room in it.
// That is about an eighth of the file. For short writes it grows to half of the rest, since a
// commit of bbolt's writes much the same pages for many of them as for some. Long ones would
// only fill the memory.
func (l *log) sizeFor(tx *Tx) int {
	size := min(max(tx.Size()/8, 128<<10), 1<<20)
	if l.size > 0 && tx.bytes <= tx.writes*shortWrite {
		size = min(max((tx.Size()-int64(l.size))/2, 128<<10), 16<<20)
	}
	return 1 << (bits.Len64(uint64(size)) - 1)
}

type log struct {
	file     *os.File
	pageSize int
	start    int64 // in the file
	size     int   // zero if there is no log
	used     int
	epoch    []byte
	buffer   []byte
}

func (db *DB) logOf(tx *bolt.Tx) log {
	l := log{file: db.file, pageSize: db.pageSize, buffer: db.log.buffer}
	area, epoch := tx.Bucket(logBucket), tx.Bucket(epochBucket)
	if area != nil && epoch != nil && area.Root() != 0 && len(epoch.Get(onlyKey)) == 8 {
		l.start, l.size = int64(area.Root()+1)*int64(l.pageSize), max(len(area.Get(onlyKey))/l.pageSize-1, 0)*l.pageSize
		l.epoch = bytes.Clone(epoch.Get(onlyKey))
	}
	return l
}

func voidLog(tx *bolt.Tx) error {
	b, err := tx.CreateBucketIfNotExists(epochBucket)
	if err != nil {
		return err
	}
	epoch := make([]byte, 8)
	_, _ = rand.Read(epoch) // never fails
	return b.Put(onlyKey, epoch)
}

// makeLog has bbolt write zeros, so that the file system has nothing to allocate later.
func (db *DB) makeLog(size int) error {
	tx, err := db.Begin(true)
	if err != nil {
		return err
	}
	defer tx.Rollback()
	if err := tx.base.DeleteBucket(logBucket); err != nil && !errors.Is(err, bolterrors.ErrBucketNotFound) {
		return err
	}
	b, err := tx.base.CreateBucket(logBucket)
	if err == nil {
		err = b.Put(onlyKey, make([]byte, db.pageSize+size))
	}
	if err != nil {
		return err
	}
	if err = tx.commitBase(); err == nil {
		uncache(db.file, db.log.start, db.log.size)
	}
	return err
}

// recordOf returns the next record, with the last write of each key. It is good until the next call.
func (l *log) recordOf(buckets []*Bucket) []byte {
	if l.size == 0 {
		return nil
	}
	r := append(l.buffer[:0], make([]byte, recordHead)...)
	for _, b := range buckets {
		slices.SortStableFunc(b.written, func(x, y entry) int { return bytes.Compare(x.key(), y.key()) })
		for i, e := range b.written {
			key, value := e.key(), e.value()
			if i+1 < len(b.written) && bytes.Equal(key, b.written[i+1].key()) {
				continue
			}
			r = append(binary.AppendUvarint(r, uint64(len(b.name))), b.name...)
			r = append(binary.AppendUvarint(r, uint64(len(key))), key...)
			if value == nil {
				r = append(r, 0)
			} else {
				r = append(binary.AppendUvarint(r, uint64(len(value)+1)), value...)
			}
		}
	}
	copy(r[8:], l.epoch)
	binary.BigEndian.PutUint32(r[16:], uint32(len(r)-recordHead))
	binary.BigEndian.PutUint64(r, xxh3.HashSeed(r[8:], uint64(l.used)))
	l.buffer = append(r, make([]byte, l.padded(len(r))-len(r))...)
	return l.buffer
}

func (l *log) padded(size int) int { return (size + l.pageSize - 1) / l.pageSize * l.pageSize }

func (l *log) holds(record []byte) bool { return record != nil && l.used+len(record) <= l.size }

func (l *log) append(record []byte) error {
	at := l.start + int64(l.used)
	_, err := l.file.WriteAt(record, at)
	if err == nil {
		err = syncData(l.file)
	}
	if err != nil {
		_, _ = l.file.WriteAt(make([]byte, recordHead), at) // lest what has failed be replayed
		return err
	}
	l.used += len(record)
	return nil
}

// recordAt returns the record at an offset of the log, if there is a sound one.
func recordAt(area []byte, offset int) []byte {
	r := area[offset:]
	size := recordHead + int64(binary.BigEndian.Uint32(r[16:]))
	if size > int64(len(r)) || binary.BigEndian.Uint64(r) != xxh3.HashSeed(r[8:size], uint64(offset)) {
		return nil
	}
	return r[:size]
}

// replay lays the log's records over a transaction. An unsound record is the write that
// a crash has torn, unless a sound one follows it.
func (l *log) replay(tx *Tx) error {
	if l.size == 0 {
		return nil
	}
	// A killed process may have left a record, or the commit that voids them, in the cache alone.
	if err := syncData(l.file); err != nil {
		return err
	}
	area := make([]byte, l.size)
	if _, err := l.file.ReadAt(area, l.start); err != nil {
		return Damage{fmt.Errorf("its log cannot be read: %w", err)}
	}
	uncache(l.file, l.start, l.size)
	for offset := 0; offset < l.size; offset = max(offset+l.pageSize, l.used) {
		r := recordAt(area, offset)
		switch {
		case r == nil:
			continue
		case !bytes.Equal(r[8:16], l.epoch) && offset == l.used:
			return nil // this epoch has not come so far
		case !bytes.Equal(r[8:16], l.epoch):
			continue
		case offset != l.used || !replayWrites(tx, r[recordHead:]):
			return Damage{fmt.Errorf("the change at byte %d is not sound", l.start+int64(l.used))}
		}
		l.used += l.padded(len(r))
	}
	return nil
}

func replayWrites(tx *Tx, writes []byte) (ok bool) {
	for len(writes) > 0 {
		var fields [3][]byte
		for i, bias := range [...]uint64{0, 0, 1} {
			size, n := binary.Uvarint(writes)
			if n <= 0 || size > uint64(len(writes)-n)+bias || size == 0 && bias == 0 {
				return false
			}
			if writes = writes[n:]; size > 0 {
				fields[i], writes = writes[:size-bias], writes[size-bias:]
			}
		}
		tx.Bucket(string(fields[0])).overlay(fields[1], fields[2])
	}
	return true
}
