package cli

import (
	"github.com/spf13/cobra"

	"github.com/melnode/melnode/qel/infer"
	"github.com/melnode/melnode/qel/swsql"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
)

func (a *app) ontology() *cobra.Command {
	return a.command(help{
		use: "ontology", short: "Print SWSQL's service categories and quality attributes",
		long:    "They are in Turtle, and count for a query once they are in a context.",
		example: "melnode ontology | melnode import - --context ontology",
	}, 0, 0, func([]string) error {
		a.stdout.printf("%s", swsql.OntologyInTurtle())
		return nil
	})
}

func (a *app) mapping() *cobra.Command {
	return a.command(help{
		use: "mapping", short: "Print statements that mediate between Dublin Core and schema.org",
		long:    "They are in Turtle, and count for query --infer owl once they are in a context.",
		example: "melnode mapping | melnode import - --context mapping",
	}, 0, 0, func([]string) error {
		w := syntax.NewWriter(a.stdout, syntax.Turtle)
		for _, t := range infer.Mapping() {
			if err := w.Write(t, rdf.Term{}); err != nil {
				return err
			}
		}
		return w.Close()
	})
}
