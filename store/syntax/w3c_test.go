package syntax_test

import (
	"maps"
	"strings"
	"testing"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

func TestW3CSuitesPassWhole(t *testing.T) {
	for suite, want := range map[string]map[string]int{
		"rdf-n-triples": {"TestNTriplesPositiveSyntax": 41, "TestNTriplesNegativeSyntax": 29},
		"rdf-n-quads":   {"TestNQuadsPositiveSyntax": 53, "TestNQuadsNegativeSyntax": 34},
		"rdf-turtle":    {"TestTurtleEval": 145, "TestTurtlePositiveSyntax": 74, "TestTurtleNegativeSyntax": 94},
		"rdf-trig":      {"TestTrigEval": 143, "TestTrigPositiveSyntax": 98, "TestTrigNegativeSyntax": 115},
		"rdf-xml":       {"TestXMLEval": 126, "TestXMLNegativeSyntax": 40},
	} {
		t.Run(suite, func(t *testing.T) {
			ran := map[string]int{}
			for _, entry := range syntaxtest.Manifest(t, "rdf/rdf11/"+suite+"/manifest.ttl") {
				ran[entry.Type]++
				t.Run(entry.Name, func(t *testing.T) { runEntry(t, entry) })
			}
			if !maps.Equal(ran, want) {
				t.Errorf("ran %v, want %v", ran, want)
			}
		})
	}
}

func runEntry(t *testing.T, entry syntaxtest.Entry) {
	got, err := syntaxtest.ReadFile(entry.Action.Path(), entry.Action.Value())
	if strings.Contains(entry.Type, "Negative") {
		if place, _ := fault.PlaceOf(err); fault.KindOf(err) != fault.Invalid || place.Line == 0 {
			t.Fatalf("want a refusal with a place, got %v", err)
		}
		return
	}
	if err != nil {
		t.Fatal(err)
	}
	if strings.HasSuffix(entry.Type, "Eval") {
		syntaxtest.Same(t, got, syntaxtest.File(t, entry.Result.Path(), ""))
	}
	for _, format := range syntax.Formats() {
		roundTrip(t, format, got)
	}
}
