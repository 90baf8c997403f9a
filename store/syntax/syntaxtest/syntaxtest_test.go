package syntaxtest_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

func TestIsomorphic(t *testing.T) {
	for _, c := range []struct {
		a, b string
		want bool
	}{
		{"", "", true},
		{"<s> <p> 1, 1.", "<s> <p> 1.", true},
		{"<s> <p> 1.", "<s> <p> 01.", false},
		{"<s> <p> 1, [].", "<s> <p> 2, [].", false},
		{"_:a <p> _:b.", "_:b <p> _:a.", true},
		{"_:a <p> _:b.", "_:a <p> _:a.", false},
		{"_:g { _:g <p> 1 }", "_:h { _:h <p> 1 }", true},
		{"_:g { _:g <p> 1. _:x <p> 2 }", "_:g { _:g <p> 2. _:x <p> 1 }", false},
		{"<g> { [] <p> 1 }", "[] <p> 1.", false},
	} {
		if got := syntaxtest.Isomorphic(syntaxtest.Parse(t, syntax.TriG, c.a), syntaxtest.Parse(t, syntax.TriG, c.b)); got != c.want {
			t.Errorf("%q and %q: got %v", c.a, c.b, got)
		}
	}
}

// rings returns cycles of twelve randomly labelled nodes, which all look alike locally.
func rings(random *rand.Rand, sizes ...int) []rdf.Quad {
	var triples []rdf.Triple
	labels := random.Perm(12)
	for _, size := range sizes {
		node := func(i int) rdf.Term { return rdf.Blank(fmt.Sprint(labels[i%size])) }
		for i := range size {
			triples = append(triples, rdf.Triple{S: node(i), P: rdf.RDFRest, O: node(i + 1)})
		}
		labels = labels[size:]
	}
	return syntaxtest.Quads(triples)
}

func TestIsomorphicTellsRingsApart(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20 {
		if !syntaxtest.Isomorphic(rings(random, 3, 3, 6), rings(random, 6, 3, 3)) {
			t.Fatal("equal rings differ")
		}
		if syntaxtest.Isomorphic(rings(random, 3, 3, 6), rings(random, 6, 6)) {
			t.Fatal("different rings are the same")
		}
	}
}

func TestManifestFollowsIncludesToTheFiles(t *testing.T) {
	const query = rdf.Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-query#")
	folders := map[string]bool{}
	for _, entry := range syntaxtest.Manifest(t, "sparql/sparql11/manifest-sparql11-query.ttl") {
		if entry.Type != "QueryEvaluationTest" {
			continue
		}
		path := entry.Action.Get(query.Term("query")).Path()
		if info, err := os.Stat(path); err != nil || info.IsDir() {
			t.Errorf("%s has no query at %s", entry.Name, path)
		}
		folders[filepath.Base(filepath.Dir(path))] = true
	}
	if !folders["aggregates"] || !folders["subquery"] {
		t.Errorf("found queries only in %v", folders)
	}
}
