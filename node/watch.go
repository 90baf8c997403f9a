package node

import (
	"context"
	"fmt"
	"time"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/query"
	"github.com/melnode/melnode/node/internal/rowset"
	"github.com/melnode/melnode/qel/language"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// mostWatchedRows bounds the answer of a watched query, which is held in memory.
const mostWatchedRows = 100_000

// WatchAnswer yields a query's answer on the node's copies, and then each change to that, until
// ctx ends. It also yields nil once in each period, so that the caller can show signs of life.
//
// The query is answered anew when a context that it may read has changed. Changes that come
// while it runs are reported together.
func (r Reader) WatchAnswer(ctx context.Context, q apitypes.WatchedQuery, period time.Duration, yield func(*apitypes.AnswerChange) error) error {
	wake, cancel := r.node.journals.Changes() // before the first answer, so that no change falls between
	defer cancel()
	tick := time.NewTicker(period)
	defer tick.Stop()
	w := answerWatch{reader: r, query: Query{Text: q.Text, Contexts: q.Contexts}, release: func() {}}
	defer func() { w.release() }()
	for {
		began := time.Now()
		if err := w.refresh(ctx, yield); err != nil {
			return err
		}
		// Resting as long as it has worked keeps a watcher to half a core, however busy the node is.
		select {
		case <-time.After(time.Since(began)):
		case <-ctx.Done():
			return ctx.Err()
		}
		select {
		case <-wake:
		case <-tick.C:
			if err := yield(nil); err != nil {
				return err
			}
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// answerWatch is the last answer of a watched query.
type answerWatch struct {
	reader  Reader
	query   Query
	rows    rowset.Set // nil before the first
	state   string     // of the contexts, from just before rows was found
	release func()     // gives the memory of rows back
}

func (w *answerWatch) refresh(ctx context.Context, yield func(*apitypes.AnswerChange) error) error {
	state, err := w.stateOfContexts(ctx)
	if err != nil || w.rows != nil && state == w.state {
		return err
	}
	p, err := w.reader.Prepare(ctx, w.query)
	if err != nil {
		return err
	}
	if p.Form() == language.Boolean || p.Form() == language.Reply {
		return fault.New(fault.Usage, "only a query whose answer is rows or a graph can be watched")
	}
	rows, memory := rowset.Set{}, query.NewAllowance(p.request.Budget)
	releaseOld := w.release
	defer releaseOld()
	w.release = memory.Close
	_, err = p.Run(ctx, func(terms []rdf.Term) error {
		rows.Add(spelled(terms))
		if len(rows) > mostWatchedRows {
			return fault.New(fault.Limit, "a watched query may have at most %d rows: narrow it", mostWatchedRows)
		}
		return memory.SpendRow(terms)
	})
	if err != nil {
		return err
	}
	change := apitypes.AnswerChange{Columns: p.Columns(), Removed: w.rows.Without(rows), Added: rows.Without(w.rows), Reset: w.rows == nil}
	w.rows, w.state = rows, state
	if !change.Reset && len(change.Removed)+len(change.Added) == 0 {
		return nil
	}
	return yield(&change)
}

// stateOfContexts differs whenever the statements that the query may read do. It also fails
// once the reader's token is revoked.
func (w *answerWatch) stateOfContexts(ctx context.Context) (string, error) {
	only, err := w.reader.held(ctx, w.query.Contexts)
	if err != nil {
		return "", err
	}
	copies, err := w.reader.copies(only...)
	var state []byte
	for _, s := range copies {
		state = fmt.Appendln(state, s.Context, s.State, s.Digest)
	}
	return string(state), err
}

func spelled(terms []rdf.Term) []string {
	row := make([]string, len(terms))
	for i, t := range terms {
		if !t.IsZero() {
			row[i] = t.String()
		}
	}
	return row
}
