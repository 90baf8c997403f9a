package qel_test

import (
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

func TestTheTreeHasNoShorthand(t *testing.T) {
	q := mustParse(t, "?-\n  dc:title*(X, _),\n  not X < 3").Query
	title, less := q.Body[0], q.Body[1]
	if title.Predicate != qel.Statement || !title.Outer || title.Negated || title.Args[0] != qel.Var("X") ||
		title.Args[1].Term != rdf.IRI("http://purl.org/dc/elements/1.1/title") || !title.Args[2].IsThrowAway() {
		t.Errorf("the pattern is %+v", title)
	}
	if less.Predicate != qel.LessThan || !less.Negated || less.Args[1].Term != rdf.Typed("3", rdf.XSDInteger) {
		t.Errorf("the comparison is %+v", less)
	}
	if p := less.Place; p.File != "test.qel" || p.Line != 3 || p.Column != 3 || p.Text != "  not X < 3" {
		t.Errorf("the comparison's place is %+v", p)
	}
	if len(q.Columns) != 1 || q.Columns[0].Variable != "X" {
		t.Errorf("the columns are %+v", q.Columns)
	}
}

func TestAPrefixLastsForOneText(t *testing.T) {
	mustParse(t, `@prefix dc: <urn:other:>. ?- dc:title(X, T)`)
	if got := mustParse(t, `?- dc:title(X, T)`).String(); got != "?(X, T) - dc:title(X, T).\n" {
		t.Errorf("got %s", got)
	}
}

// In each text, § marks the place that the error must name.
var syntaxErrors = map[string]string{
	`§`:                                        "expected a rule, or a query",
	`p(X) :- dc:a(X, Y).§`:                     "expected a rule, or a query",
	`§dc:title(X, T)`:                          `a query begins with "?-"`,
	`§dc:a(X, T), dc:b(X, U).`:                 `a query begins with "?-"`,
	`p(X) :- dc:a(X, Y) §?- p(X)`:              `expected "," or "."`,
	`?(X) §dc:title(X, T)`:                     `expected "-"`,
	`?(X §Y) - dc:title(X, Y)`:                 `expected "," or ")"`,
	`?(§"a") - dc:title(X, Y)`:                 "expected a variable",
	`?(§_) - dc:title(X, _)`:                   "expected a variable",
	`?(§median(X)) - dc:title(X, Y)`:           "is no aggregate",
	`?(count(§*)) - dc:title(X, Y)`:            "expected a variable",
	"?(X) -\r\n  dc:title(X, T§":               `expected "," or ")"`,
	"?(X) -\n  dc:title(X, 'é'),\n  §.":        "expected a literal such as",
	`?- dc:title(X, "é"), §ex:p(X, Y)`:         `the prefix "ex:" is not declared`,
	`?- §<p>(X, Y)`:                            "is relative",
	`?- dc:title(X, §"open)`:                   "lacks its closing",
	`?- dc:title(X, §“a”)`:                     "straight quotes",
	`?- dc:title(X, §en-GB)`:                   `may not hold "-"`,
	`?- dc:title(§_:b, T)`:                     "<_:b> for the stored node",
	`?- §?p(X, T)`:                             "write qel:s(S, p, O)",
	`?- dc:title §X`:                           `expected "(" or a comparison`,
	`?- §dc:title(X)`:                          "takes a subject and an object",
	`?- §qel:s(X, Y)`:                          "takes 3 arguments, not 2",
	`?- §qel:near(X, "a")`:                     "is no built-in",
	"p(X) :- dc:a(X, Y),\n §like(X).\n?- p(X)": "takes 2 arguments, not 1",
	`§qel:like(X, Y) :- p(X). ?- p(X)`:         "cannot define the built-in",
	`§p*(X) :- q(X). ?- p(X)`:                  "head of a rule",
	`?- dc:a(X, Y) §dc:b(X, Z)`:                `expected ",", "order by"`,
	`?- dc:a(X, Y). §?- dc:b(X, Z)`:            "there is one query",
	`?- dc:a(X, Y) order §X`:                   `expected "by"`,
	`?- dc:a(X, Y) limit §-1`:                  "a number of rows",
	`?- dc:a(X, Y) limit 1 §limit 2`:           "twice",
	`?- dc:a(X, Y) limit §9223372036854775808`: "a number of rows",

	`§SELECT * WHERE { ?s ?p ?o }`:                 "this is SPARQL",
	`§select (count(*) as ?n) { ?s ?p ?o }`:        "this is SPARQL",
	"PREFIX ex: <urn:x:>\n§ASK { ?s ex:p ?o }":     "this is SPARQL",
	`§DESCRIBE <urn:x:a>`:                          "this is SPARQL",
	`select(X) :- dc:a(X §Y). ?- select(X)`:        `expected "," or ")"`,
	"@prefix ex: <urn:x:>.\nex:a ex:b ex:c §ex:d.": "expected",
}

func TestASyntaxErrorNamesItsPlaceAndCause(t *testing.T) {
	for marked, want := range syntaxErrors {
		before, after, _ := strings.Cut(marked, "§")
		lines := strings.Split(before, "\n")
		column := len([]rune(lines[len(lines)-1])) + 1
		_, err := qel.Parse(before+after, "q.qel")
		at, _ := fault.PlaceOf(err)
		if fault.KindOf(err) != fault.Invalid || !strings.Contains(err.Error(), want) ||
			at.File != "q.qel" || at.Line != len(lines) || at.Column != column {
			t.Errorf("%s\nwant %q, got %v", marked, want, err)
		}
	}
}

func TestAQueryMayHaveOneMebibyte(t *testing.T) {
	const literal = ",\ndc:a(X, Y)"
	n := qel.MaxText/len(literal) - 2
	text := "?- dc:a(X, Y)" + strings.Repeat(literal, n)
	text += strings.Repeat(" ", qel.MaxText-len(text))
	if got := len(mustParse(t, text).Query.Body); got != n+1 {
		t.Errorf("read %d literals of %d", got, n+1)
	}
	if _, err := qel.Parse(text+" ", ""); fault.KindOf(err) != fault.Limit {
		t.Errorf("one byte more: %v", err)
	}
	_, err := qel.Parse(strings.TrimSpace(text)+",\nlike(X)", "")
	if at, _ := fault.PlaceOf(err); at.Line != n+2 {
		t.Errorf("an error on line %d: %v", n+2, err)
	}
}

func TestWideCharactersAreRead(t *testing.T) {
	for _, text := range []string{`?(X) - dc:title(X, "Größe")`, exampleXML("Größe")} {
		var wide []byte
		for _, unit := range utf16.Encode([]rune("\uFEFF" + text)) {
			wide = append(wide, byte(unit), byte(unit>>8))
		}
		if got := mustParse(t, string(wide)).String(); got != "?(X) - dc:title(X, \"Größe\").\n" {
			t.Errorf("got %s", got)
		}
	}
}

func FuzzParse(f *testing.F) {
	for marked := range syntaxErrors {
		f.Add(strings.ReplaceAll(marked, "§", ""))
	}
	for document, text := range documents {
		f.Add(turtlePrologue + document)
		f.Add(text)
	}
	f.Add(exampleXML("a"))
	f.Fuzz(func(t *testing.T, text string) {
		p, err := qel.Parse(text, "")
		if err != nil {
			if fault.KindOf(err) == fault.Internal {
				t.Fatalf("an error without a kind: %v", err)
			}
			return
		}
		if again := mustParse(t, p.String()).String(); again != p.String() {
			t.Fatalf("%s\nreads back as\n%s", p, again)
		}
	})
}
