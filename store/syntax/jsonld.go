package syntax

import (
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/jsonld"
)

// AnnotationContext is the JSON-LD context of the W3C's Web Annotation model.
const AnnotationContext = jsonld.AnnotationContext

// IsBuiltInContext reports whether [Read] knows the terms of a JSON-LD context
// without its document, as it does for schema.org and Web Annotation.
func IsBuiltInContext(iri string) bool { return jsonld.IsBuiltIn(iri) }

// AnnotationJSON writes triples as one tree of JSON-LD, with the terms of
// [AnnotationContext].
func AnnotationJSON(root rdf.Term, triples []rdf.Triple) []byte { return jsonld.Tree(root, triples) }

func (o Options) forJSONLD() jsonld.Options {
	return jsonld.Options{Name: o.Name, Base: o.Base, Warn: o.Warn, Contexts: o.Contexts, Space: o.Space, Bad: o.Bad}
}
