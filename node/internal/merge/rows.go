package merge

import (
	"bytes"
	"encoding/binary"
	"maps"
	"slices"

	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

const (
	recordTable   store.Table = "merge records"   // context, key → its subjects with their values' keys; its blank nodes
	resourceTable store.Table = "merge resources" // context, subject → the values of all records; how many have each
)

func resourceKey(c store.Context, subject rdf.Term) []byte {
	return append(digest(c.Name), digest(subject.Key())...)
}

// recordRows is the bases of a context's records.
type recordRows struct {
	t *replication.Transaction
	c store.Context
}

func (r recordRows) recordKey(key string) []byte { return append(digest(r.c.Name), digest(key)...) }

func (r recordRows) record(key string) (description, error) {
	row := r.t.Get(recordTable, r.recordKey(key))
	if row == nil {
		return description{}, nil
	}
	d, last := decoder{rest: row}, description{named: map[rdf.Term]*node{}}
	last.unnamed = d.node()
	for count := d.number(); count > 0 && d.err == nil; count-- {
		last.labels = append(last.labels, d.term())
	}
	for len(d.rest) > 0 {
		subject := d.term()
		last.named[subject] = d.node()
	}
	return last, d.err
}

func (r recordRows) saveRecord(key string, now description) error {
	if now.isEmpty() {
		return r.set(recordTable, r.recordKey(key), nil)
	}
	row := binary.AppendUvarint(encodeNode(now.unnamed), uint64(len(now.labels)))
	for _, label := range now.labels {
		row = appendText(row, label.Key())
	}
	for _, subject := range slices.SortedFunc(maps.Keys(now.named), rdf.Term.Compare) {
		row = appendNode(appendText(row, subject.Key()), now.named[subject], 0, nil)
	}
	return r.set(recordTable, r.recordKey(key), row)
}

// exchange replaces what one record said of a resource. It returns what all records said, and now say.
func (r recordRows) exchange(subject rdf.Term, said, says *node) (before, after *node, err error) {
	rowKey, holders := resourceKey(r.c, subject), map[key]int{}
	if row := r.t.Get(resourceTable, rowKey); row != nil {
		d := decoder{rest: row}
		before = d.node()
		for _, v := range before.all() {
			holders[v.key] = d.number()
		}
		if d.err != nil {
			return nil, nil, d.err
		}
	}
	for _, v := range said.all() {
		holders[v.key]--
	}
	for _, v := range says.all() {
		holders[v.key]++
	}
	values := append(without(before.all(), says.all()), says.all()...)
	after = &node{values: slices.DeleteFunc(values, func(v value) bool { return holders[v.key] <= 0 })}
	if len(after.values) == 0 {
		return before, after, r.set(resourceTable, rowKey, nil)
	}
	sortValues(after.values)
	row := encodeNode(after)
	for _, v := range after.values {
		row = binary.AppendUvarint(row, uint64(holders[v.key]))
	}
	return before, after, r.set(resourceTable, rowKey, row)
}

// set writes a row only if it differs. A nil one is deleted.
func (r recordRows) set(table store.Table, key, row []byte) error {
	switch {
	case bytes.Equal(r.t.Get(table, key), row):
		return nil
	case row == nil:
		return r.t.Delete(table, key)
	}
	return r.t.Put(table, key, row)
}
