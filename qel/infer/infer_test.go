package infer_test

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/infer"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/shareddata"
	"github.com/melnode/melnode/store/storetest"
)

func TestWhatIsEntailed(t *testing.T) {
	s := storetest.Open(t)
	for _, c := range []struct {
		name              string
		o                 infer.Options
		data, query, want string
	}{
		{"RDFS has no OWL", rdfs, "ex:p owl:inverseOf ex:q. ex:a ex:p ex:b.", "?- ex:q(X, Y)", ""},
		{"the axiomatic rules", rdfs, "ex:a ex:p ex:b; a ex:C.", "?- rdf:type(ex:p, A), rdf:type(ex:C, B)",
			"rdf:Property rdfs:Class, rdf:Property rdfs:Resource, rdfs:Resource rdfs:Class, rdfs:Resource rdfs:Resource"},
		{"containers", rdfs, "ex:s a rdf:Seq; rdf:_1 ex:a; rdf:_22 ex:b.", "?(X) - rdfs:member(S, X), rdf:type(S, rdfs:Container)", "ex:a, ex:b"},
		{"no literal is a subject", owl, `ex:p rdfs:range ex:C; owl:inverseOf ex:q. ex:a ex:p "x", ex:b.`, "?- rdf:type(X, ex:C), ex:q(Y, _)", "ex:b ex:b"},
		{"no blank node is a property", owl, "ex:p rdfs:subPropertyOf [owl:inverseOf ex:q]. ex:a ex:p ex:b.", "?- s(ex:a, P, ex:b), s(ex:b, Q, ex:a)", "ex:p ex:q"},
		{"a quad is a stored one", owl, "ex:p rdfs:subPropertyOf ex:q. ex:a ex:p ex:b.", "?(P) - mn:quad(ex:a, P, ex:b, C)", "ex:p"},
		{"negation and the query's own rules", owl, "ex:B rdfs:subClassOf ex:C. ex:a a ex:A. ex:b a ex:A, ex:B.",
			"c(X) :- rdf:type(X, ex:C). ?- rdf:type(X, ex:A), -c(X)", "ex:a"},
		{"a literal stands for no other", owl, `ex:p a owl:FunctionalProperty. ex:a ex:p "x", "y". ex:b ex:q "x".`, "?- ex:q(ex:b, V)", `"x"`},
		{"a value in a datatype", owl, `ex:R owl:onProperty ex:p; owl:someValuesFrom xsd:byte. ex:a ex:p 5.0. ex:b ex:p 500, 5e0, 5.5, "5".`, "?- rdf:type(X, ex:R)", "ex:a"},
		{"a value however it is spelled", owl, `ex:R owl:onProperty ex:p; owl:hasValue 7. ex:a ex:p "007"^^xsd:int. ex:b ex:p 7e0.`, "?- rdf:type(X, ex:R)", "ex:a"},
		{"only a cardinality of one unites", owl, "ex:R owl:onProperty ex:p; owl:maxCardinality 2. ex:a a ex:R; ex:p ex:b, ex:c.", "?- owl:sameAs(ex:b, X)", "ex:b"},
		{"a chain of three", owl, "ex:r owl:propertyChainAxiom (ex:p ex:q ex:p). ex:a ex:p ex:b. ex:b ex:q ex:c. ex:c ex:p ex:d.", "?- ex:r(X, Y)", "ex:a ex:d"},
		{"a list that is empty, forks or never ends", owl, `ex:A owl:intersectionOf (), _:l, _:m. ex:a a ex:B, ex:C.
			_:l rdf:first ex:B; rdf:rest _:l. _:m rdf:first ex:B; rdf:rest rdf:nil, (ex:C).`, "?- rdf:type(X, ex:A)", ""},
		{"classes that a key makes the same", owl, "ex:id a owl:InverseFunctionalProperty. ex:A ex:id 1. ex:B ex:id 1; rdfs:subClassOf ex:C. ex:a a ex:A.", "?- rdf:type(X, ex:C)", "ex:a"},
		{"a wide hierarchy with a cycle", owl, `ex:A owl:unionOf (ex:B ex:C ex:D ex:E ex:F ex:G ex:H ex:I). ex:J owl:equivalentClass ex:B. ex:K rdfs:subClassOf ex:C.
			ex:kind rdfs:subPropertyOf rdf:type. ex:p rdfs:range ex:K. ex:a a ex:J; ex:p ex:b. ex:c ex:kind ex:I; owl:sameAs ex:d. ex:e ex:kind ex:Z.`,
			"?- rdf:type(X, ex:A)", "ex:a, ex:b, ex:c, ex:d"},
		{"DAML+OIL", owl, `ex:A daml:sameClassAs [daml:onProperty ex:p; daml:hasClass daml:Thing]. ex:q daml0:samePropertyAs ex:p.
			ex:q a daml:UnambiguousProperty. ex:a ex:q ex:v; ex:r ex:w. ex:b ex:p ex:v.`, "?- rdf:type(X, ex:A), ex:r(X, _)", "ex:a, ex:b"},
		{"DAML+OIL's lists and counts", owl, `ex:A daml:intersectionOf [daml:first ex:B; daml:rest daml:nil];
			daml:subClassOf [daml:onProperty ex:p; daml:maxCardinality "1"]. ex:a a ex:B; ex:p ex:b, ex:c.`, "?- owl:sameAs(ex:b, X)", "ex:b, ex:c"},
		{"a query in DAML+OIL", owl, "ex:p a owl:TransitiveProperty. ex:q a daml:TransitiveProperty.", "?- rdf:type(X, daml:TransitiveProperty)", "ex:p, ex:q"},
		{"premises", infer.Options{Regime: infer.OWL, Triples: turtle(t, "ex:b a ex:A. ex:B daml:subClassOf ex:C.")},
			"ex:A rdfs:subClassOf ex:B. ex:a a ex:B.", "?- rdf:type(X, ex:C)", "ex:a, ex:b"},
		{"premises without a regime", infer.Options{Triples: turtle(t, "ex:b a ex:B.")}, "ex:A rdfs:subClassOf ex:B. ex:a a ex:A.", "?- rdf:type(X, ex:B)", "ex:b"},
		{"a further rule", infer.Options{Regime: infer.OWL, Rules: []infer.Rule{
			infer.NewRule("kind", "?p a owl:ReflexiveProperty | ?x ?p ?y -> ?x ?p ?z", func(v func(string) algebra.Arg) []algebra.Node {
				return []algebra.Node{algebra.Extend{Var: v("z").Var, Value: v("x")}}
			}),
		}}, "ex:p a owl:ReflexiveProperty; rdfs:subPropertyOf ex:q. ex:a ex:p ex:b.", "?- ex:q(X, Y)", "ex:a ex:a, ex:a ex:b"},
	} {
		if got := answer(t, alone(t, s, turtle(t, c.data)), c.o, c.query); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestOriginsAreThoseOfDataAndSchema(t *testing.T) {
	s := load(t, turtle(t, "ex:a ex:p ex:b."), turtle(t, "ex:p rdfs:domain ex:A."), turtle(t, "ex:A owl:sameAs ex:B."),
		turtle(t, "ex:C owl:intersectionOf (ex:B)."), turtle(t, "ex:Z rdfs:subClassOf ex:C. ex:q rdfs:domain ex:A."))
	p := program("?- rdf:type(X, ex:C)")
	p.Origins = true
	rows := entailed(t, runner(t, s), owl, p)
	if len(rows) != 1 || len(rows[0].Origins) != 4 || slices.Contains(rows[0].Origins, storetest.Context(5, "c").Origin) {
		t.Errorf("got %v, want one row of the first four origins", rows)
	}
}

func TestOnlyTheContextsThatAreReadCount(t *testing.T) {
	s := load(t, turtle(t, "ex:a a ex:A. ex:A rdfs:subClassOf ex:B."), turtle(t, "ex:b a ex:A. ex:B rdfs:subClassOf ex:C."))
	const query = "?- rdf:type(X, C), qel:like(C, 'http://example.org/%')"
	first := storetest.Context(1, "c")
	hidden := answer(t, runner(t, s, first), owl, query)
	narrowed := answer(t, runner(t, s), infer.Options{Regime: infer.OWL, Graphs: []rdf.Term{first.IRI()}}, query)
	if want := "ex:a ex:A, ex:a ex:B"; hidden != want || narrowed != want {
		t.Errorf("got %q and %q, want %q", hidden, narrowed, want)
	}
}

func TestAQueryThatNothingConcludesStaysAsItIsAfterOneReading(t *testing.T) {
	run, runs := runner(t, load(t, turtle(t, "ex:A rdfs:subClassOf ex:B. ex:p a owl:TransitiveProperty; rdfs:range ex:B."))), 0
	p := program("?- rdf:type(X, ex:A), ex:q(X, Y)")
	rewritten := must(infer.Rewrite(p, owl, func(p *algebra.Program, yield func(engine.Row) error) error {
		runs++
		// Across the network, a peer that gets no bindings would send all it has.
		if scans := must(engine.New(p)).Scans(); slices.ContainsFunc(scans, func(s algebra.Scan) bool { return s.P.Term.IsZero() && s.O.Term.IsZero() }) {
			t.Error("reading the schema matches every statement")
		}
		return run(p, yield)
	}))
	if !reflect.DeepEqual(rewritten, p) || runs != 1 {
		t.Errorf("after %d runs: %+v", runs, rewritten)
	}
}

// reads counts the quads that scanners return.
type reads struct {
	store.Source
	quads *int
}

type countingScanner struct {
	store.Scanner
	quads *int
}

func (r reads) Scanner() store.Scanner { return countingScanner{r.Source.Scanner(), r.quads} }

func (s countingScanner) Read(buf []store.Quad) (int, error) {
	n, err := s.Scanner.Read(buf)
	*s.quads += n
	return n, err
}

func TestAQuestionAboutOneResourceReadsLittle(t *testing.T) {
	var data strings.Builder
	for i := range 5000 {
		fmt.Fprintf(&data, "ex:i%d a ex:A; ex:in ex:i%d; ex:id %d; owl:sameAs ex:twin%d.\n", i, i/4, i, i)
	}
	s := load(t, turtle(t, data.String()+`ex:in a owl:TransitiveProperty; rdfs:domain ex:Part. ex:id a owl:InverseFunctionalProperty.
		ex:C owl:intersectionOf (ex:A [owl:onProperty ex:in; owl:someValuesFrom ex:A]).`))
	for query, want := range map[string]int{"?- ex:in(ex:twin4000, X)": 12, "?- rdf:type(ex:i4000, C), C = ex:C": 1} {
		quads := 0
		rows := entailed(t, func(p *algebra.Program, yield func(engine.Row) error) error {
			return s.Read(func(snap *store.Snapshot) error {
				return engine.Run(t.Context(), reads{snap.Source(snap.Contexts()), &quads}, must(engine.New(p)), engine.Budget{}, yield)
			})
		}, owl, program(query))
		if len(rows) != want || quads > 2500 {
			t.Errorf("%s: %d rows from %d quads, want %d from few", query, len(rows), quads, want)
		}
	}
}

func TestErrorsComeThrough(t *testing.T) {
	broken := errors.New("broken")
	run := func(*algebra.Program, func(engine.Row) error) error { return broken }
	if _, err := infer.Rewrite(program("?- ex:p(X, Y)"), owl, run); !errors.Is(err, broken) {
		t.Errorf("a rewrite: %v", err)
	}
	if _, _, err := infer.Check(owl, run); !errors.Is(err, broken) {
		t.Errorf("a check: %v", err)
	}
	if _, _, err := infer.Check(infer.Options{Regime: "dl"}, run); fault.KindOf(err) != fault.Usage {
		t.Errorf("an unknown regime: %v", err)
	}
}

func TestASchemaBeyondTheLimitsIsRefused(t *testing.T) {
	times := func(n int, format string) string {
		var b strings.Builder
		for i := range n {
			fmt.Fprintf(&b, format, i, i+1)
		}
		return b.String()
	}
	s := storetest.Open(t)
	for want, text := range map[string]string{
		"rounds":    "ex:p0 rdfs:subPropertyOf rdfs:subPropertyOf." + times(40, " ex:p%[2]d ex:p%[1]d rdfs:subPropertyOf."),
		"300 items": "ex:A owl:intersectionOf (" + times(300, " ex:C%[1]d") + ").",
		"instances": times(3000, " ex:p%[1]d rdfs:subPropertyOf rdf:type.") + times(1500, " ex:C%[2]d rdfs:subClassOf ex:C%[1]d. ex:q rdfs:domain ex:C%[1]d."),
	} {
		_, err := infer.Rewrite(program("?- rdf:type(X, ex:C0)"), owl, alone(t, s, turtle(t, text)))
		if fault.KindOf(err) != fault.Limit || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a limit of %s", err, want)
		}
	}
}

func TestTheMappingMediates(t *testing.T) {
	run := runner(t, load(t, infer.Mapping(), turtle(t, `ex:a dc:title "A". ex:b dcterms:title "B"; dcterms:issued "2020".
		ex:c schema:name "C"; a schema:Course. ex:d sdo:name "D"; sdo:dateModified "2021"; a sdo:Book.`)))
	for query, want := range map[string]string{
		"?(T) - dc:title(_, T)": `"A", "B", "C", "D"`, "?(T) - sdo:name(_, T)": `"A", "B", "C", "D"`,
		"?(D) - dc:date(_, D)": `"2020", "2021"`, "?(D) - schema:datePublished(_, D)": `"2020"`,
		"?- rdf:type(X, sdo:CreativeWork)": "ex:c, ex:d",
	} {
		if got := answer(t, run, owl, query); got != want {
			t.Errorf("%s: got %s, want %s", query, got, want)
		}
	}
}

func TestTheMappingNamesOnlyTermsThatSchemaOrgHas(t *testing.T) {
	defined := map[rdf.Term]bool{}
	for _, triple := range files(t, shareddata.Path(t, "schemaorg-releases", "schemaorg-30.0.ttl")) {
		defined[triple.S] = true
	}
	for _, triple := range infer.Mapping() {
		for _, term := range []rdf.Term{triple.S, triple.O} {
			if strings.HasPrefix(term.Value(), "https://schema.org/") && !defined[term] {
				t.Errorf("schema.org has no %s", term)
			}
		}
	}
}

func TestRealOntologies(t *testing.T) {
	const wine, people = "<http://www.w3.org/TR/2003/CR-owl-guide-20030818/wine#", "<http://www.daml.org/2001/03/daml+oil-ex#"
	for _, c := range []struct {
		set   string
		files []string
		holds string
	}{
		// Every Sauternes is white, and every white wine a WhiteWine.
		{"wine-food", []string{"wine.owl", "food.owl"}, "rdf:type(" + wine + "ChateauDYchemSauterne>, " + wine + "WhiteWine>)"},
		{"daml-oil", []string{"daml+oil-ex.daml", "daml+oil.daml"}, "rdf:type(" + people + "Adam>, " + people + "Animal>), rdfs:subClassOf(" + people + "Man>, " + people + "Animal>)"},
	} {
		run := runner(t, load(t, files(t, shareddata.Path(t, c.set, c.files[0]), shareddata.Path(t, c.set, c.files[1]))))
		if len(entailed(t, run, owl, program("?- "+c.holds))) != 1 {
			t.Errorf("%s does not entail %s", c.set, c.holds)
		}
		if clashes, _, err := infer.Check(owl, run); len(clashes) > 0 || err != nil {
			t.Errorf("%s is consistent: %v, %v", c.set, clashes, err)
		}
	}
}
