// Package fault gives errors a kind that survives wrapping and the wire.
//
// The kind decides the HTTP status and the exit code. The text is for a
// person: it says what was being done, to what, and what to do next.
package fault

import (
	"context"
	"errors"
	"fmt"
)

// Kind classifies an error. The values appear in the HTTP API and on the wire.
type Kind string

// The kinds of error.
const (
	Internal    Kind = "internal"    // a bug, or a failure that has no better kind
	Usage       Kind = "usage"       // a flag or parameter is wrong
	Invalid     Kind = "invalid"     // a file, query, message or frame is malformed
	NotFound    Kind = "not-found"   // the named thing does not exist
	Denied      Kind = "denied"      // the caller lacks the right
	Conflict    Kind = "conflict"    // the present state forbids it
	Limit       Kind = "limit"       // a stated limit or budget was passed
	Unavailable Kind = "unavailable" // a peer is away; a later try may work
	Storage     Kind = "storage"     // the disk is full, or the file is damaged
)

type kinded struct {
	kind Kind
	err  error
}

func (e *kinded) Error() string { return e.err.Error() }
func (e *kinded) Unwrap() error { return e.err }

// New formats an error of the given kind, as [fmt.Errorf] does.
func New(kind Kind, format string, args ...any) error {
	return &kinded{kind, fmt.Errorf(format, args...)}
}

// KindOf returns the outermost kind in err's chain. A passed deadline is a
// [Limit]; any other error without a kind is [Internal].
func KindOf(err error) Kind {
	if e, ok := errors.AsType[*kinded](err); ok {
		return e.kind
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return Limit
	}
	return Internal
}
