// Package rdfxml reads and writes RDF/XML.
//
// The parser follows the grammar of RDF 1.1 XML Syntax. Each method is called
// with its element's start tag read, and returns with the end tag read.
package rdfxml

import (
	"io"
	"strconv"

	"github.com/melnode/melnode/internal/spill"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/lenient"
	"github.com/melnode/melnode/store/syntax/internal/names"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

type parser struct {
	scanner *xmlscan.Scanner
	token   xmlscan.Token
	text    []byte
	fresh   names.Fresh
	ids     *spill.Seen // the IRIs of rdf:ID
	iris    map[xmlscan.Name]rdf.Term
	emit    func(rdf.Triple, rdf.Term) error
	at      xmlscan.Pos // of the element that makes the next statement
	depth   int         // the number of open elements
	skipper lenient.Skipper
}

func newParser(scanner *xmlscan.Scanner, space *spill.Space) *parser {
	return &parser{scanner: scanner, ids: space.Seen(), iris: map[xmlscan.Name]rdf.Term{}}
}

// Read reads a document. If isUTF8, the encoding that it declares is ignored.
// The space may be nil. If bad is not nil, it is told of each element that breaks a rule of RDF, which is left out.
func Read(r io.Reader, file, base string, isUTF8 bool, space *spill.Space, bad func(error) error, emit func(rdf.Triple, rdf.Term) error) error {
	scanner, err := xmlscan.New(r, file, isUTF8)
	if err != nil {
		return err
	}
	p := newParser(scanner, space)
	defer p.ids.Close()
	p.emit, p.skipper.Bad = emit, bad
	if bad != nil {
		scanner.Repair(func(f xmlscan.Flaw) error { return bad(remedied(f)) })
	}
	return p.document(base)
}

// ReadPlaced is [Read] with prefixes declared beforehand. It tells where each statement stands.
func ReadPlaced(r io.Reader, file, base string, isUTF8 bool, prefixes map[string]rdf.Namespace, emit func(rdf.Triple, func() fault.Place)) error {
	scanner, err := xmlscan.New(r, file, isUTF8)
	if err != nil {
		return err
	}
	for prefix, space := range prefixes {
		scanner.Declare(prefix, string(space))
	}
	p := newParser(scanner, nil)
	p.emit = func(t rdf.Triple, _ rdf.Term) error {
		emit(t, p.at.Place)
		return nil
	}
	return p.document(base)
}

func (p *parser) document(base string) error {
	var root element
	_, err := p.child(&root, scope{base: base, scanner: p.scanner})
	if err != nil {
		return err
	}
	if isRDF(root.name, "RDF") {
		err = p.nodes(&root)
	} else {
		_, err = p.node(&root)
	}
	if err != nil {
		return err
	}
	err = p.next(&p.token)
	if err == nil && p.token.Kind != xmlscan.EOF { // a scanner that repairs lets it pass
		return p.token.Errorf("a second root element: a file holds one XML document")
	}
	return err
}

func (p *parser) add(subject, predicate, object rdf.Term) error {
	return p.skipper.End(p.emit(rdf.Triple{S: subject, P: predicate, O: object}, rdf.Term{}))
}

// child reads the next start tag into e, or else the end tag of the parent.
func (p *parser) child(e *element, outer scope) (found bool, err error) {
	for t := &p.token; ; {
		switch err := p.next(t); {
		case err != nil:
			return false, err
		case t.Kind == xmlscan.Start:
			return true, e.read(t, outer)
		case t.Kind == xmlscan.End:
			return false, nil
		case t.Kind == xmlscan.Text && !xmlscan.IsSpace(t.Text):
			return false, t.Skip().Errorf("expected an element, found text: only a property element without children or rdf:resource holds text")
		}
	}
}

const schemaInstance = "http://www.w3.org/2001/XMLSchema-instance"

// nodes reads the content of rdf:RDF.
func (p *parser) nodes(root *element) error {
	if err := root.allow("only wraps the descriptions"); err != nil {
		return err
	}
	if root.isTimed() {
		return root.Errorf("Time:FROM and Time:TO belong on properties, not on <%.80s>", root.name)
	}
	for _, a := range root.properties {
		if a.Space != schemaInstance {
			return root.Errorf("the attribute %.80s is not allowed on <%.80s>", a.Name, root.name)
		}
	}
	return p.children(root, func(e *element) error {
		_, err := p.node(e)
		return err
	})
}

// node reads a node element and returns the resource that it describes.
func (p *parser) node(e *element) (rdf.Term, error) {
	subject, err := p.subject(e)
	if err != nil {
		return subject, err
	}
	return subject, p.describe(e, subject)
}

// describe reads what a node element says about its subject.
func (p *parser) describe(e *element, subject rdf.Term) error {
	p.at = e.Pos
	class, err := p.iriOf(e, e.name, "li")
	if err == nil && !isRDF(e.name, "Description") {
		err = p.add(subject, rdf.RDFType, class)
	}
	if err == nil {
		err = p.attributes(e, subject)
	}
	if err != nil {
		return err
	}
	return p.properties(e, subject)
}

func (p *parser) subject(e *element) (rdf.Term, error) {
	switch err := e.allow("stands for a resource here", about, id, nodeID); {
	case err != nil:
		return rdf.Term{}, err
	case e.isTimed():
		return rdf.Term{}, e.Errorf("<%.80s> stands for a resource here: Time:FROM and Time:TO belong on its properties, and on rdf:type for its class", e.name)
	case e.given[about] && e.given[id] || e.given[nodeID] && (e.given[about] || e.given[id]):
		return rdf.Term{}, e.Errorf("an element may have only one of rdf:about, rdf:ID and rdf:nodeID")
	case e.given[about]:
		return e.resolve(e.values[about])
	case e.given[id]:
		return p.identify(e)
	case e.given[nodeID]:
		return e.blank()
	}
	return p.fresh.Next(), nil
}

// attributes emits the properties that are written as attributes.
func (p *parser) attributes(e *element, subject rdf.Term) error {
	for _, a := range e.properties {
		if isRDF(a.Name, "li") {
			return e.Errorf("rdf:li is not allowed as an attribute: write rdf:_1, rdf:_2 and so on")
		}
		predicate, err := p.iriOf(e, a.Name, "Description")
		if err != nil {
			return err
		}
		var object rdf.Term
		if predicate == rdf.RDFType {
			object, err = e.resolve(a.Value)
		} else {
			object, err = e.literal(a.Value)
		}
		if err != nil {
			return err
		}
		if err := p.add(subject, predicate, object); err != nil {
			return err
		}
	}
	return nil
}

// properties reads the children of an element as properties of the subject.
func (p *parser) properties(parent *element, subject rdf.Term) error {
	members := 0
	return p.children(parent, func(e *element) error {
		name := e.name
		if isRDF(name, "li") {
			members++
			name.Local = "_" + strconv.Itoa(members)
		}
		predicate, err := p.iriOf(e, name, "Description")
		if err != nil {
			return err
		}
		return p.property(e, subject, predicate)
	})
}

var rdfStatement = rdf.RDF.Term("Statement")

func (p *parser) property(e *element, subject, predicate rdf.Term) error {
	p.at = e.Pos
	object, err := p.object(e)
	if err != nil {
		return err
	}
	p.at = e.Pos
	if err := p.state(e, subject, predicate, object); err != nil || !e.given[id] {
		return err
	}
	statement, err := p.identify(e)
	for _, pair := range [][2]rdf.Term{
		{rdf.RDFType, rdfStatement}, {rdf.RDFSubject, subject}, {rdf.RDFPredicate, predicate}, {rdf.RDFObject, object},
	} {
		if err == nil {
			err = p.add(statement, pair[0], pair[1])
		}
	}
	return err
}
