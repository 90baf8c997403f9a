package cli

import (
	"io"

	"github.com/melnode/melnode/cmd/internal/cli/command"
	"github.com/melnode/melnode/cmd/internal/cli/flags"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/client"
)

func addJournalFlags(cmd *command.Command, p *api.Log, formats ...api.EntryFormat) {
	p.Format = api.AsMEL
	flags.Contexts(cmd.Flags(), &p.Contexts)
	cmd.Flags().StringVar(&p.Since, "since", "", "start after this `position`: SEQ or EPOCH.SEQ")
	cmd.Flags().StringArrayVar(&p.Patterns, "pattern", nil, "show only the triples that match this QEL `pattern`; may be repeated")
	flags.Choose(cmd.Flags(), &p.Format, "format", "how to print each entry; json is one object a line", formats...)
}

// entriesOutput puts names into a summary. The other formats are for programs.
func entriesOutput(c *command.Call, format api.EntryFormat) io.Writer {
	if format == api.AsSummary {
		return c.NamedLines()
	}
	return c.Stdout
}

func logCommand() *command.Command {
	var p api.Log
	cmd := command.New(command.Help{
		Use: "log", Short: "Print the journal",
		Long:    "As MEL, each entry's effect is commands, and its position and request are comments.",
		Example: "melnode log --format summary\n  melnode log --context catalogue --since 12 --format json",
	}, command.Args{}, func(c *command.Call) error {
		return c.Node.Log(c.Context, p, entriesOutput(c, p.Format))
	})
	addJournalFlags(cmd, &p, api.AsMEL, api.AsPatch, api.AsJSON, api.AsRDF, api.AsSummary)
	return cmd
}

func watchCommand() *command.Command {
	var p api.Log
	var query string
	cmd := command.New(command.Help{
		Use: "watch", Short: "Print changes as they arrive",
		Long:    "It starts from now unless --since is given, outlasts restarts of the node, and ends\non SIGINT or SIGTERM. With --query it prints the rows that the answer loses (-) and gains (+).",
		Example: "melnode watch --context lms/catalogue --pattern 'dcterms:title(R, T)'\n  melnode watch --query '?(Title, Text) - dcterms:title(R, Title), oa:hasTarget(N, R), oa:bodyValue(N, Text)'",
	}, command.Args{}, func(c *command.Call) error {
		defer c.TrapSignals()()
		if query != "" {
			return c.UnlessStopped(watchAnswer(c, query, p))
		}
		begun, out := false, entriesOutput(c, p.Format)
		return c.UnlessStopped(c.Node.Watch(c.Context, p, func(e client.Event) error {
			if !begun {
				c.Stderr.Printf("watching for changes\n")
			}
			begun = true
			_, err := io.WriteString(out, e.Data)
			return err
		}))
	})
	addJournalFlags(cmd, &p, api.AsMEL, api.AsPatch, api.AsJSON, api.AsSummary)
	cmd.Flags().StringVar(&query, "query", "", "print how the answer to this `query` changes, in place of the entries")
	return cmd
}
