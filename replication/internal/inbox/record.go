// Package inbox keeps the proposals for a node's own contexts, until a reviewer decides them
// and for a while after.
//
// A proposal is the effect that a change had when it arrived. Package write makes it in place of
// an entry, and journals that same effect when it is accepted, so a reviewer gets what was shown.
// The inbox is not replicated. Each function works within a transaction of its caller's.
package inbox

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/replication/internal/difference"
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/history"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/replication/internal/ordering"
	"github.com/melnode/melnode/replication/wire"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

const (
	recordsTable  store.Table = "proposals"         // id → Record
	contentsTable store.Table = "proposal-contents" // id → Content
	openTable     store.Table = "open-proposals"    // context, origin, proposer, id → size, until it is decided
	shownTable    store.Table = "shown-proposals"   // context, id → id, until its proposer at this node dismisses it
	decidedTable  store.Table = "decided-proposals" // number of the decision → id
)

// decisionsKey is in [journal.Counters].
var decisionsKey = []byte("decisions")

const (
	// keptDecisions is how many decisions back a proposal can be looked up.
	keptDecisions = 10_000
	// keptWithdrawn is the most bytes of a withdrawn proposal that stay. No quota counts them.
	keptWithdrawn = 16 << 10
)

// IDOf returns the id of the proposal that a message to a context becomes.
func IDOf(c store.Context, message entry.ID) string {
	sum := sha256.Sum256(wire.Append(journal.Key(c), message))
	return hex.EncodeToString(sum[:8])
}

// Record is a proposal without its content.
type Record struct {
	Origin  store.Origin `cbor:"1,keyasint"`
	Name    string       `cbor:"2,keyasint"`
	Message entry.ID     `cbor:"3,keyasint"`
	// HasID says that the message came with that id, which the journal must then remember.
	HasID       bool              `cbor:"4,keyasint,omitempty"`
	Fingerprint entry.Fingerprint `cbor:"5,keyasint,omitzero"`

	Request *entry.SignedRequest `cbor:"6,keyasint,omitempty"` // nil for one from this node
	Author  entry.Person         `cbor:"7,keyasint,omitzero"`
	Key     []byte               `cbor:"8,keyasint,omitempty"` // of a caller at this node
	Reason  string               `cbor:"9,keyasint,omitempty"`

	Made  mel.Timestamp `cbor:"10,keyasint"`
	Seq   uint64        `cbor:"11,keyasint,omitempty"` // the context's when it was evaluated
	After []string      `cbor:"12,keyasint,omitempty"` // the proposals that it builds on
	Size  int           `cbor:"13,keyasint"`           // of its content

	Outcome   journal.Outcome `cbor:"14,keyasint"`
	Decided   mel.Timestamp   `cbor:"15,keyasint,omitempty"`
	Dismissed bool            `cbor:"16,keyasint,omitempty"`
}

// Content is what a proposal would change, and the text that came to that, if it may be journalled.
type Content struct {
	Effect   difference.Stored `cbor:"1,keyasint"`
	Text     string            `cbor:"2,keyasint,omitempty"`
	Language mel.Language      `cbor:"3,keyasint,omitempty"`
}

// Context returns the context that is to change.
func (r *Record) Context() store.Context { return store.Context{Origin: r.Origin, Name: r.Name} }

// ID is what a reviewer calls the proposal.
func (r *Record) ID() string { return IDOf(r.Context(), r.Message) }

// IsOpen reports whether the proposal awaits review.
func (r *Record) IsOpen() bool { return r.Outcome.Status == mel.Proposed }

// Proposer returns the author, with the node that vouches for it.
func (r *Record) Proposer() history.Author {
	if r.Request != nil {
		return history.AuthorOf(r.Request.Signer(), r.Author)
	}
	return history.AuthorOf(r.Origin, r.Author)
}

// prefixes returns those of the open proposals of the record's context, of its node there, and of its proposer.
func (r *Record) prefixes() (ofContext, ofNode, ofProposer []byte) {
	who := "person " + r.Author.ID
	if r.Author.ID == "" {
		who = "key " + string(r.Key)
	}
	origin, hash := r.Proposer().Origin, sha256.Sum256([]byte(who))
	ofContext = journal.Key(r.Context())
	ofNode = slices.Concat(ofContext, origin[:])
	return ofContext, ofNode, slices.Concat(ofNode, hash[:16])
}

