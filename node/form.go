package node

import (
	"cmp"
	"context"
	"slices"

	"github.com/melnode/melnode/internal/catalogue"
	"github.com/melnode/melnode/internal/shacl"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// Concepts finds subjects by words of their labels, in the vocabularies that the reader may see. It serves this module's forms.
func (r Reader) Concepts(ctx context.Context, words, locale string, limit int) (found []catalogue.Concept, hasMore bool, err error) {
	call, err := r.callCatalogue(ctx, apitypes.CatalogueView{})
	if err != nil {
		return nil, false, err
	}
	defer call.end()
	err = call.search(func(s *catalogue.Searcher) (err error) {
		found, hasMore, err = s.Concepts(call.ctx, words, locale, limit)
		return err
	})
	return found, hasMore, call.explain(err)
}

// ValidateAfter returns the first results of a context's shapes for one resource, as it would be
// after some effects. It changes nothing, and serves this module's forms.
func (s Shapes) ValidateAfter(ctx context.Context, c store.Context, resource rdf.Term, effects []store.Effect) (results []shacl.Result, err error) {
	const most = 1000
	err = s.reader.read([]store.Context{c}, func(snap *store.Snapshot, visible []store.Context) error {
		shapes, err := shacl.Attached(snap, c)
		if err != nil || shapes == nil || !slices.Contains(visible, c) && s.reader.May(Propose, c) != nil {
			return err
		}
		edited := snap.Overlay().Edit(c)
		for _, e := range effects {
			if err := cmp.Or(edited.Remove(e.Removed), edited.Add(e.Added)); err != nil {
				return err
			}
		}
		return shapes.ValidateNodes(ctx, edited.Source(), s.reader.budget(engine.Budget{}), []rdf.Term{resource}, func(r shacl.Result) error {
			if len(results) < most {
				results = append(results, r)
			}
			return nil
		})
	})
	return results, err
}
