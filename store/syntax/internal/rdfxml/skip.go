package rdfxml

import (
	"errors"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax/internal/lenient"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

// next reads a token, and keeps the count of open elements.
func (p *parser) next(t *xmlscan.Token) error {
	if err := p.scanner.Next(t); err != nil {
		return p.skipper.End(err)
	}
	switch t.Kind {
	case xmlscan.Start:
		p.depth++
	case xmlscan.End:
		p.depth--
	}
	return nil
}

// children calls read for each child of the element that is open. A child that breaks a rule
// of RDF is left out from there to its end, if the skipper allows it.
func (p *parser) children(parent *element, read func(*element) error) error {
	var e element
	for depth := p.depth; ; {
		found, err := p.child(&e, parent.scope)
		if err == nil && !found {
			return nil
		}
		if err == nil {
			err = read(&e)
		}
		err = p.skipper.Skip(err)
		for err == nil && p.depth > depth {
			err = p.next(&p.token)
		}
		if err != nil {
			return err
		}
	}
}

// remedied returns the error for a flaw in the XML, which also says how the text is read all the same.
func remedied(f xmlscan.Flaw) error {
	err := f.Err()
	place, _ := fault.PlaceOf(err)
	return fault.At(fault.Invalid, place, "%w; %s", errors.Unwrap(errors.Unwrap(err)), f.Remedy)
}

// its is the namespace of the attribute that gives a text's direction.
const its = "http://www.w3.org/2005/11/its"

// refuseRDF12 knows the attributes that RDF 1.1 would take for properties, or for an XML literal.
func (e *element) refuseRDF12(a xmlscan.Attr) error {
	switch {
	case isRDF(a.Name, "annotation"), isRDF(a.Name, "annotationNodeID"), isRDF(a.Name, "version"), a.Space == its && a.Local == "dir":
		return e.Errorf("%w", lenient.RDF12("the attribute "+a.String()))
	case isRDF(a.Name, "parseType") && a.Value == "Triple":
		return e.Errorf("%w", lenient.RDF12(`a triple term, rdf:parseType="Triple",`))
	}
	return nil
}
