package shacl

import (
	"bytes"
	_ "embed" // for the profiles
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
)

// The names of the profiles that come with melnode.
const (
	AMB   = "amb"   // the Allgemeines Metadatenprofil für Bildungsressourcen
	Basic = "basic" // what any learning resource should have, in Dublin Core or schema.org
)

var (
	//go:embed profiles/amb.ttl
	ambText []byte
	//go:embed profiles/basic.ttl
	basicText []byte
)

var profiles = map[string]func() (*Shapes, error){AMB: parsedOnce(ambText), Basic: parsedOnce(basicText)}

func parsedOnce(text []byte) func() (*Shapes, error) {
	return sync.OnceValues(func() (*Shapes, error) { return Read(bytes.NewReader(text), syntax.Options{Format: syntax.Turtle}) })
}

// Profiles returns the names of the profiles.
func Profiles() []string { return slices.Sorted(maps.Keys(profiles)) }

// Profile returns the shapes of a profile.
func Profile(name string) (*Shapes, error) {
	parsed, known := profiles[name]
	if !known {
		return nil, fault.New(fault.Usage, "there is no profile %.40q: the profiles are %s", name, strings.Join(Profiles(), " and "))
	}
	return parsed()
}

// MaxBytes bounds the terms of a shapes graph that is read from a file.
const MaxBytes = 16 << 20

// Collector gathers the statements of a file of shapes, within the limits. Its zero value is ready.
type Collector struct {
	triples   []rdf.Triple
	bytes     int
	documents int
}

// AddDocument adds the statements that a function emits. Their blank nodes are kept apart from those of other documents.
func (c *Collector) AddDocument(read func(emit func(t rdf.Triple, graph rdf.Term) error) error) error {
	c.documents++
	apart := func(t rdf.Term) rdf.Term {
		if t.Kind() != rdf.KindBlank || c.documents == 1 {
			return t
		}
		return rdf.Blank("document" + strconv.Itoa(c.documents) + "-" + t.Value())
	}
	return read(func(t rdf.Triple, _ rdf.Term) error { return c.add(rdf.Triple{S: apart(t.S), P: t.P, O: apart(t.O)}) })
}

func (c *Collector) add(t rdf.Triple) error {
	c.triples = append(c.triples, t)
	c.bytes += len(t.S.Key()) + len(t.P.Key()) + len(t.O.Key())
	switch {
	case len(c.triples) > MaxTriples:
		return errManyTriples
	case c.bytes > MaxBytes:
		return fault.New(fault.Limit, "the statements of the shapes have more than %d MiB", MaxBytes>>20)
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

// Write writes the shapes graph.
func (s *Shapes) Write(w io.Writer, format syntax.Format) error {
	out := syntax.NewWriter(w, format, prefix)
	for _, t := range s.graph.triples {
		if err := out.Write(t, rdf.Term{}); err != nil {
			return err
		}
	}
	return out.Close()
}

var prefix = syntax.Prefix{Name: "sh", Namespace: Namespace}
