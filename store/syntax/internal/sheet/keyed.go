package sheet

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/melnode/melnode/store/syntax/internal/record"
)

// columnSize is about what a [column] takes.
const columnSize = 1 << 10

// Entry is one named field of a record, such as a member of a JSON object.
type Entry struct {
	Key    string
	Values []string
	// IsList says that the file has divided the values already. Otherwise each is divided as a cell is.
	IsList bool
	// ORCID is that of the one person whom the entry names, or "".
	ORCID string
}

// Keyed reads the records of one file whose fields have names, as in JSON and YAML.
// A key means what a sheet's header means, and its values are read as that column's are.
type Keyed struct {
	table table
	byKey map[string]int // the numbers of the table's columns
}

// NewKeyed returns a reader that writes to out.
func NewKeyed(o Options, out *record.Output) *Keyed {
	// Keys are seen a record at a time, so a date's order cannot be learnt from later ones.
	noRows := func(func(row) bool) {}
	return &Keyed{table{Options: o, out: out, rows: noRows, noun: "key", isKeyed: true, listsCreators: true}, map[string]int{}}
}

// Write emits the record that begins on a line, or tells the output's listener that it is bad.
func (k *Keyed) Write(line int, entries []Entry) error {
	rec, err := k.Record(line, entries)
	if err != nil {
		return k.table.out.To.Bad(k.table.errorAt(row{line: line}, err))
	}
	if rec.Len() == 0 {
		k.table.out.Warn("the record on line %d says nothing of a resource, and is left out", line)
		return nil
	}
	return k.table.emit(rec, line)
}

// Record returns a record's statements, for a caller that adds to them. Its error has no place.
func (k *Keyed) Record(line int, entries []Entry) (*record.Record, error) {
	rec := new(record.Record)
	entries, err := k.inFixedOrder(entries)
	if err != nil {
		return nil, err
	}
	for _, e := range entries {
		i, err := k.column(e.Key)
		if err != nil {
			return nil, err
		}
		for _, value := range e.Values {
			if e.ORCID != "" {
				rec.Identify(trim(value), e.ORCID)
			}
			if err := k.table.addCell(rec, line, i, trim(lineBreaks.Replace(value)), e.IsList); err != nil {
				return nil, err
			}
		}
	}
	return rec, rec.Check()
}

// inFixedOrder puts the entries that may give a record its IRI last and sorts them, since the
// order of keys means nothing, and the IRI must not change with it. A DOI is the best, and then the key "id".
func (k *Keyed) inFixedOrder(entries []Entry) ([]Entry, error) {
	var others, naming []Entry
	for _, e := range entries {
		i, err := k.column(e.Key)
		if err != nil {
			return nil, err
		}
		if property := k.table.columns[i].property; property == record.Identifier || property == record.URL || property == record.Title {
			naming = append(naming, e)
		} else {
			others = append(others, e)
		}
	}
	rank := func(e Entry) int { return slices.Index([]string{"title", "url", "id", "doi"}, strings.ToLower(e.Key)) }
	slices.SortStableFunc(naming, func(a, b Entry) int { return cmp.Or(rank(b)-rank(a), strings.Compare(a.Key, b.Key)) })
	return append(others, naming...), nil
}

func (k *Keyed) column(key string) (int, error) {
	if i, met := k.byKey[key]; met {
		return i, nil
	}
	if len(k.byKey) == mostColumns {
		return 0, fmt.Errorf("the records have more than the limit of %d different keys", mostColumns)
	}
	if err := k.table.out.Meter.Charge(columnSize + len(key)); err != nil {
		return 0, err
	}
	i := len(k.table.columns)
	k.byKey[strings.Clone(key)] = i
	k.table.addColumn(key, nil)
	return i, nil
}

// Finish warns of the keys and values that were left out. Call it once, after the last record.
func (k *Keyed) Finish() { k.table.reportColumns() }
