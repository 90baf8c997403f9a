package journal

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/wire"
	"github.com/melnode/melnode/store"
)

// Outcome is the encoded form of a [mel.Response].
type Outcome struct {
	ID      entry.ID   `cbor:"1,keyasint"`
	Status  mel.Status `cbor:"2,keyasint"`
	Removed int        `cbor:"3,keyasint,omitempty"`
	Added   int        `cbor:"4,keyasint,omitempty"`
	Seq     uint64     `cbor:"5,keyasint,omitempty"` // the context's, after the message
	Reason  string     `cbor:"6,keyasint,omitempty"`
	// Floor is set where the message was refused because its id is too early. Its
	// originator's next id must be later than Floor.
	Floor *entry.ID `cbor:"7,keyasint,omitempty"`

	// Reviewer has accepted or rejected the message as a proposal. A [Receipt] has the keys between.
	Reviewer *entry.Person `cbor:"10,keyasint,omitempty"`
	Comment  string        `cbor:"11,keyasint,omitempty"`
}

// Receipt is what a copy keeps of a message that had an id. Only the outcome is ever sent.
type Receipt struct {
	Outcome
	Fingerprint entry.Fingerprint `cbor:"8,keyasint,omitzero"`
	// Footprint is what the message may have read and written, as package ordering
	// encodes it. Only the primary that evaluated the message knows it.
	Footprint []byte `cbor:"9,keyasint,omitempty"`
}

// maxReason bounds the reason of an outcome that travels, as it may quote the message.
const maxReason = 4 << 10

// Tidy returns the outcome with a reason that is fit to send to a peer, or to show from one.
func (o Outcome) Tidy() Outcome {
	o.Reason = Printable(o.Reason[:min(len(o.Reason), maxReason)])
	o.Comment = Printable(o.Comment[:min(len(o.Comment), entry.MaxRemark)])
	return o
}

// Printable keeps another's text from driving a terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' {
			return unicode.ReplacementChar
		}
		return r
	}, strings.ReplaceAll(text, "\r\n", "\n"))
}

// Repeated returns what an author is told who sends the message with this outcome again.
func (o Outcome) Repeated() Outcome {
	if o.Status == mel.Applied {
		return Outcome{ID: o.ID, Status: mel.Duplicate, Seq: o.Seq, Reason: "a message with this id was applied before"}
	}
	return o
}

// Response converts the outcome.
func (o Outcome) Response() mel.Response {
	return mel.Response{
		InResponseTo: o.ID.MessageID(), Status: o.Status, Removed: o.Removed, Added: o.Added, Seq: o.Seq, Reason: cmp.Or(o.Reason, o.decision()),
	}
}

// decision says what a reviewer has said, or returns "".
func (o Outcome) decision() string {
	if o.Reviewer == nil {
		return ""
	}
	verb := "accepted"
	if o.Status == mel.Rejected {
		verb = "rejected"
	}
	name := o.Reviewer.Name[:min(len(o.Reviewer.Name), entry.MaxName)]
	text := cmp.Or(name, "the admin") + " has " + verb + " it"
	if o.Comment != "" {
		text += ": " + o.Comment
	}
	return Printable(text)
}

func (c *Copy) originatorKey(o store.Origin) []byte { return append(Key(c.Context()), o[:]...) }

func (c *Copy) outcomeKey(id entry.ID) []byte {
	return slices.Concat(c.originatorKey(id.Originator), Number(uint64(id.Timestamp)), Number(id.Number))
}

// Remember keeps a receipt, at least until its place in the journal is pruned.
func (c *Copy) Remember(tx *store.Tx, r Receipt) error {
	return tx.Put(outcomes, c.outcomeKey(r.ID), wire.Encode(r))
}

// Receipt looks an id up.
func (c *Copy) Receipt(snap *store.Snapshot, id entry.ID) (r Receipt, found bool, err error) {
	data := snap.Get(outcomes, c.outcomeKey(id))
	if data == nil {
		return r, false, nil
	}
	r, err = Decode[Receipt](data)
	return r, true, err
}

// ReceiptsAfter yields the receipts of the later ids of an id's originator.
func (c *Copy) ReceiptsAfter(snap *store.Snapshot, id entry.ID) iter.Seq2[Receipt, error] {
	// Keys hold the timestamp without its sign, so the times before 1970 lie at the end.
	from := Number(uint64(max(id.Timestamp, 0)))
	if id.Timestamp >= 0 {
		from = append(from, Number(id.Number)...)
	}
	return func(yield func(Receipt, error) bool) {
		for _, data := range snap.Scan(outcomes, c.originatorKey(id.Originator), from) {
			r, err := Decode[Receipt](data)
			if err == nil && r.ID.MessageID().Compare(id.MessageID()) <= 0 {
				continue
			}
			if !yield(r, err) {
				return
			}
		}
	}
}

// Floor returns the highest id that an originator had used at the last checkpoint.
func (c *Copy) Floor(snap *store.Snapshot, originator store.Origin) (id entry.ID, found bool, err error) {
	data := snap.Get(floors, c.originatorKey(originator))
	if data == nil {
		return id, false, nil
	}
	id, err = Decode[entry.ID](data)
	return id, true, err
}

// Floors returns the highest id that was seen of each originator.
func (c *Copy) Floors(snap *store.Snapshot) ([]entry.ID, error) {
	ids, err := values[entry.ID](snap, floors, c.Context())
	if err != nil {
		return nil, err
	}
	highest := map[store.Origin]entry.ID{}
	for _, id := range ids {
		highest[id.Originator] = id
	}
	for _, data := range snap.Scan(outcomes, Key(c.Context()), nil) {
		o, err := Decode[Outcome](data)
		if err != nil {
			return nil, err
		}
		if known, ok := highest[o.ID.Originator]; !ok || o.ID.MessageID().Compare(known.MessageID()) > 0 {
			highest[o.ID.Originator] = o.ID
		}
	}
	return slices.SortedFunc(maps.Values(highest), func(a, b entry.ID) int {
		return a.Originator.Compare(b.Originator)
	}), nil
}

func (c *Copy) putFloors(tx *store.Tx, ids []entry.ID) error {
	for _, id := range ids {
		if err := tx.Put(floors, c.originatorKey(id.Originator), wire.Encode(id)); err != nil {
			return err
		}
	}
	return nil
}
