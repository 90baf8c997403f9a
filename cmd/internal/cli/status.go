package cli

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/melnode/melnode/cmd/internal/cli/command"
	"github.com/melnode/melnode/cmd/internal/cli/flags"
	"github.com/melnode/melnode/cmd/internal/cli/output"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/harvest"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

func idCommand() *command.Command {
	var format string
	cmd := command.New(command.Help{
		Use: "id", Short: "Print this node's UUID, name and addresses",
		Long:    "Others need the UUID to grant it a right, and an address for their --peer. It has\naddresses only while it serves.",
		Example: "melnode id --format json",
	}, command.Args{}, func(c *command.Call) error {
		id, err := c.Node.Identity(c.Context)
		if err != nil {
			return err
		}
		return c.Show(format, id, func() error {
			c.Stdout.Printf("%s", output.Identity(id))
			return nil
		})
	})
	flags.TextOrJSON(cmd.Flags(), &format)
	return cmd
}

func healthCommand() *command.Command {
	return command.New(command.Help{
		Use: "health", Short: "Exit with 0 if a node serves the folder, and with 1 if not",
		Long:    "It also exits with 1 while the node's store is known to be damaged, or has stopped writing.",
		Example: "melnode health --dir /data",
	}, command.Args{}, func(c *command.Call) error {
		return c.Report(c.Node.Health(c.Context), "ok")
	})
}

func statusCommand() *command.Command {
	var format string
	cmd := command.New(command.Help{
		Use: "status", Short: "Show the contexts, their replicas, queued requests and peers",
		Long:    "A context is current, behind, offline, denied or forked, and can be read in each state.",
		Example: "melnode status\n  melnode status --format json",
	}, command.Args{}, func(c *command.Call) error {
		s, err := c.Node.Status(c.Context)
		if err != nil {
			return err
		}
		return c.Show(format, s, func() error { return printStatus(c.Output, s) })
	})
	flags.TextOrJSON(cmd.Flags(), &format)
	return cmd
}

func printStatus(out *output.Output, s node.Status) error {
	names := s.Names()
	out.UseNames(func() node.Names { return names })
	doing := "not serving"
	if s.Serving {
		doing = "serving in the network " + s.Network
	}
	out.Stdout.Printf("%s (%s), %s\n", s.Name, s.UUID, doing)
	if !s.Scrubbed.IsZero() {
		out.Stdout.Printf("The store's checksums were last all checked %s.\n", output.Ago(s.Scrubbed))
	}
	if s.Index.Behind > 0 && s.Serving {
		out.Stdout.Printf("The search index has %s, and is taking in the changes of %s.\n", describeIndex(s.Index), output.Count(s.Index.Behind, "context"))
	} else if s.Index.Documents > 0 {
		out.Stdout.Printf("The search index has %s.\n", describeIndex(s.Index))
	}
	out.Stdout.Printf("\n")
	if s.Damage != "" {
		out.Stdout.Printf("DAMAGED: %s\n\n", out.Named(output.Advised(s.Damage)))
	}
	for _, r := range s.Repairs {
		out.Stdout.Printf("REPAIRED: %s\n\n", out.Named(describeRepair(r)))
	}
	row := func(c replication.Status) []string { return contextRow(c, names) }
	if len(s.Contexts) == 0 {
		out.Stdout.Printf("No contexts yet: import, modify or replicate makes one.\n")
	} else if err := output.Table(out.Stdout, s.Contexts, []string{"CONTEXT", "ROLE", "STATE", "TRIPLES", "SEQ", "SHARED"}, row); err != nil {
		return err
	}
	for _, c := range s.Contexts {
		if notes := notesOn(out, c); len(notes) > 0 {
			out.Stdout.Printf("\n%s\n  %s\n", names.Context(c.Context), strings.Join(notes, "\n  "))
		}
	}
	printSubscriptions(out, s.Subscriptions)
	printHarvests(out, s.Harvests)
	for _, q := range s.Queued {
		out.Stdout.Printf("\n%s\n  %s queued: see `melnode requests`\n", names.Context(q.Context), output.Count(q.Requests, "change request"))
	}
	for _, q := range s.Proposals {
		out.Stdout.Printf("\n%s\n  %s to review: see `melnode proposals`\n", names.Context(q.Context), output.Count(q.Requests, "proposal"))
	}
	if len(s.Peers) == 0 {
		return nil
	}
	out.Stdout.Printf("\n")
	return printPeers(out, s.Peers)
}

