package rdfxml

import (
	"slices"
	"strings"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/output"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

var rdfXMLLiteral = rdf.RDF.Term("XMLLiteral")

// xmlLiteral reads an element's content as Exclusive Canonical XML with comments.
func (p *parser) xmlLiteral(e *element) (rdf.Term, error) {
	var c canonical
	for t := &p.token; len(c.text) <= rdf.MaxTermSize; c.add(t) {
		if err := p.next(t); err != nil {
			return rdf.Term{}, err
		}
		if t.Kind == xmlscan.End && len(c.marks) == 0 {
			return e.check(rdf.Typed(string(c.text), rdfXMLLiteral))
		}
	}
	return rdf.Term{}, e.TooLarge()
}

type canonical struct {
	text     []byte
	declared xmlscan.Bindings // in text
	marks    []int            // one for each open element
}

func (c *canonical) write(parts ...string) {
	for _, part := range parts {
		c.text = append(c.text, part...)
	}
}

func (c *canonical) add(t *xmlscan.Token) {
	switch t.Kind {
	case xmlscan.Start:
		c.start(t)
	case xmlscan.End:
		c.declared.Undo(c.marks[len(c.marks)-1])
		c.marks = c.marks[:len(c.marks)-1]
		c.write("</", t.Name.String(), ">")
	case xmlscan.Text:
		c.text = output.AppendXMLText(c.text, string(t.Text))
	case xmlscan.Comment:
		c.write("<!--", string(t.Text), "-->")
	case xmlscan.Instruction:
		c.write("<?", t.Name.Local)
		if len(t.Text) > 0 {
			c.write(" ", string(t.Text))
		}
		c.write("?>")
	case xmlscan.EOF:
	}
}

// start declares the namespaces that the tag uses and no enclosing tag declared.
func (c *canonical) start(t *xmlscan.Token) {
	c.marks = append(c.marks, c.declared.Mark())
	c.write("<", t.Name.String())
	used := []xmlscan.Name{t.Name}
	for _, a := range t.Attrs {
		if a.Prefix != "" {
			used = append(used, a.Name)
		}
	}
	slices.SortFunc(used, func(a, b xmlscan.Name) int { return strings.Compare(a.Prefix, b.Prefix) })
	for _, name := range used {
		if name.Prefix != "xml" && c.declared.Lookup(name.Prefix) != name.Space && len(c.text) <= rdf.MaxTermSize {
			c.declared.Bind(name.Prefix, name.Space)
			c.text = output.AppendXMLAttribute(c.text, strings.TrimSuffix("xmlns:"+name.Prefix, ":"), name.Space)
		}
	}
	for _, a := range t.Attrs {
		c.text = output.AppendXMLAttribute(c.text, a.String(), a.Value)
	}
	c.write(">")
}
