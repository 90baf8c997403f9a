package merge

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"slices"

	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

// The base of an import may be too large for one commit. So its rows are written ahead, under
// a new id that nothing names yet, and the import's commit sets the mark that names it. Until
// then the id is pending, and the next import after a crash deletes its rows.
const (
	markTable    store.Table = "import marks"         // context → mark
	baseTable    store.Table = "import bases"         // id, context, a resource's key → its hashes
	pendingTable store.Table = "import bases pending" // id → process
)

// process tells the pending bases of this run of the program from those that a crash has left.
var process = rand.Text()

// mark is a context as its last import left it.
type mark struct {
	Seq    uint64       `json:"seq"`
	Digest store.Digest `json:"digest"`
	// Base is the id of the source's state. A plain import stores none: that is the context at Seq.
	Base string `json:"base,omitempty"`
	// Edited says that the import kept changes, so that the context differed from the source.
	Edited bool `json:"edited,omitempty"`
}

func decodeMark(row []byte) (m mark, found bool, err error) {
	if row == nil {
		return m, false, nil
	}
	if err := json.Unmarshal(row, &m); err != nil {
		return m, false, store.Damaged("the mark of an import cannot be read: %w", err)
	}
	return m, true, nil
}

func basePrefix(id string, c store.Context) []byte { return append([]byte(id), digest(c.Name)...) }

// setMark marks a context as a commit has left it, and deletes the base that it had.
func setMark(tx *store.Tx, c store.Context, base string, edited bool) error {
	key := digest(c.Name)
	old, _, err := decodeMark(tx.Get(markTable, key))
	if err == nil && old.Base != "" {
		err = tx.DeleteBefore(baseTable, basePrefix(old.Base, c), nil)
		if err == nil && base == "" {
			err = tx.DeleteBefore(conflictTable, key, nil)
		}
	}
	if err != nil {
		return err
	}
	line, err := replication.TimelineOf(tx.Snapshot, c)
	if err != nil {
		return err
	}
	_, last := line.Span()
	row, err := json.Marshal(mark{Seq: last, Digest: tx.Info(c).Digest, Base: base, Edited: edited})
	if err != nil {
		return err
	}
	return tx.Put(markTable, key, row)
}

// baseWriter writes the rows of a pending base, a batch to a commit.
type baseWriter struct {
	db         *store.Store
	id         string
	keys, rows [][]byte
	bytes      int
}

func (w *baseWriter) add(ctx context.Context, c store.Context, r resource) error {
	key, row := append(basePrefix(w.id, c), r.key...), encodeNode(r.node)
	w.keys, w.rows, w.bytes = append(w.keys, key), append(w.rows, row), w.bytes+len(key)+len(row)
	if w.bytes < w.db.Space().Sizes.BatchBytes/4 {
		return nil
	}
	return w.flush(ctx)
}

func (w *baseWriter) flush(ctx context.Context) error {
	keys, rows := w.keys, w.rows
	w.keys, w.rows, w.bytes = nil, nil, 0
	return w.db.WriteContext(ctx, func(tx *store.Tx) error {
		if err := dropAbandoned(tx); err != nil {
			return err
		}
		for i, key := range keys {
			if err := tx.Put(baseTable, key, rows[i]); err != nil {
				return err
			}
		}
		return tx.Put(pendingTable, []byte(w.id), []byte(process))
	})
}

func dropAbandoned(tx *store.Tx) error {
	var abandoned []string
	for id, owner := range tx.Scan(pendingTable, nil, nil) {
		if string(owner) != process {
			abandoned = append(abandoned, string(id))
		}
	}
	for _, id := range abandoned {
		if err := dropPending(tx, id); err != nil {
			return err
		}
	}
	return nil
}

// dropPending deletes a base, unless a commit has adopted it.
func dropPending(tx *store.Tx, id string) error {
	if tx.Get(pendingTable, []byte(id)) == nil {
		return nil
	}
	if err := tx.DeleteBefore(baseTable, []byte(id), nil); err != nil {
		return err
	}
	return tx.Delete(pendingTable, []byte(id))
}

// Certainty says how well a context's base is known.
type Certainty int

// From the best to the worst.
const (
	// Known is the source's state at its last import.
	Known Certainty = iota
	// Guessed is the context's first change, which looks like an import. No later one is marked.
	Guessed
	// Unknown is an empty base, for want of the history that had the last import.
	Unknown
	// Never is an empty base, because nothing was ever imported.
	Never
)

// base is what a context's source said last.
type base struct {
	certainty Certainty
	unedited  bool // the context has just what the base has
	resources resources
}

func baseOf(ctx context.Context, t *replication.Transaction, space *spill.Space, c store.Context) (base, error) {
	last, isMarked, err := decodeMark(t.Get(markTable, digest(c.Name)))
	if err != nil {
		return base{}, err
	}
	snap := t.Snapshot()
	info := snap.Info(c)
	switch {
	case isMarked && !last.Edited && last.Digest == info.Digest, !isMarked && info.Triples == 0:
		return base{unedited: true}, nil
	case last.Base != "":
		return base{resources: storedResources(snap, basePrefix(last.Base, c))}, nil
	}
	line, err := replication.TimelineOf(snap, c)
	if err != nil {
		return base{}, err
	}
	var b base
	var seq uint64
	if isMarked {
		seq, b.certainty, err = markedEntry(line, last)
	} else {
		seq, b.certainty, err = firstImport(line)
	}
	triples := spill.Of()
	if b.certainty <= Guessed {
		triples = store.Batches(snap.SourceAt([]store.Moment{{Context: c, Seq: seq}}), space.Sizes)
	}
	b.resources = resourcesOf(ctx, space, triples)
	return b, err
}

// markedEntry finds the state of a mark in the history. If its entry is pruned, the checkpoint
// at which the journal now begins may still have that state.
func markedEntry(line *replication.Timeline, m mark) (uint64, Certainty, error) {
	first, last := line.Span()
	if m.Seq > last {
		return 0, Unknown, nil // it was on the branch that lost a fork
	}
	seq := max(m.Seq, first)
	entry, err := line.Outline(seq)
	if err != nil || entry.Digest != m.Digest {
		return 0, Unknown, err
	}
	return seq, Known, nil
}

// firstImport finds the base of a context that the first release imported, without a mark. Later
// entries may be imports too, but taking a person's change for one would lose it.
func firstImport(line *replication.Timeline) (uint64, Certainty, error) {
	first, last := line.Span()
	if first > 1 {
		return 0, Unknown, nil
	}
	for seq := first; seq <= last; seq++ {
		entry, err := line.Outline(seq)
		switch {
		case err != nil:
			return 0, Unknown, err
		case entry.Triples == 0:
		case entry.Cause.IsZero() && entry.Text == "":
			return seq, Guessed, nil
		default:
			return 0, Never, nil
		}
	}
	return 0, Never, nil
}

func storedResources(snap *store.Snapshot, prefix []byte) resources {
	return func(yield func(resource, error) bool) {
		for key, row := range snap.Scan(baseTable, slices.Clip(prefix), nil) {
			n, err := decodeNode(row)
			if !yield(resource{bytes.Clone(key[len(prefix):]), n}, err) || err != nil {
				return
			}
		}
	}
}
