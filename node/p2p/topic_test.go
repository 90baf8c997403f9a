package p2p

import (
	"errors"
	"strings"
	"testing"

	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

func TestABroadcastIsPassedOnUnlessItIsRefused(t *testing.T) {
	t.Parallel()
	authors := make(chan store.Origin, 1)
	subscriber := func(c Config, hear func(store.Origin, []byte) error) node {
		n := prepare(t, c)
		if err := n.Subscribe(Queries, hear); err != nil {
			t.Fatal(err)
		}
		return n.start(t)
	}
	hub := subscriber(Config{Name: "hub"}, func(_ store.Origin, data []byte) error {
		if string(data) == "bad" {
			return errors.New("it is bad")
		}
		return nil
	})
	subscriber(Config{Name: "far", Listen: dialOnly, Peers: hub.Addrs()}, func(from store.Origin, data []byte) error {
		if string(data) != "good" {
			t.Errorf("%q was passed on", data)
		}
		select {
		case authors <- from:
		default:
		}
		return nil
	})
	author := subscriber(Config{Name: "author", Listen: dialOnly, Peers: hub.Addrs()}, func(store.Origin, []byte) error {
		t.Error("a host heard itself")
		return nil
	})
	say := func(text string) bool {
		if err := author.Broadcast(t.Context(), Queries, []byte(text)); err != nil {
			t.Fatal(err)
		}
		return len(authors) > 0
	}
	nettest.Eventually(t, "the mesh has formed", func() bool { return say("good") })
	<-authors
	nettest.Eventually(t, "one has passed behind a bad one", func() bool {
		say("bad")
		return say("good") && strings.Contains(hub.logged.String(), "it is bad")
	})
	if from := <-authors; from != author.Origin() {
		t.Errorf("it came from %s", from)
	}
	if err := author.Broadcast(t.Context(), Queries, make([]byte, MaxBroadcast+1)); fault.KindOf(err) != fault.Limit {
		t.Errorf("got %v", err)
	}
}
