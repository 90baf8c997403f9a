package shacl

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/storetest"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

var seeds = flag.Int("seeds", 60, "how many random sets of shapes the comparison is tried with")

const prefixes = "@prefix sh: <http://www.w3.org/ns/shacl#> .\n"

// dice draws shapes and statements from a vocabulary so small that they often meet.
type dice struct{ *rand.Rand }

func (d dice) pick(choices ...string) string { return choices[d.IntN(len(choices))] }
func (d dice) node() string                  { return fmt.Sprint("ex:n", d.IntN(6)) }
func (d dice) class() string                 { return fmt.Sprint("ex:C", d.IntN(3)) }
func (d dice) predicate() string             { return d.pick("ex:p", "ex:q", "ex:r") }

func (d dice) value() string {
	if d.IntN(3) > 0 {
		return d.node()
	}
	return d.pick("1", "2", `"a"@en`, `"b"@en`, `"a"@de`)
}

func (d dice) statement() string {
	switch d.IntN(10) {
	case 0:
		return d.class() + " rdfs:subClassOf " + d.class() + " .\n"
	case 1, 2:
		return d.node() + " a " + d.class() + " .\n"
	}
	return d.node() + " " + d.predicate() + " " + d.value() + " .\n"
}

func (d dice) path(depth int) string {
	if depth == 0 || d.IntN(2) == 0 {
		return d.predicate()
	}
	form := d.pick("(% %)", "[sh:alternativePath (% %)]", "[sh:inversePath %]", "[sh:zeroOrMorePath %]", "[sh:oneOrMorePath %]", "[sh:zeroOrOnePath %]")
	return d.fill(form, func() string { return d.path(depth - 1) })
}

func (dice) fill(form string, part func() string) string {
	for range strings.Count(form, "%") {
		form = strings.Replace(form, "%", part(), 1)
	}
	return form
}

func (d dice) sparql() string {
	pattern := d.pick("$this % ?value", "?value % $this", "$this % ?x . ?x % ?value", "$this %+ ?value", "$this ?any ?value FILTER NOT EXISTS { ?value % ?x }")
	query := "PREFIX ex: <http://example.org/> SELECT $this ?value { " + d.fill(pattern, d.predicate) + " }"
	return `sh:sparql [sh:select "` + query + `"]`
}

func (d dice) property(depth int) string {
	rule := d.pick("sh:minCount 1", "sh:minCount 2", "sh:maxCount 0", "sh:maxCount 1", "sh:uniqueLang true", "sh:equals %", "sh:disjoint %", "sh:lessThan %")
	switch d.IntN(4) {
	case 0:
		rule = d.constraint(depth)
	case 1:
		rule = "sh:qualifiedValueShape " + d.shape(depth-1) + d.pick("; sh:qualifiedMinCount 1", "; sh:qualifiedMaxCount 1") + d.pick("", "; sh:qualifiedValueShapesDisjoint true")
	default:
		rule = d.fill(rule, d.predicate)
	}
	return "sh:property [sh:path " + d.path(2) + "; " + rule + d.pick("", "", "", "; sh:severity sh:Warning") + "]"
}

func (d dice) constraint(depth int) string {
	switch kind := d.IntN(6); {
	case kind == 0 && depth > 0:
		return d.fill(d.pick("sh:node %", "sh:not %", "sh:and (% %)", "sh:or (% %)", "sh:xone (% %)"), func() string { return d.shape(depth - 1) })
	case kind <= 2 && depth > 0:
		return d.property(depth - 1)
	case kind == 3:
		return d.pick("sh:node ex:Recursive", d.sparql())
	}
	return d.pick("sh:class "+d.class(), "sh:class "+d.class(), "sh:nodeKind sh:IRI", "sh:hasValue "+d.value(), "sh:minInclusive 2",
		"sh:closed true; sh:ignoredProperties (ex:p ex:q rdf:type)")
}

func (d dice) shape(depth int) string { return "[" + d.constraint(depth) + "]" }

