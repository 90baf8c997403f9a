package merge

import (
	"encoding/binary"

	"github.com/zeebo/xxh3"

	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// mostDepth is how far down in blank nodes values are merged one by one. What lies deeper is one value.
const mostDepth = 16

// digest is a text as a part of a table's key.
func digest(text string) []byte {
	sum := xxh3.HashString128(text).Bytes()
	return sum[:]
}

// appendNode appends the hashes of a node's values, and of theirs down to a depth. A blank
// node that was appended already, or is merged as one value, is appended as having none.
func appendNode(row []byte, n *node, depth int, done map[*node]bool) []byte {
	row = binary.AppendUvarint(row, uint64(len(n.all())))
	for _, v := range n.all() {
		row = binary.BigEndian.AppendUint64(row, v.name)
		row = binary.BigEndian.AppendUint64(row, v.sum)
		row = binary.BigEndian.AppendUint16(row, v.language)
		child := v.node
		if child == nil || child.atomic || child.large || depth == 0 || done[child] {
			child = nil
		} else {
			done[child] = true
		}
		row = appendNode(row, child, depth-1, done)
	}
	return row
}

func encodeNode(n *node) []byte { return appendNode(nil, n, mostDepth, map[*node]bool{}) }

func appendText(row []byte, text string) []byte {
	return append(binary.AppendUvarint(row, uint64(len(text))), text...)
}

// decoder reads a row. After a failure it returns zero values, and err tells.
type decoder struct {
	rest []byte
	err  error
}

func (d *decoder) fail() {
	d.rest, d.err = nil, store.Damaged("what is kept of a source's last state cannot be read")
}

func (d *decoder) number() int {
	n, size := binary.Uvarint(d.rest)
	if size <= 0 || n > 1<<40 {
		d.fail()
		return 0
	}
	d.rest = d.rest[size:]
	return int(n)
}

func (d *decoder) bytes(size int) []byte {
	if size > len(d.rest) {
		d.fail()
		return nil
	}
	taken := d.rest[:size]
	d.rest = d.rest[size:]
	return taken
}

func (d *decoder) term() rdf.Term {
	t, err := rdf.FromKey(string(d.bytes(d.number())))
	if err != nil {
		d.fail()
	}
	return t
}

// node returns nil for one without values.
func (d *decoder) node() *node {
	var values []value
	for range d.number() {
		b := d.bytes(18)
		if d.err != nil {
			return nil
		}
		k := key{binary.BigEndian.Uint64(b), binary.BigEndian.Uint64(b[8:])}
		values = append(values, value{key: k, language: binary.BigEndian.Uint16(b[16:]), node: d.node()})
	}
	if values == nil {
		return nil
	}
	return &node{values: values, sum: sumOf(values)}
}

// decodeNode returns nil for a missing row.
func decodeNode(row []byte) (*node, error) {
	if row == nil {
		return nil, nil
	}
	d := decoder{rest: row}
	n := d.node()
	return n, d.err
}
