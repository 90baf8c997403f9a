package rdf

// Triple is a statement: subject, predicate and object.
type Triple struct{ S, P, O Term }

// String returns t as a line of N-Triples, without the line break.
func (t Triple) String() string {
	return t.S.String() + " " + t.P.String() + " " + t.O.String() + " ."
}

// Quad is a triple in a graph. The zero Graph is a file's default graph.
type Quad struct {
	Triple
	Graph Term
}
