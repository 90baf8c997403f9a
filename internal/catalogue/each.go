package catalogue

import (
	"context"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/internal/catalogue/segment"
	"github.com/melnode/melnode/node/apitypes"
)

// Mapping returns the rules by which the catalogue's records are made.
func (c *Catalogue) Mapping() *record.Mapping { return c.mapping }

// Each yields every work in the order of their IRIs, each followed by the parts of its package.
// Beside a work comes the merged record, which has the values that the work has no room for.
func (s *Searcher) Each(ctx context.Context, yield func(apitypes.Work, *record.Record) error) error {
	all, err := s.sortAll(ctx)
	if err != nil {
		return err
	}
	describe := func(members []segment.Doc) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		merged, err := s.merge(members)
		if err != nil {
			return err
		}
		// A package lists only the parts that are stated to be its own, and those list theirs.
		w, err := s.describeMerged(&merged, nil, style{parts: partsOfWork, showsMembers: true})
		if err != nil {
			return err
		}
		return yield(w, &merged.Record)
	}
	for _, first := range all {
		if err := describe(s.works.AppendMembers(nil, first)); err != nil {
			return err
		}
		if err := s.eachPart(s.works.AppendParts(nil, first), describe); err != nil {
			return err
		}
	}
	return nil
}

// eachPart describes a part once, however many contexts do.
func (s *Searcher) eachPart(parts []segment.Doc, describe func(members []segment.Doc) error) error {
	isDone := map[string]bool{}
	for _, part := range parts {
		id, err := s.View.ID(part)
		if err != nil {
			return err
		}
		if isDone[id] {
			continue
		}
		isDone[id] = true
		members, err := s.View.Find(id)
		if err != nil {
			return err
		}
		if err := describe(members); err != nil {
			return err
		}
	}
	return nil
}
