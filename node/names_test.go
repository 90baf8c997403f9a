package node_test

import (
	"testing"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/internal/nettest"
)

func TestAShortNameGoesBeforeAUUIDThatBeginsSo(t *testing.T) {
	listen := []string{nettest.Loopback}
	n := open(t, t.TempDir(), &node.Network{Listen: listen})
	name := n.Identity().UUID.String()[:1]
	other := open(t, t.TempDir(), &node.Network{NodeName: name, Listen: listen, Peers: n.Identity().Addrs})
	nettest.Eventually(t, "the other is known", func() bool { return len(n.Peers()) == 1 && n.Peers()[0].Name == name })
	if got, err := n.Owner().Origin(t.Context(), name); err != nil || got != other.Identity().UUID {
		t.Errorf("got %v, %v", got, err)
	}
}
