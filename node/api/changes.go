package api

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
)

// keepAlive is short enough for the proxies that drop a silent connection.
const keepAlive = 15 * time.Second

func (c *call) journal(p Log) error {
	feed, err := c.reader.Feed(c.ctx, node.Selection{Contexts: p.Contexts, Since: p.Since, Patterns: p.Patterns})
	if err != nil {
		return err
	}
	if p.Format == AsRDF {
		return c.collect(syntax.RDFXML.MediaType(), 0, func(w io.Writer) error { return c.writeJournalRDF(w, feed) })
	}
	write, mediaType, err := c.entryWriter(p.Format, p.Contexts)
	if err != nil {
		return err
	}
	return c.collect(mediaType, 0, func(w io.Writer) error {
		return feed.Read(c.ctx, func(e *replication.Entry) error { return write(w, e) })
	})
}

func (c *call) writeJournalRDF(w io.Writer, feed *node.Feed) error {
	out := syntax.NewWriter(w, syntax.RDFXML)
	err := feed.Read(c.ctx, func(e *replication.Entry) error {
		for t := range node.Describe(e) {
			if err := out.Write(t, rdf.Term{}); err != nil {
				return err
			}
		}
		return nil
	})
	return cmp.Or(err, out.Close())
}

// changes sends an unnamed event for each entry. An id without data, which a
// browser notes and does not report, opens the stream and keeps it alive.
func (c *call) changes(p Changes) error {
	write, _, err := c.entryWriter(p.Format, p.Contexts)
	if err != nil {
		return err
	}
	since := cmp.Or(c.r.Header.Get("Last-Event-ID"), p.Since)
	feed, err := c.reader.Feed(c.ctx, node.Selection{Contexts: p.Contexts, Since: since, FromNow: true, Patterns: p.Patterns})
	if err != nil {
		return err
	}
	c.w.Header().Set("Content-Type", eventStream)
	c.w.Header().Set("X-Accel-Buffering", "no")
	out := bufio.NewWriter(c)
	event := func(head string, data *bytes.Buffer) error {
		_, _ = fmt.Fprintln(out, head) // Flush tells
		for line := range bytes.Lines(data.Bytes()) {
			_, _ = out.WriteString("data: ")
			_, _ = out.Write(line)
		}
		_ = out.WriteByte('\n')
		if cmp.Or(out.Flush(), http.NewResponseController(c.w).Flush()) != nil {
			return errGone
		}
		return nil
	}
	send := func(e *replication.Entry) error {
		var data bytes.Buffer
		if e != nil {
			if err := write(&data, e); err != nil {
				return err
			}
		}
		return event("id: "+feed.Cursor(), &data)
	}
	if err = send(nil); err == nil && p.Once {
		if err = feed.Read(c.ctx, send); err == nil {
			err = send(nil)
		}
	} else if err == nil {
		err = feed.Follow(c.ctx, keepAlive, send)
	}
	if err != nil && c.ctx.Err() == nil && !errors.Is(err, errGone) {
		var data bytes.Buffer
		_ = writeJSON(&data, c.failure(err)) // an Error always marshals
		_ = event("event: error", &data)     // the stream ends either way
	}
	return nil
}

var errGone = errors.New("the watcher has gone")
