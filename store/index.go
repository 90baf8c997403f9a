package store

import (
	"bytes"
	"encoding/binary"
	"sync"

	"github.com/melnode/melnode/store/internal/block"
	"github.com/melnode/melnode/store/internal/kv"
)

// An index is a bucket of blocks, each under its last record, so that one seek
// finds the block in which a record is or would be.
type index struct {
	bucket *kv.Bucket
}

const blockKeySize = 24

func appendBlockKey(out []byte, r *block.Record) []byte {
	for _, id := range r.Key {
		out = binary.BigEndian.AppendUint32(out, id)
	}
	return binary.BigEndian.AppendUint64(out, r.Since)
}

// editor is the records of the blocks that are being rewritten.
type editor struct {
	old    [2 * block.Max]block.Record
	merged [3 * block.Max]block.Record
	key    [blockKeySize]byte
}

var editors = sync.Pool{New: func() any { return new(editor) }}

// insert adds n records that the index lacks, which at gives in order.
func (x index) insert(n int, at func(int) block.Record) error {
	e := editors.Get().(*editor)
	defer editors.Put(e)
	for i := 0; i < n; {
		next := at(i)
		k, v := x.bucket.Seek(appendBlockKey(e.key[:0], &next))
		atEnd := k == nil
		if atEnd {
			k, v = x.bucket.Last()
		}
		// Elsewhere the block's last record stays the last of a block, which replaces it.
		old, err := recordsOf(e.old[:0], v)
		if err == nil && atEnd && k != nil {
			err = x.bucket.Delete(k)
		}
		if err != nil {
			return err
		}
		merged, rest := e.merged[:0], old
		for ; i < n && (atEnd || block.Compare(&next, &old[len(old)-1]) <= 0); next = at(min(i, n-1)) {
			before := 0
			for before < len(rest) && block.Compare(&rest[before], &next) < 0 {
				before++
			}
			if before < len(rest) && block.Compare(&rest[before], &next) == 0 {
				return damaged("an index already has the record %v", next)
			}
			if merged, err = x.spill(merged, before+1); err != nil {
				return err
			}
			merged, rest, i = append(append(merged, rest[:before]...), next), rest[before:], i+1
		}
		if len(merged) == 0 {
			return damaged("a block of an index is not under its last record")
		}
		if err := x.put(append(merged, rest...)); err != nil {
			return err
		}
	}
	return nil
}

// remove deletes n records that the index has, which at gives in order.
func (x index) remove(n int, at func(int) block.Record) error {
	e := editors.Get().(*editor)
	defer editors.Put(e)
	records := e.old[:0]
	for i := 0; i < n; {
		next := at(i)
		k, v := x.bucket.Seek(appendBlockKey(e.key[:0], &next))
		var err error
		if records, err = x.take(records[:0], k, v); err != nil {
			return err
		}
		kept := records[:0]
		for _, r := range records {
			if i == n || block.Compare(&r, &next) != 0 {
				kept = append(kept, r)
			} else if i++; i < n {
				next = at(i)
			}
		}
		if len(kept) == len(records) {
			return damaged("an index lacks the record %v", next)
		}
		if len(kept) > 0 && len(kept) < block.Max/4 { // too few: join the next block
			k, v = x.bucket.Seek(k)
			if kept, err = x.take(kept, k, v); err != nil {
				return err
			}
		}
		if err := x.put(kept); err != nil {
			return err
		}
	}
	return nil
}

// take deletes a block, if there is one, and appends its records to out.
func (x index) take(out []block.Record, k, v []byte) ([]block.Record, error) {
	out, err := recordsOf(out, v)
	if err != nil || k == nil {
		return out, err
	}
	return out, x.bucket.Delete(k)
}

// recordsOf appends the records of a block, unless that is nil.
func recordsOf(out []block.Record, data []byte) ([]block.Record, error) {
	var b block.Block
	if err := b.Open(data); err != nil && data != nil {
		return nil, damaged("%w", err)
	}
	return b.Append(out), nil
}

// spill writes a full block off the front of a run that is to get so many more
// records, if it has grown long. It returns the rest.
func (x index) spill(run []block.Record, more int) ([]block.Record, error) {
	if len(run)+more <= 2*block.Max {
		return run, nil
	}
	err := x.put(run[:block.Max])
	return run[:copy(run, run[block.Max:])], err
}

// put writes records as one block, or in halves if they are too many.
func (x index) put(records []block.Record) error {
	if len(records) > block.Max {
		if err := x.put(records[:len(records)/2]); err != nil {
			return err
		}
		return x.put(records[len(records)/2:])
	}
	if len(records) == 0 {
		return nil
	}
	return x.bucket.Put(appendBlockKey(make([]byte, 0, blockKeySize), &records[len(records)-1]), block.Encode(records))
}

// span reads the records of an index that share a prefix. It is void once the
// index is written.
type span struct {
	cursor  *kv.Cursor
	block   block.Block
	at, end int // what is left to read of the block
	prefix  block.Key
	given   int // how many ids of the prefix count
	err     error
	seekKey [blockKeySize]byte
}

func (x index) span() *span { return &span{cursor: x.bucket.Cursor()} }

// seek starts on the records whose first ids are the given ones of prefix.
func (s *span) seek(prefix block.Key, given int) {
	clear(prefix[given:])
	s.prefix, s.given = prefix, given
	if s.at, s.end = s.block.Find(&s.prefix, given); s.at > 0 && s.at < s.block.Len() {
		return // they start in the block at hand
	}
	s.enter(s.cursor.Seek(appendBlockKey(s.seekKey[:0], &block.Record{Key: prefix})))
}

func (s *span) enter(k, v []byte) {
	if k == nil {
		s.block = block.Block{}
	} else if err := s.block.Open(v); err != nil {
		s.err = damaged("%w", err)
	}
	s.at, s.end = s.block.Find(&s.prefix, s.given)
}

// reachesEnd reports whether the records may go on in the next block.
func (s *span) reachesEnd() bool { return s.end == s.block.Len() && s.end > 0 }

// more reports whether a record is left, and makes s.at its place.
func (s *span) more() bool {
	if s.at == s.end && s.reachesEnd() {
		s.enter(s.cursor.Next())
	}
	return s.at < s.end
}

// next returns the record that more has found.
func (s *span) next() block.Record {
	s.at++
	return s.block.Record(s.at - 1)
}

// skip passes over the rest of the block, and then over at most limit blocks
// without unpacking them. It returns the number of records passed.
func (s *span) skip(limit int) int {
	passed := s.end - s.at
	if s.at = s.end; !s.reachesEnd() {
		return passed
	}
	prefix := appendBlockKey(s.seekKey[:0], &block.Record{Key: s.prefix})[:4*s.given]
	k, v := s.cursor.Next()
	for ; limit > 0 && k != nil && bytes.HasPrefix(k, prefix); limit-- {
		passed += block.Len(v)
		k, v = s.cursor.Next()
	}
	s.enter(k, v)
	return passed
}

// count uses the span up, or stops soon after limit records.
func (s *span) count(limit int) int {
	n := 0
	for n <= limit && s.more() {
		n += s.skip(1 + (limit-n)/block.Max)
	}
	return n
}
