package apitypes

import (
	"time"

	"github.com/melnode/melnode/mel"
)

// Sending is the parameters that say how a change is sent.
type Sending struct {
	Propose bool          `param:"propose" doc:"true makes the change await review"`
	Reason  string        `param:"reason" doc:"why, for a reviewer and for the journal's readers"`
	Expires time.Duration `param:"expires" doc:"how long a change request may stay queued, such as 24h; the default is for ever"`
}

// GrantRight is the parameters of a grant that may be narrow.
type GrantRight struct {
	Grant
	Propose    bool     `param:"propose" doc:"true makes each of its changes await review"`
	Properties []string `param:"property" doc:"the IRI of a property that it may change; the default is all"`
}

// Protect is the parameters of a context's protection.
type Protect struct {
	Target
	Percent int `param:"percent,required" doc:"the share of the statements, from 1 to 100, whose removal needs review"`
}

// Proposals is the parameters of a list of proposals.
type Proposals struct {
	ID      string `param:"id" doc:"the id of one proposal or of its message; it then has all its statements"`
	Context string `param:"context" doc:"the NAME of one context; the default is all"`
	Decided bool   `param:"decided" doc:"true lists those that are decided, the latest first, in place of the open ones"`
	Offset  int    `param:"offset" doc:"how many to leave out"`
	Limit   int    `param:"limit" doc:"the most to list; the default is all"`
}

// Decision is the parameters of the acceptance or the rejection of a proposal.
type Decision struct {
	ID      string `param:"id,required" doc:"the id of the proposal or of its message"`
	Context string `param:"context" doc:"the NAME of its context, where one message was proposed for several"`
	Comment string `param:"comment" doc:"for the proposer"`
}

// Revert is the parameters of the undoing of an entry.
type Revert struct {
	Context string `param:"context,required" doc:"NAME, or ORIGIN/NAME for a change request"`
	Seq     int64  `param:"seq,required" doc:"the number of the entry"`
	Sending
	DryRun  bool          `param:"dry-run" doc:"true returns the effect and changes nothing"`
	Timeout time.Duration `param:"timeout" doc:"how long to wait for another origin's primary, such as 10s"`
}

// Prospect is the parameters of the question what will become of a change.
type Prospect struct {
	Context    string   `param:"context,required" doc:"NAME or ORIGIN/NAME"`
	Properties []string `param:"property" doc:"the IRI of a property that is to change"`
}

// RequestID names a change request.
type RequestID struct {
	ID mel.MessageID `param:"id,required" doc:"the id of the request's message"`
}

// Cancel is the parameters of the cancellation of a request.
type Cancel struct {
	RequestID
	Timeout time.Duration `param:"timeout" doc:"how long to wait for the primary, such as 10s"`
}

// Retry is the parameters of the sending again of a request.
type Retry struct {
	RequestID
	Timeout time.Duration `param:"timeout" doc:"how long to wait for the primary, such as 10s"`
	Expires time.Duration `param:"expires" doc:"how long the new request may stay queued; the default is for ever"`
}

// Expire is the parameters of a queued request's expiry.
type Expire struct {
	RequestID
	After time.Duration `param:"after" doc:"how long from now it may stay queued; the default is for ever"`
}
