package cli

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

func (a *app) token() *cobra.Command {
	cmd := a.command(help{
		use: "token create|list|revoke", short: "Make, list and revoke tokens with fewer rights than the admin's",
		example: "melnode token create lms --context catalogue\n  melnode token create prometheus --read-only\n  melnode token revoke lms",
	}, 0, -1, func([]string) error { return fault.New(fault.Usage, "give create, list or revoke") })
	cmd.AddCommand(a.createToken(), a.listTokens(), a.command(help{
		use: "revoke TOKEN", short: "End the token of that name, at once", example: "melnode token revoke lms",
	}, 1, 1, func(args []string) error {
		return a.report(a.node.RevokeToken(a.ctx, args[0]), "the token %s is revoked", args[0])
	}))
	return cmd
}

func (a *app) createToken() *cobra.Command {
	var p api.NewToken
	cmd := a.command(help{
		use: "create TOKEN", short: "Make a token of that name, and print its secret, which cannot be had again",
		long: `With --context it reads and writes that context, and otherwise reads only what callers
without a token do. With --read-only alone it reads everything.`,
		example: "melnode token create lms --context catalogue > lms.token",
	}, 1, 1, func(args []string) error {
		p.Name = args[0]
		secret, err := a.node.CreateToken(a.ctx, p)
		return a.report(err, "%s", secret)
	})
	cmd.Flags().StringVarP(&p.Context, "context", "c", "", "the token's one `context`: NAME, or UUID/NAME to request changes of another origin")
	cmd.Flags().BoolVar(&p.ReadOnly, "read-only", false, "the token cannot write")
	return cmd
}

func (a *app) listTokens() *cobra.Command {
	var format string
	return textOrJSON(a.command(help{
		use: "list", short: "List the tokens, without their secrets", example: "melnode token list",
	}, 0, 0, func([]string) error {
		list, err := a.node.Tokens(a.ctx)
		if err != nil {
			return err
		}
		return show(a, format, list, func() error {
			return tabulate(a.stdout, list, []string{"NAME", "MAY", "CONTEXT", "CREATED"}, func(t node.Token) []string {
				may, context := "write", "all"
				if t.ReadOnly {
					may = "read"
				}
				if t.Context != (store.Context{}) {
					context = t.Context.String()
				}
				return []string{t.Name, may, context, t.Created.Format(time.RFC3339)}
			})
		})
	}), &format)
}
