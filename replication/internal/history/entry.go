package history

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// Position is a place in a journal: after the entry Seq. The epoch tells the
// branches of a resolved fork apart; zero stands for whichever the journal has.
type Position struct {
	Epoch uint64 `json:"epoch"`
	Seq   uint64 `json:"seq"`
}

// String returns EPOCH.SEQ.
func (p Position) String() string {
	return strconv.FormatUint(p.Epoch, 10) + "." + strconv.FormatUint(p.Seq, 10)
}

// ParsePosition reads SEQ or EPOCH.SEQ.
func ParsePosition(text string) (Position, error) {
	epoch, seq, both := strings.Cut(text, ".")
	if !both {
		epoch, seq = "0", text
	}
	var p Position
	var badEpoch, badSeq error
	p.Epoch, badEpoch = strconv.ParseUint(epoch, 10, 63)
	p.Seq, badSeq = strconv.ParseUint(seq, 10, 63)
	if badEpoch != nil || badSeq != nil {
		return Position{}, fault.New(fault.Usage, "%.40q is no position: give a sequence number, or EPOCH.SEQ", text)
	}
	return p, nil
}

// Kind says what an entry does.
type Kind string

// The kinds of entry.
const (
	KindChange     Kind = "change"     // it changes statements
	KindPolicy     Kind = "policy"     // it sets the audience and the grants, or prunes
	KindCheckpoint Kind = "checkpoint" // it holds the whole state
	KindVersion    Kind = "version"    // it names the state, or drops a name
)

var kinds = map[entry.Kind]Kind{
	entry.KindChange: KindChange, entry.KindPolicy: KindPolicy, entry.KindCheckpoint: KindCheckpoint, entry.KindVersion: KindVersion,
}

// Policy says who may read a context, and who may request changes to it.
type Policy struct {
	Public   bool           `json:"public"`
	Audience []store.Origin `json:"audience,omitempty"` // where it is not public
	Writers  []store.Origin `json:"writers,omitempty"`  // whose grants have no limit
	// Narrow lists the other grants.
	Narrow []entry.NarrowGrant `json:"narrow,omitempty"`
	// Protection is the percentage of the statements from which their removal needs review, or zero.
	Protection int `json:"protection,omitempty"`
}

// PolicyOf converts a stored policy.
func PolicyOf(p *entry.Policy) Policy {
	return Policy{Public: p.Public, Audience: p.Audience, Writers: p.Writers, Narrow: p.Narrow, Protection: int(p.Protection)}
}

// String describes the policy in a few words.
func (p Policy) String() string {
	text := "private"
	if p.Public {
		text = "published to all"
	} else if len(p.Audience) > 0 {
		text = fmt.Sprint("published to ", p.Audience)
	}
	if len(p.Writers) > 0 {
		text += fmt.Sprint(", granted to ", p.Writers)
	}
	for _, g := range p.Narrow {
		text += fmt.Sprintf(", %s may %s", g.Origin, journal.Printable(g.String()))
	}
	if p.Protection > 0 {
		text += fmt.Sprintf(", removing %d%% needs review", p.Protection)
	}
	return text
}

// Entry is an entry of a journal, for a reader.
type Entry struct {
	Context  store.Context
	Position Position
	ID       mel.MessageID // the origin, the primary's time, and Seq
	Kind     Kind
	Triples  int // in the context after it
	Digest   store.Digest

	// Effect is what a reader must apply to keep up. With Reset it must first
	// forget all that it has, because the entries before this checkpoint are
	// pruned or it resolves a fork: Added is then the whole state. Where entries are
	// streamed, that of a large one is left empty: see [Entry.Batches].
	Effect store.Effect
	Reset  bool

	Cause     mel.MessageID // the id that the message came with, if any
	Requester store.Origin  // who signed the request; zero for the origin's own change
	Text      string        // the message, in any language; "" where the effect says all, or it touched another context
	Policy    *Policy       // of a policy or a checkpoint
	Version   string        // the name that the entry gives, or with Drops takes back
	Drops     bool

	Author   Author // zero unless a person has made the change, or proposed it
	Reason   string // that its author gave
	Reviewer Author // zero unless the change is a proposal that was accepted
	Reverts  uint64 // the number of the entry that it undoes, or zero

	streamed *streamedEffect // in place of Effect
}

// Summary describes the entry in a line.
func (e *Entry) Summary() string {
	line := fmt.Sprintf("entry %s, %s: %s", e.Position, e.ID.Timestamp, e.Kind)
	switch e.Kind {
	case KindChange:
		removed, added := e.Counts()
		line += fmt.Sprintf(", %d removed, %d added", removed, added)
	case KindCheckpoint:
		line += fmt.Sprintf(" of %d triples, %s", e.Triples, e.Policy)
	case KindVersion:
		line += " " + strconv.Quote(e.Version)
		if e.Drops {
			line += " dropped"
		}
	case KindPolicy:
		line += ", " + e.Policy.String()
	}
	if e.Reverts > 0 {
		line += fmt.Sprintf(", reverts entry %d", e.Reverts)
	}
	switch {
	case e.Requester != (store.Origin{}):
		line += ", requested by " + cmp.Or(e.Author, Author{Origin: e.Requester}).String()
	case e.Author.Name != "":
		line += ", by " + e.Author.Name
	}
	if e.Reviewer != (Author{}) {
		line += ", accepted by " + cmp.Or(e.Reviewer.Name, "the admin")
	}
	if e.Reason != "" {
		line += ": " + strconv.Quote(e.Reason)
	}
	return line
}

// bare returns what a header says of its entry.
func bare(c store.Context, head *entry.Head) *Entry {
	h := &head.Claims
	return &Entry{
		Context: c, Position: Position{h.Epoch, h.Seq}, ID: entry.MessageIDOf(head), Kind: kinds[h.Kind], Triples: h.Triples, Digest: h.Digest,
		Effect: store.Effect{Removed: new(rdf.Batch), Added: new(rdf.Batch)},
	}
}

// headingOf converts a stored entry, but for its effect. With reset, a checkpoint is to have
// the whole state as that.
func headingOf(c store.Context, stored *entry.Entry, reset bool) *Entry {
	h, body := &stored.Head.Claims, &stored.Body
	e := bare(c, stored.Head)
	e.Reset, e.Text = reset && h.Kind == entry.KindCheckpoint, body.Text
	if stored.TextIsCut() {
		e.Text += fmt.Sprintf("\n# The text is cut here, after %d of its %d bytes.\n", len(body.Text), stored.TextSum().Size)
	}
	if h.Cause != nil {
		e.Cause = h.Cause.MessageID()
	}
	e.attribute(stored)
	if body.Policy != nil {
		e.Policy = new(PolicyOf(body.Policy))
	}
	if body.Naming != nil {
		e.Version, e.Drops = body.Naming.Name, body.Naming.Drop
	}
	return e
}

func (e *Entry) hasEffect() bool { return e.Kind == KindChange || e.Reset }

// loadEntry returns a whole entry that is known to be small.
func loadEntry(snap *store.Snapshot, cp *journal.Copy, r journal.Record, reset bool) (*Entry, error) {
	stored, err := cp.Entry(context.Background(), entry.InMemory, snap, r)
	if err != nil {
		return nil, err
	}
	defer stored.Close()
	e := headingOf(cp.Context(), stored, reset)
	if e.hasEffect() {
		e.Effect, err = stored.Effect().Load()
	}
	return e, err
}
