// Package node is one peer: its folder, store, journals and network, opened
// together and closed in order.
//
// A [Node] is read and changed through a [Reader], which has the rights of one caller:
// the owner, a user, the holder of a [Token], or the public. Publishing, replicating and the
// like are done through its [replication.Journals]. Without [Config.Network] it opens no socket.
//
// One process at a time has a folder. To share a node, serve it with package api;
// package client reaches a folder whether or not it is served.
//
// Queries and exports hand over their results while a snapshot is open. Collect
// them, and do not wait on a socket or a pipe there.
package node

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/melnode/melnode/internal/catalogue"
	"github.com/melnode/melnode/internal/catalogue/index"
	"github.com/melnode/melnode/internal/group"
	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/node/harvest"
	"github.com/melnode/melnode/node/internal/account"
	"github.com/melnode/melnode/node/internal/discovery"
	"github.com/melnode/melnode/node/internal/discussion"
	"github.com/melnode/melnode/node/internal/fetch"
	"github.com/melnode/melnode/node/internal/folder"
	"github.com/melnode/melnode/node/internal/linkcheck"
	"github.com/melnode/melnode/node/internal/remote"
	"github.com/melnode/melnode/node/internal/webhook"
	"github.com/melnode/melnode/node/p2p"
	"github.com/melnode/melnode/node/search"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// The budgets of a query, where [Config] sets none.
const (
	DefaultTime       = 5 * time.Minute
	DefaultMemory     = 1 << 30
	DefaultPeerTime   = 10 * time.Second
	DefaultPeerMemory = 128 << 20
	DefaultDisk       = 16 << 30
	DefaultPeerDisk   = 256 << 20
)

// Config describes a node. Only Dir is required.
type Config struct {
	// Dir is the node's folder. It is made, with a new identity, on first use.
	Dir string
	// Network is nil for a node that keeps to itself.
	Network *Network
	// Budget bounds each of the owner's queries that sets none of its own.
	// PeerBudget bounds those of other peers and of [Node.Public].
	Budget, PeerBudget engine.Budget
	// MemoryLimit is the bytes that the node keeps to, with all its queries, writes and
	// transfers together. Zero is no limit. The program should also tell Go's collector, with
	// [runtime/debug.SetMemoryLimit].
	MemoryLimit int64
	// FetchFrom lists the hosts that the owner's LOAD and SERVICE may contact, as
	// HOST:PORT, or as HOST for the ports 80 and 443. By default there are none.
	FetchFrom []string
	// Visitors shows [Node.Public] what is published to all members of a closed network.
	// In an open network it sees that anyway.
	Visitors bool
	// CatalogueMapping is the path of a file that extends the mapping from statements to the catalogue's
	// records. Where it is empty, a node without a network has the mapping that it last had with one.
	CatalogueMapping string
	// ManualRepair keeps a node with a network from calling [Node.Repair] by itself when damage is found.
	ManualRepair bool
	// ForRepair has a node without a network open a store that it would refuse as damaged, as
	// one with a network does. Until [Node.Repair], writes fail, and reads may.
	ForRepair bool
	// Retain is as in [replication.Config]. It needs Network.
	Retain time.Duration
	Log    *slog.Logger // the default discards
}

// Node is an open folder. It is safe for concurrent use.
type Node struct {
	cfg        Config
	folder     folder.Folder
	lock       *folder.Lock
	key        ed25519.PrivateKey
	origin     store.Origin
	token      string
	choices    folder.Choices // as when it was opened
	secret     p2p.Secret     // likewise
	closed     atomic.Bool    // whether its network is
	sent       atomic.Bool    // whether it was told to join a peer
	membership sync.Mutex     // orders changes to the settings, the secret and the blocked

	store     *store.Store
	journals  *replication.Journals
	host      *p2p.Host       // nil without a network
	search    *search.Service // likewise
	finder    *discovery.Finder
	harvester *harvest.Harvester
	links     *linkcheck.Checker
	webhooks  *webhook.Hooks
	index     *index.Index
	catalogue *catalogue.Catalogue
	mirrors   *remote.Mirrors
	fetcher   *fetch.Fetcher
	meter     meter
	work      *group.Group
	dialogues dialogues
	lifetimes lifetimes
	accounts  *account.Directory
	repairs   repairs
	close     func() error

	discussion *discussion.Records
}

// Open takes a folder, after waiting up to half a minute for a command that has
// it, and joins the network if there is one. The caller must close the node.
func Open(ctx context.Context, cfg Config) (*Node, error) {
	if cfg.Dir == "" {
		return nil, fault.New(fault.Usage, "a node needs a folder")
	}
	cfg.Log = cmp.Or(cfg.Log, slog.New(slog.DiscardHandler))
	cfg.Budget = orBudget(cfg.Budget, engine.Budget{Time: DefaultTime, Memory: DefaultMemory, Disk: DefaultDisk})
	cfg.PeerBudget = orBudget(cfg.PeerBudget, engine.Budget{Time: DefaultPeerTime, Memory: DefaultPeerMemory, Disk: DefaultPeerDisk})
	n := &Node{cfg: cfg, folder: folder.Folder(cfg.Dir), meter: newMeter(), finder: discovery.New(cfg.Log), work: group.New(context.Background())}
	n.close, n.repairs.turn = sync.OnceValue(n.shutDown), make(chan struct{}, 1)
	var grace time.Duration
	if cfg.Network != nil {
		grace = time.Second // a restart may overtake the old process
	}
	var err error
	n.fetcher, err = fetch.New(cfg.FetchFrom)
	if err != nil {
		return nil, err
	}
	n.lock, err = n.folder.Lock(ctx, grace, func() { cfg.Log.Warn("waiting for another process to finish with " + cfg.Dir) })
	if err != nil {
		return nil, err
	}
	err = n.load()
	if err == nil && cfg.Network != nil {
		err = n.join(*cfg.Network)
	}
	if err != nil {
		return nil, errors.Join(err, n.Close())
	}
	n.harvester = harvest.NewIn(n.Dir(), n.store, n.journals, cfg.Log)
	n.links = linkcheck.New(n.store, n.index.Mapping(), cfg.Log)
	n.webhooks = webhook.New(n.store, webhookSource{n}, cfg.Log)
	if cfg.Network != nil {
		n.work.Go(n.harvester.Run)
		n.work.Go(n.links.Run)
		n.work.Go(n.webhooks.Run)
		n.work.Go(n.store.Scrub)
		n.work.Go(n.runIndex)
	}
	if cfg.Network != nil && !cfg.ManualRepair {
		n.work.Go(n.heal)
	}
	return n, nil
}