func (d dice) shapes() string {
	text := prefixes + "ex:Recursive sh:property [sh:path " + d.path(1) + "; sh:node ex:Recursive], [sh:path ex:r; sh:maxCount 1] .\n"
	for i := range 1 + d.IntN(2) {
		target := d.pick("sh:targetClass "+d.class(), "sh:targetNode "+d.node()+", "+d.node(), "sh:targetSubjectsOf "+d.predicate(), "sh:targetObjectsOf "+d.predicate(),
			`sh:target [sh:select "SELECT ?this { ?this <http://example.org/p>/<http://example.org/q> ?x }"]`)
		text += fmt.Sprintf("ex:S%d %s; %s; %s; %s .\n", i, target, d.constraint(3), d.property(2), d.property(2))
	}
	return text
}

func (d dice) statements(t *testing.T, n int) []rdf.Triple {
	var text strings.Builder
	for range n {
		text.WriteString(d.statement())
	}
	return syntaxtest.Turtle(t, text.String())
}

// violationsOf validates a whole source. A result alone does not tell the violations of sh:lessThan
// and sh:uniqueLang apart, so they are told by their rows.
func violationsOf(t *testing.T, s *Shapes, src store.Source) map[string]Result {
	v, err := newValidator(t.Context(), src, engine.Budget{})
	if err != nil {
		t.Fatal(err)
	}
	found := map[string]Result{}
	for _, r := range s.roots {
		err := v.checkAll(r, nil, func(row checkRow) error {
			result, err := row.result()
			if result.IsViolation() {
				found[fmt.Sprint(r.shape.term, row.check.number, describe(result), row.nodes[row.check.branch.value], row.details)] = result
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return found
}

func describe(r Result) string {
	return fmt.Sprint(r.Target, r.Focus, r.Path, r.Value, r.Shape, r.Component)
}

func TestAComparisonFindsWhatTwoWholeValidationsDo(t *testing.T) {
	db, refused, accepted := storetest.Open(t), 0, 0
	for seed := range *seeds {
		d := dice{rand.New(rand.NewPCG(uint64(seed), 19))}
		text := d.shapes()
		shapes, err := Parse(syntaxtest.Turtle(t, text))
		if err != nil {
			t.Fatalf("seed %d: %v\n%s", seed, err, text)
		}
		before := d.statements(t, 16)
		for range 8 {
			removed, added := before[:min(len(before), d.IntN(3))], d.statements(t, d.IntN(3))
			after := slices.Concat(before[len(removed):], added)
			withSource(t, db, before, func(older store.Source) {
				withSource(t, db, after, func(newer store.Source) {
					want := addedBetween(t, shapes, States{older, newer})
					if !agrees(t, shapes, States{older, newer}, slices.Concat(removed, added), want) {
						t.Fatalf("seed %d:\n%s\nbefore: %v\nremoved: %v\nadded: %v", seed, text, before, removed, added)
					}
					refused += min(len(want), 1)
					accepted += 1 - min(len(want), 1)
				})
			})
			before = after
		}
	}
	if refused < *seeds || accepted < *seeds {
		t.Errorf("%d changes added a violation and %d did not, which tries too little", refused, accepted)
	}
}

func addedBetween(t *testing.T, s *Shapes, states States) map[string]bool {
	old, added := violationsOf(t, s, states.Before), map[string]bool{}
	for key, result := range violationsOf(t, s, states.After) {
		if _, isOld := old[key]; !isOld {
			added[describe(result)] = true
		}
	}
	return added
}

// agrees gives a comparison the change at once, a statement at a time, and not at all.
func agrees(t *testing.T, s *Shapes, states States, changed []rdf.Triple, want map[string]bool) bool {
	for way, compare := range map[string]func(*Comparison) error{
		"at once": func(c *Comparison) error { return c.Changed(t.Context(), states, rdf.BatchOf(changed...)) },
		"in parts": func(c *Comparison) (err error) {
			for _, triple := range changed {
				err = errors.Join(err, c.Changed(t.Context(), states, rdf.BatchOf(triple)))
			}
			return err
		},
		"all nodes": func(c *Comparison) error { return c.All(t.Context(), states) },
	} {
		got := map[string]bool{}
		err := compare(s.Compare(engine.Budget{}, func(r Result) error {
			got[describe(r)] = true
			return nil
		}))
		if err != nil || !maps.Equal(got, want) {
			t.Errorf("%s: %v\n got %v\nwant %v", way, err, got, want)
			return false
		}
	}
	return true
}

// countingSource counts the quads that are read from it.
type countingSource struct {
	store.Source
	quads *int
}

type countingScanner struct {
	store.Scanner
	quads *int
}

func (s countingSource) Scanner() store.Scanner { return countingScanner{s.Source.Scanner(), s.quads} }

func (s countingScanner) Read(buf []store.Quad) (int, error) {
	n, err := s.Scanner.Read(buf)
	*s.quads += n
	return n, err
}

func TestAComparisonReadsNoMoreOfALargerSource(t *testing.T) {
	read := func(records int) (quads int) {
		var text strings.Builder
		for i := range records {
			fmt.Fprintf(&text, `ex:r%d a s:LearningResource; s:name "Knots"@en; s:about ex:topic; s:creator ex:p%[1]d . ex:p%[1]d a s:Person; s:name "Ann" .`+"\n", i)
		}
		triples := syntaxtest.Turtle(t, "@prefix s: <http://schema.org/> .\n"+text.String())
		withSource(t, storetest.Open(t), triples, func(src store.Source) {
			counted := countingSource{src, &quads}
			comparison := profile(t, AMB).Compare(engine.Budget{}, func(r Result) error { return fmt.Errorf("%v is old", r) })
			if err := comparison.Changed(t.Context(), States{counted, counted}, rdf.BatchOf(triples[:6]...)); err != nil {
				t.Fatal(err)
			}
		})
		return quads
	}
	if small, large := read(10), read(2000); small == 0 || large != small {
		t.Errorf("it reads %d quads among 10 records, and %d among 2000", small, large)
	}
}

// Random changes seldom hit the one statement that a nested shape reads.
func TestAComparisonFollowsEachKindOfConstraint(t *testing.T) {
	const (
		data   = `ex:a ex:p ex:b . ex:b ex:p ex:c ; a ex:Sub ; ex:name "B" . ex:Sub rdfs:subClassOf ex:C .`
		named  = `[ sh:path ex:name ; sh:minCount 1 ]`
		silent = `[ sh:path ex:name ; sh:maxCount 0 ]`
		name   = `ex:b ex:name "B" .`
	)
	db := storetest.Open(t)
	for rule, removal := range map[string]string{
		`sh:class ex:C`:                 `ex:Sub rdfs:subClassOf ex:C .`,
		`sh:node ` + named:              name,
		`sh:not ` + silent:              name,
		`sh:property ` + named:          name,
		`sh:xone ( ` + silent + ` [] )`: name,
		`sh:qualifiedMinCount 1 ; sh:qualifiedValueShape ` + named: name,
		`sh:qualifiedMinCount 1 ; sh:qualifiedValueShape [] ; sh:qualifiedValueShapesDisjoint true ] , [ sh:path ex:q ; sh:qualifiedValueShape ` + silent: name,
		selecting(`SELECT $this { $this ex:p ?v FILTER NOT EXISTS { ?v ex:name ?n } }`):                                                                   name,
		`ex:has ex:name ] . ex:Has a sh:ConstraintComponent ; sh:parameter [ sh:path ex:has ] ; sh:validator [ sh:ask "ASK { $value $has ?any }"`:         name,
	} {
		shapes, err := rootWith(t, `sh:property [ sh:path ex:p ; `+rule+` ]`)
		if err != nil {
			t.Fatal(err)
		}
		before, removed := syntaxtest.Turtle(t, data), syntaxtest.Turtle(t, removal)
		after := slices.DeleteFunc(slices.Clone(before), func(triple rdf.Triple) bool { return triple == removed[0] })
		withSource(t, db, before, func(older store.Source) {
			withSource(t, db, after, func(newer store.Source) {
				want := addedBetween(t, shapes, States{older, newer})
				if len(want) != 1 || !agrees(t, shapes, States{older, newer}, removed, want) {
					t.Errorf("%s: the removal adds %v", rule, want)
				}
			})
		})
	}
}
