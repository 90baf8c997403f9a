// Package shacl validates statements against shapes: SHACL Core, and its SPARQL-based
// constraints, components and targets. It evaluates nothing itself. Targets, paths and
// constraints are compiled to the algebra, and the engine runs them for many nodes at a time.
//
// [Parse] reads a shapes graph into shapes (parse*.go). Each shape that has targets is a root.
// Its constraints, and those of the property shapes beneath it, are the root's checks, and each
// result comes from one check (check.go). A root becomes one query, whose rows are the results of
// its checks (compile.go). A shape that others refer to becomes a relation of the nodes that fail it.
//
// That relation gives recursive shapes their meaning: a node conforms unless a violation can be
// derived in finitely many steps. Recursion through a negation has no such meaning, and is refused.
//
// A [Comparison] finds the violations that a change adds. It walks the shapes' paths backwards
// from the changed statements (affected.go), and runs only the checks that it arrives at.
package shacl

import (
	"github.com/melnode/melnode/store/rdf"
)

// Namespace is SHACL's.
const Namespace rdf.Namespace = "http://www.w3.org/ns/shacl#"

// The limits of a shapes graph.
const (
	MaxTriples = 100_000

	maxShapes    = 10_000
	maxChecks    = 20_000  // a property shape counts once for each way to reach it
	maxNesting   = 32      // of property shapes
	maxPathParts = 256     // of one path
	maxSize      = 500_000 // of the compiled shapes, in steps of paths and members of lists
	maxQueryText = 1 << 20 // of all SPARQL queries, each counted as often as it is used
)

// The severities that SHACL defines.
var (
	Violation = sh("Violation")
	Warning   = sh("Warning")
	Info      = sh("Info")
)

var (
	subClassOf = rdf.RDFS.Term("subClassOf")
	trueTerm   = rdf.Typed("true", rdf.XSDBoolean)
	falseTerm  = rdf.Typed("false", rdf.XSDBoolean)
)

func sh(name string) rdf.Term { return Namespace.Term(name) }

// Shapes is a parsed shapes graph. It never changes, and serves any number of goroutines.
type Shapes struct {
	graph        *graph
	roots        []*root
	dependencies *dependencies
	turtle       []byte // the text of a profile, with its comments
}

// Triples returns the shapes graph. The caller must not change it.
func (s *Shapes) Triples() []rdf.Triple { return s.graph.triples }

// shape is a node shape, or a property shape if it has a path.
type shape struct {
	term        rdf.Term
	path        *Path
	severity    rdf.Term
	names       Texts
	messages    Texts
	constraints []*constraint // none if it is deactivated
	properties  []*shape      // likewise
	// negated has the shapes by conforming to which a node may make another fail this one.
	negated []*shape
	// conformance has the checks that decide whether a node conforms.
	conformance *checkTree
}

// constraint is one use of a constraint component in a shape.
type constraint struct {
	test
	component rdf.Term
	source    rdf.Term // its node, if it is a sh:sparql
	messages  Texts
	demand    string // in words, such as "must be at least 0"; "" for a query
	// perValue says that each value node is tested, and not the focus node with all its values.
	perValue bool
	weight   int // see maxSize
}

// targets selects the focus nodes of a root.
type targets struct {
	nodes                 []rdf.Term
	classes               *classSet // nil for none
	subjectsOf, objectsOf []rdf.Term
	queries               []*query
}

// classSet stands for the instances of some classes and of their subclasses.
type classSet struct{ classes []rdf.Term }
