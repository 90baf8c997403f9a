// Package revert is the script that undoes an entry. It is a language of one sentence, so
// that a revert can be a change request or a proposal, and the primary works out its effect.
package revert

import (
	"context"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"

	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/history"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// Language has the texts "revert SEQ" and "revert SEQ HASH".
const Language mel.Language = "revert"

// Dataset is what the script runs on.
type Dataset interface {
	mel.Dataset
	// Timeline reads a context, and returns its past. It is void after Apply.
	Timeline(store.Context) (*history.Timeline, error)
}

// Entry names the entry that is to be undone.
type Entry struct {
	Seq uint64
	// Hash is "" or from [HashAt]. The branches of a fork use the same numbers, and the requester
	// may be on another than the primary.
	Hash string
}

// HashAt returns the start of the hash of an entry's header, or "" if a snapshot lacks the entry.
func HashAt(snap *store.Snapshot, c store.Context, seq uint64) (string, error) {
	cp, err := journal.Load(snap, c)
	if err != nil || seq == 0 || seq < cp.First || seq > cp.Position().Seq {
		return "", err
	}
	r, err := cp.Record(snap, seq)
	return hashOf(r.Head), err
}

func hashOf(h *entry.Head) string {
	hash := h.Hash()
	return hex.EncodeToString(hash[:8])
}

// Parse reads the text of a script.
func Parse(text string) (Entry, error) {
	rest, isRevert := strings.CutPrefix(strings.TrimSpace(text), "revert ")
	number, hash, _ := strings.Cut(rest, " ")
	seq, err := strconv.ParseUint(number, 10, 63)
	if !isRevert || err != nil {
		return Entry{}, fault.New(fault.Invalid, "%.40q is not revert and the number of an entry", text)
	}
	return Entry{seq, hash}, nil
}

// SeqOf returns the number of the entry that a text undoes, or zero for any other text.
func SeqOf(language mel.Language, text string) uint64 {
	if language != Language {
		return 0
	}
	e, _ := Parse(text) // zero, if it is malformed
	return e.Seq
}

// Script returns the script that undoes the entry in a context.
func (e Entry) Script(target store.Context, space *spill.Space) *mel.Script {
	return &mel.Script{
		Target: target, Language: Language,
		Text: func() string { return strings.TrimSpace(fmt.Sprintf("revert %d %s", e.Seq, e.Hash)) + "\n" },
		Run: func(ctx context.Context, d mel.Dataset) error {
			withPast, ok := d.(Dataset)
			if !ok {
				return fault.New(fault.Internal, "a revert needs the journal of %s", target)
			}
			return e.run(ctx, withPast, target, space)
		},
	}
}

func (e Entry) run(ctx context.Context, d Dataset, target store.Context, space *spill.Space) error {
	// The right comes first, since what is wrong with the entry tells of the context.
	if err := d.Apply(target, new(mel.Message)); err != nil {
		return err
	}
	past, err := d.Timeline(target)
	if err != nil {
		return err
	}
	undo, err := history.UndoOf(ctx, past, space, e.Seq)
	if err != nil {
		return err
	}
	defer undo.Close()
	switch {
	case e.Hash != "" && e.Hash != hashOf(undo.Head):
		return fault.New(fault.Conflict, "the primary has another entry %d than the one that was to be reverted, because the journal has forked", e.Seq)
	case len(undo.Obstacles) > 0:
		return inTheWay(e.Seq, undo.Obstacles)
	case undo.IsDone:
		return fault.New(fault.Conflict, "entry %d is undone already: later changes have restored all that it removed", e.Seq)
	}
	apply := func(effect store.Effect) error { return d.Apply(target, mel.FromEffect(mel.MessageID{}, effect)) }
	if err := spill.Each(undo.Effect.Removed, func(b *rdf.Batch) error { return apply(store.Effect{Removed: b}) }); err != nil {
		return err
	}
	return spill.Each(undo.Effect.Added, func(b *rdf.Batch) error { return apply(store.Effect{Added: b}) })
}

func inTheWay(seq uint64, obstacles []history.LaterChange) error {
	const mostLines = 5
	lines := []string{fmt.Sprintf("later changes stand in the way of reverting entry %d", seq)}
	for _, o := range obstacles[:min(len(obstacles), mostLines)] {
		lines = append(lines, o.String())
	}
	if len(obstacles) > mostLines {
		lines = append(lines, "and more")
	}
	return fault.New(fault.Conflict, "%s", strings.Join(lines, "\n  "))
}
