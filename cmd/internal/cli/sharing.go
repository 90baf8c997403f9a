package cli

import (
	"slices"
	"strings"

	"github.com/melnode/melnode/cmd/internal/cli/command"
	"github.com/melnode/melnode/cmd/internal/cli/flags"
	"github.com/melnode/melnode/cmd/internal/cli/output"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

func publishCommand() *command.Command {
	var p api.Publish
	var to []string
	cmd := command.New(command.Help{
		Use: "publish NAME", Short: "Open a context to the network, or to named peers",
		Long:    "The audience replaces the one before. It gets the journal too, and so the statements\nthat were deleted and the constraints of messages, unless --without-history is given.\n`melnode log` shows what that is.",
		Example: "melnode publish catalogue\n  melnode publish grades --to 5f0c6c1e-8a3b-8d2e-9c41-0b7a6e3d2f19 --without-history",
	}, command.Args{Min: 1, Max: 1}, func(c *command.Call) error {
		p.Context = c.Args[0]
		for _, text := range to {
			origin, err := wholeUUID(text)
			if err != nil {
				return err
			}
			if !slices.Contains(p.To, origin) {
				p.To = append(p.To, origin)
			}
		}
		result, err := c.Node.Publish(c.Context, p)
		if result.SharesDeleted {
			c.Stderr.Printf("warning: the journal of %s holds deleted statements, and its readers get those too; "+
				"publish it again with --without-history to start from a checkpoint\n", p.Context)
		}
		if len(p.To) > 0 {
			return c.Report(err, "%s is published to %s", p.Context, output.Count(len(p.To), "peer"))
		}
		return c.Report(err, "%s is published to the whole network", p.Context)
	})
	cmd.Flags().StringArrayVar(&to, "to", nil, "the whole `UUID` of a peer that may read it; may be repeated")
	cmd.Flags().BoolVar(&p.WithoutHistory, "without-history", false, "start the journal anew from a checkpoint, and forget the entries and versions before it")
	return cmd
}

func unpublishCommand() *command.Command {
	return command.New(command.Help{
		Use: "unpublish NAME", Short: "Close a context",
		Long:    "Its replicas keep what they have, and stop showing it to others as they hear of this.",
		Example: "melnode unpublish catalogue",
	}, command.Args{Min: 1, Max: 1}, func(c *command.Call) error {
		return c.Report(c.Node.Unpublish(c.Context, api.Target{Context: c.Args[0]}), "%s is private", c.Args[0])
	})
}

func viewCommand() *command.Command {
	var p apitypes.ViewOver
	var file string
	cmd := command.New(command.Help{
		Use: "view NAME [QUERY | -f FILE]", Short: "Define a context as a part of others",
		Long: `NAME holds the descriptions, blank nodes included, of the resources that the one-column
QUERY selects, and follows each change. Publish it to share only that part.

A source may be a replica, or a pattern of replicas such as '*/catalogue'. The view then takes
only what is published to all, and names the origins of each resource by mn:sourceOrigin.`,
		Example: `melnode view english '?(R) - dcterms:language(R, "en")' --context catalogue
  melnode view free '?(R) - dcterms:license(R, <https://creativecommons.org/licenses/by/4.0/>)' --context '*/catalogue'`,
	}, command.Args{Min: 1, Max: 2}, func(c *command.Call) error {
		query, err := c.Input.Text(c.Args[1:], file, qel.MaxText)
		if err != nil {
			return err
		}
		p.Context = c.Args[0]
		return c.Report(c.Node.ViewOver(c.Context, p, query.Content), "%s is a view of %s", p.Context, strings.Join(p.Sources, ", "))
	})
	flags.File(cmd.Flags(), &file, "query")
	cmd.Flags().StringArrayVarP(&p.Sources, "context", "c", []string{node.DefaultContext}, "the `name` of a context to select from, or a pattern of replicas; may be repeated")
	return cmd
}

func replicateCommand() *command.Command {
	var p api.Replicate
	cmd := command.New(command.Help{
		Use: "replicate ORIGIN/NAME", Short: "Keep a replica of another origin's context",
		Long: `The replica lasts across restarts, and is filled while serve runs. With a whole UUID,
the origin need not be up or known yet.

With * for ORIGIN, NAME or both, the node replicates every matching context that is or
will be published to it. Put such a pattern in quotes.`,
		Example: "melnode replicate lms/catalogue\n  melnode replicate lms/archive --every 1d\n  melnode replicate '*/catalogue'",
	}, command.Args{Min: 1, Max: 1}, func(c *command.Call) error {
		p.Context = c.Args[0]
		pattern, err := c.Node.ReplicateAll(c.Context, p)
		return c.Report(err, "replicating %s", pattern)
	})
	cmd.Flags().Var(flags.Duration(&p.Every), "every", "fetch changes on this schedule, in place of staying connected")
	return cmd
}

func unreplicateCommand() *command.Command {
	var p apitypes.Unreplicate
	cmd := command.New(command.Help{
		Use: "unreplicate ORIGIN/NAME", Short: "End a replica and delete its statements",
		Long:    "No pattern starts that replica again. Given a pattern that the node follows, the command\nends it, and the replicas that it alone has started.",
		Example: "melnode unreplicate lms/catalogue\n  melnode unreplicate '*/catalogue' --keep",
	}, command.Args{Min: 1, Max: 1}, func(c *command.Call) error {
		p.Context = c.Args[0]
		pattern, err := c.Node.UnreplicateAll(c.Context, p)
		if p.Keep {
			return c.Report(err, "no longer following %s; its replicas stay", pattern)
		}
		return c.Report(err, "no longer replicating %s", pattern)
	})
	cmd.Flags().BoolVar(&p.Keep, "keep", false, "end a pattern, but keep the replicas that it has started")
	return cmd
}

func syncCommand() *command.Command {
	var p api.Sync
	cmd := command.New(command.Help{
		Use: "sync", Short: "Wait until requests are answered and replicas are current",
		Long:    "A replica is current when it has what its primary, or failing that its best hub, has\nnow. The command exits with 3, and says why, if that cannot be reached in time.",
		Example: "melnode sync --timeout 2m\n  melnode sync --replicas",
	}, command.Args{}, func(c *command.Call) error { return c.Report(c.Node.Sync(c.Context, p), "in sync") })
	cmd.Flags().Var(flags.Duration(&p.Timeout), "timeout", "how long to wait (default 30s, and for as long as a large entry makes progress)")
	cmd.Flags().BoolVar(&p.Replicas, "replicas", false, "also wait until the replicas of this node's contexts have all its changes")
	return cmd
}

func revokeCommand() *command.Command {
	return command.New(command.Help{
		Use: "revoke NAME ORIGIN", Short: "Take a grant back", Example: "melnode revoke catalogue 5f0c6c1e-8a3b-8d2e-9c41-0b7a6e3d2f19",
	}, command.Args{Min: 2, Max: 2}, func(c *command.Call) error {
		origin, err := wholeUUID(c.Args[1])
		if err != nil {
			return err
		}
		if err := c.Node.Revoke(c.Context, api.Grant{Target: api.Target{Context: c.Args[0]}, Origin: origin}); err != nil {
			return err
		}
		return c.Report(nil, "%s may no longer request changes to %s", c.Grantee(origin), c.Args[0])
	})
}

// wholeUUID reads an origin that is to get or lose a right.
func wholeUUID(text string) (store.Origin, error) {
	origin, err := store.ParseOrigin(text)
	if err != nil {
		return origin, fault.New(fault.Usage, "%w: rights go to whole UUIDs, since any peer can take any name; `melnode id` on that node prints its UUID", err)
	}
	return origin, nil
}
