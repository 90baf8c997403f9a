package record_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/storetest"
)

func TestCreatorsHaveTheirNames(t *testing.T) {
	t.Parallel()
	cases := [][2]string{
		{`( [ schema:givenName "Zoe"; schema:familyName "Yu" ] :ada "Bo" )`, "[{Zoe Yu } {Ada " + ex + "ada} {Bo }]"},
		{`[ a rdf:Seq; rdf:_10 "Al"; rdf:_9 "Cy" ]`, "[{Cy } {Al }]"},
		{`[ foaf:name "Zoe" ], [ rdf:value "Al" ], :nobody`, "[{ " + ex + "nobody} {Al } {Zoe }]"},
		{`"Ada Lovelace, Felipe Cari&#241;o, Jr., C. Babbage"`, "[{Ada Lovelace } {Felipe Cariño, Jr. } {C. Babbage }]"},
		{`"Lovelace, Ada; Babbage, Charles"`, "[{Lovelace, Ada } {Babbage, Charles }]"},
		{`"Lovelace, Ada King"`, "[{Lovelace, Ada King }]"},
		{`"García Márquez, Gabriel José"`, "[{García Márquez, Gabriel José }]"},
		{`"Vargas Llosa, Jorge Mario Pedro"`, "[{Vargas Llosa, Jorge Mario Pedro }]"},
		{`"Ada Lovelace, Charles Babbage"`, "[{Ada Lovelace } {Charles Babbage }]"},
		{`"Ana Silva, Rui Miguel"`, "[{Ana Silva } {Rui Miguel }]"},
		{`"Du Bois, W. E. B."`, "[{Du Bois, W. E. B. }]"},
		{`"Ministry of Science, Research Unit"`, "[{Ministry of Science, Research Unit }]"},
		{`"Orozco Prado, Lea Sophie : {https://example.org/lea}"`, "[{Orozco Prado, Lea Sophie https://example.org/lea}]"},
		{`"Sailing Club : {organization}"`, "[{Sailing Club }]"},
	}
	text := `:ada foaf:name "Ada" .`
	for i, c := range cases {
		text += fmt.Sprintf(" :r%d dc:creator %s .", i, c[0])
	}
	records := recordsOf(t, record.Default(), turtle(t, text))
	for i, c := range cases {
		expect(t, c[0], records[fmt.Sprint(ex, "r", i)].Creators, c[1])
	}
}

func TestKinds(t *testing.T) {
	t.Parallel()
	records := recordsOf(t, record.Default(), turtle(t, `
		:titled :title "In any vocabulary"; dc:creator :author; dc:subject :topic .
		:named rdfs:label "Knots" . :author schema:name "Ada" . :topic rdfs:label "Ropework" .
		:person a foaf:Person; dcterms:description "Sails" . :scheme a skos:ConceptScheme; dc:title "Subjects" .
		:note oa:hasTarget :titled; dc:creator "Bo" . :joined owl:sameAs :titled .`))
	for name, want := range map[string]record.Kind{
		"titled": record.KindResource, "named": record.KindResource, "author": record.KindAgent, "topic": record.KindConcept,
		"person": record.KindAgent, "scheme": record.KindOther, "note": record.KindAnnotation, "joined": record.KindOther,
	} {
		expect(t, name, records[ex+name].Kind, fmt.Sprint(want))
	}
}

func TestFields(t *testing.T) {
	t.Parallel()
	records := recordsOf(t, record.Default(), turtle(t, `
		:a a :Leaflet; dc:title "Knoten"@DE-at, "Knots\n and  bends"@en; rdfs:label "K"; schema:url <javascript:alert(1)>;
			dc:identifier "https://example.org/knots"; dc:rights "CC BY-SA 4.0"; dcterms:issued "Spring 2024"; dcterms:created "2020-01-01";
			dcterms:modified "2024-02-30", "15.03.2024"; dcterms:isPartOf "Sea Notes"; dc:subject "rope", :sailing; :note "tarred"; :pages 12;
			mn:sourceOrigin <urn:uuid:5f0c6c1e-0000-8000-8000-000000000001>, :nobody; mn:text "no longer valid" .`))
	r := records[ex+"a"]
	expect(t, "names", r.Names, "[{Knoten de-at} {Knots and bends en} {K }]")
	expect(t, "best names", []string{record.Best(r.Names, "de").Value, record.Best(r.Names, "fr").Value}, "[Knoten Knots and bends]")
	expect(t, "URL, dates and venue", []any{r.URL, r.Published, r.Modified, r.Venue}, "[https://example.org/knots 2024 2024-03-15 Sea Notes]")
	expect(t, "facets", []any{r.Licenses, r.Types, r.Subjects}, "[[https://creativecommons.org/licenses/by-sa/4.0/] ["+ex+"Leaflet] [Rope "+ex+"sailing]]")
	expect(t, "source origins", r.SourceOrigins, "[5f0c6c1e-0000-8000-8000-000000000001]")
	if other := fmt.Sprint(r.Other); !strings.Contains(other, "tarred") || strings.Contains(other, "valid") || strings.Contains(other, "rope") {
		t.Errorf("the other texts are %s", other)
	}
}

