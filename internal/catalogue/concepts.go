package catalogue

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/melnode/melnode/internal/catalogue/match"
	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/internal/catalogue/segment"
	"github.com/melnode/melnode/internal/folded"
	"github.com/melnode/melnode/internal/memory"
)

const (
	// maxConceptsRead bounds the records that one search for concepts reads.
	maxConceptsRead = 20_000
	maxConceptWords = 8
)

// Concept is a concept of a vocabulary, as a person chooses it.
type Concept struct {
	ID, Label string
	Broader   string // the label of a broader concept, which tells two of one name apart
}

// conceptHit is a concept that has all the words in one of its labels.
type conceptHit struct {
	Concept
	fit    int // the sum of the words' fits
	length int // of that label
}

func (h conceptHit) compare(other conceptHit) int {
	return cmp.Or(other.fit-h.fit, h.length-other.length, cmp.Compare(h.Label, other.Label), cmp.Compare(h.ID, other.ID))
}

// Concepts returns the concepts that have some words, or words that begin with them, in a label
// of any language. The closest come first. It leaves out what the mapping has as a type, a level or a licence.
func (s *Searcher) Concepts(ctx context.Context, typed, locale string, limit int) (found []Concept, hasMore bool, err error) {
	words := strings.FieldsFunc(typed[:min(len(typed), folded.MaxSought)], func(r rune) bool { return !folded.IsOfWord(r) })
	words = words[:min(len(words), maxConceptWords)]
	if len(words) == 0 {
		return nil, false, nil
	}
	docs, err := s.conceptsContaining(ctx, words)
	if err != nil {
		return nil, false, err
	}
	var best []conceptHit // sorted, and one more than the limit
	for _, doc := range docs {
		r, err := s.Record(doc)
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, false, err
		}
		hit := conceptHitOf(r, words, locale)
		isListed := slices.ContainsFunc(best, func(other conceptHit) bool { return other.ID == r.ID })
		if hit.fit == 0 || isListed || r.IsBlank() || s.isOfOtherFacet(r.ID) {
			continue
		}
		at, _ := slices.BinarySearchFunc(best, hit, conceptHit.compare)
		best = slices.Insert(best, at, hit)
		best = best[:min(len(best), limit+1)]
	}
	for _, hit := range best[:min(len(best), limit)] {
		if hit.Broader != "" {
			hit.Broader, err = s.label(subjectFacet, hit.Broader, locale)
		}
		if err != nil {
			return nil, false, err
		}
		found = append(found, hit.Concept)
	}
	return found, len(best) > limit || len(docs) == maxConceptsRead, nil
}

// conceptsContaining returns documents of concepts, among which are those with all the words.
func (s *Searcher) conceptsContaining(ctx context.Context, words []string) (docs []segment.Doc, err error) {
	meter := s.pool.Meter(memory.Queries)
	defer meter.Release()
	sets := make([]segment.Bits, len(words))
	for i, word := range words {
		sets[i], err = match.Containing(ctx, s.View, word, meter)
		if err != nil {
			return nil, err
		}
	}
	for i := range s.View.Parts {
		part := &s.View.Parts[i]
		kinds, err := part.Kinds()
		if err != nil {
			return nil, err
		}
		for local, kind := range kinds {
			doc := part.Base + segment.Doc(local)
			lacks := func(set segment.Bits) bool { return !set.Has(int(doc)) }
			if kind == record.KindConcept && len(docs) < maxConceptsRead && !slices.ContainsFunc(sets, lacks) {
				docs = append(docs, doc)
			}
		}
	}
	return docs, nil
}

func (s *Searcher) isOfOtherFacet(id string) bool {
	isKnown := func(f record.Facet) bool { return s.mapping.Label(f, id, "en") != "" }
	return isKnown(record.FacetType) || isKnown(record.FacetLevel) || isKnown(record.FacetLicense)
}

// conceptHitOf has a fit of zero if no label has all the words. Its Broader is still an ID.
func conceptHitOf(r *record.Record, words []string, locale string) (best conceptHit) {
	for _, name := range slices.Concat(r.Names, r.OtherNames) {
		label, hit := folded.Append(nil, name.Value), conceptHit{length: len(name.Value)}
		for _, word := range words {
			_, fit := folded.Find(label, folded.Append(nil, word))
			if fit == folded.Absent {
				hit.fit = 0
				break
			}
			hit.fit += int(fit)
		}
		if hit.compare(best) < 0 {
			best = hit
		}
	}
	// A record's strings may share their memory with much else.
	best.ID, best.Label = strings.Clone(r.ID), strings.Clone(cmp.Or(record.Best(r.Names, locale).Value, record.ShortName(r.ID)))
	if len(r.Broader) > 0 {
		best.Broader = strings.Clone(r.Broader[0])
	}
	return best
}
