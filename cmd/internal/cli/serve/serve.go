// Package serve is the command that runs a peer. Its settings come from flags, variables
// and a file.
package serve

import (
	"cmp"
	"errors"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"

	"github.com/spf13/pflag"

	"github.com/melnode/melnode/cmd/internal/cli/command"
	"github.com/melnode/melnode/cmd/internal/cli/flags"
	"github.com/melnode/melnode/cmd/internal/cli/heap"
	"github.com/melnode/melnode/cmd/internal/cli/output"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/console"
	"github.com/melnode/melnode/qel/engine"
)

// Where a node accepts peers unless it is told otherwise, or the port is taken.
const (
	usualListen = "/ip4/0.0.0.0/tcp/4001"
	spareListen = "/ip4/0.0.0.0/tcp/0"
)

// settings is the flags of serve.
type settings struct {
	node                node.Config
	web                 web
	logLevel, logFormat string
	configFile          string
}

// Command returns the command serve.
func Command() *command.Command {
	s := &settings{logLevel: "info", logFormat: "text", node: node.Config{
		Network:    new(node.Network),
		Budget:     engine.Budget{Time: node.DefaultTime, Memory: node.DefaultMemory, Disk: node.DefaultDisk},
		PeerBudget: engine.Budget{Time: node.DefaultPeerTime, Memory: node.DefaultPeerMemory, Disk: node.DefaultPeerDisk},
	}}
	cmd := command.New(command.Help{
		Use: "serve", Short: "Run the peer",
		Long: `It answers other peers, keeps its replicas current and serves the HTTP API, until
SIGTERM or SIGINT. Other commands on the same folder go through it meanwhile.

Each flag has a variable, in which a list is separated by commas or spaces, and a key in
the configuration file. A flag wins over its variable, and that over the file.`,
		Example: "melnode serve --name lms\n  melnode serve --name broker --peer /dns4/lms.example.org/tcp/4001",
	}, command.Args{}, s.run)
	s.addFlags(cmd.Flags())
	cmd.MemoryLimit, cmd.NoNames = &s.node.MemoryLimit, true
	// They are listed here, before cobra adds --dir and --help to them.
	var own []*pflag.Flag
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		f.Usage += " [$" + variableOf(f) + "]"
		own = append(own, f)
	})
	cmd.Configure = func(dir string) error {
		// Each source sets only what is not yet set, and a variable may name the file.
		if err := fromEnvironment(own); err != nil {
			return err
		}
		return fromFile(own, cmp.Or(s.configFile, filepath.Join(dir, command.ConfigName)), s.configFile != "")
	}
	return cmd
}

func (s *settings) addFlags(f *pflag.FlagSet) {
	cfg, network, web := &s.node, s.node.Network, &s.web
	f.StringArrayVar(&network.Listen, "listen", nil, "a `multiaddr` on which to accept peers (default "+usualListen+", or a free port)")
	f.StringVar(&web.address, "http", "", "the `host:port` of the HTTP API (default "+usualHTTP+", or a free port)")
	f.StringArrayVar(&web.hosts, "http-host", nil, "a further `host` name by which callers reach the HTTP API, or * for any")
	f.StringVar(&web.publicURL, "public-url", "", "the `URL` at which people reach the node, with any path (default that of each request)")
	f.StringVar(&web.portalName, "portal-name", "", "the `text` that heads the web pages, such as the operator's name (default the node's name)")
	f.StringVar(&web.portalLogo, "portal-logo", "", "an SVG, PNG, JPEG, GIF or WebP `file` that the web pages show beside that name")
	web.oidc.addTo(f)
	f.StringVar(&web.chain, "tls-cert", "", "a PEM `file` with the certificate chain, which turns HTTP into HTTPS")
	f.StringVar(&web.key, "tls-key", "", "a PEM `file` with the certificate's key")
	f.StringArrayVar(&network.Peers, "peer", nil, "the `multiaddr` of a peer to join; the rest are learned and remembered")
	f.StringArrayVar(&network.Announce, "announce", nil, "a `multiaddr` at which others reach this node, if not where it listens")
	f.StringVar(&network.NodeName, "name", "", "this node's `name`, for display; remembered")
	f.StringVar(&network.Name, "network", "", "the network's `name`; remembered (default melnode)")
	f.StringVar(&network.Ticket, "join", "", "a `ticket` that melnode invite printed; remembered")
	f.StringVar((*string)(&network.Secret), "secret", "", "a `text` of 16 characters or more that closes the network; remembered")
	f.StringVar(&network.SecretFile, "secret-file", "", "a `file` that holds the secret, which keeps it out of the list of processes")
	f.BoolVar(&cfg.Visitors, "visitors", false, "in a closed network, show callers without a token what is published to all its members")
	f.BoolVar(&network.MDNS, "mdns", false, "find peers on the local network, and be found there")
	f.BoolVar(&network.NoRelay, "no-relay", false, "do not relay for peers that cannot be dialled")
	f.StringArrayVar(&network.Replicate, "replicate", nil, "replicate `ORIGIN/NAME` as soon as that peer is known; either part may be *")
	f.StringArrayVar(&web.pages, "cors", nil, "an `origin` whose web pages may call the HTTP API, or * for all (default none)")
	f.StringVar(&web.contact, "admin-email", "", "the e-mail `address` that /oai shows to all")
	f.StringArrayVar(&cfg.FetchFrom, "fetch-from", nil, "a `host`, or host:port, that SPARQL's LOAD and SERVICE may contact (default none)")
	f.StringVar(&cfg.CatalogueMapping, "catalogue-mapping", "", "a `file` with further rules by which the catalogue reads records")
	f.Var(flags.Duration(&cfg.Retain), "retain", "prune entries of this node's journals that are older, such as 30d (default never)")
	f.BoolVar(&cfg.ManualRepair, "manual-repair", false, "leave a damaged store to melnode repair, and do not rebuild it unasked")
	f.Var(heap.Value(&cfg.MemoryLimit), heap.Flag, heap.Usage)
	f.Var(flags.Duration(&cfg.Budget.Time), "query-time", "the time budget of the owner's queries")
	f.Var(flags.Size(&cfg.Budget.Memory), "query-memory", "the memory budget of the owner's queries")
	f.Var(flags.Size(&cfg.Budget.Disk), "query-disk", "the temporary files that each of the owner's queries may have")
	f.Var(flags.Duration(&cfg.PeerBudget.Time), "peer-query-time", "the time budget for peers and callers without the token")
	f.Var(flags.Size(&cfg.PeerBudget.Memory), "peer-query-memory", "the memory budget for peers and callers without the token")
	f.Var(flags.Size(&cfg.PeerBudget.Disk), "peer-query-disk", "the temporary files of each query of a peer or a caller without the token")
	flags.Choose(f, &s.logLevel, "log-level", "the least that is logged", "debug", "info", "warn", "error")
	flags.Choose(f, &s.logFormat, "log-format", "how the log is written", "text", "json")
	f.StringVar(&s.configFile, "config", "", "a YAML `file` whose keys are these flags (default "+command.ConfigName+" in the folder)")
}

