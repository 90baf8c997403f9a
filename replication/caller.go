package replication

import (
	"github.com/melnode/melnode/replication/internal/entry"
	"github.com/melnode/melnode/replication/internal/history"
	"github.com/melnode/melnode/replication/internal/write"
)

type (
	// Caller is who writes: the Person that entries and change requests name, the Key of the
	// token or account, its Right in each context, and whether it Reviews a context's proposals.
	// The zero Caller is the node's owner.
	Caller = write.Caller

	// Person is somebody at this node, by a stable ID and a public Name.
	Person = entry.Person

	// Author is a [Person] together with the Origin that vouches for that person.
	Author = history.Author

	// Right is how far a writer may change a context: only to Propose, or only some Properties,
	// or both. The zero Right has no limit.
	Right = entry.Right

	// NarrowGrant is the [Right] of an Origin, where that has a limit.
	NarrowGrant = entry.NarrowGrant
)

// For returns the writer for a caller.
func (w Writer) For(c Caller) Writer {
	w.caller = c
	return w
}

// Because returns a writer whose changes carry a reason. A reviewer reads it, and so does
// whoever may read the journal.
func (w Writer) Because(reason string) Writer {
	w.reason = reason
	return w
}
