package syntax

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax/internal/output"
)

// Format is a syntax for RDF. Its value is the name that --format takes.
type Format string

// The formats.
const (
	NTriples Format = "nt"
	NQuads   Format = "nq"
	Turtle   Format = "ttl"
	TriG     Format = "trig"
	RDFXML   Format = "rdfxml"
	JSONLD   Format = "jsonld"
)

// HTML is a page with JSON-LD, microdata or RDFa in it. It can only be read, and is not among [Formats].
const HTML Format = "html"

var formats = output.Formats[Format]{
	{Format: NTriples, Aliases: []string{"ntriples", "n-triples"}, MediaTypes: []string{"application/n-triples"}},
	{Format: NQuads, Aliases: []string{"nquads", "n-quads"}, MediaTypes: []string{"application/n-quads", "text/x-nquads"}},
	{Format: Turtle, Aliases: []string{"turtle"}, MediaTypes: []string{"text/turtle", "application/x-turtle"}},
	{Format: TriG, MediaTypes: []string{"application/trig", "application/x-trig"}},
	{
		Format: RDFXML, Aliases: []string{"rdf", "rdfs", "owl", "daml", "xml", "rdf/xml"},
		MediaTypes: []string{"application/rdf+xml", "application/xml", "text/xml"},
	},
	{Format: JSONLD, Aliases: []string{"json-ld", "json"}, MediaTypes: []string{"application/ld+json", "application/json"}},
}

// Formats returns every format.
func Formats() []Format { return formats.All() }

// ParseFormat returns the format with a name such as "ttl" or "turtle", in any case.
func ParseFormat(name string) (Format, error) { return formats.Named(name) }

// FormatOfMediaType returns the format for the value of a Content-Type header.
func FormatOfMediaType(mediaType string) (Format, error) { return formats.OfMediaType(mediaType) }

// FormatOfFile returns the format that a file's extension stands for.
func FormatOfFile(path string) (Format, error) {
	extension := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
	if slices.Contains([]string{"gz", "bz2", "xz", "zst", "zip"}, extension) {
		return "", fault.New(fault.Usage, "%s is compressed: unpack it first, or pipe it in with %s", path, fault.Option("format"))
	}
	f, err := formats.Named(extension)
	if err != nil {
		return "", fault.New(fault.Usage, "cannot tell the format of %s from its name: give %s, one of %s", path, fault.Option("format"), formats.Names())
	}
	return f, nil
}

// MediaType returns the registered media type of f, or "" if f is no format.
func (f Format) MediaType() string { return formats.MediaType(f) }

// HasGraphs reports whether f can hold named graphs.
func (f Format) HasGraphs() bool { return f == NQuads || f == TriG || f == JSONLD }
