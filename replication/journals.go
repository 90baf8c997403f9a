// Package replication is the one way in which a node's statements change.
//
// Each context has one primary copy, at its origin, and one journal of signed,
// hash-chained entries. The primary evaluates a message and commits its effect
// with an entry. A replica receives the entries in order, from the primary or
// from a hub, verifies them, and commits each effect with its position.
//
// The duties, in their order: an entry is on the primary's disk before its
// writer is answered and before any peer sees it; a replica's position is on its
// disk before it is reported; a request is in the outbox before it is sent, and
// leaves it only with its outcome.
//
// [Journals] is a facade. [New] shows its parts, each of which is a package under
// internal/ with its own state; docs/internals/replication.md is a tour of them.
package replication

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"io"
	"log/slog"
	"time"

	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/replication/internal/dropped"
	"github.com/melnode/melnode/replication/internal/followers"
	"github.com/melnode/melnode/replication/internal/inbox"
	"github.com/melnode/melnode/replication/internal/journal"
	"github.com/melnode/melnode/replication/internal/outbox"
	"github.com/melnode/melnode/replication/internal/primary"
	"github.com/melnode/melnode/replication/internal/replica"
	"github.com/melnode/melnode/replication/internal/server"
	"github.com/melnode/melnode/replication/internal/session"
	"github.com/melnode/melnode/replication/internal/transport"
	"github.com/melnode/melnode/replication/internal/write"
	"github.com/melnode/melnode/store"
)

// Protocol names the streams that [Journals.Serve] takes.
const Protocol = "/melnode/replication/1"

// Network is how a node reaches others. Both ends of a stream must have proved
// their origins.
type Network interface {
	// Dial opens a stream whose other end is given to the origin's
	// [Journals.Serve]. Closing it must end a Read or Write that waits.
	Dial(ctx context.Context, origin store.Origin) (io.ReadWriteCloser, error)
	// Peers lists the other nodes that may be up.
	Peers() []store.Origin
	// Changed returns a channel that is closed when a peer next comes or goes.
	Changed() <-chan struct{}
}

// Config is what [New] needs. Store, Key and DroppedDir are required.
type Config struct {
	Store *store.Store
	Key   ed25519.PrivateKey
	// DroppedDir is where the entries that lose a fork are saved. It is made
	// when it is first needed.
	DroppedDir string
	// Network is nil for a node that is not serving.
	Network Network
	// Budget bounds the constraints of the node's own messages and its views;
	// PeerBudget, those of other origins' requests. The default is no bound.
	Budget, PeerBudget engine.Budget
	// Retain is how long the node's own journals keep an entry at least; they
	// keep it for twice as long at most. The default is for ever.
	Retain time.Duration
	// Offered, if set, is told of a peer that may have published a context to this node. It must not wait.
	Offered func(store.Origin)
	// Standing, if set, returns the present right of the caller with a [Caller.Key]. An error of the
	// kind Denied says that the caller may no longer write the context. It may read the store.
	Standing func(key string, c store.Context) (Right, error)

	Now func() time.Time // the default is [time.Now]
	Log *slog.Logger     // the default discards
}

// Journals is a node's primaries and replicas. It is safe for concurrent use.
type Journals struct {
	copies *journal.Store
	peers  *transport.Peers
	log    *slog.Logger

	config     Config // from which a repair assembles the journals of a new store
	generation generation

	// The node as the origin of its own contexts.
	pipeline    *write.Pipeline
	owner       primary.Owner
	policies    primary.Policies
	checkpoints primary.Checkpoints
	versions    primary.Versions
	forks       primary.Forks
	followers   *followers.Registry

	deferredViews write.DeferredViews
	publications  publications

	// The node as a user of other origins' contexts.
	replicas      *replica.Replicas
	subscriptions replica.Subscriptions
	transfers     *session.Transfers
	queue         *outbox.Queue
	sender        *outbox.Sender

	server *server.Server
}

// New returns the journals in a store. It must be the store's only writer.
func New(cfg Config) *Journals { return assemble(cfg, replica.DefaultLimits) }

// assemble makes the parts, each from those before it.
func assemble(cfg Config, limits replica.Limits) *Journals {
	if cfg.Now == nil {
		cfg.Now = time.Now
	}
	log := cmp.Or(cfg.Log, slog.New(slog.DiscardHandler))
	self := store.OriginOf(cfg.Key.Public().(ed25519.PublicKey))
	copies, peers := journal.NewStore(cfg.Store, self, cfg.Now), transport.NewPeers(cfg.Network, log)
	droppedFiles := &dropped.Folder{Dir: cfg.DroppedDir, Log: log}
	j := &Journals{copies: copies, peers: peers, log: log, config: cfg}

	j.followers = followers.New(copies)
	signer, gate := primary.NewSigner(copies, j.followers, cfg.Key), primary.NewGate(copies, peers.Serving())
	examiner := inbox.Examiner{Compile: j.compile, Budget: cfg.PeerBudget}
	j.pipeline = write.New(write.Config{Copies: copies, Signer: signer, Gate: gate, Examiner: examiner, Budget: cfg.Budget, PeerBudget: cfg.PeerBudget, Log: log})
	j.owner = primary.Owner{Signer: signer, Gate: gate, Lock: j.pipeline.Lock}
	j.policies, j.versions = primary.Policies{Owner: j.owner}, primary.Versions{Owner: j.owner}
	j.checkpoints = primary.Checkpoints{Owner: j.owner, Retain: cfg.Retain}
	j.deferredViews = write.DeferredViews{Pipeline: j.pipeline, Checkpoints: j.checkpoints}
	j.forks = primary.Forks{Owner: j.owner, Dropped: droppedFiles}

	links := replica.NewLinks(&copies.Changes)
	local := session.NewEndpoint(copies, droppedFiles, links.Live, log)
	j.replicas, j.transfers = replica.New(local, peers, links, limits), &local.Transfers
	j.subscriptions = replica.Subscriptions{Replicas: j.replicas}
	j.queue = outbox.NewQueue(copies, cfg.Key, cfg.PeerBudget, cfg.Standing)
	j.sender = outbox.NewSender(j.queue, peers, log)

	requests := &server.Requests{Copies: copies, Pipeline: j.pipeline, Compile: j.compile, Log: log}
	j.server = &server.Server{Local: local, Peers: peers, Followers: j.followers, Requests: requests, Hurry: j.replicas.Hurry, Offered: cfg.Offered}
	return j
}

// Origin returns the node's UUID.
func (j *Journals) Origin() store.Origin { return j.copies.Self }

// Verify checks the store, and every journal against it. If all is sound, it withdraws
// what [store.Store.Damage] had been told.
func (j *Journals) Verify() error { return j.copies.Verify() }

// warn logs the failure of a task that will be tried again.
func (j *Journals) warn(task string, err error) {
	if err != nil {
		j.log.Warn("could not "+task, "error", err)
	}
}
