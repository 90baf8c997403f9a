package cli

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/melnode/melnode/cmd/internal/cli/command"
	"github.com/melnode/melnode/cmd/internal/cli/flags"
	"github.com/melnode/melnode/cmd/internal/cli/output"
	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

func grantCommand() *command.Command {
	var p apitypes.GrantRight
	cmd := command.New(command.Help{
		Use: "grant NAME ORIGIN", Short: "Let another origin request changes to a context",
		Long: "ORIGIN is a whole UUID. The grant replaces any that it had, and does not let it read the\ncontext: publish does.",
		Example: `melnode grant catalogue 5f0c6c1e-8a3b-8d2e-9c41-0b7a6e3d2f19
  melnode grant catalogue 5f0c6c1e-8a3b-8d2e-9c41-0b7a6e3d2f19 --propose
  melnode grant catalogue 5f0c6c1e-8a3b-8d2e-9c41-0b7a6e3d2f19 --property dcterms:subject`,
	}, command.Args{Min: 2, Max: 2}, func(c *command.Call) (err error) {
		p.Context = c.Args[0]
		p.Origin, err = wholeUUID(c.Args[1])
		if err != nil {
			return err
		}
		var limit string
		for _, text := range p.Properties {
			property, err := node.Property(text)
			if err != nil {
				return err
			}
			limit = cmp.Or(limit, ", but only to") + " " + property.String()
		}
		if err := c.Node.GrantRight(c.Context, p); err != nil {
			return err
		}
		return c.Report(nil, "%s may %s to %s%s", c.Grantee(p.Origin), replication.Right{Propose: p.Propose}, p.Context, limit)
	})
	cmd.Flags().BoolVar(&p.Propose, "propose", false, "each of its changes awaits review")
	cmd.Flags().StringArrayVar(&p.Properties, "property", nil, "it may change only the property with this `IRI`; may be repeated")
	return cmd
}

func protectCommand() *command.Command {
	var p apitypes.Protect
	cmd := command.New(command.Help{
		Use: "protect NAME", Short: "Make large removals from a context await review",
		Long:    "A change that removes so large a share of the statements becomes a proposal, unless it\ncomes from the admin or a reviewer at this node.",
		Example: "melnode protect catalogue --percent 5",
	}, command.Args{Min: 1, Max: 1}, func(c *command.Call) error {
		p.Context = c.Args[0]
		return c.Report(c.Node.Protect(c.Context, p), "removing %d%% of %s or more needs review", p.Percent, p.Context)
	})
	cmd.Flags().IntVar(&p.Percent, "percent", 10, "the `share` of the statements from which their removal needs review")
	return cmd
}

func unprotectCommand() *command.Command {
	return command.New(command.Help{
		Use: "unprotect NAME", Short: "Let large removals from a context apply at once", Example: "melnode unprotect catalogue",
	}, command.Args{Min: 1, Max: 1}, func(c *command.Call) error {
		return c.Report(c.Node.Unprotect(c.Context, api.Target{Context: c.Args[0]}), "large removals from %s need no review", c.Args[0])
	})
}

func proposalsCommand() *command.Command {
	var p apitypes.Proposals
	var format string
	cmd := command.New(command.Help{
		Use: "proposals [ID]", Short: "List the changes that await review",
		Long:    "Each is shown with the first 100 statements that it removes and adds, or with an id with all.",
		Example: "melnode proposals\n  melnode proposals --context catalogue --decided --limit 20",
	}, command.Args{Max: 1}, func(c *command.Call) error {
		p.ID = strings.Join(c.Args, "")
		list, err := c.Node.Proposals(c.Context, p)
		if err != nil {
			return err
		}
		return c.Show(format, list, func() error {
			if len(list) == 0 {
				c.Stderr.Printf("there are no such proposals\n")
			}
			for i, proposal := range list {
				c.Stdout.Printf("%s", strings.Repeat("\n", min(i, 1)))
				printProposal(c.Output, proposal)
			}
			return nil
		})
	})
	f := cmd.Flags()
	f.StringVarP(&p.Context, "context", "c", "", "list those for the context with this `name` alone")
	f.BoolVar(&p.Decided, "decided", false, "list those that are decided, the latest first")
	f.IntVar(&p.Limit, "limit", 0, "list at most this `number` (default all)")
	flags.TextOrJSON(f, &format)
	return cmd
}

// personOf spells an author with the node, since any node can give a person any name.
func personOf(out *output.Output, a replication.Author) string {
	origin := out.Names().Origin(a.Origin)
	if a.Name == "" {
		return origin
	}
	return a.Name + " at " + origin
}

func printProposal(out *output.Output, p replication.Proposal) {
	out.Stdout.Printf("%s  %s: proposed %s by %s\n", p.ID, p.Context.Name, output.Ago(p.Made), personOf(out, p.Author))
	printRemark(out, "reason", p.Reason)
	printDifference(out, p.Difference)
	printRemark(out, "cannot be accepted", p.Obstacle)
	if p.Status == mel.Proposed {
		return
	}
	decision := fmt.Sprint(p.Status, " ", output.Ago(p.Decided))
	if p.Reviewer.Origin != (store.Origin{}) {
		decision += " by " + cmp.Or(p.Reviewer.Name, "the admin")
	}
	out.Stdout.Printf("  %s\n", decision)
	printRemark(out, "comment", p.Comment)
}

