package cli

import (
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/store/fault"
)

func (a *app) invite() *cobra.Command {
	var p api.Invite
	var format string
	cmd := a.command(help{
		use: "invite", short: "Print a ticket with which another node joins",
		long: `The ticket holds the network's name, its secret if it has one, and this node's id and
addresses. It can be used any number of times. Send that of a closed network privately.`,
		example: "melnode invite\n  melnode invite --close",
	}, 0, 0, func([]string) error {
		inv, err := a.node.Invite(a.ctx, p)
		if err != nil {
			return err
		}
		if err := show(a, format, inv, func() error { return a.report(nil, "%s", inv.Ticket) }); err != nil {
			return err
		}
		if !inv.Serving {
			a.stderr.printf("The node is not serving. The ticket has the addresses that it last served on.\n")
		}
		if !slices.ContainsFunc(inv.Addrs, func(addr string) bool {
			return !strings.HasPrefix(addr, "/ip4/127.") && !strings.HasPrefix(addr, "/ip6/::1/")
		}) {
			a.stderr.printf("The ticket works on this machine only: see --listen and --announce of serve.\n")
		}
		if inv.Restart {
			return fault.New(api.Incomplete, "the ticket works once `melnode serve` is restarted; until then this node stays among its present peers, which need the ticket too")
		}
		return nil
	})
	cmd.Flags().BoolVar(&p.Close, "close", false, "close the network with a new secret, if it has none")
	return textOrJSON(cmd, &format)
}

func (a *app) join() *cobra.Command {
	var p api.Join
	cmd := a.command(help{
		use: "join TICKET", short: "Join the network of the node that made a ticket",
		long: `The ticket is remembered, so this works before serve runs. A node that is serving under
another network name or secret must be restarted. - reads the ticket from standard input.`,
		example: "melnode join melnode1uqawo3lfnrxg6zdf...\n  ssh lms melnode invite | melnode join -",
	}, 1, 1, func(args []string) error {
		ticket := args[0]
		if ticket == "-" {
			data, err := io.ReadAll(io.LimitReader(a.stdin, 64<<10))
			if err != nil {
				return fault.New(fault.Invalid, "read the ticket: %w", err)
			}
			ticket = string(data)
		}
		joined, err := a.node.Join(a.ctx, p, ticket)
		network := "the open network " + joined.Network
		if joined.Closed {
			network = "the closed network " + joined.Network
		}
		switch {
		case err != nil:
			return err
		case joined.Restart:
			return fault.New(api.Incomplete, "the ticket is remembered, but the node is serving under another network name or secret: restart `melnode serve` to join %s", network)
		case joined.Unreached != "":
			return fault.New(api.Incomplete, "the ticket is remembered and will be tried again, but its node was not reached: %s", joined.Unreached)
		case !joined.Serving:
			return a.report(nil, "`melnode serve` will join %s", network)
		}
		return a.report(nil, "joined %s", network)
	})
	cmd.Flags().BoolVar(&p.Leave, "leave", false, "leave a closed network for the ticket's, and forget its secret")
	return cmd
}

func (a *app) block() *cobra.Command {
	var format string
	return textOrJSON(a.command(help{
		use: "block [ORIGIN]", short: "Cut a peer off, or list those that are",
		long:    "A blocked peer cannot connect, is not asked, and is not heard through others. The block\nis this node's alone: the peer can still read a replica that another node holds.",
		example: "melnode block spammer\n  melnode block",
	}, 0, 1, func(args []string) error {
		if len(args) > 0 {
			origin, err := a.node.Block(a.ctx, api.Block{Origin: args[0]})
			if err != nil || format != "json" {
				return a.report(err, "%s is blocked", origin)
			}
		}
		list, err := a.node.Blocked(a.ctx)
		if err != nil {
			return err
		}
		return show(a, format, list, func() error {
			return tabulate(a.stdout, list, []string{"ORIGIN", "NAME"}, func(b node.Blocked) []string { return []string{b.UUID.String(), b.Name} })
		})
	}), &format)
}

func (a *app) unblock() *cobra.Command {
	return a.command(help{
		use: "unblock ORIGIN", short: "Let a blocked peer in again", example: "melnode unblock spammer",
	}, 1, 1, func(args []string) error {
		origin, err := a.node.Unblock(a.ctx, api.Block{Origin: args[0]})
		return a.report(err, "%s may connect", origin)
	})
}
