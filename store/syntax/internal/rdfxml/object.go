package rdfxml

import (
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

// object reads a property element and returns its value.
func (p *parser) object(e *element) (rdf.Term, error) {
	switch {
	case e.given[parseType]:
		return p.parsed(e)
	case e.given[resource] || e.given[nodeID] || len(e.properties) > 0:
		return p.reference(e)
	}
	if err := e.allow("stands for a property here", id, datatype); err != nil {
		return rdf.Term{}, err
	}
	p.text = p.text[:0]
	for t := &p.token; ; {
		switch err := p.next(t); {
		case err != nil:
			return rdf.Term{}, err
		case t.Kind == xmlscan.Start:
			return p.nested(e)
		case t.Kind == xmlscan.End && e.given[datatype]:
			iri, err := e.resolve(e.values[datatype])
			if err != nil {
				return iri, err
			}
			return e.check(rdf.Typed(string(p.text), iri))
		case t.Kind == xmlscan.End:
			return e.literal(string(p.text))
		case t.Kind == xmlscan.Text:
			p.text = append(p.text, t.Text...)
			if len(p.text) > rdf.MaxTermSize {
				return rdf.Term{}, e.TooLarge()
			}
		}
	}
}

// nested reads the one node element in a property element.
func (p *parser) nested(e *element) (rdf.Term, error) {
	if e.given[datatype] || !xmlscan.IsSpace(p.text) {
		return rdf.Term{}, p.token.Errorf(`an element stands in the text of <%.80s>: escape it, or use rdf:parseType="Literal"`, e.name)
	}
	var inner element
	if err := inner.read(&p.token, e.scope); err != nil {
		return rdf.Term{}, err
	}
	object, err := p.node(&inner)
	if err != nil {
		return object, err
	}
	found, err := p.child(&inner, e.scope)
	if found {
		err = inner.Errorf(`<%.80s> has a second value: repeat the property, or give it an rdf:parseType`, e.name)
	}
	return object, err
}

// reference reads an empty property element, whose attributes give the value.
func (p *parser) reference(e *element) (object rdf.Term, err error) {
	err = e.allow("is a property with a resource as its value", id, resource, nodeID)
	switch {
	case err != nil:
	case e.given[resource] && e.given[nodeID]:
		err = e.Errorf("an element may have only one of rdf:resource and rdf:nodeID")
	case e.given[resource]:
		object, err = e.resolve(e.values[resource])
	case e.given[nodeID]:
		object, err = e.blank()
	default:
		object = p.fresh.Next()
	}
	if err == nil {
		err = p.attributes(e, object)
	}
	for t := &p.token; err == nil; {
		err = p.next(t)
		if err != nil || t.Kind == xmlscan.End {
			break
		}
		if t.Kind == xmlscan.Start || t.Kind == xmlscan.Text && !xmlscan.IsSpace(t.Text) {
			err = t.Skip().Errorf("<%.80s> must be empty, since its attributes give its value", e.name)
		}
	}
	return object, err
}

// parsed reads a property element with an rdf:parseType.
func (p *parser) parsed(e *element) (rdf.Term, error) {
	if err := e.allow("has an rdf:parseType", id, parseType); err != nil {
		return rdf.Term{}, err
	}
	if len(e.properties) > 0 {
		return rdf.Term{}, e.Errorf("the attribute %.80s is not allowed beside rdf:parseType", e.properties[0].Name)
	}
	switch e.values[parseType] {
	case "Resource":
		object := p.fresh.Next()
		return object, p.properties(e, object)
	case "Collection":
		return p.collection(e, &rdfList)
	case "daml:collection":
		return p.collection(e, &damlList)
	}
	return p.xmlLiteral(e)
}

// listTerms is a vocabulary for lists. If class is set, each cell has that type.
type listTerms struct{ first, rest, empty, class rdf.Term }

const daml rdf.Namespace = "http://www.daml.org/2001/03/daml+oil#"

var (
	rdfList  = listTerms{first: rdf.RDFFirst, rest: rdf.RDFRest, empty: rdf.RDFNil}
	damlList = listTerms{daml.Term("first"), daml.Term("rest"), daml.Term("nil"), daml.Term("List")}
)

func (p *parser) collection(e *element, list *listTerms) (rdf.Term, error) {
	var inner element
	head, last := list.empty, rdf.Term{}
	for {
		found, err := p.child(&inner, e.scope)
		if err != nil {
			return head, err
		}
		cell := list.empty
		if found {
			cell, err = p.cell(&inner, list)
			if err != nil {
				return head, err
			}
		}
		if last.IsZero() {
			head = cell
		} else {
			err = p.add(last, list.rest, cell)
		}
		last = cell
		if !found || err != nil {
			return head, err
		}
	}
}

// cell reads a member of a collection and returns the cell that holds it.
func (p *parser) cell(e *element, list *listTerms) (rdf.Term, error) {
	cell := p.fresh.Next()
	item, err := p.subject(e)
	if err == nil && !list.class.IsZero() {
		err = p.add(cell, rdf.RDFType, list.class)
	}
	if err == nil {
		err = p.add(cell, list.first, item)
	}
	if err != nil {
		return cell, err
	}
	return cell, p.describe(e, item)
}
