package cli

import (
	"time"

	"github.com/melnode/melnode/cmd/internal/cli/command"
	"github.com/melnode/melnode/cmd/internal/cli/flags"
	"github.com/melnode/melnode/cmd/internal/cli/output"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

func tokenCommand() *command.Command {
	cmd := command.New(command.Help{
		Use: "token create|list|revoke", Short: "Make, list and revoke tokens with fewer rights than the admin's",
		Example: "melnode token create lms --context catalogue\n  melnode token create prometheus --read-only\n  melnode token revoke lms",
	}, command.Args{Max: command.Many}, func(*command.Call) error { return fault.New(fault.Usage, "give create, list or revoke") })
	cmd.Subcommands = []*command.Command{tokenCreateCommand(), tokenListCommand(), tokenRevokeCommand()}
	return cmd
}

func tokenRevokeCommand() *command.Command {
	return command.New(command.Help{
		Use: "revoke TOKEN", Short: "End the token of that name, at once", Example: "melnode token revoke lms",
	}, command.Args{Min: 1, Max: 1}, func(c *command.Call) error {
		return c.Report(c.Node.RevokeToken(c.Context, c.Args[0]), "the token %s is revoked", c.Args[0])
	})
}

func tokenCreateCommand() *command.Command {
	var p api.NewToken
	cmd := command.New(command.Help{
		Use: "create TOKEN", Short: "Make a token of that name, and print its secret, which cannot be had again",
		Long: `With --context it reads and writes that context, and otherwise reads only what callers
without a token do. With --read-only alone it reads everything. With --user it acts as
that person, whom its changes name as their author; the other two flags then narrow it.`,
		Example: "melnode token create lms --context catalogue > lms.token\n  melnode token create adas-script --user ada",
	}, command.Args{Min: 1, Max: 1}, func(c *command.Call) error {
		p.Name = c.Args[0]
		secret, err := c.Node.CreateToken(c.Context, p)
		return c.Report(err, "%s", secret)
	})
	cmd.Flags().StringVarP(&p.Context, "context", "c", "", "the token's one `context`: NAME, or UUID/NAME to request changes of another origin")
	cmd.Flags().StringVar(&p.User, "user", "", "the `user` as whom the token acts")
	cmd.Flags().BoolVar(&p.ReadOnly, "read-only", false, "the token cannot write")
	return cmd
}

func tokenListCommand() *command.Command {
	var format string
	cmd := command.New(command.Help{
		Use: "list", Short: "List the tokens, without their secrets", Example: "melnode token list",
	}, command.Args{}, func(c *command.Call) error {
		list, err := c.Node.Tokens(c.Context)
		if err != nil {
			return err
		}
		return c.Show(format, list, func() error {
			return output.Table(c.Stdout, list, []string{"NAME", "MAY", "CONTEXT", "CREATED"}, func(t node.Token) []string {
				may, context := "write", "all"
				switch {
				case t.ReadOnly && t.User != "":
					may = "read as " + t.User
				case t.ReadOnly:
					may = "read"
				case t.User != "":
					may = "act as " + t.User
				}
				if t.Context != (store.Context{}) {
					context = c.Names().Context(t.Context)
				}
				return []string{t.Name, may, context, t.Created.Format(time.RFC3339)}
			})
		})
	})
	flags.TextOrJSON(cmd.Flags(), &format)
	return cmd
}
