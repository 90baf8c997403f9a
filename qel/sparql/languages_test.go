package sparql_test

import (
	"regexp"
	"slices"
	"testing"

	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/storetest"
)

// questions are about [storetest.Catalogue], each in both languages.
var questions = []struct{ name, qel, sparql string }{
	{"lookup", `?(P, O) - s(res:471, P, O)`, `SELECT ?p ?o { res:471 ?p ?o }`},
	{
		"star", `?(R, T, D, P) - rdf:type(R, ex:Book), dcterms:subject(R, topic:7), dcterms:title(R, T), dcterms:issued(R, D), ex:price(R, P)`,
		`SELECT * { ?r a ex:Book; dcterms:subject topic:7; dcterms:title ?t; dcterms:issued ?d; ex:price ?p }`,
	},
	{
		"chain", `?(R, N) - dcterms:subject(R, topic:7), dcterms:requires(R, Q), dcterms:creator(Q, C), foaf:name(C, N)`,
		`SELECT DISTINCT ?r ?n { ?r dcterms:subject topic:7; dcterms:requires/dcterms:creator/foaf:name ?n }`,
	},
	{
		"cycle", `?(A, B, C) - dcterms:requires(A, B), dcterms:creator(A, C), dcterms:creator(B, C)`,
		`SELECT * { ?a dcterms:requires ?b; dcterms:creator ?c. ?b dcterms:creator ?c }`,
	},
	{
		"subtree", `under(X, Y) :- skos:broader(X, Y). under(X, Z) :- skos:broader(X, Y), under(Y, Z). ?(R) - under(T, topic:3), dcterms:subject(R, T)`,
		`SELECT DISTINCT ?r { ?r dcterms:subject/skos:broader+ topic:3 }`,
	},
	{"range", `?(R, P) - ex:price(R, P), P >= 10, P < 12`, `SELECT * { ?r ex:price ?p FILTER(?p >= 10 && ?p < 12) }`},
	{"substring", `?(R, T) - dcterms:title(R, T), like(T, "%kalo%")`, `SELECT * { ?r dcterms:title ?t FILTER CONTAINS(LCASE(?t), "kalo") }`},
	{
		"outer", `?(R, T, D) - dcterms:subject(R, topic:7), dcterms:title(R, T), dcterms:description*(R, D)`,
		`SELECT * { ?r dcterms:title ?t OPTIONAL { ?r dcterms:description ?d } ?r dcterms:subject topic:7 }`,
	},
	{
		"negation", `?(R) - rdf:type(R, ex:Quiz), dcterms:language(R, "sv"), -dcterms:description(R, _)`,
		`SELECT ?r { ?r a ex:Quiz; dcterms:language "sv" FILTER NOT EXISTS { ?r dcterms:description ?d } }`,
	},
	{
		"average", `?(L, avg(G)) - dcterms:language(R, L), ex:rating(R, G)`,
		`SELECT ?l (AVG(?g) AS ?mean) { ?r dcterms:language ?l; ex:rating ?g } GROUP BY ?l`,
	},
}

const cataloguePrefixes = "PREFIX res: <http://example.org/resource/> PREFIX topic: <http://example.org/topic/> "

func catalogue(tb testing.TB, triples int) *store.Store {
	s := storetest.Open(tb)
	storetest.Load(tb, s, storetest.Context(1, "catalogue"), storetest.Catalogue(triples))
	return s
}

func inQEL(tb testing.TB, text string) *engine.Query {
	p, err := qel.Parse(prologue+cataloguePrefixes+text, "")
	if err != nil {
		tb.Fatal(err)
	}
	q, err := qel.Compile(p, qel.Options{})
	if err != nil {
		tb.Fatal(err)
	}
	return q
}

func inSPARQL(tb testing.TB, text string) *engine.Query {
	return mustPrepare(tb, cataloguePrefixes+text)
}

// counted is a source that counts the quads that are read.
type counted struct {
	store.Source
	quads int
}

type countingScanner struct {
	store.Scanner
	source *counted
}

func (c *counted) Scanner() store.Scanner { return countingScanner{c.Source.Scanner(), c} }

func (s countingScanner) Read(buf []store.Quad) (int, error) {
	n, err := s.Scanner.Read(buf)
	s.source.quads += n
	return n, err
}

func cost(t *testing.T, src store.Source, q *engine.Query) (lines []string, quads int) {
	c := &counted{Source: src}
	rows, err := collect(t, c, q)
	if err != nil {
		t.Fatal(err)
	}
	return sortedLines(rows), c.quads
}

