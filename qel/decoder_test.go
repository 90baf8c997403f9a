package qel_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

const turtlePrologue = `@prefix qel: <http://www.edutella.org/qel#> .
@prefix edu: <http://www.edutella.org/edutella#> .
@prefix mn: <https://github.com/melnode/melnode/ns#> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix dc: <http://purl.org/dc/elements/1.1/> .
@prefix : <#> .
`

func exampleXML(title string) string {
	return `<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"
  xmlns:edu="http://www.edutella.org/edutella#" xmlns:dc="http://purl.org/dc/elements/1.1/">
  <edu:QEL1Query rdf:ID="query"><edu:hasVariable rdf:resource="#X"/></edu:QEL1Query>
  <edu:Variable rdf:ID="X"><dc:title>` + title + `</dc:title></edu:Variable>
</rdf:RDF>`
}

// documents maps Turtle to the text that means the same.
var documents = map[string]string{
	`:X a qel:Variable. :T a qel:Variable. :N a qel:Variable.
	 :q a qel:Query; qel:resultVariables [ a rdf:Seq; rdf:_2 :X; rdf:_1 :N ];
	   qel:rule [ a qel:Rule;
	     qel:head [ a qel:QueryLiteral; qel:predicate :titled; qel:arguments [ rdf:_1 :X; rdf:_2 :T ] ];
	     qel:literal [ a qel:StatementLiteral; rdf:subject :X; rdf:predicate dc:title; rdf:object :T ] ];
	   qel:literal [ qel:predicate :titled; qel:arguments (:X :T) ],
	     [ qel:predicate qel:like; qel:arguments (:T "%draft%"); qel:negated "true" ];
	   qel:outerJoinLiteral [ rdf:subject :X; rdf:predicate dc:description; rdf:object :N ].`: `
	titled(X, T) :- dc:title(X, T). ?(N, X) - titled(X, T), -like(T, "%draft%"), dc:description*(X, N)`,

	`:X a qel:Variable. [] a qel:Query; qel:literal [ qel:predicate dc:title; qel:arguments (:X "a") ].`: `?- dc:title(X, "a")`,

	`<urn:a:X> a qel:Variable. <urn:b:X> a qel:Variable.
	 [] a qel:Query; qel:literal [ rdf:subject <urn:a:X>; rdf:predicate dc:relation; rdf:object <urn:b:X> ].`: `?- dc:relation(X, X_2)`,

	`:q a edu:Query; edu:hasVariable :B, :T. :B a edu:Variable, dc:Book; rdfs:label "B"; dc:title :T.`: `
	?(B, T) - rdf:type(B, dc:Book), dc:title(B, T)`,

	`:q a edu:QEL1Query; edu:hasVariable :X. :X dc:creator [ rdfs:label "Ada" ]; rdfs:label "Notes".`: `
	?(X) - dc:creator(X, B), rdfs:label(X, "Notes"), rdfs:label(B, "Ada")`,

	`:q a edu:Query; edu:hasVariable :T. <urn:x:book> dc:title :T.`: `?(T) - dc:title(<urn:x:book>, T)`,
}

func TestRDFMeansWhatItsTextMeans(t *testing.T) {
	for document, text := range documents {
		if got, want := mustParse(t, turtlePrologue+document).String(), mustParse(t, text).String(); got != want {
			t.Errorf("%s\n got %swant %s", document, got, want)
		}
	}
	for _, start := range []string{"", "\n", "<?xml version='1.0'?>\n", "<!-- books -->"} {
		if got := mustParse(t, start+exampleXML("a")).String(); got != "?(X) - dc:title(X, \"a\").\n" {
			t.Errorf("after %q: %s", start, got)
		}
	}
}

