package qel

import (
	"slices"
	"strings"

	"github.com/melnode/melnode/store/rdf"
)

// example reads a QEL-1 pattern: the triples about the variables, and about
// the variables and blank nodes that those lead to.
func (d *Decoder) example(variables []rdf.Term) []Literal {
	var body []Literal
	d.walk(variables, func(node rdf.Term) []rdf.Triple {
		if !d.variables[node] && !d.isNested(node) {
			return nil
		}
		var pattern []rdf.Triple
		for _, t := range append(d.graph.About(node), d.mentions[node]...) {
			if !d.declares(t) {
				pattern = append(pattern, t)
			}
		}
		return pattern
	}, func(t rdf.Triple) {
		body = append(body, d.pattern(t, d.arg))
	})
	return body
}

// walk takes the triples that describe each node, and then their objects'.
func (d *Decoder) walk(nodes []rdf.Term, describe func(rdf.Term) []rdf.Triple, take func(rdf.Triple)) {
	seen := map[rdf.Term]bool{}
	for i := 0; i < len(nodes); i++ {
		node := nodes[i]
		if seen[node] {
			continue
		}
		seen[node] = true
		for _, t := range describe(node) {
			if d.graph.Take(t) {
				take(t)
				nodes = append(nodes, t.O)
			}
		}
	}
}

func (d *Decoder) pattern(t rdf.Triple, arg func(rdf.Term) Arg) Literal {
	l := Pattern(arg(t.S), arg(t.P), arg(t.O))
	l.Place = d.graph.Place()
	return l
}

// declares reports whether a triple only declares or names a variable.
func (d *Decoder) declares(t rdf.Triple) bool {
	if t.P == rdfsLabel && d.variables[t.S] {
		return t.O == rdf.String(localName(t.S)) || d.graph.Is(t.S, qelVariable)
	}
	return t.P == rdf.RDFType && (t.O == eduVariable || t.O == qelVariable || t.O == mnThrowAway)
}

// isMention reports whether a triple is a pattern with a constant subject.
func (d *Decoder) isMention(t rdf.Triple) bool {
	return d.variables[t.O] && t.S.Kind() == rdf.KindIRI && !d.variables[t.S] && !isStructure(t.P) &&
		t.P != rdf.RDFFirst && !strings.HasPrefix(t.P.Value(), string(rdf.RDF)+"_")
}

// isNested reports whether a node is a blank node that stands for no other.
func (d *Decoder) isNested(node rdf.Term) bool {
	return node.Kind() == rdf.KindBlank && !d.variables[node] && !d.graph.Is(node, mnStoredNode, mnFreshNode)
}

// OldStatements reads reified patterns that must match. A nested blank node is
// a variable, and its triples are further patterns.
func (d *Decoder) OldStatements(nodes []rdf.Term) []Literal {
	return d.statements(nodes, d.arg, func(node rdf.Term) []rdf.Triple {
		if !d.isNested(node) {
			return nil
		}
		triples := d.graph.About(node)
		if len(triples) == 0 {
			d.graph.Fail("a bare blank node in an old statement would match anything: give it the type qel:Variable, or mn:StoredNode and an rdfs:label")
		}
		return triples
	})
}

// NewStatements reads reified patterns that are to be made, with the triples
// of the nodes nested in them. Their blank nodes are [Fresh].
func (d *Decoder) NewStatements(nodes []rdf.Term) []Literal {
	fresh := map[rdf.Term]Arg{}
	arg := func(node rdf.Term) Arg {
		if node.Kind() != rdf.KindBlank || d.variables[node] || d.graph.Is(node, mnStoredNode) {
			return d.arg(node)
		}
		if _, ok := fresh[node]; !ok {
			fresh[node] = d.fresh(node)
		}
		return fresh[node]
	}
	return d.statements(nodes, arg, d.nestedTriples)
}

func (d *Decoder) fresh(node rdf.Term) Arg {
	if !d.graph.Is(node, mnFreshNode) {
		return Var(d.unique(freshMark + "b"))
	}
	if _, ok := d.args[node]; !ok {
		label := d.graph.Optional(node, rdfsLabel).Value()
		if rdf.Blank(label).Check() != nil {
			label = "b"
		}
		d.args[node] = Var(d.unique(freshMark + label))
	}
	return d.args[node]
}

// nestedTriples returns what the document says of a node in a new statement.
// It leaves out a node that is part of the message itself.
func (d *Decoder) nestedTriples(node rdf.Term) []rdf.Triple {
	if d.variables[node] || node.Kind() == rdf.KindBlank && !d.isNested(node) {
		return nil
	}
	own := slices.DeleteFunc(d.graph.About(node), d.isMention)
	if slices.ContainsFunc(own, func(t rdf.Triple) bool { return t.P == rdf.RDFType && isStructure(t.O) }) &&
		slices.ContainsFunc(own, func(t rdf.Triple) bool { return isStructure(t.P) }) {
		return nil
	}
	return own
}

func (d *Decoder) statements(nodes []rdf.Term, arg func(rdf.Term) Arg, describe func(rdf.Term) []rdf.Triple) []Literal {
	var patterns []Literal
	var ends []rdf.Term
	for _, node := range nodes {
		t := d.reified(node)
		patterns = append(patterns, d.pattern(rdf.Triple{S: t[0], P: t[1], O: t[2]}, arg))
		ends = append(ends, t[0], t[1], t[2])
	}
	d.walk(ends, describe, func(t rdf.Triple) { patterns = append(patterns, d.pattern(t, arg)) })
	return patterns
}
