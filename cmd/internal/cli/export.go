package cli

import (
	"github.com/melnode/melnode/cmd/internal/cli/command"
	"github.com/melnode/melnode/cmd/internal/cli/flags"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/store/syntax"
)

func exportCommand() *command.Command {
	p := api.Export{Format: syntax.NTriples}
	cmd := command.New(command.Help{
		Use: "export", Short: "Write statements",
		Long:    "N-Quads, TriG and JSON-LD keep the contexts apart, as named graphs. The other formats\nmerge them, and have each triple once.\n\nThe format amb has the works of the catalogue in place of statements: JSON Lines in AMB,\nthe profile of schema.org that OERSI and other German indexes read.",
		Example: "melnode export --context catalogue --format ttl > catalogue.ttl\n  melnode export --format nq > all.nq\n  melnode export --format amb > works.jsonl",
	}, command.Args{}, func(c *command.Call) error {
		p.Note = c.Note
		return c.Node.Export(c.Context, p, c.Stdout)
	})
	flags.Contexts(cmd.Flags(), &p.Contexts)
	flags.Moment(cmd.Flags(), &p.At, &p.ValidAt)
	cmd.Flags().Var(flags.ExportFormat(&p.Format), "format", "the format to write")
	return cmd
}
