package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/melnode/melnode/cmd/internal/table"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/qel/language"
	"github.com/melnode/melnode/qel/temporal"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

func (a *app) query() *cobra.Command {
	q := api.Query{Format: "table", Scope: node.Local}
	q.Note = a.note
	var from source
	cmd := a.command(help{
		use: "query [TEXT | -f FILE]", short: "Answer a query, here or across the peers",
		long: `json, xml, csv and tsv are the W3C's SPARQL result formats, and rdf is a QEL result
set in RDF/XML. A graph is printed as Turtle, or in a format of export.

An answer that lacks a peer, or that --fresh could not confirm, is printed all the
same; the command then says what is missing and exits with 3.`,
		example: `melnode query '?(R, Title) - dcterms:title(R, Title), qel:like(Title, "%knot%")'
  melnode query 'SELECT ?r ?title { ?r dcterms:title ?title } LIMIT 10'
  melnode query --scope peers --origins '?(Type, count(R)) - rdf:type(R, Type)'
  melnode query --scope network '?(Title, Rating) - dcterms:title(R, Title), schema:ratingValue(R, Rating)'
  melnode query --journal '?(Seq, Who) - mn:seq(E, Seq), mn:requester(E, Who)'`,
	}, 0, 1, func(args []string) (err error) {
		if q.Text, q.File, err = from.read(a, args, qel.MaxText); err != nil {
			return err
		}
		if q.Format != "table" {
			return a.node.Query(a.ctx, q, a.stdout)
		}
		return a.printAnswer(q)
	})
	from.flag(cmd, "query")
	contexts(cmd, &q.Contexts)
	at(cmd, &q.At)
	validAt(cmd, &q.ValidAt)
	choose(cmd, &q.Time, "time", "the time that a temporal query ranges over (default valid)", temporal.Valid, temporal.Transaction)
	inference(cmd, &q.Infer)
	choose(cmd, &q.Language, "lang", "the query's language, where its text does not tell", language.Names()...)
	choose(cmd, &q.Format, "format", "how to print the answer", "table", "csv", "tsv", "spreadsheet", "json", "xml", "rdf", "nt", "nq", "ttl", "trig", "rdfxml", "jsonld", "bundle")
	choose(cmd, &q.Scope, "scope", "who answers: this node, every peer from what it holds, or all as one store", node.Local, node.Peers, node.NetworkWide)
	f := cmd.Flags()
	f.BoolVar(&q.Origins, "origins", false, "add a column with the origins whose statements support each row")
	f.StringVar(&q.Base, "base", "", "the `IRI` against which the text's relative ones are resolved")
	f.BoolVar(&q.SeparateDefault, "separate-default", false, "SPARQL's default graph is the context default, and not the union of all")
	f.BoolVar(&q.ByContext, "by-context", false, "have each context answer by itself, and add a column that says which")
	f.IntVar(&q.MinTrust, "min-trust", 0, "hide the origins that are trusted less than this `level`")
	f.BoolVar(&q.PreferTrusted, "prefer-trusted", false, "keep only the most trusted values of functional properties")
	functional(cmd, &q.Functional)
	f.BoolVar(&q.Fresh, "fresh", false, "check the replicas with their primaries first")
	f.BoolVar(&q.Journal, "journal", false, "query the journals, as MEL messages in RDF, in place of the statements")
	f.BoolVar(&q.Explain, "explain", false, "print the plan in place of the answer; with --scope network, also who was asked for what")
	f.Var(duration{&q.Timeout}, "timeout", "the time budget, and how long to wait for peers (default 5m; 30s for peers)")
	f.Var(size{&q.Memory}, "memory", "the memory budget (default 1GiB)")
	return cmd
}

func functional(cmd *cobra.Command, value *[]string) {
	cmd.Flags().StringArrayVar(value, "functional", nil, "treat the property with this `IRI` as functional; may be repeated")
}

func (a *app) printAnswer(q api.Query) error {
	var out *table.Table
	rows, tabular := 0, false
	err := a.node.Answer(a.ctx, q, a.stdout, func(columns []string) {
		if tabular = true; len(columns) > 0 {
			out = table.New(a.stdout, columns...)
		}
	}, func(row []rdf.Term) error {
		if rows++; out == nil {
			return nil
		}
		cells := make([]string, len(row))
		for i, t := range row {
			cells[i] = cell(t)
		}
		return out.Add(cells...)
	})
	switch {
	case !tabular || err != nil && fault.KindOf(err) != api.Incomplete:
	case out != nil:
		if out.Flush() == nil && a.stdout.terminal {
			a.stderr.printf("(%s)\n", count(rows, "row"))
		}
	case rows > 0:
		a.stdout.printf("yes\n")
	default:
		a.stdout.printf("no\n")
	}
	return err
}

var prefixes = rdf.Prefixes()

// cell spells a term for a person, who can do without quotes and datatypes.
func cell(t rdf.Term) string {
	switch {
	case t.Kind() == rdf.KindBlank:
		return t.String()
	case t.Lang() != "":
		return t.Value() + " @" + t.Lang()
	case t.Kind() == rdf.KindIRI:
		for prefix, namespace := range prefixes {
			if local, ok := strings.CutPrefix(t.Value(), string(namespace)); ok && local != "" && !strings.ContainsAny(local, "/#") {
				return prefix + ":" + local
			}
		}
	}
	return t.Value()
}
