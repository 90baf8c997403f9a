package cli

import (
	"strconv"

	"github.com/spf13/cobra"

	"github.com/melnode/melnode/cmd/internal/table"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/store/fault"
)

func (a *app) trust() *cobra.Command {
	var format string
	return textOrJSON(a.command(help{
		use: "trust [ORIGIN LEVEL]", short: "Set or list how far origins are believed",
		long:    "A level is from 0 to 100. This node starts at 100 and every other at 50. Levels stay on\nthis node, for query --min-trust and --prefer-trusted.",
		example: "melnode trust lms 90\n  melnode trust",
	}, 0, 2, func(args []string) error {
		if len(args) == 0 {
			return a.listTrust(format)
		}
		level, err := strconv.Atoi(args[len(args)-1])
		if err != nil || len(args) != 2 {
			return fault.New(fault.Usage, "give an origin and a whole number from 0 to 100")
		}
		origin, err := a.node.SetTrust(a.ctx, api.Trust{Origin: args[0], Level: level})
		if err == nil && format == "json" {
			return a.listTrust(format)
		}
		return a.report(err, "%s is trusted at %d", origin, level)
	}), &format)
}

func (a *app) listTrust(format string) error {
	list, err := a.node.Trust(a.ctx)
	if err != nil {
		return err
	}
	return show(a, format, list, func() error {
		return tabulate(a.stdout, list, []string{"ORIGIN", "NAME", "TRUST"}, func(t node.Trust) []string {
			return []string{t.UUID.String(), t.Name, strconv.Itoa(t.Level)}
		})
	})
}

func (a *app) disagreements() *cobra.Command {
	var p api.Disagreements
	var format string
	cmd := a.command(help{
		use: "disagreements", short: "List where origins give a functional property different values",
		long:    "A property is functional if a context declares it an owl:FunctionalProperty or a\ndaml:UniqueProperty, or if --functional names it. KEPT is what query --prefer-trusted keeps.",
		example: "melnode disagreements --functional dcterms:title",
	}, 0, 0, func([]string) error {
		list, err := a.node.Disagreements(a.ctx, p)
		if err != nil {
			return err
		}
		return show(a, format, list, func() error {
			out := table.New(a.stdout, "SUBJECT", "PROPERTY", "VALUE", "CONTEXT", "TRUST", "KEPT")
			kept := map[bool]string{true: "yes", false: "no"}
			for _, d := range list {
				for _, c := range d.Claims {
					// Values that differ only in their datatype must not look alike.
					_ = out.Add(cell(d.Subject.Term), cell(d.Property.Term), c.Value.String(), c.Context.String(), strconv.Itoa(c.Trust), kept[c.Preferred])
				}
			}
			return out.Flush()
		})
	})
	contexts(cmd, &p.Contexts)
	functional(cmd, &p.Functional)
	return textOrJSON(cmd, &format)
}