// orBudget returns a base with those bounds that are asked for.
func orBudget(asked, base engine.Budget) engine.Budget {
	base.Time, base.Memory, base.Disk = cmp.Or(asked.Time, base.Time), cmp.Or(asked.Memory, base.Memory), cmp.Or(asked.Disk, base.Disk)
	return base
}

func (n *Node) load() (err error) {
	if err := n.folder.Establish(); err != nil {
		return err
	}
	n.key, err = n.folder.ReadKey()
	if err != nil {
		return err
	}
	n.origin = originOf(n.key)
	n.token, err = n.folder.ReadToken()
	if err != nil {
		return err
	}
	n.choices, err = n.folder.ReadChoices()
	if err != nil {
		return err
	}
	n.secret, err = n.folder.ReadSecret()
	if err != nil {
		return err
	}
	n.closed.Store(n.secret != "")
	n.store, err = store.OpenWith(n.folder.Path(folder.Store), store.Options{
		Log: n.cfg.Log, Memory: memory.Share(n.cfg.MemoryLimit), AdmitDamage: n.cfg.Network != nil || n.cfg.ForRepair,
	})
	if err != nil {
		return err
	}
	n.cfg.Budget, n.cfg.PeerBudget = n.cfg.Budget.In(n.store.Space()), n.cfg.PeerBudget.In(n.store.Space())
	n.dialogues.owner.KeepTo(&n.store.Space().Memory)
	n.dialogues.public.KeepTo(&n.store.Space().Memory)
	n.journals = n.newJournals(nil)
	n.accounts = account.New(n.store, n.token, n.cfg.Log)
	n.discussion = discussion.New(n.store)
	n.recallDamage()
	return n.openIndex()
}

func originOf(key ed25519.PrivateKey) store.Origin {
	return store.OriginOf(key.Public().(ed25519.PublicKey))
}

func (n *Node) newJournals(network replication.Network) *replication.Journals {
	return replication.New(replication.Config{
		Store: n.store, Key: n.key, DroppedDir: n.folder.Path(folder.Dropped), Network: network,
		Budget: n.cfg.Budget, PeerBudget: n.cfg.PeerBudget, Retain: n.cfg.Retain, Offered: n.finder.Hint, Standing: n.standing, Log: n.cfg.Log,
	})
}

// Close leaves the network, waits for open transactions, and lets go of the folder.
func (n *Node) Close() error { return n.close() }

func (n *Node) shutDown() error {
	n.work.Stop()
	if n.index != nil {
		n.index.Close()
		n.catalogue.Close()
		n.mirrors.Close()
	}
	n.rememberAddresses()
	err := errors.Join(n.closeDialogues(), n.leave())
	if n.store != nil {
		n.finishPurging()
		n.noteDamage()
		err = errors.Join(err, n.store.Close())
	}
	return errors.Join(err, n.lock.Release())
}

// finishPurging keeps a command from leaving its work to the next. A node that serves must stop
// promptly, and goes on purging when it starts again.
func (n *Node) finishPurging() {
	if n.cfg.Network != nil || n.store.Damage() != nil {
		return
	}
	if err := n.store.Purge(context.Background()); err != nil {
		n.cfg.Log.Warn("what was deleted stays in the store's file until the node is next opened", "error", err)
	}
}

// Journals returns the node's journals. They act with the owner's rights, so a change
// for any other caller goes through that caller's [Reader].
func (n *Node) Journals() *replication.Journals { return n.journals }

// Harvester returns the node's mirrors of OAI-PMH repositories. Their schedules need [Config.Network].
func (n *Node) Harvester() *harvest.Harvester { return n.harvester }

// Fetches reports whether [Config.FetchFrom] lists any host.
func (n *Node) Fetches() bool { return n.fetcher.IsOpen() }

// Dir returns the node's folder.
func (n *Node) Dir() string { return n.cfg.Dir }

// Token returns the secret by which a caller proves to be the owner.
func (n *Node) Token() string { return n.token }

// Advertise sends other processes that want the folder to an HTTP address, which is
// HOST:PORT or https://HOST:PORT, until withdraw is called or the node is closed.
func (n *Node) Advertise(ctx context.Context, address string) (withdraw func() error, err error) {
	return n.lock.Withdraw, n.lock.Advertise(ctx, address)
}

// Identity returns the node's own.
func (n *Node) Identity() Identity {
	id := Identity{UUID: n.origin, Peer: p2p.IDOf(n.key.Public().(ed25519.PublicKey)), Name: n.name(), Addrs: []string{}}
	if n.host != nil {
		id.Addrs = n.host.Addrs()
	}
	return id
}

func (n *Node) name() string { return cmp.Or(n.choices.Name, "node-"+n.origin.String()[:8]) }
