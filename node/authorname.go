package node

import (
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

// NamesWithAuthor is [Reader.Names] with the node of an author whom a visible entry or proposal
// names. It takes the contexts that the reader sees, and does not read the store. It serves this module's pages.
func (r Reader) NamesWithAuthor(visible []store.Context, a replication.Author) Names {
	return r.namesIn(visible, a.Origin)
}
