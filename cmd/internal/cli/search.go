package cli

import (
	"cmp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/melnode/melnode/cmd/internal/table"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

func (a *app) search() *cobra.Command {
	p, format := api.Search{Scope: node.Local, Partial: true}, ""
	cmd := textOrJSON(a.command(help{
		use: "search WORD...", short: "Find resources by words, here or across the peers",
		long: `A hit has all the words, in any case and with or without accents: in its own texts, its
blank nodes, the names of its authors and subjects, or its annotations. Titles rank first.`,
		example: "melnode search bowline\n  melnode search --scope peers '\"tide table\"' course",
	}, 1, -1, func(args []string) error {
		if p.Words = strings.Join(args, " "); p.Limit < 1 {
			return fault.New(fault.Usage, "--limit must be at least 1")
		}
		found, err := a.node.Search(a.ctx, p)
		if err != nil {
			return err
		}
		for _, note := range found.Notes {
			a.note(note)
		}
		return cmp.Or(show(a, format, found, func() error { return a.printHits(found, p.Offset) }), api.Lacking(found.Gaps))
	}), &format)
	contexts(cmd, &p.Contexts)
	choose(cmd, &p.Scope, "scope", "who answers: this node, every peer from what it holds, or all as one store", node.Local, node.Peers, node.NetworkWide)
	f := cmd.Flags()
	f.IntVar(&p.Limit, "limit", 20, "print at most this `number` of hits")
	f.IntVar(&p.Offset, "offset", 0, "skip this `number` of hits")
	f.IntVar(&p.MinTrust, "min-trust", 0, "hide the origins that are trusted less than this `level`")
	f.Var(duration{&p.Timeout}, "timeout", "the time budget, and how long to wait for peers (default 5m; 30s for peers)")
	return cmd
}

func (a *app) printHits(found node.Found, offset int) error {
	for _, h := range found.Hits {
		var types, origins []string
		for _, class := range h.Types {
			types = append(types, cell(rdf.IRI(class)))
		}
		for _, o := range h.Origins {
			origins = append(origins, o.String())
		}
		lines := []string{h.Title, h.Resource, h.Snippet, labelled("a", types), labelled("from", origins)}
		indent := ""
		for _, line := range lines {
			if line != "" {
				a.stdout.printf("%s%s\n", indent, table.Escape(line))
				indent = "    "
			}
		}
	}
	total := count(found.Total, "hit")
	if found.AtLeast {
		total = "at least " + total
	}
	if next := offset + len(found.Hits); next < found.Total {
		a.stderr.printf("(%s; --offset %d shows the next)\n", total, next)
	} else {
		a.stderr.printf("(%s)\n", total)
	}
	return nil
}

func labelled(label string, items []string) string {
	if len(items) == 0 {
		return ""
	}
	return label + " " + strings.Join(items, ", ")
}
