package rdfxml

import (
	"slices"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/rdf/valid"
	"github.com/melnode/melnode/store/syntax/internal/names"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
	"github.com/melnode/melnode/store/syntax/lex"
)

// scope is what an element inherits.
type scope struct {
	base, lang string
	scanner    *xmlscan.Scanner // counts their uses
}

// attribute is one of the attributes that belong to the syntax.
type attribute uint8

const (
	about attribute = iota
	id
	nodeID
	resource
	datatype
	parseType
)

var attributeNames = [...]string{"about", "ID", "nodeID", "resource", "datatype", "parseType"}

// element is a start tag with its attributes sorted by their meaning.
type element struct {
	xmlscan.Pos
	scope
	name       xmlscan.Name
	given      [len(attributeNames)]bool
	values     [len(attributeNames)]string
	properties []xmlscan.Attr
	during     valid.Interval // an end that is not given is zero
}

// isSyntax reports whether a name in rdf: belongs to the syntax, now or once,
// and so names neither a class nor a property.
func isSyntax(local string) bool {
	switch local {
	case "RDF", "about", "ID", "nodeID", "resource", "datatype", "parseType", "aboutEach", "aboutEachPrefix", "bagID":
		return true
	}
	return false
}

func isRDF(name xmlscan.Name, local string) bool {
	return name.Local == local && name.Space == string(rdf.RDF)
}

// read fills e from a start tag.
func (e *element) read(tag *xmlscan.Token, outer scope) error {
	*e = element{Pos: tag.Pos, scope: outer, name: tag.Name}
	for _, a := range tag.Attrs {
		if err := e.take(a); err != nil {
			return err
		}
	}
	return nil
}

func (e *element) take(a xmlscan.Attr) error {
	switch {
	case a.Space == xmlscan.Namespace && a.Local == "lang":
		e.lang = a.Value
		return nil
	case a.Space == xmlscan.Namespace && a.Local == "base":
		base, err := e.resolve(a.Value)
		e.base = base.Value()
		return err
	case isTime(a.Name):
		return e.takeTime(a)
	case names.IsReservedByXML(a.Prefix) || a.Prefix == "" && names.IsReservedByXML(a.Local):
		return nil
	case a.Space == "" && slices.Contains([]string{"about", "ID", "resource", "parseType", "type"}, a.Local):
		a.Space = string(rdf.RDF) // as RDF was written in 1999
	}
	if err := e.refuseRDF12(a); err != nil {
		return err
	}
	for i, name := range attributeNames {
		if !isRDF(a.Name, name) {
			continue
		}
		if e.given[i] {
			return e.Errorf("rdf:%s is given twice", name)
		}
		e.given[i], e.values[i] = true, a.Value
		return nil
	}
	e.properties = append(e.properties, a)
	return nil
}

// allow refuses the attributes of the syntax that are not listed.
func (e *element) allow(where string, allowed ...attribute) error {
	given := e.given
	for _, a := range allowed {
		given[a] = false
	}
	for a, name := range attributeNames {
		if given[a] {
			return e.Errorf("rdf:%s is not allowed on <%.80s>, which %s", name, e.name, where)
		}
	}
	return nil
}

// check returns a term if it is well-formed.
func (e *element) check(t rdf.Term) (rdf.Term, error) {
	if len(t.Value()) > rdf.MaxTermSize {
		return t, e.TooLarge()
	}
	if err := t.Check(); err != nil {
		return t, e.Errorf("%w", err)
	}
	return t, nil
}

func (e *element) resolve(ref string) (rdf.Term, error) {
	if rdf.HasScheme(ref) {
		return e.check(rdf.IRI(ref))
	}
	if err := e.scanner.Inherit(e.base); err != nil {
		return rdf.Term{}, err
	}
	iri, ok := lex.Resolve(e.base, ref)
	if !ok {
		return rdf.Term{}, e.Errorf("the IRI %.100q is relative and there is no base: give one with %s or xml:base", ref, fault.Option("base"))
	}
	term, err := e.check(rdf.IRI(iri))
	if err != nil && rdf.IRI(e.base).Check() == nil && len(iri) <= rdf.MaxTermSize {
		_, err = e.check(rdf.IRI(ref)) // so that the error quotes what was written
	}
	return term, err
}

// literal returns text in the language that is in force.
func (e *element) literal(text string) (rdf.Term, error) {
	if e.lang == "" {
		return e.check(rdf.String(text))
	}
	if err := e.scanner.Inherit(e.lang); err != nil {
		return rdf.Term{}, err
	}
	return e.check(rdf.LangString(text, e.lang))
}

// digitMark goes before a label that begins with a digit, as no XML name may.
// No label holds a dot, so reading takes it off again.
const digitMark = "_."

// blank returns the node that rdf:nodeID names.
func (e *element) blank() (rdf.Term, error) {
	label := e.values[nodeID]
	if !names.IsXML(label) {
		return rdf.Term{}, e.Errorf("the rdf:nodeID %.80q is not an XML name", label)
	}
	if rest, ok := strings.CutPrefix(label, digitMark); ok && beginsWithDigit(rest) {
		label = rest
	}
	return names.Blank(label), nil
}

func beginsWithDigit(s string) bool { return s != "" && s[0] >= '0' && s[0] <= '9' }

// identify returns the IRI that e's rdf:ID makes, which a file may do only once.
func (p *parser) identify(e *element) (rdf.Term, error) {
	name := e.values[id]
	if !names.IsXML(name) {
		return rdf.Term{}, e.Errorf("the rdf:ID %.80q is not an XML name", name)
	}
	iri, err := e.resolve("#" + name)
	if err != nil {
		return iri, err
	}
	hash := xxh3.HashString128(iri.Value()).Bytes()
	_, seen, err := p.ids.Add(string(hash[:]), "")
	if seen {
		return iri, e.Errorf(`the rdf:ID %.80q is used twice: refer to it again with rdf:about="#%.80s"`, name, name)
	}
	return iri, err
}

// maxNames bounds the memory for the IRIs of names.
const maxNames = 1024

// iriOf returns the IRI of a class or a property. In rdf:, the names of the
// syntax and the one given are none.
func (p *parser) iriOf(e *element, name xmlscan.Name, forbidden string) (rdf.Term, error) {
	switch {
	case name.Space == "":
		return rdf.Term{}, e.Errorf("the name %.80q has no namespace, which RDF/XML needs: give it a prefix", name.Local)
	case name.Space == string(rdf.RDF) && (isSyntax(name.Local) || name.Local == forbidden):
		return rdf.Term{}, e.Errorf("rdf:%s is not allowed here", name.Local)
	}
	if iri, ok := p.iris[name]; ok {
		return iri, nil
	}
	iri, err := e.check(rdf.IRI(name.Space + name.Local))
	if err == nil && len(p.iris) < maxNames && len(iri.Value()) < 256 {
		p.iris[name] = iri
	}
	return iri, err
}