func TestMalformedRDFIsRefusedWithItsCause(t *testing.T) {
	const query = `:X a qel:Variable. :q a qel:Query; qel:literal :l. :l rdf:subject :X; rdf:predicate dc:title`
	for document, want := range map[string]string{
		`:a dc:title "a".`:                                         "must hold one qel:Query",
		`:a a qel:Query. :b a edu:Query.`:                          "holds 2",
		`:q a qel:Query.`:                                          "asks nothing",
		query + `.`:                                                "<#l> lacks rdf:object",
		query + `; rdf:object 1, 2.`:                               "2 values for rdf:object",
		query + `; rdf:object :Y.`:                                 "<#Y> is neither a declared variable nor absolute",
		query + `; rdf:object 1; qel:negate true.`:                 "qel:negate, which means nothing",
		query + `; rdf:object 1; qel:negated "yes".`:               "must be true or false",
		query + `; rdf:object 1. :q mn:limit -1.`:                  "must be a whole number",
		query + `; rdf:object 1. :X dc:creator "a".`:               "no edu:Query lists that variable",
		query + `; rdf:object 1. :q qel:resultVariables (dc:a).`:   "is no variable",
		query + `; rdf:object 1. :q qel:resultVariables :X.`:       "where an rdf:Seq belongs",
		query + `; rdf:object 1. :q mn:orderBy [ rdf:_2 :X ].`:     "without gaps",
		query + `; rdf:object [ a mn:StoredNode; rdfs:label "" ].`: "mn:StoredNode",

		`:q a qel:Query; qel:literal [ qel:predicate "like"; qel:arguments () ].`:                          "needs an IRI",
		`:q a qel:Query; qel:literal [ qel:predicate qel:like; qel:arguments (1) ].`:                       "takes 2 arguments",
		`:q a qel:Query; qel:literal [ qel:predicate :p; qel:arguments :l ]. :l rdf:first 1; rdf:rest :l.`: "has no end",
	} {
		_, err := qel.Parse(turtlePrologue+document, "q.ttl")
		if fault.KindOf(err) == fault.Internal || !strings.HasPrefix(err.Error(), "q.ttl: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\nwant %q, got %v", document, want, err)
		}
	}
}

func TestRDFCannotGrowWithoutBound(t *testing.T) {
	shared := ":l qel:predicate :p; qel:arguments (" + strings.Repeat("1 ", 2000) + ").\n"
	for i := range 2000 {
		shared += fmt.Sprintf(":q qel:rule :r%d. :r%d qel:head :l.\n", i, i)
	}
	for name, document := range map[string]string{
		"shared nodes": shared + ":q a qel:Query; qel:literal :l.",
		"nesting":      ":q dc:a " + strings.Repeat("[ dc:a ", 201) + "1" + strings.Repeat("]", 201) + ".",
	} {
		if _, err := qel.Parse(turtlePrologue+document, ""); fault.KindOf(err) != fault.Limit {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAResultSetLeavesAGapForAnUnboundColumn(t *testing.T) {
	var text strings.Builder
	w := qel.NewResultWriter([]string{"X", "T"}, func(t rdf.Triple) error {
		text.WriteString(t.String() + "\n")
		return nil
	})
	if err := errors.Join(w.Write([]rdf.Term{rdf.Blank("b1"), rdf.String("a")}), w.Write([]rdf.Term{{}, rdf.String("b")}), w.Close()); err != nil {
		t.Fatal(err)
	}
	got := strings.NewReplacer("<"+string(rdf.RDF), "", "<"+string(rdf.QEL), "", "<http://www.w3.org/2000/01/rdf-schema#", "",
		">", "", "_:qel-result-", "", " .\n", "; ").Replace(text.String())
	const want = `1 type Variable; 1 label "X"; 2 type Variable; 2 label "T"; 3 type Seq; 3 _1 1; 3 _2 2; ` +
		`4 type ResultSet; 4 resultVariables 3; 5 type Seq; 5 _1 _:b1; 5 _2 "a"; 4 result 5; 6 type Seq; 6 _2 "b"; 4 result 6; `
	if got != want {
		t.Errorf(" got %s\nwant %s", got, want)
	}
	if w.Write(nil) == nil {
		t.Error("a row of the wrong width was taken")
	}
}

func TestAResultSetStopsAtTheFirstError(t *testing.T) {
	full, calls := errors.New("full"), 0
	w := qel.NewResultWriter(nil, func(rdf.Triple) error { calls++; return full })
	if !errors.Is(w.Write(nil), full) || !errors.Is(w.Close(), full) || calls != 1 {
		t.Errorf("%d calls, and then %v", calls, w.Close())
	}
}
