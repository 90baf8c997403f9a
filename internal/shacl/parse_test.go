package shacl

import (
	"cmp"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/fuzztest"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/storetest"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

// rootWith returns shapes in which ex:S has the target ex:a and the given rules.
func rootWith(t *testing.T, rules string) (*Shapes, error) {
	return Parse(syntaxtest.Turtle(t, prefixes+"ex:S sh:targetNode ex:a ; "+rules+" ."))
}

func selecting(query string) string {
	return `sh:sparql [ sh:select "PREFIX ex: <http://example.org/> ` + query + `" ]`
}

func TestResults(t *testing.T) {
	const (
		chain = `ex:a ex:p ex:b ; ex:name "A" . ex:b ex:p ex:c ; ex:name "B" . ex:c ex:p ex:a .`
		named = `sh:property [ sh:path ex:name ; sh:minCount 1 ]`
		count = `ex:C a sh:ConstraintComponent ; sh:parameter [ sh:path ex:most ] ; sh:propertyValidator [ sh:message "{?n} are more than {$most}." ;
			sh:select "SELECT $this (COUNT(?v) AS ?n) { $this $PATH ?v } GROUP BY $this HAVING (COUNT(?v) > $most)" ]`
	)
	db := storetest.Open(t)
	for _, c := range []struct{ name, rules, data, want string }{
		{"a cycle that conforms", named + `, [ sh:path ex:p ; sh:node ex:S ]`, chain + `ex:c ex:name "C" .`, ""},
		{"a cycle that does not", named + `, [ sh:path ex:p ; sh:node ex:S ]`, chain, `<a>: "p" must meet this rule: it must have the form "S". (<b>)`},
		{"a choice of shapes", `sh:or ( [ sh:class ex:End ; sh:nodeKind sh:IRI ] [ ` + named + ` ] )`, `ex:a ex:p 1 .`,
			`<a>: It must meet one of these rules: it must be of the type End, and it must be an address (IRI); "name" must be given.`},
		{"recursion through sh:or", `sh:or ( [ sh:class ex:End ] [ sh:path ex:p ; sh:minCount 1 ; sh:node ex:S ] ) ; sh:message "Lost."`, `ex:a ex:p ex:b .`, "<a>: Lost."},
		{"a property shape within itself", `sh:property ex:P . ex:P sh:path ex:p ; sh:property ex:P ; sh:not [ sh:hasValue ex:c ]`, chain,
			`<a>: "p" leads to a value that breaks these rules in turn. (<b>)`},
		{"a name and a list", `sh:property [ sh:path ex:p ; sh:name "Colour" ; sh:in ( "red" 1 ) ]`, `ex:a ex:p "red", 1, 01 .`,
			`<a>: "Colour" must be one of "red", "1". ("01"^^<integer>)`},
		{"a year that is none", `sh:property [ sh:path ex:p ; sh:datatype xsd:gYear ]`, `ex:a ex:p "2024"^^xsd:gYear, "soon"^^xsd:gYear .`,
			`<a>: "p" must be a valid value of the datatype gYear. ("soon"^^<gYear>)`},
		{"one value by two paths", `sh:property [ sh:path [ sh:alternativePath ( ex:p ex:q ) ] ; sh:maxCount 1 ]`, `ex:a ex:p 1 ; ex:q 1 .`, ""},
		{"a closed shape", `sh:closed true`, `ex:a ex:p ex:b .`, `<a>: "p" is not among the properties that are allowed here. (<b>)`},
		{"a parameter after a grouping", `sh:property [ sh:path ex:p ; ex:most 1 ] . ` + count, `ex:a ex:p 1, 2 . ex:b ex:p 1, 2, 3 .`, "<a>: 2 are more than 1."},
		{"a limit for each node", `sh:targetNode ex:b ; sh:message "M" ; ` + selecting(`SELECT $this ?value { $this ex:p ?value } ORDER BY ?value LIMIT 1`),
			`ex:a ex:p "1", "2" . ex:b ex:p "3", "4" .`, `<a>: M ("1") <b>: M ("3")`},
		{"$this in a group that runs apart", `sh:message "M" ; ` + selecting(`SELECT $this { ?x ex:p ?y { OPTIONAL { ?y ex:q $this } FILTER (!BOUND(?y) && $this = ex:a) } }`),
			`ex:a ex:p ex:b . ex:b ex:q ex:c .`, "<a>: M"},
		{"a SPARQL target", `sh:target [ sh:select "SELECT ?this { ?this ?p 1 }" ] ; ` + named, `ex:a ex:name "A" . ex:b ex:p 1 . ex:c ex:p 2 .`, `<b>: "name" is missing.`},
	} {
		shapes, err := rootWith(t, c.rules)
		if err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
		results, _ := resultsOf(t, db, shapes, syntaxtest.Turtle(t, c.data))
		var lines []string
		for _, r := range results {
			lines = append(lines, strings.NewReplacer(syntaxtest.Base, "", string(rdf.XSD), "").Replace(r.String()))
		}
		slices.Sort(lines)
		if got := strings.Join(lines, " "); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}

func repeated(n int, format string) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format, i, i+1)
	}
	return text.String()
}

