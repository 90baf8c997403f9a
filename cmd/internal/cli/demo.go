package cli

import (
	"context"
	"io"
	"strings"

	"github.com/melnode/melnode/cmd/internal/cli/command"
	"github.com/melnode/melnode/cmd/internal/demo"
)

// demoCommand runs each step of the demo through run, as a command line of its own.
func demoCommand(run func(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int) *command.Command {
	var serve bool
	cmd := command.New(command.Help{
		Use: "demo [FILE...]", Short: "Show three peers at work, on a sample or on your files",
		Long:    "An LMS, a library and a broker run on loopback in a temporary folder, which is removed\nafterwards. Each step is a real command, and what it printed.",
		Example: "melnode demo\n  melnode demo --serve catalogue.ttl",
	}, command.Args{Max: command.Many}, func(c *command.Call) error {
		defer c.TrapSignals()()
		return demo.Run(c.Context, c.Stdout, c.Args, serve, func(ctx context.Context, args []string, out io.Writer) int {
			return run(ctx, args, strings.NewReader(""), out, out)
		})
	})
	cmd.Flags().BoolVar(&serve, "serve", false, "leave the peers up until Ctrl-C, and print links to the broker's catalogue, to each console and for an annotator")
	cmd.NoFolder = true
	return cmd
}
