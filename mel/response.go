package mel

import (
	"fmt"
	"iter"
	"strings"

	"github.com/melnode/melnode/qel/document"
	"github.com/melnode/melnode/store/rdf"
)

// Status is what became of a message.
type Status string

// The statuses. Only Applied changes anything.
const (
	Applied   Status = "applied"
	Duplicate Status = "duplicate" // its id was seen before
	Queued    Status = "queued"    // it waits for the primary
	Denied    Status = "denied"    // its originator may not change the context
	Conflict  Status = "conflict"  // a require had no answer
	Invalid   Status = "invalid"   // it is malformed, or would make a malformed statement

	Proposed  Status = "proposed"  // it awaits review
	Rejected  Status = "rejected"  // a reviewer has turned it down
	Cancelled Status = "cancelled" // its author has taken it back, or may no longer write
	Expired   Status = "expired"   // it was still queued when its time ran out
)

// Response answers a message.
type Response struct {
	InResponseTo MessageID `json:"inResponseTo"`
	Status       Status    `json:"status"`
	Removed      int       `json:"removed"`
	Added        int       `json:"added"`
	Reason       string    `json:"reason,omitempty"`
	Seq          uint64    `json:"seq,omitempty"` // of the journal's entry, if there is one
}

// String returns the response for a person, as in
// "applied: 1 removed, 2 added (seq 7, message ID)".
func (r Response) String() string {
	text := string(r.Status)
	if r.Status == Applied || r.Removed+r.Added > 0 {
		text += fmt.Sprintf(": %d removed, %d added", r.Removed, r.Added)
	}
	var notes []string
	if r.Seq > 0 {
		notes = append(notes, fmt.Sprintf("seq %d", r.Seq))
	}
	if !r.InResponseTo.IsZero() {
		notes = append(notes, "message "+r.InResponseTo.String())
	}
	if len(notes) > 0 {
		text += " (" + strings.Join(notes, ", ") + ")"
	}
	if r.Reason != "" {
		text += ": " + r.Reason
	}
	return text
}

// Triples yields the response's RDF form. The first triple has the response as its
// subject. Different responses share no blank node.
func (r Response) Triples() iter.Seq[rdf.Triple] {
	return func(yield func(rdf.Triple) bool) {
		out := document.NewBuilder(labelPrefix("r", r.String()), yield)
		node := out.Node(eduResponse)
		if !r.InResponseTo.IsZero() {
			message := out.Node(mnMessageID)
			out.Add(node, eduInResponseTo, message)
			encodeID(out, message, r.InResponseTo)
		}
		out.Add(node, eduStatus, rdf.String(string(r.Status)))
		out.Add(node, eduRemoved, document.Integer(r.Removed))
		out.Add(node, eduAdded, document.Integer(r.Added))
		if r.Reason != "" {
			out.Add(node, eduReason, document.Text(r.Reason))
		}
		if r.Seq > 0 {
			out.Add(node, mnSeq, document.Integer(r.Seq))
		}
	}
}
