package shacl

import (
	"io"
	"slices"
	"strconv"

	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
)

// MaxBytes bounds the terms of a shapes graph that is read from a file.
const MaxBytes = 16 << 20

// Collector gathers the statements of a file of shapes, within the limits. Its zero value is ready.
type Collector struct {
	// Account, if set, is charged for the statements and for the shapes that are made of them.
	Account *engine.Account

	triples       []rdf.Triple
	bytes, blanks int
}

// AddDocument adds the statements that a function emits. Their blank nodes get short labels, apart from those of other documents.
func (c *Collector) AddDocument(read func(emit func(t rdf.Triple, graph rdf.Term) error) error) error {
	labels := map[rdf.Term]rdf.Term{}
	relabel := func(t rdf.Term) rdf.Term {
		if t.Kind() != rdf.KindBlank {
			return t
		}
		if labels[t].IsZero() {
			c.blanks++
			labels[t] = rdf.Blank("shape" + strconv.Itoa(c.blanks))
		}
		return labels[t]
	}
	return read(func(t rdf.Triple, _ rdf.Term) error {
		return c.add(rdf.Triple{S: relabel(t.S), P: t.P, O: relabel(t.O)})
	})
}

func (c *Collector) add(t rdf.Triple) error {
	c.triples = append(c.triples, t)
	size := len(t.S.Key()) + len(t.P.Key()) + len(t.O.Key())
	c.bytes += size
	switch {
	case len(c.triples) > MaxTriples:
		return errManyTriples
	case c.bytes > MaxBytes:
		return fault.New(fault.Limit, "the statements of the shapes have more than %d MiB", MaxBytes>>20)
	case c.Account != nil:
		const parsedTriple = 1024 // bytes, with its share of the look-ups and the checks
		return c.Account.Charge(parsedTriple + size)
	}
	return nil
}

// Shapes is [Parse], but refuses shapes without targets: everything would conform to those.
func (c *Collector) Shapes() (*Shapes, error) {
	s, err := Parse(c.triples)
	if err == nil && len(s.roots) == 0 {
		return nil, fault.New(fault.Invalid, "the file has no shape with a target such as sh:targetClass, so it would check nothing")
	}
	return s, err
}

// Read parses a file of shapes with a [Collector].
func Read(r io.Reader, o syntax.Options) (*Shapes, error) {
	var c Collector
	err := c.AddDocument(func(emit func(rdf.Triple, rdf.Term) error) error { return syntax.Read(r, o, emit) })
	if err != nil {
		return nil, err
	}
	return c.Shapes()
}

// Write writes the shapes graph, with the statements about each subject together.
func (s *Shapes) Write(w io.Writer, format syntax.Format) error {
	if s.turtle != nil && format == syntax.Turtle {
		_, err := w.Write(s.turtle)
		return err
	}
	places := map[rdf.Term]int{}
	for i, t := range slices.Backward(s.graph.triples) {
		places[t.S] = i
	}
	bySubject := func(a, b rdf.Triple) int { return places[a.S] - places[b.S] }
	out := syntax.NewWriter(w, format, prefix)
	for _, t := range slices.SortedStableFunc(slices.Values(s.graph.triples), bySubject) {
		if err := out.Write(t, rdf.Term{}); err != nil {
			return err
		}
	}
	return out.Close()
}

var prefix = syntax.Prefix{Name: "sh", Namespace: Namespace}
