package node_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"io"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store/shareddata"
	"github.com/melnode/melnode/store/syntax"
)

func (m member) importContent(context, name string, content io.Reader) {
	m.tb.Helper()
	nettest.Must(m.Owner().Import(m.tb.Context(), node.Import{Context: context, Files: node.FileList(node.File{Name: name, Content: content})}))
}

func exportedWorks(tb testing.TB, r node.Reader, contexts ...string) string {
	tb.Helper()
	var out strings.Builder
	nettest.Must(0, r.ExportWorks(tb.Context(), &out, contexts))
	return out.String()
}

// describedWorks leaves out who describes a work, and what AMB cannot keep: the order of agents, and that a text has no language.
func describedWorks(tb testing.TB, r node.Reader, context string) map[string]apitypes.Work {
	works := map[string]apitypes.Work{}
	for _, id := range nettest.Must(r.Works(tb.Context(), apitypes.WorksQuery{Contexts: []string{context}})).IDs {
		w := nettest.Must(r.Work(tb.Context(), apitypes.WorkQuery{ID: id, CatalogueView: apitypes.CatalogueView{Contexts: []string{context}}})).Work
		w.Origins, w.Sources, w.Members, w.FieldOrigins, w.TextLanguages = nil, nil, nil, nil, nil
		for _, agents := range [][]apitypes.Agent{w.Creator, w.Contributor, w.Publisher} {
			slices.SortFunc(agents, func(a, b apitypes.Agent) int { return cmp.Compare(a.Name, b.Name) })
		}
		// A work of several descriptions lists the values of one after those of another.
		for _, concepts := range [][]apitypes.Concept{w.About, w.LearningResourceType, w.EducationalLevel} {
			slices.SortFunc(concepts, func(a, b apitypes.Concept) int { return cmp.Compare(a.ID, b.ID) })
		}
		slices.Sort(w.Keywords)
		works[id] = w
	}
	return works
}

// importsAgain requires the export of the context "a" to give the same works.
func importsAgain(t *testing.T, m member, least int) {
	t.Helper()
	m.importContent("b", "works.jsonl", strings.NewReader(exportedWorks(t, m.Owner(), "a")))
	got, want := describedWorks(t, m.Owner(), "b"), describedWorks(t, m.Owner(), "a")
	if len(got) != len(want) || len(want) < least {
		t.Errorf("%d works of %d", len(got), len(want))
	}
	for id, w := range want {
		if !reflect.DeepEqual(got[id], w) {
			t.Fatalf("imported again\n%+v, not\n%+v", got[id], w)
		}
	}
}

const variedWorks = `@prefix s: <http://schema.org/> . @prefix d: <http://purl.org/dc/terms/> . @prefix : <https://example.org/> .
	:knots d:title "Knots"@en, "Knoten"@de; d:description "Über Knoten"@de; d:language "gsw", "de"; d:issued "2021"; d:modified "2022-03"; d:identifier "k1";
		d:creator [ a s:Organization; s:name "Sailing Club" ], "Ada Lovelace"; d:license "Free for schools"; d:subject "rope work", :rope; s:keywords "bends";
		d:type "video", "knot board"; s:educationalLevel "deckhand"; d:isPartOf :journal; d:hasPart :bowline .
	:bowline d:title "Bowline"; d:license "MIT"; d:description "A loop", "Holds well"; d:hasPart :loop .
	:loop d:title "Loop" .
	:journal s:name "Journal of Knots" .
	:rope <http://www.w3.org/2004/02/skos/core#prefLabel> "Rope"@en .`

func TestAnExportInAMBImportsAsTheSameWorks(t *testing.T) {
	m := memberOf(t, open(t, t.TempDir(), nil))
	m.importContent("a", "a.ttl", strings.NewReader(variedWorks))
	importsAgain(t, m, 1)
	lines := exportedWorks(t, m.Owner(), "a")
	for line := range strings.Lines(lines) {
		if !json.Valid([]byte(line)) {
			t.Errorf("no JSON: %s", line)
		}
	}
	for _, want := range []string{`{"type":"Organization","name":"Sailing Club"}`, `{"@value":"Knots","@language":"en"}`, `{"@value":"k1"}`} {
		if !strings.Contains(lines, want) {
			t.Errorf("%s is missing from %s", want, lines)
		}
	}

	m.importContent("open", "a.csv", strings.NewReader("url,title\nhttps://example.org/knots,Open knots"))
	nettest.Must(m.Journals().Publish("open", replication.Publication{}))
	if public := exportedWorks(t, m.Public()); strings.Count(public, "\n") != 1 || !strings.Contains(public, "Open knots") || strings.Contains(public, "Club") {
		t.Errorf("the public gets %s", public)
	}
}

func TestDALIAInAMBImportsAsTheSameWorks(t *testing.T) {
	m := memberOf(t, open(t, t.TempDir(), nil))
	m.importPaths(node.Import{Context: "a"}, nettest.Must(filepath.Glob(filepath.Join(shareddata.Path(t, "dalia-oer"), "csv", "*.csv")))...)
	importsAgain(t, m, 380)
}

func TestAControlCharacterDoesNotStopAnExportInXML(t *testing.T) {
	m := memberOf(t, open(t, t.TempDir(), nil))
	m.importContent("a", "a.nt", strings.NewReader(`<urn:a> <urn:x:title> "a\u000Bb\u0001"@en .`))
	var xml, triples bytes.Buffer
	var notes []string
	nettest.Must(0, m.Owner().Export(t.Context(), &xml, node.Export{Format: syntax.RDFXML, Note: func(text string) { notes = append(notes, text) }}))
	nettest.Must(0, m.Owner().Export(t.Context(), &triples, node.Export{Format: syntax.NTriples}))
	if !strings.Contains(xml.String(), ">a\nb\uFFFD<") || len(notes) != 1 || !strings.Contains(notes[0], "<urn:a>") || strings.Contains(triples.String(), "\uFFFD") {
		t.Errorf("%s with the notes %q, and %s", &xml, notes, &triples)
	}
}
