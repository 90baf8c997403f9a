package node

import (
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

// caller returns the reader as the journals know a writer.
func (r Reader) caller() replication.Caller {
	if r.IsOwner() {
		return replication.Caller{}
	}
	return replication.Caller{Key: r.token.hash, Reviews: func(store.Context) bool { return false }}
}

// standing is [replication.Config.Standing], for the keys that [Reader.caller] gives.
func (n *Node) standing(key string, _ store.Context) (replication.Right, error) {
	return replication.Right{}, n.store.Read(storedToken{hash: key}.check)
}
