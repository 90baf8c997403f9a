package node

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/melnode/melnode/node/internal/folder"
	"github.com/melnode/melnode/node/p2p"
	"github.com/melnode/melnode/node/search"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// Network is how a node takes part in one. Addresses are as in [p2p.Config].
type Network struct {
	// Name is the network's, and NodeName is this node's. Both are remembered,
	// and "" means as before.
	Name, NodeName          string
	Listen, Announce, Peers []string
	// Fallback is where to listen instead, if Listen is taken.
	Fallback []string
	// Replicate lists contexts, as ORIGIN/NAME, of which to start a replica as
	// soon as ORIGIN names a known peer.
	Replicate []string
}

func (n *Node) join(network Network) error {
	for _, text := range network.Replicate {
		if origin, name := splitContext(text); origin == "" || (store.Context{Name: name}).Check() != nil {
			return fault.New(fault.Usage, "cannot replicate %.100q: give ORIGIN/NAME", text)
		}
	}
	before := n.choices
	n.choices = folder.Choices{Name: cmp.Or(network.NodeName, before.Name), Network: cmp.Or(network.Name, before.Network)}
	err := n.listen(network, network.Listen)
	if fault.KindOf(err) == fault.Conflict && len(network.Fallback) > 0 {
		n.cfg.Log.Info("the usual port for peers is taken, so another is used", "usual", network.Listen)
		err = errors.Join(n.leave(), n.listen(network, network.Fallback))
	}
	if err == nil && n.choices != before {
		n.choices.Name = n.host.Name()
		err = n.folder.WriteChoices(n.choices)
	}
	if err != nil {
		return err
	}
	n.work.Go(n.journals.Run)
	for _, text := range network.Replicate {
		n.work.Go(func(ctx context.Context) {
			if err := n.replicateOnceKnown(ctx, text); err != nil && ctx.Err() == nil {
				n.cfg.Log.Warn("cannot replicate", "context", text, "error", err)
			}
		})
	}
	return nil
}

func (n *Node) listen(network Network, addrs []string) (err error) {
	n.host, err = p2p.New(p2p.Config{
		Key: n.key, Name: n.name(), Network: n.choices.Network, PeersFile: n.folder.Path(folder.Peers),
		Listen: addrs, Announce: network.Announce, Peers: network.Peers, Log: n.cfg.Log,
	})
	if err != nil {
		return err
	}
	n.journals = n.newJournals(streams{n.host})
	n.host.Handle(replication.Protocol, n.journals.Serve)
	if n.search, err = search.New(search.Config{Host: n.host, Read: n.readFor, Budget: n.cfg.PeerBudget, Log: n.cfg.Log}); err != nil {
		return err
	}
	return n.host.Start()
}

func (n *Node) leave() (err error) {
	if n.host != nil {
		err = n.host.Close()
	}
	if n.search != nil {
		n.search.Close()
	}
	return err
}

// awaitPeers waits until a node that has just started has heard who is present.
func (n *Node) awaitPeers(ctx context.Context) {
	if n.host != nil {
		select {
		case <-n.host.Joined():
		case <-ctx.Done():
		}
	}
}

// readFor is the [search.ReadFunc].
func (n *Node) readFor(asker store.Origin, only []store.Context, fn func(store.Source) error) error {
	return Reader{n, asker}.read(only, func(snap *store.Snapshot, visible []store.Context) error {
		return fn(snap.Source(visible))
	})
}

// replicateOnceKnown leaves a replica that exists, and its schedule, as they are.
func (n *Node) replicateOnceKnown(ctx context.Context, text string) error {
	for {
		changed := n.host.Changed()
		c, err := n.Owner().Context(ctx, text)
		if err == nil {
			held, err := n.Owner().contexts(nil)
			if err != nil || slices.Contains(held, c) {
				return err
			}
			return n.journals.Replicate(c, 0)
		}
		if fault.KindOf(err) != fault.NotFound {
			return err
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// streams is a host as a [replication.Network].
type streams struct{ host *p2p.Host }

func (s streams) Changed() <-chan struct{} { return s.host.Changed() }

func (s streams) Dial(ctx context.Context, origin store.Origin) (io.ReadWriteCloser, error) {
	return s.host.Dial(ctx, origin, replication.Protocol)
}

func (s streams) Peers() (origins []store.Origin) {
	for _, p := range s.host.Peers() {
		if p.Expected {
			origins = append(origins, p.Origin)
		}
	}
	return origins
}
