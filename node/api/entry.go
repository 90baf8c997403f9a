package api

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/mel/patch"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/internal/display"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// EntryFormat is a way to show an entry of a journal.
type EntryFormat string

// The formats of an entry.
const (
	AsJSON    EntryFormat = "json"    // an [Entry] on a line
	AsMEL     EntryFormat = "mel"     // the effect as commands, and the rest as comments
	AsPatch   EntryFormat = "patch"   // the effect as RDF Patch
	AsSummary EntryFormat = "summary" // a line for a person
	AsRDF     EntryFormat = "rdf"     // RDF/XML, as [node.Describe] gives it; not for events
)

// Entry is a [replication.Entry] as JSON.
type Entry struct {
	Context store.Context `json:"context"`
	replication.Position
	ID        mel.MessageID       `json:"id"`
	Time      time.Time           `json:"time"`
	Kind      replication.Kind    `json:"kind"`
	Triples   int                 `json:"triples"`
	Digest    store.Digest        `json:"digest"`
	Reset     bool                `json:"reset,omitempty"`
	Cause     mel.MessageID       `json:"cause,omitzero"`
	Requester store.Origin        `json:"requester,omitzero"`
	Request   string              `json:"request,omitempty"`
	Policy    *replication.Policy `json:"policy,omitempty"`
	Version   string              `json:"version,omitempty"`
	Drops     bool                `json:"drops,omitempty"`
	Effect
}

// Effect is a [store.Effect] as lines of N-Triples.
type Effect struct {
	Removed []string `json:"removed"`
	Added   []string `json:"added"`
}

func effectOf(e store.Effect) Effect {
	lines := func(b *rdf.Batch) []string {
		list := make([]string, 0, b.Len())
		for t := range b.All() {
			list = append(list, t.String())
		}
		return list
	}
	return Effect{lines(e.Removed), lines(e.Added)}
}

// entryWriter returns what writes an entry of the named contexts as whole lines.
func (c *call) entryWriter(format EntryFormat, contexts []string) (write func(io.Writer, *replication.Entry) error, mediaType string, err error) {
	switch format {
	case AsJSON, "":
		return writeEntryJSON, linesType, nil
	case AsMEL:
		return writeEntryMEL, textType, nil
	case AsPatch:
		return patchWriter(c.node.Identity().UUID, len(contexts) == 1), textType, nil
	case AsSummary:
		return writeSummary, textType, nil
	}
	return nil, "", fault.New(fault.Usage, "%.40q is no format for entries: give json, mel, patch, summary or, for the log, rdf", format)
}

func writeEntryJSON(w io.Writer, e *replication.Entry) error {
	return writeJSON(w, Entry{
		Context: e.Context, Position: e.Position, ID: e.ID, Time: e.ID.Timestamp.Time(), Kind: e.Kind, Triples: e.Triples, Digest: e.Digest,
		Reset: e.Reset, Cause: e.Cause, Requester: e.Requester, Request: e.Text, Policy: e.Policy, Effect: effectOf(e.Effect),
		Version: e.Version, Drops: e.Drops,
	})
}

// patchWriter writes triples for a sole context and for the node's default one,
// and otherwise quads.
func patchWriter(self store.Origin, sole bool) func(io.Writer, *replication.Entry) error {
	return func(w io.Writer, e *replication.Entry) error {
		name := e.Context.String() + " "
		id := func(seq uint64) uuid.UUID {
			return uuid.NewSHA1(uuid.NameSpaceURL, []byte(name+replication.Position{Epoch: e.Position.Epoch, Seq: seq}.String()))
		}
		p := patch.Patch{Effect: e.Effect, Reset: e.Reset, ID: id(e.Position.Seq)}
		if !e.Reset && e.Position.Seq > 1 {
			p.Prev = id(e.Position.Seq - 1)
		}
		if !sole && e.Context != (store.Context{Origin: self, Name: node.DefaultContext}) {
			p.Graph = e.Context.IRI()
		}
		if _, err := io.WriteString(w, "# "+name+e.Summary()+"\n"); err != nil {
			return err
		}
		return p.Write(w)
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
	if !e.Effect.IsEmpty() {
		text.WriteString(mel.FromEffect(mel.MessageID{}, e.Effect).String())
	}
	_, err := io.WriteString(w, text.String())
	return err
}
