package syntaxtest

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/shareddata"
)

// MF is the vocabulary of the W3C's test manifests.
const MF rdf.Namespace = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#"

// suites is where the W3C publishes the files, and so the base of their IRIs.
const suites = "https://w3c.github.io/rdf-tests/"

// Entry is one test of a manifest.
type Entry struct {
	Node
	Name   string // the fragment of its IRI
	Type   string // the local name of its class, such as TestTurtleEval
	Action Node
	Result Node
}

// Node is a term of a manifest, from which its properties can be followed.
type Node struct {
	rdf.Term
	manifest *manifest
}

type manifest struct {
	root    string // the folder of the suites
	objects map[[2]rdf.Term][]rdf.Term
}

// Manifest returns the entries of a manifest and of those it includes. The path
// is within the shared data set w3c-rdf-tests, as in "rdf/rdf11/rdf-xml/manifest.ttl".
func Manifest(tb testing.TB, path string) []Entry {
	tb.Helper()
	m := &manifest{shareddata.Path(tb, "w3c-rdf-tests"), map[[2]rdf.Term][]rdf.Term{}}
	file := Node{rdf.IRI(suites + path), m}
	var heads []Node
	for _, q := range File(tb, file.Path(), file.Value()) {
		key := [2]rdf.Term{q.S, q.P}
		m.objects[key] = append(m.objects[key], q.O)
		if q.P == rdf.RDFType && q.O == MF.Term("Manifest") {
			heads = append(heads, Node{q.S, m})
		}
	}
	var entries []Entry
	for _, head := range heads {
		for _, n := range head.Get(MF.Term("entries")).List() {
			entries = append(entries, Entry{
				Node: n, Name: fragment(n), Type: fragment(n.Get(rdf.RDFType)),
				Action: n.Get(MF.Term("action")), Result: n.Get(MF.Term("result")),
			})
		}
		for _, n := range head.Get(MF.Term("include")).List() {
			entries = append(entries, Manifest(tb, strings.TrimPrefix(n.Value(), suites))...)
		}
	}
	return entries
}

func fragment(n Node) string { return n.Value()[strings.LastIndexAny(n.Value(), "#/")+1:] }

// All returns the values of a property of n.
func (n Node) All(predicate rdf.Term) []Node {
	var nodes []Node
	for _, object := range n.manifest.objects[[2]rdf.Term{n.Term, predicate}] {
		nodes = append(nodes, Node{object, n.manifest})
	}
	return nodes
}

// Get returns the first value of a property of n, or a node with the zero Term.
func (n Node) Get(predicate rdf.Term) Node {
	if all := n.All(predicate); len(all) > 0 {
		return all[0]
	}
	return Node{manifest: n.manifest}
}

// List returns the members of the collection that n heads.
func (n Node) List() []Node {
	var members []Node
	for ; !n.IsZero() && n.Term != rdf.RDFNil; n = n.Get(rdf.RDFRest) {
		members = append(members, n.Get(rdf.RDFFirst))
	}
	return members
}

// Path returns the local file that n names. The file's base IRI is n.Value().
func (n Node) Path() string {
	return filepath.Join(n.manifest.root, filepath.FromSlash(strings.TrimPrefix(n.Value(), suites)))
}
