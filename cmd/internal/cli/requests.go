package cli

import (
	"strings"

	"github.com/melnode/melnode/cmd/internal/cli/command"
	"github.com/melnode/melnode/cmd/internal/cli/flags"
	"github.com/melnode/melnode/cmd/internal/cli/output"
	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
)

func requestsCommand() *command.Command {
	var format string
	var p api.Requests
	cmd := command.New(command.Help{
		Use: "requests [ID]", Short: "List this node's change requests and proposals, and their outcomes",
		Long:    "With an id it shows that request, with its text unless it was applied, and exits as\nmodify would have.",
		Example: "melnode requests",
	}, command.Args{Max: 1}, func(c *command.Call) (err error) {
		if len(c.Args) > 0 {
			p.ID, err = mel.ParseMessageID(c.Args[0])
			if err != nil {
				return fault.New(fault.Usage, "%w", err)
			}
		}
		list, err := c.Node.SelectRequests(c.Context, p)
		if err != nil {
			return err
		}
		err = c.Show(format, list, func() error {
			if format == "rdf" {
				return api.WriteResponses(c.Stdout, syntax.RDFXML, api.ResponsesTo(list)...)
			}
			return printRequests(c.Output, list, len(c.Args) > 0)
		})
		if err != nil || len(c.Args) == 0 || len(list) == 0 {
			return err
		}
		return exitOf(list[len(list)-1].Response)
	})
	cmd.Flags().StringVarP(&p.Context, "context", "c", "", "list those to this `context` alone")
	cmd.Flags().BoolVar(&p.Open, "open", false, "list only those that are pending, or whose refusal or review is not dismissed")
	flags.ResponseFormat(cmd.Flags(), &format)
	return cmd
}

const mayBeApplied = "; its primary may have applied it before, and has not said yet"

func printRequests(out *output.Output, list []replication.Request, whole bool) error {
	if !whole {
		return output.Table(out.Stdout, list, []string{"ID", "CONTEXT", "STATUS", "REASON"}, func(r replication.Request) []string {
			reason, _, _ := strings.Cut(output.Advised(r.Response.Reason), "\n")
			if r.MayBeApplied {
				reason += mayBeApplied
			}
			return []string{r.Response.InResponseTo.String(), out.Names().Context(r.Context), string(r.Response.Status), out.Named(reason)}
		})
	}
	for _, r := range list {
		outcome := out.Named(output.Advised(r.Response.String()))
		if r.MayBeApplied {
			outcome += mayBeApplied
		}
		out.Stdout.Printf("%s: %s\n", out.Names().Context(r.Context), outcome)
		printRemark(out, "author", r.Author.Name)
		printRemark(out, "reason", r.Reason)
		printDifference(out, r.Difference)
		out.Stdout.Printf("%s", r.Text)
	}
	return nil
}