func TestCatalogue(t *testing.T) {
	read(t, catalogue(t, 30_000), func(src store.Source) {
		t.Run("both languages give the same rows and read as much", func(t *testing.T) {
			for _, question := range questions {
				want, theirs := cost(t, src, inQEL(t, question.qel))
				got, ours := cost(t, src, inSPARQL(t, question.sparql))
				if len(want) == 0 || !slices.Equal(got, want) || ours > theirs+theirs/10 {
					t.Errorf("%s: SPARQL has %d rows of %d quads, and QEL %d of %d", question.name, len(got), ours, len(want), theirs)
				}
			}
		})
		t.Run("no more is read than the question needs", func(t *testing.T) { testSelective(t, src) })
		t.Run("a subquery's limit spares other sites", func(t *testing.T) {
			for text, want := range map[string]struct{ rows, most int }{
				`CONSTRUCT WHERE { ?s ?p ?o } LIMIT 5`:                                                        {5, 200},
				`SELECT * { { SELECT * { ?r ex:price ?p FILTER(?p + 0 * RAND() < 20) } LIMIT 30 } } LIMIT 40`: {30, 3000},
			} {
				c := &counted{Source: src}
				fetched, err := engine.Fetch(t.Context(), distant{t, c}, inSPARQL(t, text), engine.Budget{})
				if err != nil || len(fetched.Rows) != want.rows || c.quads > want.most {
					t.Errorf("%s: %d rows of %d quads (%v)", text, len(fetched.Rows), c.quads, err)
				}
			}
		})
	})
}

var millions = regexp.MustCompile(`(?m)^ *\d{7}`)

// testSelective asks what would read far more if it ran as it is written.
func testSelective(t *testing.T, src store.Source) {
	const few, aPassOrTwo = 100, 10_000
	for body, most := range map[string]int{
		`?r ?p ?o FILTER(?r = res:471)`:                                                          few,
		`?r ?p ?o FILTER(?r IN (res:471, res:5) && isIRI(?o))`:                                   few,
		`GRAPH ?g { ?r ?p ?o } FILTER(?r = res:471)`:                                             few,
		`{ ?r ex:price ?o } UNION { ?r ex:rating ?o } FILTER(?r = res:471)`:                      few,
		`?r dcterms:requires* ?q FILTER(?r = res:2000)`:                                          few,
		`BIND(IRI(CONCAT(STR(res:), "2000")) AS ?r) ?r ?p ?o. ?o foaf:name ?n`:                   few,
		`BIND(IRI(CONCAT(STR(res:), "2000")) AS ?r) ?r dcterms:requires* ?q`:                     few,
		`?r ex:price ?p } VALUES ?r { res:471`:                                                   few,
		`?r ex:price ?p BIND(?p * 2 AS ?q) res:471 dcterms:title ?t. ?r dcterms:title ?t`:        few,
		`res:471 dcterms:subject ?t. ?u skos:prefLabel ?l FILTER(?t = ?u)`:                       5,
		`res:471 dcterms:subject ?t. ?t skos:broader* ?u`:                                        few,
		`res:2000 dcterms:requires* ?r`:                                                          few,
		`res:471 ex:price ?p MINUS { ?r ex:price ?p; a ex:None }`:                                few,
		`res:471 ex:price ?p FILTER EXISTS { ?a ?b ?c }`:                                         few,
		`{ SELECT * { ?r ?p ?o } LIMIT 1 }`:                                                      few,
		`?a dcterms:title ?x. ?b dcterms:title ?y FILTER(sameTerm(?x, ?y))`:                      aPassOrTwo,
		`?a dcterms:issued ?x. ?b dcterms:issued ?y FILTER(?x = ?y && ?a != ?b)`:                 aPassOrTwo,
		`?a dcterms:title ?x OPTIONAL { ?b foaf:name ?y FILTER(UCASE(?x) = UCASE(?y)) }`:         aPassOrTwo,
		`?a dcterms:title ?x; a ?t. ?b dcterms:title ?y FILTER(?x = ?y && ?t IN (:Book, :Quiz))`: aPassOrTwo,
	} {
		q := inSPARQL(t, "SELECT * { "+body+" }")
		plan, err := engine.Explain(src, q)
		rows, quads := cost(t, src, q)
		if triesAllPairs := millions.MatchString(plan); err != nil || len(rows) == 0 || quads > most || triesAllPairs {
			t.Errorf("%s: %d rows of %d quads (%v)\n%s", body, len(rows), quads, err, plan)
		}
	}
}

// BenchmarkLanguages times parsing, compiling, planning and reading every term of every row.
func BenchmarkLanguages(b *testing.B) {
	s := catalogue(b, 1_000_000)
	for _, question := range questions {
		measure := func(compile func(testing.TB, string) *engine.Query, text string) func(*testing.B) {
			return func(b *testing.B) {
				for b.Loop() {
					read(b, s, func(src store.Source) {
						if err := engine.Run(b.Context(), src, compile(b, text), engine.Budget{}, func(engine.Row) error { return nil }); err != nil {
							b.Fatal(err)
						}
					})
				}
			}
		}
		b.Run(question.name+"/qel", measure(inQEL, question.qel))
		b.Run(question.name+"/sparql", measure(inSPARQL, question.sparql))
	}
}
