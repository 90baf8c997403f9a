package cli

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/melnode/melnode/cmd/internal/cli/command"
	"github.com/melnode/melnode/cmd/internal/cli/flags"
	"github.com/melnode/melnode/cmd/internal/cli/output"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/harvest"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
)

func harvestCommand() *command.Command {
	var p api.Harvest
	var format, tokenFile string
	cmd := command.New(command.Help{
		Use: "harvest URL", Short: "Mirror a repository, a web site, a feed, a file or an LMS",
		Long: `It finds out what is at the address: OAI-PMH, a sitemap, a site's home page, an RSS or Atom
feed, a file in any format that import reads, or with a token Moodle or Canvas. It fetches what has
changed since the last harvest, stays on that host, and keeps what people have corrected here.
A schedule lasts across restarts, and is kept while serve runs.`,
		Example: `melnode harvest https://example.org/oai --context mirror
  melnode harvest https://example.org/sitemap.xml --context site --every 1d
  melnode harvest https://moodle.example.org --context courses --token-file moodle.token`,
	}, command.Args{Min: 1, Max: 1}, func(c *command.Call) (err error) {
		p.URL = c.Args[0]
		p.Token, err = readSourceToken(tokenFile)
		if err != nil {
			return err
		}
		r, err := c.Node.Harvest(c.Context, p)
		if err != nil {
			return err
		}
		for _, warning := range r.Warnings {
			c.Stderr.Printf("warning: %s\n", output.Advised(warning))
		}
		return c.Show(format, r, func() error { return c.Report(nil, "%s: %s", p.Context, harvestSummary(r)) })
	})
	flags.TextOrJSON(cmd.Flags(), &format)
	f := cmd.Flags()
	f.StringVarP(&p.Context, "context", "c", node.DefaultContext, "the `name` of the context that holds the mirror")
	f.Var(flags.Duration(&p.Every), "every", "harvest again on this schedule")
	f.StringVar(&tokenFile, "token-file", "", "the `file` that has the token of a Moodle or a Canvas")
	f.StringVar(&p.Rate, "rate", "", "the most `requests` a second, such as 2 or 0.5 (default 5)")
	f.BoolVar(&p.Full, "full", false, "read everything again, and delete the records that a repository's list lacks")
	f.BoolVar(&p.AcceptShrink, "accept-shrink", false, "delete what the source lacks, however much that is")
	f.StringVar(&p.MetadataPrefix, "metadata-prefix", "", "OAI-PMH: the `prefix` of the format, in place of the richest")
	f.StringVar(&p.Set, "set", "", "OAI-PMH: the `setSpec` of the only set to mirror")
	f.StringVar(&p.From, "from", "", "OAI-PMH: the `date` or date-time to begin at, in place of where the last harvest ended")
	f.StringVar(&p.Record, "record", "", "OAI-PMH: the `identifier` of the only record to fetch")
	return cmd
}

// readSourceToken returns "" for no file. No error shows the file's name, which may be the token itself by mistake.
func readSourceToken(name string) (string, error) {
	if name == "" {
		return "", nil
	}
	var text []byte
	file, err := os.Open(name)
	if err == nil {
		defer func() { _ = file.Close() }() // it was only read
		text, err = io.ReadAll(io.LimitReader(syntax.Decode(file), harvest.MaxToken+1))
	}
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = failure.Err
	}
	token := strings.TrimSpace(string(text))
	switch {
	case err != nil:
		return "", fault.New(fault.Usage, "--token-file takes the name of a file that has the token: %w", err)
	case token == "":
		return "", fault.New(fault.Usage, "the file of --token-file is empty")
	}
	return token, nil
}

func harvestSummary(r harvest.Result) string {
	text := output.Count(r.Records, "record") + " read"
	if r.Unchanged > 0 {
		text += fmt.Sprintf(", %d unchanged", r.Unchanged)
	}
	if r.Skipped > 0 {
		text += fmt.Sprintf(", %d skipped", r.Skipped)
	}
	text += fmt.Sprintf(", %d new or changed, %d deleted; %s removed, %d added", r.Changed, r.Deleted, output.Count(r.Removed, "triple"), r.Added)
	if r.Conflicts > 0 {
		text += "; " + output.Count(r.Conflicts, "conflict")
	}
	return text
}

func unharvestCommand() *command.Command {
	return command.New(command.Help{
		Use: "unharvest NAME [URL]", Short: "End the harvests of a context, and keep its statements", Example: "melnode unharvest mirror",
	}, command.Args{Min: 1, Max: 2}, func(c *command.Call) error {
		p := api.Unharvest{Target: api.Target{Context: c.Args[0]}}
		if len(c.Args) > 1 {
			p.URL = c.Args[1]
		}
		ended, err := c.Node.Unharvest(c.Context, p)
		return c.Report(err, "%s: ended %s", p.Context, output.Count(ended, "harvest"))
	})
}
