package search

import (
	"crypto/rand"
	"time"

	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/replication/wire"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

const (
	maxQuerySize    = 2 * qel.MaxText // the text, and as much again for its contexts
	defaultPatience = 30 * time.Second
	defaultMemory   = 1 << 30
	maxScans        = 4096 // of a query across the network, and so its patterns and the errands of an order
	maxPatience     = 10 * time.Minute
)

var errManyScans = fault.New(fault.Limit, "a query across the network may have at most %d different patterns: split it", maxScans)

type queryID [16]byte

// query is a request as it travels.
type query struct {
	ID       []byte   `cbor:"1,keyasint"`
	Text     string   `cbor:"2,keyasint,omitempty"`
	Timeout  uint64   `cbor:"3,keyasint"` // milliseconds for which the asker listens
	Origins  bool     `cbor:"4,keyasint,omitempty"`
	Contexts []string `cbor:"5,keyasint,omitempty"`
	// A survey has patterns in place of a text, and opens a session.
	Survey   bool       `cbor:"6,keyasint,omitempty"`
	Patterns [][]string `cbor:"7,keyasint,omitempty"`
}

func newQuery(timeout time.Duration) (queryID, query) {
	var id queryID
	_, _ = rand.Read(id[:]) // never fails
	return id, query{ID: id[:], Timeout: uint64(timeout.Milliseconds()) + 1}
}

// encodeSurvey returns a survey under a new id.
func encodeSurvey(patterns []pattern, timeout time.Duration) (queryID, []byte, error) {
	id, q := newQuery(timeout)
	q.Survey = true
	for _, p := range patterns {
		q.Patterns = append(q.Patterns, []string{p[0].Key(), p[1].Key(), p[2].Key()})
	}
	data := wire.Encode(q)
	if len(data) > maxQuerySize/2 {
		return id, nil, fault.New(fault.Limit, "written out for other peers, the query's patterns have %d bytes, and the limit is 1 MiB: shorten it", len(data))
	}
	return id, data, nil
}

// encodeQuery returns a request for the program under a new id.
func encodeQuery(r Request, p *qel.Program, o qel.Options) (queryID, []byte, error) {
	id, q := newQuery(r.Timeout)
	text, err := textOf(p, r.Text)
	if err != nil {
		return id, nil, err
	}
	q.Text, q.Origins = text, o.Origins
	for _, c := range r.Contexts {
		q.Contexts = append(q.Contexts, c.String())
	}
	data := wire.Encode(q)
	if len(data) > maxQuerySize {
		return id, nil, fault.New(fault.Limit, "the query and its %d contexts take more than 2 MiB: name fewer contexts", len(r.Contexts))
	}
	return id, data, nil
}

// textOf spells a program. Printing writes the author's prefixes out, so where
// that passes the limit it falls back on a source that means the same.
func textOf(p *qel.Program, source string) (string, error) {
	text := p.String()
	if len(text) <= qel.MaxText {
		return text, nil
	}
	if parsed, err := qel.Parse(source, ""); err == nil && parsed.String() == text {
		return source, nil
	}
	return "", fault.New(fault.Limit, "written out for other peers, the query has %d bytes, and the limit is 1 MiB: shorten it", len(text))
}

// task is a query that was received and is well-formed, but for its text.
type task struct {
	id       queryID
	text     string
	timeout  time.Duration
	options  qel.Options
	contexts []store.Context
	survey   bool
	patterns []pattern
}

func decodeQuery(data []byte) (task, error) {
	q, err := wire.Decode[query](data)
	if err != nil {
		return task{}, err
	}
	if len(q.ID) != len(queryID{}) || q.Timeout == 0 {
		return task{}, fault.New(fault.Invalid, "a query lacks its id or its timeout")
	}
	if len(q.Patterns) > maxScans {
		return task{}, errManyScans
	}
	t := task{
		id: queryID(q.ID), text: q.Text, survey: q.Survey, options: qel.Options{Origins: q.Origins},
		timeout: time.Duration(min(q.Timeout, uint64(maxPatience.Milliseconds()))) * time.Millisecond,
	}
	for _, text := range q.Contexts {
		c, err := store.ParseContext(text)
		if err != nil {
			return task{}, err
		}
		t.contexts = append(t.contexts, c)
	}
	for _, keys := range q.Patterns {
		var p pattern
		if len(keys) != len(p) {
			return task{}, fault.New(fault.Invalid, "a pattern has %d places, not 3", len(keys))
		}
		for i, key := range keys {
			if p[i], err = termOf(key); err != nil {
				return task{}, fault.New(fault.Invalid, "a pattern: %w", err)
			}
		}
		t.patterns = append(t.patterns, p)
	}
	return t, nil
}
