package store

import (
	"cmp"
	"sort"

	"github.com/melnode/melnode/store/internal/block"
)

// splice shows a span an index as its notes would leave it. It gives the parts of the blocks
// between the notes as they are, and packs the records of adjacent notes into blocks of their own.
type splice struct {
	blocks span
	notes  noteReader
	run    []block.Record
}

func (p *splice) seek(prefix block.Key, given int) {
	p.blocks.seek(prefix, given)
	p.notes.seek(prefix, given)
}

func (p *splice) goesOn() bool {
	return p.notes.more() || p.blocks.at < p.blocks.end || p.blocks.reachesEnd()
}

// advance gives s the next records, or none at the end.
func (p *splice) advance(s *span) {
	blocks, notes := &p.blocks, &p.notes
	s.at, s.end, p.run = 0, 0, p.run[:0]
	for len(p.run) < block.Max {
		end := p.beforeNote()
		if end > blocks.at && len(p.run) == 0 {
			s.block, s.at, s.end, blocks.at = blocks.block, blocks.at, end, end
			break
		}
		if end > blocks.at || !notes.more() {
			break
		}
		if blocks.at < blocks.end && p.compareAt(blocks.at) == 0 {
			blocks.at++
		}
		if notes.edit.verb == insert {
			p.run = append(p.run, notes.edit.Record)
		}
		notes.next()
	}
	if len(p.run) > 0 {
		_ = s.block.Open(block.Encode(p.run)) // it is well-formed
		s.end = len(p.run)
	}
	s.err = cmp.Or(blocks.err, notes.err)
}

// skip is [span.skip] at the end of a block.
func (p *splice) skip(s *span, limit int) (passed int) {
	for ; limit > 0 && p.notes.more() && s.more(); limit-- {
		passed, s.at = passed+s.end-s.at, s.end
	}
	if !p.notes.more() {
		passed += p.blocks.skip(limit)
	}
	s.err = cmp.Or(p.blocks.err, p.notes.err)
	return passed
}

// beforeNote returns the place in the block up to which its records are before the note in hand.
func (p *splice) beforeNote() int {
	b := &p.blocks
	switch {
	case !b.more() || !p.notes.more() || p.compareAt(b.end-1) < 0:
		return b.end
	case p.compareAt(b.at) >= 0:
		return b.at
	}
	return b.at + sort.Search(b.end-b.at, func(i int) bool { return p.compareAt(b.at+i) >= 0 })
}

func (p *splice) compareAt(place int) int {
	r := p.blocks.block.Record(place)
	return block.Compare(&r, &p.notes.edit.Record)
}
