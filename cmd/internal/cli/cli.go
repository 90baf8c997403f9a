// Package cli is the command line: flags in, text out.
//
// This package has the commands, and [groups] lists them. Every command but serve,
// restore and demo that uses a node is a call of the HTTP API. The parts beneath it are:
//
//   - command: how a command is defined, and how one is run
//   - flags, input and output: what commands share
//   - serve: the command that runs a peer, and its configuration
//   - heap: the limit of memory, and the garbage collector
//   - completion: what a shell offers
package cli

import (
	"context"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/melnode/melnode/cmd/internal/cli/command"
	"github.com/melnode/melnode/cmd/internal/cli/completion"
	"github.com/melnode/melnode/cmd/internal/cli/heap"
	"github.com/melnode/melnode/cmd/internal/cli/serve"
)

// Main runs the process's command line, and returns its exit code.
func Main() int {
	signal.Ignore(syscall.SIGPIPE) // a write fails instead, and the command decides what that means
	heap.PaceCollector()
	return run(context.Background(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr)
}

func init() { cobra.EnableCommandSorting = false }

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := &cobra.Command{
		Use:   "melnode",
		Short: "A peer-to-peer node for RDF metadata",
		Long: `melnode keeps RDF statements, knows who asserted each, answers QEL queries across
peers, and replicates changes in order.

A CONTEXT is NAME for one of this node's own, or ORIGIN/NAME for another's. An ORIGIN
is a UUID or, where no right is granted, its first characters or a known peer's name.

Exit codes: 0 done, 1 failed, 2 wrong usage, 3 not complete.`,
		Example: `  melnode demo
  melnode import catalogue.ttl --context catalogue
  melnode query '?(R, Title) - dcterms:title(R, Title)'`,
		Version: version(),
	}
	runner := command.NewRunner(root, stdin, stdout, stderr)
	for _, g := range groups() {
		runner.AddGroup(g.title, g.commands...)
	}
	completion.Register(root, runner.Folder)
	return runner.Execute(ctx, args)
}

// group is a heading of the help, and its commands.
type group struct {
	title    string
	commands []*command.Command
}

// groups returns all commands. They hold the values of their flags, so each run needs its own.
func groups() []group {
	return []group{
		{"The node:", []*command.Command{
			demoCommand(run), serve.Command(), idCommand(), statusCommand(), peersCommand(), healthCommand(), consoleCommand(), tokenCommand(), userCommand(),
		}},
		{"The network:", []*command.Command{inviteCommand(), joinCommand(), blockCommand(), unblockCommand()}},
		{"Statements:", []*command.Command{
			importCommand(), exportCommand(), searchCommand(), queryCommand(), modifyCommand(), logCommand(), watchCommand(), convertCommand(),
		}},
		{"The catalogue:", []*command.Command{joinWorksCommand(), separateWorksCommand(), webhookCommand()}},
		{"Validation:", []*command.Command{validateCommand(), shapesCommand()}},
		{"Inference:", []*command.Command{checkCommand(), mappingCommand(), ontologyCommand()}},
		{"The past:", []*command.Command{versionCommand(), versionsCommand(), diffCommand(), historyCommand(), revertCommand()}},
		{"Sharing:", []*command.Command{
			publishCommand(), unpublishCommand(), viewCommand(), replicateCommand(), unreplicateCommand(), syncCommand(),
			grantCommand(), revokeCommand(), trustCommand(), disagreementsCommand(),
		}},
		{"Requests and review:", []*command.Command{
			requestsCommand(), cancelCommand(), retryCommand(), dismissCommand(), expireCommand(),
			proposalsCommand(), acceptCommand(), rejectCommand(), protectCommand(), unprotectCommand(),
		}},
		{"Sources:", []*command.Command{harvestCommand(), unharvestCommand(), sourcesCommand(), reportCommand(), checkLinksCommand()}},
		{"Care:", []*command.Command{verifyCommand(), repairCommand(), reindexCommand(), backupCommand(), restoreCommand(), checkpointCommand(), compactCommand(), resolveCommand()}},
	}
}

// release names the version where the linker sets it with -X.
var release string

func version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
