package index

import (
	"fmt"
	"maps"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/internal/catalogue/segment"
	"github.com/melnode/melnode/internal/shacl"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
)

// A record fails by what other resources say, so a change of one must hide or show another.
const linkedShapes = `@prefix sh: <http://www.w3.org/ns/shacl#> . @prefix dc: <http://purl.org/dc/terms/> .
[] a sh:NodeShape ; sh:targetSubjectsOf dc:title, dc:hasPart ;
  sh:property [ sh:path dc:title ; sh:maxCount 1 ], [ sh:path dc:hasPart ; sh:node [ sh:property [ sh:path dc:title ; sh:minCount 1 ] ] ],
    [ sh:path dc:language ; sh:minCount 1 ; sh:severity sh:Warning ] .`

func (s *site) hideFailing(c store.Context, hides bool) *shacl.Shapes {
	shapes := must(shacl.Read(strings.NewReader(linkedShapes), syntax.Options{Format: syntax.Turtle}))
	s.must(s.store.Write(func(tx *store.Tx) error { return shacl.Attach(tx, c, shacl.Attachment{HidesFailing: hides}, shapes) }))
	return shapes
}

// checkHidden compares a context's documents with those that pass a whole validation, and counts the others.
func (s *site) checkHidden(c store.Context, shapes *shacl.Shapes, hides bool) (hidden int) {
	s.must(s.index.Read(s.Context(), s.reading(c), func(r *Reading) error {
		if len(r.Contexts) == 0 {
			return nil
		}
		fails, want, got := map[rdf.Term]bool{}, map[string]bool{}, map[string]bool{}
		s.must(shapes.Validate(s.Context(), r.Source(c), engine.Budget{}, func(result shacl.Result) error {
			fails[result.Target] = fails[result.Target] || hides && result.IsViolation()
			return nil
		}))
		s.must(r.Mapping.Extractor(r.Source(c)).Range(1, func(_ store.ID, found *record.Record) bool {
			if fails[record.SubjectOf(found.ID)] {
				hidden++
			} else {
				want[found.ID] = true
			}
			return true
		}))
		eachDocument(r.View.Parts, func(name documentName, _ segment.Doc, _ uint64) { got[name.id] = true })
		if !maps.Equal(got, want) {
			return fmt.Errorf("the documents are %v, and not %v", got, want)
		}
		return nil
	}))
	return hidden
}

func TestFailingRecordsAreHiddenAsEntriesArrive(t *testing.T) {
	warmUp(t)
	for seed := range *seeds {
		synctest.Test(t, func(t *testing.T) {
			h := newHistory(t, uint64(seed))
			c, s, hides, hidden := h.primary.own("books"), h.replica, true, 0
			shapes := s.hideFailing(c, hides)
			for range 50 {
				h.change("books", h.IntN(4), h.IntN(4))
				h.connect()
				switch h.IntN(12) {
				case 0:
					hides = !hides
					s.hideFailing(c, hides)
				case 1:
					s.close()
					s.open()
				case 2, 3, 4:
					s.catchUp()
				}
				hidden += s.checkHidden(c, shapes, hides)
			}
			s.catchUp()
			if faulty := must(s.index.Verify(s.Context())); len(faulty) > 0 || hidden == 0 {
				t.Errorf("verify finds fault with %v, and %d records were hidden", faulty, hidden)
			}
		})
	}
}

func TestASmallChangeOfAContextThatHidesIsFollowed(t *testing.T) {
	s := newSite(t, 1, nil)
	s.change("books", nil, books(0, 400))
	c := s.own("books")
	shapes := s.hideFailing(c, true)
	s.catchUp()
	s.change("books", nil, batchOf(rdf.Triple{S: rdf.IRI(vocabulary + "new"), P: rdf.IRI(dc + "hasPart"), O: rdf.IRI(vocabulary + "untitled")}))
	// A reader's allowance is far less than validating the context would take.
	s.must(s.store.Read(func(snap *store.Snapshot) error {
		r, err := s.index.at(s.Context(), snap, []store.Context{c}, &allowance{100})
		if err == nil {
			r.Close()
		}
		return err
	}))
	if hidden := s.checkHidden(c, shapes, true); hidden != 1 {
		t.Errorf("%d records are hidden", hidden)
	}
}
