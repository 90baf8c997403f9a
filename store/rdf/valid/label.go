package valid

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"

	"github.com/melnode/melnode/store/rdf"
)

// The properties of a label.
var (
	Subject   = rdf.MN.Term("validSubject")
	Predicate = rdf.MN.Term("validPredicate")
	Object    = rdf.MN.Term("validObject")
	From      = rdf.MN.Term("validFrom")
	To        = rdf.MN.Term("validTo")
)

// The properties that give a version its interval.
var (
	LifeSpan = rdf.MN.Term("lifeSpan")
	Init     = rdf.MN.Term("init")
	End      = rdf.MN.Term("end")
)

// Properties returns those of a label, in the order of [Label.About].
func Properties() [5]rdf.Term { return [...]rdf.Term{Subject, Predicate, Object, From, To} }

// IsProperty reports whether p is one of [Properties].
func IsProperty(p rdf.Term) bool {
	all := Properties()
	return slices.Contains(all[:], p)
}

// Label says that a statement holds for an interval. It is kept as five ordinary
// triples about a node of its own. The statement itself is asserted beside them only
// while it holds [Now], so whatever knows nothing of labels sees the present.
//
// In one context, a statement thus holds for its closed labels and, if it is
// asserted, for its open ones or, without any of those, [Always].
type Label struct {
	rdf.Triple
	Interval
}

// String returns the statement as in N-Triples, with the interval for the full stop.
func (l Label) String() string { return fmt.Sprintf("%s %s %s %s", l.S, l.P, l.O, l.Interval) }

// Node returns the node for a new label, which is the same for equal labels. It is
// blank if the statement has a blank node, so that an import renames both.
func (l Label) Node() rdf.Term {
	sum := sha256.Sum256([]byte(l.String()))
	name := hex.EncodeToString(sum[:16])
	if l.S.Kind() == rdf.KindBlank || l.O.Kind() == rdf.KindBlank {
		return rdf.Blank("v" + name)
	}
	return rdf.MN.Term("label-" + name)
}

// About returns the triples that make a node the label.
func (l Label) About(node rdf.Term) []rdf.Triple {
	triples, properties := make([]rdf.Triple, 0, 6), Properties()
	for i, value := range [...]rdf.Term{l.S, l.P, l.O, l.From.Term(), l.To.Term()} {
		triples = append(triples, rdf.Triple{S: node, P: properties[i], O: value})
	}
	return triples
}

// Triples returns all that a graph needs for the statement to hold for the interval.
func (l Label) Triples() []rdf.Triple {
	if l.IsOpen() {
		return append([]rdf.Triple{l.Triple}, l.About(l.Node())...)
	}
	return l.About(l.Node())
}
