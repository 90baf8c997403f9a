package infer_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/qel/infer"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/storetest"
)

// Each case has just the statements at fault, and of its lists those that name an item.
func TestAClashNamesItsRuleAndTheStoredStatementsAtFault(t *testing.T) {
	const innocent = `ex:z a ex:Z; ex:zz ex:a, 1, "2"^^ex:odd. ex:Z owl:disjointWith ex:Y. ex:zz rdfs:range rdfs:Resource.`
	s := storetest.Open(t)
	for _, c := range [][2]string{
		{"eq-diff1", "ex:a owl:differentFrom ex:c. ex:a owl:sameAs ex:b. ex:c owl:sameAs ex:b."},
		{"eq-diff1", "ex:p a daml:UniqueProperty. ex:a ex:p ex:b, ex:c. ex:b daml:differentIndividualFrom ex:c."},
		{"eq-diff2", "[] a owl:AllDifferent; owl:members (ex:a ex:b). ex:a owl:sameAs ex:b."},
		{"eq-diff3", "[] a owl:AllDifferent; owl:distinctMembers (ex:a ex:b). ex:b owl:sameAs ex:a."},
		{"prp-irp", "ex:p a owl:IrreflexiveProperty, owl:TransitiveProperty. ex:a ex:p ex:b. ex:b ex:p ex:a."},
		{"prp-asyp", "ex:p a owl:AsymmetricProperty, owl:SymmetricProperty. ex:a ex:p ex:b."},
		{"prp-pdw", "ex:p owl:propertyDisjointWith ex:q. ex:a ex:p 1; ex:q 1.0."},
		{"prp-adp", "[] a owl:AllDisjointProperties; owl:members (ex:p ex:q). ex:a ex:p ex:b; ex:q ex:b."},
		{"prp-npa1", "[] owl:sourceIndividual ex:a; owl:assertionProperty ex:p; owl:targetIndividual ex:b. ex:b ex:q ex:a. ex:q owl:inverseOf ex:p."},
		{"prp-npa2", "[] owl:sourceIndividual ex:a; owl:assertionProperty ex:p; owl:targetValue 5. ex:a ex:p 05."},
		{"cls-nothing2", "ex:A rdfs:subClassOf owl:Nothing. ex:a a ex:A."},
		{"cls-com", "ex:A owl:complementOf ex:B. ex:a a ex:A; ex:p ex:b. ex:p rdfs:domain ex:B."},
		{"cls-maxc1", "ex:a a [owl:onProperty ex:p; owl:maxCardinality 0]; ex:p ex:b."},
		{"cls-maxqc1", "ex:a a [owl:onProperty ex:p; owl:maxQualifiedCardinality 0; owl:onClass ex:B]; ex:p ex:b. ex:b a ex:B."},
		{"cls-maxqc2", "ex:a a [owl:onProperty ex:p; owl:maxQualifiedCardinality 0; owl:onClass owl:Thing]; ex:p ex:b."},
		{"cax-dw", "ex:A owl:disjointWith ex:B. ex:C owl:equivalentClass ex:D. ex:D rdfs:subClassOf ex:A. ex:a a ex:B, ex:C."},
		{"cax-adc", "[] a owl:AllDisjointClasses; owl:members (ex:A ex:B). ex:a a ex:A, ex:B."},
		{"disjoint-union", "ex:C owl:disjointUnionOf (ex:A ex:B). ex:a a ex:A, ex:B."},
		{"dt-diff", "ex:p a owl:FunctionalProperty. ex:a ex:p 1, 1e0."},
		{"dt-diff", `ex:a owl:sameAs "x", "y".`},
		{"dt-not-type", "ex:p rdfs:range xsd:byte. ex:a ex:p 128."},
		{"dt-not-type", `ex:a ex:p "soon"^^xsd:dateTime.`},
		{"", `ex:p a owl:FunctionalProperty. ex:a ex:p 1, 1.0, "01"^^xsd:byte. ex:b ex:p "x"^^ex:odd, "y"^^ex:odd.`},
		{"", `ex:p rdfs:range xsd:token. ex:a ex:p "two words", "en"^^xsd:language. ex:q rdfs:range xsd:byte. ex:a ex:q 1.0, ex:b.`},
	} {
		triples := turtle(t, c[1])
		clashes, more, err := infer.Check(owl, alone(t, s, append(turtle(t, innocent), triples...)))
		if c[0] == "" && len(clashes) == 0 && err == nil {
			continue
		}
		want := slices.DeleteFunc(triples, func(t rdf.Triple) bool { return t.P == rdf.RDFRest })
		slices.SortFunc(want, func(a, b rdf.Triple) int { return strings.Compare(a.String(), b.String()) })
		if err != nil || more || len(clashes) != 1 || clashes[0].Rule != c[0] || !slices.Equal(clashes[0].Statements, want) || len(clashes[0].Origins) != 1 {
			t.Errorf("%s %s\n got %s, %v", c[0], c[1], abbreviations.Replace(fmt.Sprint(clashes)), err)
		}
	}
}

func TestACheckSaysThatItStopped(t *testing.T) {
	text := "ex:A owl:disjointWith ex:B. ex:C rdfs:subClassOf ex:A, ex:B."
	for i := range 2 * infer.MaxClashes {
		text += fmt.Sprintf(" ex:i%d a ex:C.", i)
	}
	run := runner(t, load(t, turtle(t, text)))
	if clashes, more, err := infer.Check(owl, run); len(clashes) != infer.MaxClashes || !more || err != nil {
		t.Errorf("%d clashes, %t, %v", len(clashes), more, err)
	}
	if clashes, more, err := infer.Check(rdfs, run); len(clashes) > 0 || more || err != nil {
		t.Errorf("RDFS has no disjoint classes: %d clashes, %t, %v", len(clashes), more, err)
	}
}
