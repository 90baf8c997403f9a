package api

import (
	"cmp"
	"io"
	"strings"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/qel/temporal"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
)

func serveExport(c *call, p Export) error {
	if strings.EqualFold(string(p.Format), string(apitypes.AMB)) || p.Format == "" && c.in.Header.Get("Accept") == linesType {
		return exportWorks(c, p)
	}
	at, err := replication.ParseWhen(cmp.Or(p.At, "now"))
	if err != nil {
		return err
	}
	export := node.Export{Contexts: p.Contexts, At: at, Note: c.note}
	if p.ValidAt != "" {
		export.ValidAt, export.ValidVersion, err = temporal.ParseInstantOrVersion(p.ValidAt)
		if err != nil {
			return fault.New(fault.Usage, "%s: %w", fault.Option("valid-at"), err)
		}
	}
	liked, _ := negotiate(c.in, graphFormats(syntax.NTriples))
	export.Format, err = syntax.ParseFormat(string(cmp.Or(p.Format, liked.graph, syntax.NTriples)))
	if err != nil {
		return err
	}
	return c.out.Collect(export.Format.MediaType(), 0, func(w io.Writer) error {
		return c.reader.Export(c.ctx, w, export)
	})
}

func exportWorks(c *call, p Export) error {
	if p.At != "" && p.At != "now" || p.ValidAt != "" {
		return fault.New(fault.Usage, "the format amb has the catalogue as it is now: leave out %s and %s, or choose a format of RDF", fault.Option("at"), fault.Option("valid-at"))
	}
	return c.out.Collect(linesType, 0, func(w io.Writer) error { return c.reader.ExportWorks(c.ctx, w, p.Contexts) })
}
