package cli

import (
	"github.com/spf13/cobra"

	"github.com/melnode/melnode/qel/swsql"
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
