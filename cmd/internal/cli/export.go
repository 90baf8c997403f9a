package cli

import (
	"github.com/spf13/cobra"

	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/store/syntax"
)

func (a *app) export() *cobra.Command {
	p := api.Export{Format: syntax.NTriples, Note: a.note}
	cmd := a.command(help{
		use: "export", short: "Write statements",
		long:    "N-Quads, TriG and JSON-LD keep the contexts apart, as named graphs. The other formats\nmerge them, and have each triple once.",
		example: "melnode export --context catalogue --format ttl > catalogue.ttl\n  melnode export --format nq > all.nq",
	}, 0, 0, func([]string) error { return a.node.Export(a.ctx, p, a.stdout) })
	contexts(cmd, &p.Contexts)
	at(cmd, &p.At)
	validAt(cmd, &p.ValidAt)
	cmd.Flags().Var(syntaxFlag{&p.Format}, "format", "the format to write")
	return cmd
}
