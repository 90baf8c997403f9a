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
	maxQuerySize = 2 * qel.MaxText // the text, and as much again for its contexts
	maxPatience  = 10 * time.Minute
)

type queryID [16]byte

// query is a request as it travels.
type query struct {
	ID       []byte   `cbor:"1,keyasint"`
	Text     string   `cbor:"2,keyasint"`
	Timeout  uint64   `cbor:"3,keyasint"` // milliseconds for which the asker listens
	Origins  bool     `cbor:"4,keyasint,omitempty"`
	Contexts []string `cbor:"5,keyasint,omitempty"`
}

// encodeQuery returns a request for the program under a new id.
func encodeQuery(r Request, p *qel.Program, o qel.Options) (queryID, []byte, error) {
	var id queryID
	_, _ = rand.Read(id[:]) // never fails
	text, err := textOf(p, r.Text)
	if err != nil {
		return id, nil, err
	}
	q := query{ID: id[:], Text: text, Timeout: uint64(r.Timeout.Milliseconds()) + 1, Origins: o.Origins}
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
}

func decodeQuery(data []byte) (task, error) {
	q, err := wire.Decode[query](data)
	if err != nil {
		return task{}, err
	}
	if len(q.ID) != len(queryID{}) || q.Timeout == 0 {
		return task{}, fault.New(fault.Invalid, "a query lacks its id or its timeout")
	}
	t := task{
		id: queryID(q.ID), text: q.Text, options: qel.Options{Origins: q.Origins},
		timeout: time.Duration(min(q.Timeout, uint64(maxPatience.Milliseconds()))) * time.Millisecond,
	}
	for _, text := range q.Contexts {
		c, err := store.ParseContext(text)
		if err != nil {
			return task{}, err
		}
		t.contexts = append(t.contexts, c)
	}
	return t, nil
}
