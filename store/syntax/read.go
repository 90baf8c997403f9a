// Package syntax reads and writes RDF as N-Triples, N-Quads, Turtle, TriG,
// RDF/XML and JSON-LD. Both directions stream, except that JSON-LD is read whole,
// and neither touches the network or any file but the one given.
//
// Terms pass through exactly as written: no lexical form, language tag or
// absolute IRI is normalised.
//
// Two traps. [Read] emits statements as it goes, so a caller that wants all or
// nothing must hold them until Read returns nil. And a blank node's label means
// something within one file only: two files may use the same label, written or
// generated, for different nodes.
package syntax

import (
	"io"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/jsonld"
	"github.com/melnode/melnode/store/syntax/internal/page"
	"github.com/melnode/melnode/store/syntax/internal/rdfxml"
	"github.com/melnode/melnode/store/syntax/internal/turtle"
	"github.com/melnode/melnode/store/syntax/lex"
)

// Options say what [Read] is reading.
type Options struct {
	Format Format
	Name   string // names the file in errors; may be ""
	Base   string // the absolute IRI that relative ones resolve against; may be ""
	// Warn, if set, is told what a reader leaves out. The text does not name the file.
	// Without it, to leave something out is an error.
	Warn func(warning string)
	// Contexts, if set, returns the document of a remote JSON-LD context, or nil if it
	// has none. It is asked first, also for those of [IsBuiltInContext].
	Contexts func(iri string) ([]byte, error)
	// Space, if set, is charged for what a reader must keep, and has its temporary files.
	// It serves this module.
	Space *spill.Space
	// Bad, if set, is told of each malformed part of Turtle, TriG, RDF/XML, JSON-LD or a page.
	// If it returns nil, that part is left out and the reading goes on.
	Bad func(error) error
}

// Read calls emit for each statement of a file, in which the zero graph is the
// default graph. Every term passes [rdf.Term.Check] and may be kept. An error
// from emit ends the reading and is returned as it is.
func Read(r io.Reader, o Options, emit func(t rdf.Triple, graph rdf.Term) error) error {
	if o.Format.MediaType() == "" && o.Format != HTML {
		return formats.Unknown(o.Format)
	}
	if err := lex.CheckBase(o.Base); err != nil {
		return err
	}
	text, marked := decode(r, o.Name)
	switch o.Format {
	case RDFXML:
		return rdfxml.Read(text, o.Name, o.Base, marked, o.Space, o.Bad, emit)
	case JSONLD:
		return jsonld.Read(text, o.forJSONLD(), emit)
	case HTML:
		return page.Read(text, o.forJSONLD(), emit)
	case NTriples, NQuads:
		return turtle.ReadLines(text, o.Name, o.Format.HasGraphs(), emit)
	default:
		meter := o.Space.Meter(memory.Writes)
		defer meter.Release()
		return turtle.Read(text, o.Name, o.Base, o.Format.HasGraphs(), meter, o.Bad, emit)
	}
}
