// Package report keeps how the last run of each source went, and which of its records were skipped.
//
// A source is a harvest's address, or the imports of a context. Its rows commit with its
// changes, and are not replicated.
package report

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/melnode/melnode/node/internal/display"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

const (
	runTable     store.Table = "source runs"     // context, address → Run
	skippedTable store.Table = "skipped records" // context, address, record → Skipped
)

const (
	// MostListed is how many skipped records are listed of a context, and kept of an import.
	MostListed   = 1000
	mostWarnings = 50
	mostLength   = 1000 // characters of a text
)

// Rows is a transaction of the store's, or of the write path's.
type Rows interface {
	Get(table store.Table, key []byte) []byte
	Put(table store.Table, key, value []byte) error
	Delete(table store.Table, key []byte) error
}

// Source names what fills a context.
type Source struct {
	Context store.Context
	Address string // without a password; empty for the context's imports
}

func digest(text string) []byte {
	sum := sha256.Sum256([]byte(text))
	return sum[:12:12]
}

func (s Source) key() []byte { return append(digest(s.Context.Name), digest(s.Address)...) }

// Run is one import or harvest.
type Run struct {
	Address   string    `json:"address,omitempty"` // [Save] fills it in
	Started   time.Time `json:"started"`
	Ended     time.Time `json:"ended"`
	Records   int       `json:"records,omitempty"` // that a harvest read
	Changed   int       `json:"changed,omitempty"` // records
	Deleted   int       `json:"deleted,omitempty"` // records
	Added     int       `json:"added"`             // triples
	Removed   int       `json:"removed"`           // triples
	Conflicts int       `json:"conflicts,omitempty"`
	Failure   string    `json:"failure,omitempty"`
	Warnings  []string  `json:"warnings,omitempty"`
}

// Skipped is a record that could not be read.
type Skipped struct {
	Record string `json:"record,omitempty"` // its address, or its place in a file
	Reason string `json:"reason"`
}

// Save keeps a run in place of the source's last.
func Save(rows Rows, s Source, run Run) error {
	run.Address, run.Failure = s.Address, display.Line(run.Failure, mostLength)
	run.Started, run.Ended = run.Started.UTC(), run.Ended.UTC()
	run.Warnings = slices.Clone(run.Warnings[:min(len(run.Warnings), mostWarnings)])
	for i, text := range run.Warnings {
		run.Warnings[i] = display.Line(text, mostLength)
	}
	return put(rows, runTable, s.key(), run)
}

// Skip lists a record until it is cleared, so that a run which does not fetch it again does not hide it.
func Skip(rows Rows, s Source, record, reason string) error {
	skipped := Skipped{display.Line(record, mostLength), display.Line(reason, mostLength)}
	return put(rows, skippedTable, append(s.key(), digest(cmp.Or(record, reason))...), skipped)
}

// Clear takes a record off the list, if it is there.
func Clear(rows Rows, s Source, record string) error {
	key := append(s.key(), digest(record)...)
	if rows.Get(skippedTable, key) == nil {
		return nil
	}
	return rows.Delete(skippedTable, key)
}

func put[T Run | Skipped](rows Rows, table store.Table, key []byte, value T) error {
	row, err := json.Marshal(value)
	if err != nil || bytes.Equal(rows.Get(table, key), row) {
		return err
	}
	return rows.Put(table, key, row)
}

// Forget drops all that is kept of a source, in the transaction's commit.
func Forget(t *replication.Transaction, s Source) error {
	t.InCommit(func(tx *store.Tx, _ []replication.Change) error { return forget(tx, s) })
	return nil
}

func forget(tx *store.Tx, s Source) error {
	if err := tx.DeleteBefore(skippedTable, s.key(), nil); err != nil {
		return err
	}
	return tx.Delete(runTable, s.key())
}

// SaveImport keeps an import in place of the last one. Each skipped line has a place, a colon and a reason.
func SaveImport(tx *store.Tx, c store.Context, run Run, skipped []string) error {
	s := Source{Context: c}
	if err := forget(tx, s); err != nil {
		return err
	}
	for _, line := range skipped[:min(len(skipped), MostListed)] {
		place, reason, found := strings.Cut(line, ": ")
		if !found {
			place, reason = "", line
		}
		entry := Skipped{display.Line(place, mostLength), display.Line(reason, mostLength)}
		if err := put(tx, skippedTable, append(s.key(), digest(line)...), entry); err != nil {
			return err
		}
	}
	if len(skipped) > MostListed {
		run.Warnings = slices.Concat([]string{fmt.Sprintf("more records were skipped than the first %d, which the report has", MostListed)}, run.Warnings)
	}
	return Save(tx, s, run)
}

// FailImport keeps a failed import in place of the last one, whose skipped records stay listed.
// A context that nothing was imported into gets no run.
func FailImport(rows Rows, c store.Context, run Run) error {
	s := Source{Context: c}
	if rows.Get(runTable, s.key()) == nil {
		return nil
	}
	return Save(rows, s, run)
}

// Runs returns the last run of each source of one of the node's own contexts, the latest first.
func Runs(snap *store.Snapshot, c store.Context) ([]Run, error) {
	runs, err := list[Run](snap, runTable, c)
	slices.SortFunc(runs, func(a, b Run) int { return b.Ended.Compare(a.Ended) })
	return runs, err
}

// CountSkipped returns how many skipped records one of the node's own contexts has.
func CountSkipped(snap *store.Snapshot, c store.Context) (count int) {
	for range snap.Scan(skippedTable, digest(c.Name), nil) {
		count++
	}
	return count
}

// SkippedRecords returns up to [MostListed] of them.
func SkippedRecords(snap *store.Snapshot, c store.Context) ([]Skipped, error) {
	all, err := list[Skipped](snap, skippedTable, c)
	// The shorter comes first, so that line 9 stands before line 10.
	slices.SortFunc(all, func(a, b Skipped) int {
		return cmp.Or(cmp.Compare(len(a.Record), len(b.Record)), cmp.Compare(a.Record, b.Record))
	})
	return all, err
}

func list[T Run | Skipped](snap *store.Snapshot, table store.Table, c store.Context) (all []T, err error) {
	for _, row := range snap.Scan(table, digest(c.Name), nil) {
		if len(all) == MostListed {
			break
		}
		var item T
		if err := json.Unmarshal(row, &item); err != nil {
			return nil, store.Damaged("a row of the table %q cannot be read: %w", table, err)
		}
		all = append(all, item)
	}
	return all, nil
}
