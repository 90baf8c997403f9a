package shacl

import (
	"bytes"
	"cmp"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/shareddata"
	"github.com/melnode/melnode/store/storetest"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

const sht rdf.Namespace = "http://www.w3.org/ns/shacl-test#"

var testContext = storetest.Context(1, "data")

// withSource calls fn with a source of some triples, which the store does not keep.
func withSource(tb testing.TB, db *store.Store, triples []rdf.Triple, fn func(store.Source)) {
	tb.Helper()
	err := db.Read(func(snap *store.Snapshot) error {
		editor := snap.Overlay().Edit(testContext)
		err := editor.Add(rdf.BatchOf(triples...))
		fn(editor.Source())
		return err
	})
	if err != nil {
		tb.Fatal(err)
	}
}

func fileGraph(t *testing.T, iri rdf.Term) *graph {
	address, err := url.Parse(iri.Value())
	if err != nil {
		t.Fatal(err)
	}
	return newGraph(syntaxtest.Triples(syntaxtest.File(t, address.Path, iri.Value())))
}

func TestTheW3CSuite(t *testing.T) {
	top, err := filepath.Abs(shareddata.Path(t, "w3c-shacl-tests", "manifest.ttl"))
	if err != nil {
		t.Fatal(err)
	}
	db, approved := storetest.Open(t), 0
	for files := []rdf.Term{rdf.IRI("file://" + top)}; len(files) > 0; files = files[1:] {
		manifest := fileGraph(t, files[0])
		files = append(files, manifest.values(files[0], syntaxtest.MF.Term("include"))...)
		entries, _ := manifest.list(manifest.first(files[0], syntaxtest.MF.Term("entries")))
		for _, entry := range entries {
			if manifest.first(entry, syntaxtest.MF.Term("status")) == sht.Term("approved") {
				approved++
			}
			_, name, _ := strings.Cut(entry.Value(), "w3c-shacl-tests/")
			t.Run(name, func(t *testing.T) { runEntry(t, db, manifest, entry) })
		}
	}
	if approved != 120 {
		t.Errorf("the manifest has %d approved tests, and had 120", approved)
	}
}

// runEntry validates all nodes, then all by name, and then a few at a time. Each is compiled in another way.
func runEntry(t *testing.T, db *store.Store, manifest *graph, entry rdf.Term) {
	action, expected := manifest.first(entry, syntaxtest.MF.Term("action")), manifest.first(entry, syntaxtest.MF.Term("result"))
	data, shapesGraph := fileGraph(t, manifest.first(action, sht.Term("dataGraph"))), fileGraph(t, manifest.first(action, sht.Term("shapesGraph")))
	shapes, err := Parse(shapesGraph.triples)
	if expected == sht.Term("Failure") {
		if fault.KindOf(err) != fault.Invalid {
			t.Fatalf("got %v, want a failure", err)
		}
		return
	}
	if err != nil {
		t.Fatal(err)
	}
	var nodes []rdf.Term
	for _, triple := range slices.Concat(data.triples, shapesGraph.triples) {
		nodes = append(nodes, triple.S, triple.O)
	}
	slices.SortFunc(nodes, rdf.Term.Compare)
	nodes = slices.Compact(nodes)
	want := reportOf(manifest, expected, nil)
	withSource(t, db, data.triples, func(src store.Source) {
		sameReport(t, want, func(yield func(Result) error) error { return shapes.Validate(t.Context(), src, engine.Budget{}, yield) })
		sameReport(t, want, func(yield func(Result) error) error {
			return shapes.ValidateNodes(t.Context(), src, engine.Budget{}, nodes, yield)
		})
		sameReport(t, want, func(yield func(Result) error) (err error) {
			for few := range slices.Chunk(nodes, maxOutlines) {
				err = cmp.Or(err, shapes.ValidateNodes(t.Context(), src, engine.Budget{}, few, yield))
			}
			return err
		})
	})
}

func sameReport(t *testing.T, want []rdf.Triple, validate func(func(Result) error) error) {
	var text bytes.Buffer
	w := NewReportWriter(&text, syntax.Turtle)
	if err := validate(w.Write); err != nil {
		t.Fatal(err)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	got := newGraph(syntaxtest.Triples(syntaxtest.Parse(t, syntax.Turtle, text.String())))
	// The suite compares only those messages that it expects.
	isExpected := func(message rdf.Term) bool {
		return slices.ContainsFunc(want, func(t rdf.Triple) bool { return t.P == sh("resultMessage") && t.O == message })
	}
	report := got.holders(rdf.RDFType, sh("ValidationReport"))[0]
	syntaxtest.Same(t, syntaxtest.Quads(reportOf(got, report, isExpected)), syntaxtest.Quads(want))
}

// reportOf returns the statements of a report, its results and their paths. Each use of a path gets its own nodes.
func reportOf(g *graph, report rdf.Term, keepsMessage func(rdf.Term) bool) (triples []rdf.Triple) {
	var copyOf func(node rdf.Term, isPath bool) rdf.Term
	copies := 0
	copyOf = func(node rdf.Term, isPath bool) rdf.Term {
		if isPath && node.Kind() != rdf.KindBlank {
			return node
		}
		copies++
		made := rdf.Blank("copy" + rdf.Integer(copies).Value())
		for _, p := range g.predicates[node] {
			for _, o := range g.values(node, p) {
				switch {
				case p == sh("resultMessage") && keepsMessage != nil && !keepsMessage(o):
					continue
				case p == sh("result"):
					o = copyOf(o, false)
				case p == sh("resultPath") || isPath:
					o = copyOf(o, true)
				}
				triples = append(triples, rdf.Triple{S: made, P: p, O: o})
			}
		}
		return made
	}
	copyOf(report, false)
	return triples
}