func (s *settings) run(c *command.Call) error {
	abortOnCrash()
	cfg := s.node
	cfg.Dir, cfg.MemoryLimit, cfg.Log = c.Dir, c.MemoryLimit, s.logger(c.Stderr)
	if len(cfg.Network.Listen) == 0 {
		cfg.Network.Listen, cfg.Network.Fallback = []string{usualListen}, []string{spareListen}
	}
	err := runNode(c, cfg, s.web)
	if err != nil && s.logFormat == "json" { // whose reader expects no plain line
		cfg.Log.Error("the node has stopped", "error", err)
		return command.Exit(api.ExitCode(err))
	}
	return err
}

func (s *settings) logger(w io.Writer) *slog.Logger {
	levels := map[string]slog.Level{"debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn, "error": slog.LevelError}
	options := &slog.HandlerOptions{Level: levels[s.logLevel], ReplaceAttr: output.AdvisedAttr}
	if s.logFormat == "json" {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}

// runNode returns when the node is told to stop, or its HTTP server fails.
func runNode(c *command.Call, cfg node.Config, web web) (err error) {
	options, err := web.options(cfg.Network.Announce)
	if err != nil {
		return err
	}
	portal, err := console.NewPortal(web.portalName, web.portalLogo)
	if err != nil {
		return err
	}
	defer c.TrapSignals()()
	n, err := node.Open(c.Context, cfg)
	if err != nil {
		return c.UnlessStopped(err)
	}
	defer func() { err = errors.Join(err, n.Close()) }()
	listener, err := listenHTTP(web.address, usualHTTP)
	if err != nil {
		return err
	}
	server, err := api.Serve(c.Context, n, listener, cfg.Log, append(options, portal.Mount(n, cfg.Log))...)
	if err != nil {
		return c.UnlessStopped(err)
	}
	if err := n.AwaitReady(c.Context); err != nil {
		return errors.Join(c.UnlessStopped(err), server.Close())
	}
	c.Progress.Stop()
	c.Stdout.Printf("%shttp  %s\n", output.Identity(n.Identity()), server.URL())
	cfg.Log.Info("serving; `melnode invite` prints a ticket for another node", "closed", n.InClosedNetwork(), "dir", cfg.Dir, "http", listener.Addr(),
		"memory_limit", output.Size(cfg.MemoryLimit))
	if err := tellSystemd(); err != nil {
		cfg.Log.Warn("cannot tell systemd that the node is ready", "error", err)
	}
	select {
	case <-c.Context.Done():
	case <-server.Done():
	}
	cfg.Log.Info("shutting down")
	return server.Close()
}

// tellSystemd says that a service of the type notify is ready, if this is one.
func tellSystemd() error {
	socket := os.Getenv("NOTIFY_SOCKET")
	if socket == "" {
		return nil
	}
	conn, err := net.Dial("unixgram", socket)
	if err != nil {
		return err
	}
	_, err = conn.Write([]byte("READY=1"))
	return errors.Join(err, conn.Close())
}
