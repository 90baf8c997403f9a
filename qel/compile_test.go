package qel_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/qeltest"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/shareddata"
	"github.com/melnode/melnode/store/storetest"
	"github.com/melnode/melnode/store/syntax"
)

const examplePrefix = "@prefix ex: <http://example.org/>.\n"

func parseExample(t *testing.T, text string) *qel.Program {
	t.Helper()
	p, err := qel.Parse(examplePrefix+text, "")
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func readTurtle(t *testing.T, text string) *rdf.Batch {
	t.Helper()
	b := new(rdf.Batch)
	err := syntax.Read(strings.NewReader(text), syntax.Options{Format: syntax.Turtle}, func(triple rdf.Triple, _ rdf.Term) error {
		b.Add(triple)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// A file of cases has these sections, in which ex: is http://example.org/:
//
//	data O NAME   Turtle for a context of the origin O, a letter
//	query TITLE   a program; "origins TITLE" also asks for origins
//	rows          its answer, sorted unless it has an order; - is unbound
//	error         or else the start of its refusal, lines counted from 2
func TestCases(t *testing.T) {
	files, _ := filepath.Glob("testdata/cases/*.txt")
	if len(files) == 0 {
		t.Fatal("there are no cases")
	}
	for _, file := range files {
		t.Run(strings.TrimSuffix(filepath.Base(file), ".txt"), func(t *testing.T) {
			archive, err := txtar.ParseFile(file)
			if err != nil {
				t.Fatal(err)
			}
			runCases(t, archive.Files)
		})
	}
}

func runCases(t *testing.T, sections []txtar.File) {
	s, prefixes := storetest.Open(t), examplePrefix
	for prefix, namespace := range rdf.Prefixes() {
		prefixes += fmt.Sprintf("@prefix %s: <%s>.\n", prefix, namespace)
	}
	for i := 0; i < len(sections); i++ {
		kind, title, _ := strings.Cut(sections[i].Name, " ")
		text := string(sections[i].Data)
		if kind == "data" {
			storetest.Load(t, s, storetest.Context(title[0], title[2:]), readTurtle(t, prefixes+text))
			continue
		}
		i++
		want := strings.TrimSpace(string(sections[i].Data))
		t.Run(title, func(t *testing.T) {
			p := parseExample(t, text)
			q, err := qel.Compile(p, qel.Options{Origins: kind == "origins"})
			if sections[i].Name == "error" {
				if fault.KindOf(err) != fault.Invalid || want == "" || !strings.HasPrefix(err.Error(), want) {
					t.Errorf("got %v\nwant %s", err, want)
				}
				return
			}
			withSnapshot(t, s, func(snapshot *store.Snapshot) {
				if got := spellRows(rowsOf(t, snapshot.Source(snapshot.Contexts()), q, err), len(p.Query.Order) == 0); got != want {
					t.Errorf("got\n%s\nwant\n%s", got, want)
				}
			})
		})
	}
}

var (
	bareNumber = regexp.MustCompile(`"([^"]*)"\^\^xsd:(integer|decimal|double)`)
	knownIRI   = regexp.MustCompile(`<(http://example.org/|` + string(rdf.XSD) + `|` + string(rdf.QEL) + `)([^>]*)>`)
)

func spellRows(rows []engine.Row, sorted bool) string {
	prefixOf := map[string]string{"http://example.org/": "ex:", string(rdf.XSD): "xsd:", string(rdf.QEL): "qel:"}
	var lines []string
	for _, row := range rows {
		cells := []string{"yes"}[min(len(row.Terms), 1):]
		for _, term := range row.Terms {
			cell := knownIRI.ReplaceAllStringFunc(term.String(), func(iri string) string {
				parts := knownIRI.FindStringSubmatch(iri)
				return prefixOf[parts[1]] + parts[2]
			})
			if term.IsZero() {
				cell = "-"
			}
			cells = append(cells, bareNumber.ReplaceAllString(cell, "$1"))
		}
		for _, origin := range row.Origins {
			cells = append(cells, "from:"+origin.String())
		}
		line := strings.Join(cells, " ")
		for _, letter := range []byte("ABC") {
			line = strings.ReplaceAll(line, storetest.Context(letter, "x").Origin.String(), string(letter))
		}
		lines = append(lines, line)
	}
	if sorted {
		slices.Sort(lines)
	}
	return strings.Join(lines, "\n")
}

func TestTreesThatNoTextGivesAreRefused(t *testing.T) {
	x := qel.Var("X")
	body := []qel.Literal{qel.Pattern(x, x, x)}
	for want, p := range map[string]qel.Program{
		"takes 3 arguments, not 1": {Query: qel.Query{Body: []qel.Literal{{Predicate: qel.Statement, Args: []qel.Arg{x}}}}},
		"cannot be negative":       {Query: qel.Query{Body: body, Offset: -1}},
		"median is no aggregate":   {Query: qel.Query{Body: body, Columns: []qel.Column{{Variable: "X", Aggregate: "median"}}}},
		"neither a variable":       {Query: qel.Query{Body: []qel.Literal{qel.Pattern(qel.Fresh("b"), x, x)}}},
		"can be no built-in":       {Rules: []qel.Rule{{Head: body[0], Body: body}}},
		"cannot be negated":        {Query: qel.Query{Body: []qel.Literal{{Predicate: qel.Statement, Args: body[0].Args, Outer: true, Negated: true}}}},
	} {
		if _, err := qel.Compile(&p, qel.Options{}); fault.KindOf(err) != fault.Invalid || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// The resource types of OpenEduHub are a real hierarchy, several levels deep.
func TestEveryWayToWriteAClosureFindsTheSameHierarchy(t *testing.T) {
	text, err := os.ReadFile(shareddata.Path(t, "skos-education", "openeduhub", "new_lrt.ttl"))
	if err != nil {
		t.Fatal(err)
	}
	s, scheme, children := storetest.Open(t), readTurtle(t, string(text)), map[rdf.Term][]rdf.Term{}
	storetest.Load(t, s, qeltest.Contexts[0], scheme)
	for triple := range scheme.All() {
		if triple.P == rdf.Prefixes()["skos"].Term("narrower") {
			children[triple.S] = append(children[triple.S], triple.O)
		}
	}
	var pairs []engine.Row
	for top := range children {
		for below := slices.Clone(children[top]); len(below) > 0; below = append(below[1:], children[below[0]]...) {
			pairs = append(pairs, engine.Row{Terms: []rdf.Term{top, below[0]}})
		}
	}
	want := slices.Compact(strings.Split(spellRows(pairs, true), "\n"))
	if len(want) < 200 {
		t.Fatalf("the scheme has only %d pairs", len(want))
	}
	for _, step := range []string{"skos:narrower(X, Y), over(Y, Z)", "over(X, Y), skos:narrower(Y, Z)", "over(X, Y), over(Y, Z)"} {
		for _, body := range []string{"over(A, B)", "skos:narrower(A, _), over(A, B)", "skos:narrower(_, B), over(A, B)"} {
			q, err := qel.Compile(parseExample(t, "over(X, Y) :- skos:narrower(X, Y). over(X, Z) :- "+step+". ?(A, B) - "+body), qel.Options{})
			withSnapshot(t, s, func(snapshot *store.Snapshot) {
				if got := strings.Split(spellRows(rowsOf(t, snapshot.Source(qeltest.Contexts), q, err), true), "\n"); !slices.Equal(got, want) {
					t.Errorf("%s, %s: got %d pairs, want %d", step, body, len(got), len(want))
				}
			})
		}
	}
}
