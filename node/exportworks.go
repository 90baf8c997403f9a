package node

import (
	"bufio"
	"context"
	"encoding/json"
	"io"

	"github.com/melnode/melnode/internal/catalogue/index"
	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/amb"
	"github.com/melnode/melnode/node/internal/lookup"
)

// CatalogueMapping returns the rules by which this node makes records of statements. It is for this module's handlers.
func (n *Node) CatalogueMapping() *record.Mapping { return n.catalogue.Mapping() }

// ExportWorks writes the catalogue's works as JSON Lines, each in AMB, the German profile of
// schema.org for learning resources. Without contexts it reads all that the reader may see.
func (r Reader) ExportWorks(ctx context.Context, w io.Writer, contexts []string) error {
	call, err := r.callCatalogue(ctx, apitypes.CatalogueView{Contexts: contexts})
	if err != nil {
		return err
	}
	defer call.end()
	if !r.SeesAll() {
		ctx = call.ctx // the time budget is for strangers; an export takes as long as the catalogue is large
	}
	out := bufio.NewWriter(w)
	lines := json.NewEncoder(out)
	lines.SetEscapeHTML(false)
	err = call.readHere(call.request.Contexts, func(reading *index.Reading, trust levels) error {
		s, err := r.node.searcher(ctx, reading, trust, r.namer(reading.Contexts))
		if err != nil {
			return err
		}
		source, exporter := reading.Snapshot.Source(reading.Contexts), amb.NewExporter(reading.Mapping)
		return s.Each(ctx, func(work apitypes.Work, merged *record.Record) error {
			g := lookup.New(source) // one for all works would remember each of them
			types := amb.AgentTypesOf(&g, work)
			if g.Err != nil {
				return g.Err
			}
			return lines.Encode(exporter.Export(work, merged, types))
		})
	})
	if err != nil {
		return call.explain(err)
	}
	return out.Flush()
}
