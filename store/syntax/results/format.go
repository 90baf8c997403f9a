// Package results writes the answers to queries in the four result formats of
// SPARQL 1.1, a row at a time.
//
// JSON, XML and TSV keep terms whole. CSV keeps only their text: it cannot tell
// an IRI from a string, or an empty string from an unbound value.
package results

import "github.com/melnode/melnode/store/syntax/internal/output"

// Format is a syntax for results. Its value is the name that --format takes.
type Format string

// The formats.
const (
	JSON Format = "json"
	XML  Format = "xml"
	CSV  Format = "csv"
	TSV  Format = "tsv"
	// Spreadsheet is CSV for people to open, and no format of the W3C's. It begins
	// with a byte-order mark, and has an apostrophe before what could be a formula.
	Spreadsheet Format = "spreadsheet"
)

var formats = output.Formats[Format]{
	{Format: JSON, Aliases: []string{"srj"}, MediaTypes: []string{"application/sparql-results+json", "application/json"}},
	{Format: XML, Aliases: []string{"srx"}, MediaTypes: []string{"application/sparql-results+xml", "application/xml", "text/xml"}},
	{Format: CSV, MediaTypes: []string{"text/csv"}},
	{Format: TSV, MediaTypes: []string{"text/tab-separated-values"}},
	{Format: Spreadsheet, MediaTypes: []string{"text/x-spreadsheet-csv"}},
}

// Formats returns every format.
func Formats() []Format { return formats.All() }

// ParseFormat returns the format with a name, in any case.
func ParseFormat(name string) (Format, error) { return formats.Named(name) }

// FormatOfMediaType returns the format for one media type, whose parameters are ignored.
func FormatOfMediaType(mediaType string) (Format, error) { return formats.OfMediaType(mediaType) }

// MediaType returns the registered media type of f, or "" if f is no format.
func (f Format) MediaType() string { return formats.MediaType(f) }
