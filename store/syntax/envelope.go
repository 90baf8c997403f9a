package syntax

import (
	"github.com/melnode/melnode/store/syntax/internal/output"
	"github.com/melnode/melnode/store/syntax/internal/rdfxml"
)

// Envelope is an element of a protocol's XML, which may carry RDF/XML.
type Envelope = rdfxml.Envelope

// ReadEnvelope reads a protocol's message, which is in UTF-8, with the limits of
// RDF/XML. It opens no external entity.
func ReadEnvelope(text, name, base string) (*Envelope, error) {
	return rdfxml.ReadEnvelope(text, name, base)
}

// CheckXML reports the first character of text that XML 1.0 cannot hold.
func CheckXML(text string) error { return output.CheckXML(text) }
