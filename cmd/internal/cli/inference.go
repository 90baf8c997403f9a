package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/qel/infer"
	"github.com/melnode/melnode/qel/language"
	"github.com/melnode/melnode/qel/temporal"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/rdf/valid"
)

func inference(cmd *cobra.Command, regime *infer.Regime) {
	choose(cmd, regime, "infer", "also see what these rules entail", infer.RDFS, infer.OWL)
}

func (a *app) check() *cobra.Command {
	q := api.Query{Text: string(language.Check), Format: "table", Scope: node.Local}
	q.Infer, q.Origins, q.Note = infer.OWL, true, a.note
	var format string
	cmd := a.command(help{
		use: "check", short: "Look for statements that contradict one another",
		long:    "Each contradiction is printed with its rule, the statements at fault and their origins.\nThe exit code is 1 if there is one.",
		example: "melnode check --infer owl --context catalogue --context vocabulary",
	}, 0, 0, func([]string) error {
		clashes := []clash{}
		err := a.node.Answer(a.ctx, q, a.stdout, func([]string) {}, func(row []rdf.Term) error {
			lines := strings.FieldsFunc(row[2].Value(), func(r rune) bool { return r == '\n' })
			c := clash{Rule: row[0].Value(), Problem: row[1].Value(), Statements: lines, Origins: strings.Fields(row[len(row)-1].Value())}
			if q.Time != "" {
				during, err := valid.IntervalOf(row[3], row[4])
				if err != nil {
					return err
				}
				c.From, c.To = during.From.String(), during.To.String()
			}
			clashes = append(clashes, c)
			return nil
		})
		if err != nil && fault.KindOf(err) != api.Incomplete {
			return err
		}
		if err := show(a, format, clashes, func() error { return a.printClashes(clashes) }); err != nil {
			return err
		}
		switch {
		case len(clashes) == 0:
			return err
		case err != nil:
			a.stderr.printf("melnode: %v\n", err)
		}
		return fault.New(fault.Conflict, "the statements contradict one another")
	})
	contexts(cmd, &q.Contexts)
	at(cmd, &q.At)
	validAt(cmd, &q.ValidAt)
	choose(cmd, &q.Time, "time", "check every interval of this time, also for cardinality, inverses, domain and range", temporal.Valid, temporal.Transaction)
	choose(cmd, &q.Infer, "infer", "the rules to check by", infer.RDFS, infer.OWL)
	choose(cmd, &q.Scope, "scope", "what to check: this node, each peer by itself, or all as one store", node.Local, node.Peers, node.NetworkWide)
	cmd.Flags().IntVar(&q.MinTrust, "min-trust", 0, "hide the origins that are trusted less than this `level`")
	cmd.Flags().Var(duration{&q.Timeout}, "timeout", "the time budget (default 5m)")
	cmd.Flags().Var(size{&q.Memory}, "memory", "the memory budget (default 1GiB)")
	return textOrJSON(cmd, &format)
}

type clash struct {
	Rule       string   `json:"rule"`
	Problem    string   `json:"problem"`
	Statements []string `json:"statements"`
	Origins    []string `json:"origins"`
	From       string   `json:"from,omitempty"`
	To         string   `json:"to,omitempty"`
}

func (a *app) printClashes(clashes []clash) error {
	if len(clashes) == 0 {
		a.stdout.printf("no contradiction found\n")
	}
	for _, c := range clashes {
		if c.From != "" {
			a.stdout.printf("[%s, %s] ", c.From, c.To)
		}
		a.stdout.printf("%s: %s\n", c.Rule, c.Problem)
		for _, line := range c.Statements {
			a.stdout.printf("  %s\n", line)
		}
		if len(c.Origins) > 0 {
			a.stdout.printf("  origins: %s\n", strings.Join(c.Origins, " "))
		}
	}
	return nil
}