func TestRefusedShapes(t *testing.T) {
	for _, c := range []struct {
		rules string
		kind  fault.Kind
		want  string
	}{
		{`sh:property [ sh:path ex:p ; sh:minCount "one" ]`, fault.Invalid, "the shape for <http://example.org/p> in <http://example.org/S>: sh:minCount must be a whole number"},
		{`sh:minCount 1`, fault.Invalid, "needs a sh:path"},
		{`sh:property [ sh:class ex:C ]`, fault.Invalid, "needs a sh:path"},
		{`sh:property [ sh:path "p" ]`, fault.Invalid, "neither an IRI"},
		{`sh:path _:p . _:p sh:inversePath _:p`, fault.Invalid, "contains itself"},
		{`sh:in ex:a`, fault.Invalid, "must be a list"},
		{`sh:in _:l . _:l rdf:first 1 ; rdf:rest _:l`, fault.Invalid, "must be a list"},
		{`sh:pattern "(("`, fault.Invalid, "no regular expression"},
		{`sh:nodeKind sh:URI`, fault.Invalid, "six kinds"},
		{`sh:property [ sh:path ex:p ; sh:mincount 1 ]`, fault.Invalid, "sh:minCount"},
		{`sh:not ex:S`, fault.Invalid, "refers to itself"},
		{`sh:property [ sh:path ex:p ; sh:qualifiedValueShape [ sh:node ex:S ] ; sh:qualifiedMinCount 1 ]`, fault.Invalid, "refers to itself"},
		{`sh:target [ a ex:Other ]`, fault.Invalid, "needs a sh:select"},
		{`sh:entailment ex:RDFS`, fault.Invalid, "only what is stated"},
		{selecting(`SELECT $this {`), fault.Invalid, "in its SPARQL query"},
		{selecting(`ASK {}`), fault.Invalid, "of the form SELECT"},
		{`sh:node ex:s0 ` + repeated(maxShapes, ". ex:s%d sh:node ex:s%d "), fault.Limit, "more than 10000 shapes"},
		{`sh:property ex:s0 ` + repeated(40, ". ex:s%d sh:path ex:p ; sh:property ex:s%d ") + ". ex:s40 sh:path ex:p", fault.Limit, "nested more than 32"},
		{`sh:property ex:a0 ` + repeated(25, ". ex:a%[1]d sh:path ex:p ; sh:property ex:a%[2]d, ex:b%[2]d . ex:b%[1]d sh:path ex:p ; sh:property ex:a%[2]d, ex:b%[2]d ") +
			". ex:a25 sh:path ex:p . ex:b25 sh:path ex:p", fault.Limit, "20000 constraints"},
		{repeated(600, "sh:node ex:big, [ sh:node ex:big ; ex:n %d%d ] ; ") + "a ex:C . ex:big sh:in (" + repeated(500, "%d %d ") + ")", fault.Limit, "members of lists"},
		{selecting(`SELECT $this {} #` + strings.Repeat("x", maxQueryText)), fault.Limit, "1 MiB of SPARQL"},
	} {
		if _, err := rootWith(t, c.rules); fault.KindOf(err) != c.kind || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.100s: got %v, want %q", c.rules, err, c.want)
		}
	}
	if _, err := Parse(make([]rdf.Triple, MaxTriples+1)); fault.KindOf(err) != fault.Limit {
		t.Errorf("too many statements: got %v", err)
	}
}

// FuzzShapes validates each text against itself, which makes its shapes meet its statements.
func FuzzShapes(f *testing.F) {
	seeds := []string{string(basicText), string(ambText)}
	for seed := range uint64(8) {
		d := dice{rand.New(rand.NewPCG(seed, 19))}
		const more = "@prefix ex: <http://example.org/> . @prefix rdf: <" + string(rdf.RDF) + "> . @prefix rdfs: <" + string(rdf.RDFS) + "> .\n"
		seeds = append(seeds, more+d.shapes()+d.fill(strings.Repeat("%", 12), d.statement))
	}
	db, budget := storetest.Open(f), engine.Budget{Time: time.Second, Memory: 64 << 20}
	fuzztest.Text(f, seeds, func(t *testing.T, text string) {
		shapes, err := Read(strings.NewReader(text), syntax.Options{Format: syntax.Turtle})
		if fuzztest.Refused(t, err) {
			return
		}
		shapes.Forms()
		withSource(t, db, shapes.Triples(), func(src store.Source) {
			report := NewReportWriter(io.Discard, syntax.Turtle)
			fuzztest.Refused(t, cmp.Or(shapes.Validate(t.Context(), src, budget, report.Write), report.Close()))
			unchanged := shapes.Compare(budget, func(Result) error { return nil })
			fuzztest.Refused(t, unchanged.Changed(t.Context(), States{src, src}, rdf.BatchOf(shapes.Triples()...)))
		})
	})
}
