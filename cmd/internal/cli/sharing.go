package cli

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/client"
	"github.com/melnode/melnode/qel"
)

func (a *app) publish() *cobra.Command {
	var p api.Publish
	var to []string
	cmd := a.command(help{
		use: "publish NAME", short: "Open a context to the network, or to named peers",
		long:    "The audience replaces the one before. It gets the journal too, and so the statements\nthat were deleted and the constraints of messages, unless --without-history is given.\n`melnode log` shows what that is.",
		example: "melnode publish catalogue\n  melnode publish grades --to 5f0c6c1e-8a3b-8d2e-9c41-0b7a6e3d2f19 --without-history",
	}, 1, 1, func(args []string) error {
		p.Context = args[0]
		for _, text := range to {
			origin, err := wholeUUID(text)
			if err != nil {
				return err
			}
			if !slices.Contains(p.To, origin) {
				p.To = append(p.To, origin)
			}
		}
		result, err := a.node.Publish(a.ctx, p)
		if result.SharesDeleted {
			a.stderr.printf("warning: the journal of %s holds deleted statements, and its readers get those too; "+
				"publish it again with --without-history to start from a checkpoint\n", p.Context)
		}
		if len(p.To) > 0 {
			return a.report(err, "%s is published to %s", p.Context, count(len(p.To), "peer"))
		}
		return a.report(err, "%s is published to the whole network", p.Context)
	})
	cmd.Flags().StringArrayVar(&to, "to", nil, "the whole `UUID` of a peer that may read it; may be repeated")
	cmd.Flags().BoolVar(&p.WithoutHistory, "without-history", false, "start the journal anew from a checkpoint, and forget the entries and versions before it")
	return cmd
}

func (a *app) unpublish() *cobra.Command {
	return a.command(help{
		use: "unpublish NAME", short: "Close a context",
		long:    "Its replicas keep what they have, and stop showing it to others as they hear of this.",
		example: "melnode unpublish catalogue",
	}, 1, 1, func(args []string) error {
		return a.report(a.node.Unpublish(a.ctx, api.Target{Context: args[0]}), "%s is private", args[0])
	})
}

func (a *app) view() *cobra.Command {
	var p api.View
	var from source
	cmd := a.command(help{
		use: "view NAME [QUERY | -f FILE]", short: "Define a context as a part of another",
		long: `NAME holds the descriptions, blank nodes included, of the resources that the one-column
QUERY selects, and follows each change. Publish it to share only that part.`,
		example: `melnode view english '?(R) - dcterms:language(R, "en")' --context catalogue`,
	}, 1, 2, func(args []string) error {
		query, _, err := from.read(a, args[1:], qel.MaxText)
		if err != nil {
			return err
		}
		p.Context = args[0]
		return a.report(a.node.View(a.ctx, p, query), "%s is a view of %s", p.Context, p.Source)
	})
	from.flag(cmd, "query")
	cmd.Flags().StringVarP(&p.Source, "context", "c", node.DefaultContext, "the `name` of the context to select from")
	return cmd
}

func (a *app) replicate() *cobra.Command {
	var p api.Replicate
	cmd := a.command(help{
		use: "replicate ORIGIN/NAME", short: "Keep a replica of another origin's context",
		long:    "The replica lasts across restarts, and is filled while serve runs. With a whole UUID,\nthe origin need not be up or known yet.",
		example: "melnode replicate lms/catalogue\n  melnode replicate lms/archive --every 1d",
	}, 1, 1, func(args []string) error {
		p.Context = args[0]
		c, err := a.node.Replicate(a.ctx, p)
		return a.report(err, "replicating %s", c)
	})
	cmd.Flags().Var(duration{&p.Every}, "every", "fetch changes on this schedule, in place of staying connected")
	return cmd
}

func (a *app) unreplicate() *cobra.Command {
	return a.command(help{
		use: "unreplicate ORIGIN/NAME", short: "End a replica and delete its statements", example: "melnode unreplicate lms/catalogue",
	}, 1, 1, func(args []string) error {
		c, err := a.node.Unreplicate(a.ctx, api.Target{Context: args[0]})
		return a.report(err, "no longer replicating %s", c)
	})
}

func (a *app) sync() *cobra.Command {
	var p api.Sync
	cmd := a.command(help{
		use: "sync", short: "Wait until requests are answered and replicas are current",
		long:    "A replica is current when it has what its primary, or failing that its best hub, has\nnow. The command exits with 3, and says why, if that cannot be reached in time.",
		example: "melnode sync --timeout 2m\n  melnode sync --replicas",
	}, 0, 0, func([]string) error { return a.report(a.node.Sync(a.ctx, p), "in sync") })
	cmd.Flags().Var(duration{&p.Timeout}, "timeout", "how long to wait (default 30s)")
	cmd.Flags().BoolVar(&p.Replicas, "replicas", false, "also wait until the replicas of this node's contexts have all its changes")
	return cmd
}

func (a *app) grant() *cobra.Command {
	return a.right(help{
		use: "grant NAME ORIGIN", short: "Let another origin request changes to a context",
		long:    "ORIGIN is a whole UUID. The grant does not let it read the context: publish does.",
		example: "melnode grant catalogue 5f0c6c1e-8a3b-8d2e-9c41-0b7a6e3d2f19",
	}, (*client.Client).Grant, "may")
}

func (a *app) revoke() *cobra.Command {
	return a.right(help{
		use: "revoke NAME ORIGIN", short: "Take a grant back", example: "melnode revoke catalogue 5f0c6c1e-8a3b-8d2e-9c41-0b7a6e3d2f19",
	}, (*client.Client).Revoke, "may no longer")
}

func (a *app) right(h help, set func(*client.Client, context.Context, api.Grant) error, verb string) *cobra.Command {
	return a.command(h, 2, 2, func(args []string) error {
		origin, err := wholeUUID(args[1])
		if err == nil {
			err = set(a.node, a.ctx, api.Grant{Target: api.Target{Context: args[0]}, Origin: origin})
		}
		return a.report(err, "%s %s request changes to %s", origin, verb, args[0])
	})
}
