package api

import (
	"bytes"
	"fmt"
	"io"
	"strings"

	"github.com/google/uuid"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/mel/patch"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api/internal/exchange"
	"github.com/melnode/melnode/node/internal/display"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

func effectOf(e store.Effect) Effect {
	lines := func(b *rdf.Batch) []string {
		list := make([]string, 0, b.Len())
		for t := range b.All() {
			list = append(list, t.String())
		}
		return list
	}
	return Effect{Removed: lines(e.Removed), Added: lines(e.Added)}
}

// writeEntry writes an entry as whole lines.
type writeEntry func(io.Writer, *replication.Entry) error

// entryWriter returns the writer of a format, for entries of the named contexts.
func entryWriter(self store.Origin, format EntryFormat, contexts []string) (write writeEntry, mediaType string, err error) {
	switch format {
	case AsJSON, "":
		return writeEntryJSON, linesType, nil
	case AsMEL:
		return writeEntryMEL, textType, nil
	case AsPatch:
		return patchWriter(self, len(contexts) == 1), textType, nil
	case AsSummary:
		return writeSummary, textType, nil
	}
	return nil, "", fault.New(fault.Usage, "%.40q is no format for entries: give json, mel, patch, summary or, for the log, rdf", format)
}

// writeEntryJSON writes an [Entry], whose last fields are its effect.
func writeEntryJSON(w io.Writer, e *replication.Entry) error {
	var text bytes.Buffer
	err := exchange.WriteJSON(&text, Entry{
		Context: e.Context, Position: e.Position, ID: e.ID, Time: e.ID.Timestamp.Time(), Kind: e.Kind, Triples: e.Triples, Digest: e.Digest,
		Reset: e.Reset, Cause: e.Cause, Requester: e.Requester, Request: e.Text, Policy: e.Policy, Version: e.Version, Drops: e.Drops,
		Author: e.Author.Name, AuthorID: e.Author.ID, AuthorOrigin: e.Author.Origin, Reason: e.Reason, Reverts: e.Reverts,
		Accepted: e.Reviewer != replication.Author{}, Reviewer: e.Reviewer.Name, ReviewerID: e.Reviewer.ID,
	})
	if err != nil {
		return err
	}
	removed, added := e.Batches()
	return finishWithEffect(w, strings.TrimSuffix(text.String(), `"removed":null,"added":null}`+"\n"), removed, added)
}

// patchWriter writes triples for a sole context and for the node's default one,
// and otherwise quads.
func patchWriter(self store.Origin, sole bool) writeEntry {
	return func(w io.Writer, e *replication.Entry) error {
		name := e.Context.String() + " "
		id := func(seq uint64) uuid.UUID {
			return uuid.NewSHA1(uuid.NameSpaceURL, []byte(name+replication.Position{Epoch: e.Position.Epoch, Seq: seq}.String()))
		}
		p := patch.Patch{Reset: e.Reset, ID: id(e.Position.Seq)}
		if !e.Reset && e.Position.Seq > 1 {
			p.Prev = id(e.Position.Seq - 1)
		}
		if !sole && e.Context != (store.Context{Origin: self, Name: node.DefaultContext}) {
			p.Graph = e.Context.IRI()
		}
		if _, err := io.WriteString(w, "# "+name+e.Summary()+"\n"); err != nil {
			return err
		}
		removed, added := e.Batches()
		return p.WriteBatches(w, removed, added)
	}
}

func writeSummary(w io.Writer, e *replication.Entry) error {
	_, err := fmt.Fprintf(w, "%s %s\n", e.Context, e.Summary())
	return err
}

// writeEntryMEL gives the id as a comment, so that the entries of a journal
// together are one message, which rebuilds its context.
func writeEntryMEL(w io.Writer, e *replication.Entry) error {
	var text strings.Builder
	fmt.Fprintf(&text, "# %s %s\n# message %s\n", e.Context, e.Summary(), e.ID)
	for line := range strings.Lines(e.Text) {
		fmt.Fprintf(&text, "# request: %s\n", display.Line(line, len(line)))
	}
	if e.Reset {
		text.WriteString("delete qel:s(S, P, O).\n")
	}
	if _, err := io.WriteString(w, text.String()); err != nil {
		return err
	}
	removed, added := e.Batches()
	return mel.WriteEffect(w, removed, added)
}
