package cli

import (
	"fmt"
	"iter"
	"math"

	"github.com/spf13/cobra"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
)

// twoFormed is a query or a message.
type twoFormed interface {
	fmt.Stringer
	Triples() iter.Seq[rdf.Triple]
}

const textForm = "text"

func (a *app) convert() *cobra.Command {
	var from source
	var lang string
	format := textForm
	cmd := a.command(help{
		use: "convert --lang qel|mel [TEXT | -f FILE]", short: "Write a query or a message in its other form",
		long: "It reads text or RDF, and needs no folder.",
		example: `melnode convert --lang mel --format rdfxml 'delete dc:title(R, "Knots").'
  melnode convert --lang qel -f query.rdf`,
	}, 0, 1, func(args []string) error {
		if lang == "" {
			return fault.New(fault.Usage, "say what it is, with --lang qel or --lang mel")
		}
		text, name, err := from.read(a, args, math.MaxInt64-1)
		if err != nil {
			return err
		}
		parsed, err := parseForm(lang, text, name)
		if err != nil {
			return err
		}
		if format == textForm {
			a.stdout.printf("%s", parsed)
			return nil
		}
		w := syntax.NewWriter(a.stdout, syntax.Format(format))
		for t := range parsed.Triples() {
			if err := w.Write(t, rdf.Term{}); err != nil {
				return err
			}
		}
		return w.Close()
	})
	from.flag(cmd, "query or message")
	choose(cmd, &lang, "lang", "the language", "qel", "mel")
	choose(cmd, &format, "format", "the form to write", textForm, string(syntax.RDFXML), string(syntax.Turtle), string(syntax.NTriples), string(syntax.JSONLD))
	return cmd
}

func parseForm(lang, text, name string) (twoFormed, error) {
	if lang == "qel" {
		return qel.Parse(text, name)
	}
	m, err := mel.Parse(text, name)
	if err != nil {
		return nil, err
	}
	return m, m.Check()
}
