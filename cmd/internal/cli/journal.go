package cli

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/client"
)

func journalFlags(cmd *cobra.Command, p *api.Log, formats ...api.EntryFormat) *cobra.Command {
	p.Format = api.AsMEL
	contexts(cmd, &p.Contexts)
	cmd.Flags().StringVar(&p.Since, "since", "", "start after this `position`: SEQ or EPOCH.SEQ")
	cmd.Flags().StringArrayVar(&p.Patterns, "pattern", nil, "show only the triples that match this QEL `pattern`; may be repeated")
	choose(cmd, &p.Format, "format", "how to print each entry; json is one object a line", formats...)
	return cmd
}

func (a *app) log() *cobra.Command {
	var p api.Log
	return journalFlags(a.command(help{
		use: "log", short: "Print the journal",
		long:    "As MEL, each entry's effect is commands, and its position and request are comments.",
		example: "melnode log --format summary\n  melnode log --context catalogue --since 12 --format json",
	}, 0, 0, func([]string) error {
		return a.node.Log(a.ctx, p, a.stdout)
	}), &p, api.AsMEL, api.AsPatch, api.AsJSON, api.AsRDF, api.AsSummary)
}

func (a *app) watch() *cobra.Command {
	var p api.Log
	return journalFlags(a.command(help{
		use: "watch", short: "Print changes as they arrive",
		long:    "It starts from now unless --since is given, outlasts restarts of the node, and ends\non SIGINT or SIGTERM.",
		example: "melnode watch --context lms/catalogue --pattern 'dcterms:title(R, T)'",
	}, 0, 0, func([]string) error {
		defer a.trap()()
		begun := false
		return a.unlessStopped(a.node.Watch(a.ctx, p, func(e client.Event) error {
			if !begun {
				a.stderr.printf("watching for changes\n")
			}
			begun = true
			_, err := io.WriteString(a.stdout, e.Data)
			return err
		}))
	}), &p, api.AsMEL, api.AsPatch, api.AsJSON, api.AsSummary)
}
