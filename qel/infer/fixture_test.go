package infer_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/qel"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/qel/engine/algebra"
	"github.com/melnode/melnode/qel/infer"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/storetest"
	"github.com/melnode/melnode/store/syntax"
)

const ex rdf.Namespace = "http://example.org/"

var (
	rdfs = infer.Options{Regime: infer.RDFS}
	owl  = infer.Options{Regime: infer.OWL}

	namespaces = func() map[string]rdf.Namespace {
		all := rdf.Prefixes()
		all["ex"], all["daml"], all["daml0"] = ex, "http://www.daml.org/2001/03/daml+oil#", "http://www.daml.org/2000/12/daml+oil#"
		all["sdo"] = "http://schema.org/"
		return all
	}()
	prefixes, abbreviations = func() (text string, _ *strings.Replacer) {
		var pairs []string
		for prefix, iri := range namespaces {
			text, pairs = text+"@prefix "+prefix+": <"+string(iri)+">.\n", append(pairs, "<"+string(iri), prefix+":")
		}
		return text, strings.NewReplacer(append(pairs, ">", "")...)
	}()
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// parse reads a file's text, and gives its blank nodes labels of their own.
func parse(tb testing.TB, text string, o syntax.Options) (triples []rdf.Triple) {
	own := func(t rdf.Term) rdf.Term {
		if t.Kind() == rdf.KindBlank {
			return rdf.Blank(o.Name + t.Value())
		}
		return t
	}
	err := syntax.Read(strings.NewReader(text), o, func(t rdf.Triple, _ rdf.Term) error {
		triples = append(triples, rdf.Triple{S: own(t.S), P: t.P, O: own(t.O)})
		return nil
	})
	if err != nil {
		tb.Fatal(err)
	}
	return triples
}

func turtle(tb testing.TB, text string) []rdf.Triple {
	return parse(tb, prefixes+text, syntax.Options{Format: syntax.Turtle})
}

func files(tb testing.TB, paths ...string) (triples []rdf.Triple) {
	for _, path := range paths {
		o := syntax.Options{Format: must(syntax.FormatOfFile(path)), Name: strings.NewReplacer(".", "", "+", "").Replace(filepath.Base(path))}
		o.Base = string(ex) + o.Name
		triples = append(triples, parse(tb, string(must(os.ReadFile(path))), o)...)
	}
	return triples
}

// load returns a store with a context, of an origin of its own, for each list.
func load(tb testing.TB, contexts ...[]rdf.Triple) *store.Store {
	s := storetest.Open(tb)
	for i, triples := range contexts {
		storetest.Load(tb, s, storetest.Context(byte(i+1), "c"), rdf.BatchOf(triples...))
	}
	return s
}

// alone adds a context to a store, and returns the way to run programs on just that.
func alone(tb testing.TB, s *store.Store, triples []rdf.Triple) engine.Runner {
	c := storetest.Context(1, fmt.Sprint("c", storetest.Seq()))
	storetest.Load(tb, s, c, rdf.BatchOf(triples...))
	return runner(tb, s, c)
}

// runner returns the way to run programs on some contexts of a store, or on all.
func runner(tb testing.TB, s *store.Store, only ...store.Context) engine.Runner {
	return func(p *algebra.Program, yield func(engine.Row) error) error {
		return s.Read(func(snapshot *store.Snapshot) error {
			contexts := only
			if only == nil {
				contexts = snapshot.Contexts()
			}
			return engine.Run(tb.Context(), snapshot.Source(contexts), must(engine.New(p)), engine.Budget{Memory: 1 << 30}, yield)
		})
	}
}

func program(text string) *algebra.Program {
	return must(qel.Translate(must(qel.Parse(prefixes+text, ""))))
}

func entailed(tb testing.TB, run engine.Runner, o infer.Options, p *algebra.Program) (rows []engine.Row) {
	tb.Helper()
	p, err := infer.Rewrite(p, o, run)
	if err == nil {
		err = run(p, func(row engine.Row) error {
			rows = append(rows, row)
			return nil
		})
	}
	if err != nil {
		tb.Fatal(err)
	}
	return rows
}

func spell(terms ...rdf.Term) string {
	words := make([]string, len(terms))
	for i, t := range terms {
		words[i] = abbreviations.Replace(t.String())
	}
	return strings.Join(words, " ")
}

// answer returns the rows of a query in QEL, sorted and in a line.
func answer(tb testing.TB, run engine.Runner, o infer.Options, query string) string {
	tb.Helper()
	var lines []string
	for _, row := range entailed(tb, run, o, program(query)) {
		lines = append(lines, spell(row.Terms...))
	}
	slices.Sort(lines)
	return strings.Join(lines, ", ")
}
