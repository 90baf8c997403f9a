package shacl

import (
	"slices"
	"strings"

	"github.com/melnode/melnode/store/rdf"
)

// Path leads from a focus node to its values. The nil Path is that of a node shape, and leads nowhere else.
type Path struct {
	kind      pathKind
	predicate rdf.Term
	parts     []*Path
}

// pathKind is the local name of the property by which SHACL writes such a path, where it has one.
type pathKind string

const (
	predicatePath   pathKind = "predicate"
	sequencePath    pathKind = "sequence"
	alternativePath pathKind = "alternativePath"
	inversePath     pathKind = "inversePath"
	zeroOrOnePath   pathKind = "zeroOrOnePath"
	zeroOrMorePath  pathKind = "zeroOrMorePath"
	oneOrMorePath   pathKind = "oneOrMorePath"
)

func pathOf(predicate rdf.Term) *Path { return &Path{kind: predicatePath, predicate: predicate} }

// Predicates returns the one property that a path is, or those of a choice between properties.
// Any other path has none.
func (p *Path) Predicates() (all []rdf.Term) {
	switch {
	case p == nil:
	case p.kind == predicatePath:
		return []rdf.Term{p.predicate}
	case p.kind == alternativePath:
		for _, part := range p.parts {
			if part.kind != predicatePath {
				return nil
			}
			all = append(all, part.predicate)
		}
	}
	return all
}

// String returns the path as SPARQL writes it, or "" for nil.
func (p *Path) String() string { return p.spell(rdf.Term.String) }

// label returns the path with local names, for a person. Of a choice it names the first.
func (p *Path) label() string {
	if choices := p.Predicates(); len(choices) > 0 {
		return localName(choices[0])
	}
	return p.spell(localName)
}

func (p *Path) spell(name func(rdf.Term) string) string {
	if p == nil {
		return ""
	}
	var parts []string
	for _, part := range p.parts {
		text := part.spell(name)
		if part.kind != predicatePath {
			text = "(" + text + ")"
		}
		parts = append(parts, text)
	}
	switch p.kind {
	case sequencePath:
		return strings.Join(parts, "/")
	case alternativePath:
		return strings.Join(parts, "|")
	case inversePath:
		return "^" + parts[0]
	case zeroOrOnePath:
		return parts[0] + "?"
	case zeroOrMorePath:
		return parts[0] + "*"
	case oneOrMorePath:
		return parts[0] + "+"
	}
	return name(p.predicate)
}

// steps returns the parts of a sequence in the order in which they are taken.
func (p *Path) steps(backwards bool) []*Path {
	steps := slices.Clone(p.parts)
	if backwards {
		slices.Reverse(steps)
	}
	return steps
}

// isSingleStep reports whether the path is a property or its inverse, and so reaches no value twice.
func (p *Path) isSingleStep() bool {
	return p == nil || p.kind == predicatePath || p.kind == inversePath && p.parts[0].isSingleStep()
}

// isChoiceOfSteps reports whether all pairs that the path connects can be read straight from the indexes.
func (p *Path) isChoiceOfSteps() bool {
	return p != nil && p.isSingleStep() || len(p.Predicates()) > 0
}

func (p *Path) size() (parts int) {
	if p == nil {
		return 0
	}
	for _, part := range p.parts {
		parts += part.size()
	}
	return parts + 1
}

// localName returns the end of an IRI, or the text of a literal.
func localName(t rdf.Term) string {
	if _, name := rdf.Split(t.Value()); t.Kind() == rdf.KindIRI && name != "" {
		return name
	}
	return t.Value()
}
