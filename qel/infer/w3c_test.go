package infer_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/infer"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/shareddata"
	"github.com/melnode/melnode/store/storetest"
)

// undecided has the cases whose conclusion the RL rules do not derive, and why.
var undecided = map[string]string{
	"DisjointClasses-001":                      newNode,
	"DisjointClasses-003":                      newNode,
	"New-Feature-ObjectQCR-002":                newNode,
	"WebOnt-I5.5-005":                          newNode,
	"New-Feature-DisjointDataProperties-002":   difference,
	"New-Feature-DisjointObjectProperties-001": difference,
	"New-Feature-DisjointObjectProperties-002": difference,
	"owl2-rl-rules-fp-differentFrom":           difference,
	"owl2-rl-rules-ifp-differentFrom":          difference,
	"WebOnt-differentFrom-001":                 difference,
	"WebOnt-I5.8-006":                          datatypes,
	"WebOnt-I5.8-008":                          datatypes,
	"WebOnt-I5.8-009":                          datatypes,
	"WebOnt-I4.6-005-Direct":                   annotation,
	"WebOnt-equivalentClass-008-Direct":        annotation,
	"chain2trans1":                             "no rule concludes that a property is transitive",
	"New-Feature-ReflexiveProperty-001":        "there is no rule for reflexive properties",
}

const (
	newNode    = "the conclusion has a class expression that the premise lacks, and no rule makes a node"
	difference = "no rule concludes that two individuals differ"
	datatypes  = "no rule compares the values of two datatypes"
	annotation = "it holds only in the direct semantics, which ignores annotations"
)

// restated has the premises that the suite has only in the functional syntax, and
// the ontology that one case imports.
var restated = map[string]string{
	"functionality-clash": `ex:age a owl:FunctionalProperty.
		ex:a a [owl:onProperty ex:age; owl:hasValue 18], [owl:onProperty ex:age; owl:hasValue 19].`,
	"Plus_and_Minus_Zero_are_Distinct": `ex:n a owl:FunctionalProperty. ex:a ex:n "+0.0"^^xsd:float, "-0.0"^^xsd:float.`,
	"string-integer-clash":             `ex:age rdfs:range xsd:integer. ex:a a [owl:onProperty ex:age; owl:hasValue "aString"].`,
	"WebOnt-imports-011": `@prefix i: <http://www.w3.org/2002/03owlt/imports/support011-A#>.
		i:Man rdfs:subClassOf i:Mortal. i:Mortal a owl:Class.`,
}

func TestOWL2RLCases(t *testing.T) {
	dir := shareddata.Path(t, "owl2-rl-tests")
	lines := strings.Split(strings.TrimSpace(string(must(os.ReadFile(dir+"/index.tsv")))), "\n")[1:]
	if len(lines) != 69 {
		t.Fatalf("the suite has %d cases", len(lines))
	}
	s := storetest.Open(t)
	for _, line := range lines {
		columns := strings.Split(line+"\t", "\t")
		id, kinds := columns[0], columns[1]
		t.Run(id, func(t *testing.T) {
			part := func(name string) []rdf.Triple { return files(t, fmt.Sprintf("%s/cases/%s.%s.rdf", dir, id, name)) }
			premise := turtle(t, restated[id])
			if columns[3] != "" {
				premise = append(premise, part("premise")...)
			}
			run := alone(t, s, premise)
			clashes, _, err := infer.Check(owl, run)
			if err != nil || len(clashes) > 0 != strings.Contains(kinds, "Inconsistency") {
				t.Errorf("it is a %s, and has the clashes %v, %v", kinds, clashes, err)
			}
			if strings.Contains(kinds, "Negative") && follows(t, run, part("nonconclusion")) {
				t.Error("the non-conclusion follows")
			}
			if strings.Contains(kinds, "Positive") && follows(t, run, part("conclusion")) != (undecided[id] == "") {
				t.Errorf("whether the conclusion follows is not as listed: %q", undecided[id])
			}
		})
	}
}

// follows reports whether a graph is entailed, but for its ontology header.
func follows(t *testing.T, run engine.Runner, conclusion []rdf.Triple) bool {
	var query algebra.Rule
	var join algebra.Join
	variables := map[rdf.Term]algebra.Var{}
	arg := func(term rdf.Term) algebra.Arg {
		if term.Kind() != rdf.KindBlank {
			return algebra.Arg{Term: term}
		}
		if variables[term] == 0 {
			query.Names = append(query.Names, term.Value())
			variables[term] = algebra.Var(len(query.Names))
		}
		return algebra.Arg{Var: variables[term]}
	}
	for _, triple := range conclusion {
		if triple.O != rdf.OWL.Term("Ontology") {
			join = append(join, algebra.Scan{S: arg(triple.S), P: arg(triple.P), O: arg(triple.O)})
		}
	}
	query.Body = []algebra.Node{join, algebra.Slice{Limit: 1}}
	return len(entailed(t, run, owl, &algebra.Program{Query: query})) > 0
}