// Load returns the record with an id, or nil.
func Load(snap *store.Snapshot, id string) (*Record, error) {
	data := snap.Get(recordsTable, []byte(id))
	if data == nil {
		return nil, nil
	}
	r, err := journal.Decode[Record](data)
	return &r, err
}

// Content returns that of a proposal. It is empty for a large one that was withdrawn.
func (r *Record) Content(snap *store.Snapshot) (c Content, effect store.Effect, err error) {
	data := snap.Get(contentsTable, []byte(r.ID()))
	switch {
	case data != nil:
		c, err = journal.Decode[Content](data)
	case r.IsOpen():
		err = fault.New(fault.Conflict, "its statements were lost to damage in this node's store")
	}
	if err != nil {
		return c, effect, err
	}
	effect, err = c.Effect.Load()
	return c, effect, err
}

// Add stores a new proposal with its encoded [Content], if the quotas allow that.
func Add(tx *store.Tx, r Record, content []byte) (journal.Outcome, error) {
	r.Size = len(content)
	if err := r.checkQuotas(tx.Snapshot); err != nil {
		return journal.Outcome{}, err
	}
	r.Outcome = journal.Outcome{ID: r.Message, Status: mel.Proposed, Reason: r.awaiting()}
	return r.Outcome, errors.Join(tx.Put(contentsTable, []byte(r.ID()), content), r.Save(tx))
}

func (r *Record) awaiting() string { return "it awaits review as proposal " + r.ID() }

// Save stores a record, and the rows that are derived from it.
func (r *Record) Save(tx *store.Tx) error {
	id := []byte(r.ID())
	ofContext, _, ofProposer := r.prefixes()
	return errors.Join(
		tx.Put(recordsTable, id, wire.Encode(r)),
		journal.PutIf(tx, r.IsOpen(), openTable, slices.Concat(ofProposer, id), journal.Number(uint64(r.Size))),
		journal.PutIf(tx, r.Request == nil && !r.Dismissed, shownTable, slices.Concat(ofContext, id), id),
	)
}

// Decide closes an open proposal, and forgets the one that thereby grows too old.
func (r Record) Decide(tx *store.Tx, cp *journal.Copy, o journal.Outcome, now mel.Timestamp) error {
	o.ID = r.Message
	r.Outcome, r.Decided = o, now
	id, number := []byte(r.ID()), journal.NumberOf(tx.Get(journal.Counters, decisionsKey))+1
	err := errors.Join(r.Save(tx), tx.Put(journal.Counters, decisionsKey, journal.Number(number)), tx.Put(decidedTable, journal.Number(number), id))
	if err == nil && o.Status == mel.Cancelled && r.Size > keptWithdrawn {
		err = tx.Delete(contentsTable, id)
	}
	if err == nil && r.HasID { // the receipt outlasts the record
		receipt := journal.Receipt{Outcome: o, Fingerprint: r.Fingerprint}
		receipt.Seq = cp.Position().Seq
		err = cp.Remember(tx, receipt)
	}
	if err != nil || number <= keptDecisions {
		return err
	}
	return forget(tx, journal.Number(number-keptDecisions))
}

func forget(tx *store.Tx, decision []byte) error {
	r, err := Load(tx.Snapshot, string(tx.Get(decidedTable, decision)))
	if err != nil || r == nil {
		return errors.Join(err, tx.Delete(decidedTable, decision))
	}
	id := []byte(r.ID())
	return errors.Join(tx.Delete(decidedTable, decision), tx.Delete(recordsTable, id), tx.Delete(contentsTable, id),
		tx.Delete(shownTable, slices.Concat(journal.Key(r.Context()), id)))
}

// Recall is [ordering.Recall] that also knows the messages which have become proposals.
func Recall(snap *store.Snapshot, cp *journal.Copy, id entry.ID, message entry.Fingerprint) (o journal.Outcome, decided bool, err error) {
	r, err := Load(snap, IDOf(cp.Context(), id))
	if err != nil {
		return o, false, err
	}
	// An old disk has a proposal as open whose entry, and so its receipt, has come back from a replica.
	_, hasReceipt, err := cp.Receipt(snap, id)
	switch {
	case err != nil:
		return o, false, err
	case r == nil || r.IsOpen() && hasReceipt:
		return ordering.Recall(snap, cp, id, message)
	case r.Fingerprint.Differs(message):
		return ordering.Reused(id), true, nil
	}
	return r.Outcome, true, nil
}