func TestAHugeDescriptionIsCutAlikeAtEveryNode(t *testing.T) {
	t.Parallel()
	course, essay, title := rdf.IRI(ex+"course"), rdf.IRI(ex+"essay"), rdf.DCTerms.Term("title")
	triples := []rdf.Triple{
		{S: essay, P: title, O: rdf.String("Essay")},
		{S: essay, P: rdf.DCTerms.Term("description"), O: rdf.LangString(strings.Repeat("ä ", 1<<19), "de")},
	}
	for i := range 10_500 {
		triples = append(triples, rdf.Triple{S: course, P: rdf.DCTerms.Term("hasPart"), O: rdf.IRI(fmt.Sprint(ex, i))})
	}
	triples = append(triples, rdf.Triple{S: course, P: title, O: rdf.String("Course")})
	records := recordsOf(t, record.Default(), rdf.BatchOf(triples...))
	c, e := records[course.Value()], records[essay.Value()]
	expect(t, "the course", []any{c.Partial, c.Names, len(c.Parts)}, "[true [{Course }] 9999]")
	if size := len(e.Descriptions[0].Value); !e.Partial || len(e.Names) != 1 || size < 1<<18 || size > 1<<20 {
		t.Errorf("the essay has the names %v and %d bytes", e.Names, size)
	}
	slices.Reverse(triples)
	if other := recordsOf(t, record.Default(), rdf.BatchOf(triples...)); show(other[c.ID]) != show(c) {
		t.Error("other term ids give other parts")
	}
}

func TestARingOfBlankNodesIsReadInPieces(t *testing.T) {
	t.Parallel()
	const size = 150
	batch := new(rdf.Batch)
	for i := range size {
		cell := rdf.Blank(fmt.Sprint("b", i))
		batch.Add(rdf.Triple{S: cell, P: rdf.RDFFirst, O: rdf.String(fmt.Sprint("text", i))})
		batch.Add(rdf.Triple{S: cell, P: rdf.RDFRest, O: rdf.Blank(fmt.Sprint("b", (i+1)%size))})
	}
	records := recordsOf(t, record.Default(), batch)
	expect(t, "alone", []any{len(records), records["_:b7"].Partial, len(records["_:b7"].Other)}, "[150 true 50]")

	batch.Add(rdf.Triple{S: rdf.IRI(ex + "a"), P: rdf.DCTerms.Term("creator"), O: rdf.Blank("b7")})
	records = recordsOf(t, record.Default(), batch)
	expect(t, "under a resource", []any{len(records), len(records[ex+"a"].Creators), records[ex+"a"].Creators[0].Name}, "[1 150 text7]")
}

func TestRangeGoesOnWhereItStopped(t *testing.T) {
	t.Parallel()
	s := storetest.Open(t)
	storetest.Load(t, s, storetest.Context(2, "other"), storetest.Catalogue(500))
	storetest.Load(t, s, catalogue, storetest.Catalogue(5000))
	change(t, s, nil, []rdf.Triple{{S: rdf.IRI(ex + "late"), P: rdf.DCTerms.Term("title"), O: rdf.String("Late")}})
	extracting(t, s, record.Default(), func(x *record.Extractor, _ store.Source) {
		var whole, pieces []store.ID
		must(t, x.Range(0, func(subject store.ID, _ *record.Record) bool {
			whole = append(whole, subject)
			return true
		}))
		for from, before := store.ID(0), -1; len(pieces) > before; from = pieces[len(pieces)-1] + 1 {
			before = len(pieces)
			must(t, x.Range(from, func(subject store.ID, _ *record.Record) bool {
				pieces = append(pieces, subject)
				return len(pieces)%37 != 0
			}))
		}
		if len(whole) < 400 || !slices.IsSorted(whole) || !slices.Equal(whole, pieces) {
			t.Errorf("at once: %v\nin pieces: %v", whole, pieces)
		}
	})
}

func BenchmarkRange(b *testing.B) {
	s := storetest.Open(b)
	storetest.Load(b, s, catalogue, storetest.Catalogue(1_000_000))
	b.ReportAllocs()
	records := 0
	for b.Loop() {
		extracting(b, s, record.Default(), func(x *record.Extractor, _ store.Source) {
			must(b, x.Range(0, func(store.ID, *record.Record) bool {
				records++
				return true
			}))
		})
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(records), "ns/record")
}

func TestCreatorsFollowTheListOfAnImport(t *testing.T) {
	t.Parallel()
	const list = " <" + string(rdf.MN) + "creatorList> "
	records := recordsOf(t, record.Default(), turtle(t, `
		:a dc:creator "Al", "Zoe", "Added", :bo ;`+list+`"Zoe\thttps://example.org/zoe\nRemoved\n`+ex+`bo\nAl" . :bo foaf:name "Bo" .
		:b dc:creator "García Márquez, Wenceslao Xul" ;`+list+`"García Márquez, Wenceslao Xul" .`))
	expect(t, "order", records[ex+"a"].Creators, "[{Zoe https://example.org/zoe} {Bo "+ex+"bo} {Al } {Added }]")
	expect(t, "searched texts", records[ex+"a"].Other, "[]")
	expect(t, "one name", records[ex+"b"].Creators, "[{García Márquez, Wenceslao Xul }]")
}

func TestZoterosAttachmentsAndAFeedsChannelAreNoResources(t *testing.T) {
	t.Parallel()
	records := recordsOf(t, record.Default(), turtle(t, `
		:file a <http://www.zotero.org/namespaces/export#Attachment>; dc:title "Full Text PDF" .
		:feed a <http://purl.org/rss/1.0/channel>; <http://purl.org/rss/1.0/title> "News" .
		:item <http://purl.org/rss/1.0/title> "Knots"; <http://purl.org/rss/1.0/link> "https://example.org/k" .`))
	expect(t, "kinds", []record.Kind{records[ex+"file"].Kind, records[ex+"feed"].Kind, records[ex+"item"].Kind}, "[0 0 1]")
	expect(t, "link", records[ex+"item"].URL, "https://example.org/k")
}
