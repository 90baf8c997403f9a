package cli

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/melnode/melnode/cmd/internal/demo"
)

func (a *app) demo() *cobra.Command {
	var serve bool
	cmd := a.command(help{
		use: "demo [FILE...]", short: "Show three peers at work, on a sample or on your files",
		long:    "An LMS, a broker and an annotator run on loopback in a temporary folder, which is removed\nafterwards. Each step is a real command, and what it printed.",
		example: "melnode demo\n  melnode demo --serve catalogue.ttl",
	}, 0, -1, func(files []string) error {
		defer a.trap()()
		return demo.Run(a.ctx, a.stdout, files, serve, func(ctx context.Context, args []string, out io.Writer) int {
			return run(ctx, args, a.stdin, out, out)
		})
	})
	cmd.Flags().BoolVar(&serve, "serve", false, "leave the peers up until Ctrl-C, and print a link to each one's console")
	cmd.PreRun = func(*cobra.Command, []string) { a.dir = "." } // unused, so it need not be found
	return cmd
}