// printRemark indents every line, so that a peer's text cannot pass for a statement or another proposal.
func printRemark(out *output.Output, label, text string) {
	if text != "" {
		out.Stdout.Printf("  %s: %s\n", label, strings.ReplaceAll(text, "\n", "\n    | "))
	}
}

func printDifference(out *output.Output, d *replication.Difference) {
	if d == nil {
		return
	}
	out.Stdout.Printf("%s%s", output.Marked("  - ", d.Removed), output.Marked("  + ", d.Added))
	if len(d.Removed) < d.RemovedCount || len(d.Added) < d.AddedCount {
		out.Stdout.Printf("  in all it removes %d and adds %d\n", d.RemovedCount, d.AddedCount)
	}
	for _, later := range d.Meanwhile {
		verb, by := "removed", ""
		if later.Added {
			verb = "added"
		}
		if later.Author.Origin != (store.Origin{}) {
			by = " by " + personOf(out, later.Author)
		}
		out.Stdout.Printf("  meanwhile, entry %d%s has %s %s\n", later.Seq, by, verb, later.Statement)
	}
}

func addComment(f *pflag.FlagSet, p *apitypes.Decision) {
	f.StringVarP(&p.Comment, "comment", "m", "", "a `text` for the proposer")
}

func acceptCommand() *command.Command {
	var p apitypes.Decision
	var format string
	cmd := command.New(command.Help{
		Use: "accept ID", Short: "Apply a proposal",
		Long:    "It applies the difference that `melnode proposals` shows. One that no longer applies is a\nconflict, and stays in the inbox.",
		Example: `melnode accept 3f9c1b7e5a2d8c40 --comment "Thank you"`,
	}, command.Args{Min: 1, Max: 1}, func(c *command.Call) error {
		p.ID = c.Args[0]
		result, err := c.Node.Accept(c.Context, p)
		return reportChange(c, format, result, err)
	})
	addComment(cmd.Flags(), &p)
	flags.TextOrJSON(cmd.Flags(), &format)
	return cmd
}

func rejectCommand() *command.Command {
	var p apitypes.Decision
	cmd := command.New(command.Help{
		Use: "reject ID", Short: "Turn a proposal down", Example: `melnode reject 3f9c1b7e5a2d8c40 --comment "The cover has the old title"`,
	}, command.Args{Min: 1, Max: 1}, func(c *command.Call) error {
		p.ID = c.Args[0]
		return c.Report(c.Node.Reject(c.Context, p), "proposal %s is rejected", p.ID)
	})
	addComment(cmd.Flags(), &p)
	return cmd
}

func addSendingFlags(f *pflag.FlagSet, p *apitypes.Sending) {
	f.BoolVar(&p.Propose, "propose", false, "have the change await review")
	f.StringVar(&p.Reason, "reason", "", "a `text` that says why, for a reviewer and for the journal's readers")
	f.Var(flags.Duration(&p.Expires), "expires", "give a change request up if it is still queued after this time")
}

func revertCommand() *command.Command {
	var p apitypes.Revert
	var format string
	cmd := command.New(command.Help{
		Use: "revert CONTEXT SEQ", Short: "Undo an entry by a new one",
		Long: `Where later changes stand in the way it is a conflict, and nothing changes. On another
origin's context it is a change request. It exits as modify does.`,
		Example: "melnode revert catalogue 12 --dry-run\n  melnode revert lms/catalogue 12 --reason \"The old title was right\"",
	}, command.Args{Min: 2, Max: 2}, func(c *command.Call) (err error) {
		p.Context = c.Args[0]
		// The log shows an entry as EPOCH.SEQ, and a journal has each number once.
		at, err := replication.ParsePosition(c.Args[1])
		if err != nil {
			return fault.New(fault.Usage, "%s is not the number of an entry: `melnode log --format summary` lists them", strconv.Quote(c.Args[1]))
		}
		p.Seq = int64(at.Seq)
		result, err := c.Node.Revert(c.Context, p)
		return reportChange(c, format, result, err)
	})
	f := cmd.Flags()
	addSendingFlags(f, &p.Sending)
	f.BoolVar(&p.DryRun, "dry-run", false, "show the effect on this node's copy, and change nothing")
	f.Var(flags.Duration(&p.Timeout), "timeout", "how long to wait for another origin's primary (default 10s)")
	flags.TextOrJSON(f, &format)
	return cmd
}

// reportChange prints the response to one change as modify does.
func reportChange(c *command.Call, format string, result api.Modified, err error) error {
	if err != nil {
		return err
	}
	return (&modifier{format: format}).report(c.Output, []api.Modified{result})
}