func contextRow(c replication.Status, names node.Names) []string {
	shared := "private"
	if c.Policy.Public {
		shared = "with all"
	} else if n := len(c.Policy.Audience); n > 0 {
		shared = "with " + output.Count(n, "peer")
	} else if c.Role == replication.Replica {
		shared = "-"
	}
	return []string{names.Context(c.Context), string(c.Role), string(c.State), strconv.Itoa(c.Triples), strconv.FormatUint(c.Seq, 10), shared}
}

func notesOn(out *output.Output, c replication.Status) (notes []string) {
	names := out.Names()
	note := func(wanted bool, format string, args ...any) {
		if wanted {
			notes = append(notes, fmt.Sprintf(format, args...))
		}
	}
	note(c.Detail != "", "%s: %s", c.State, out.Named(output.Advised(c.Detail)))
	if c.View != nil {
		note(true, "a view of %s: %s", out.Named(c.View.Source), strings.Join(strings.Fields(c.View.Query), " "))
	}
	for _, source := range c.Sources {
		note(source.LeftOut == "", "takes from %s", names.Context(source.Context))
		note(source.LeftOut != "", "leaves out %s: %s", names.Context(source.Context), source.LeftOut)
	}
	note(c.Every != "", "fetched every %s, last %s", c.Every, output.Ago(c.Checked))
	note(c.Lag > 0, "lag %d", c.Lag)
	if t := c.Transfer; t.Applying {
		note(true, "applying entry %d, of %s", t.Seq, output.Size(int64(t.Size)))
	} else if t.Size > 0 {
		note(true, "receiving entry %d: %s of %s (%d%%)", t.Seq, output.Size(int64(t.Received)), output.Size(int64(t.Size)), 100*t.Received/t.Size)
	}
	note(c.Hub != store.Origin{}, "fed by the hub %s", names.Origin(c.Hub))
	for _, o := range c.Policy.Audience {
		note(true, "published to %s", out.Grantee(o))
	}
	for _, o := range c.Policy.Writers {
		note(true, "granted to %s", out.Grantee(o))
	}
	for _, g := range c.Policy.Narrow {
		note(true, "%s may %s", out.Grantee(g.Origin), g.Right)
	}
	note(c.Policy.Protection > 0, "removing %d%% needs review", c.Policy.Protection)
	for _, f := range c.Replicas {
		link := "connected"
		if !f.Connected {
			link = "seen " + output.Ago(f.Seen)
		}
		position := fmt.Sprint("seq ", f.Seq)
		if f.Seq > 0 && f.Epoch != c.Epoch {
			position += fmt.Sprint(" of epoch ", f.Epoch)
		}
		note(true, "replica at %s: %s, lag %d, %s", names.Origin(f.Origin), position, f.Lag, link)
	}
	return notes
}

func printSubscriptions(out *output.Output, all []replication.Subscription) {
	for _, s := range all {
		out.Stdout.Printf("\n%s\n  a pattern, which has started %s", out.Named(s.Pattern.String()), output.Count(s.Replicas, "replica"))
		if s.Every != "" {
			out.Stdout.Printf(", fetched every %s", s.Every)
		}
		out.Stdout.Printf("\n")
		for _, c := range s.Ended {
			out.Stdout.Printf("  leaves out %s, whose replica was ended\n", out.Names().Context(c))
		}
		if s.Detail != "" {
			out.Stdout.Printf("  at its limit: %s\n", output.Advised(s.Detail))
		}
	}
}

func printHarvests(out *output.Output, all []harvest.Status) {
	for _, h := range all {
		out.Stdout.Printf("\n%s\n  harvested from %s", out.Names().Context(h.Context), h.URL)
		if h.Set != "" {
			out.Stdout.Printf(", set %s", h.Set)
		}
		out.Stdout.Printf(", last %s", output.Ago(h.Last))
		if h.Every != "" {
			out.Stdout.Printf(", every %s, next in %s", h.Every, max(time.Until(h.Next), 0).Round(time.Second))
		}
		if h.Running {
			out.Stdout.Printf(", running")
		} else if h.Unfinished {
			out.Stdout.Printf(", unfinished")
		}
		out.Stdout.Printf(" (%s)\n", strings.TrimSpace(h.Kind+" "+h.Format))
		if h.Failure != "" {
			out.Stdout.Printf("  failed: %s\n", output.Advised(h.Failure))
		}
	}
}
