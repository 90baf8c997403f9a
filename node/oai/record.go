package oai

import (
	"cmp"
	"slices"
	"strings"

	catalogue "github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// record is a resource of a set.
type record struct {
	*set
	resource   store.ID
	changed    uint64 // the entry that gives its datestamp
	deleted    bool
	normalised *catalogue.Record // nil until it is needed
}

func (r *record) writeHeader(p *page) {
	if r.deleted {
		p.open("header", "status", "deleted")
	} else {
		p.open("header")
	}
	p.leaf("identifier", identifierOf(r.Context, r.term(r.resource)))
	p.leaf("datestamp", r.arrival(r.changed))
	p.leaf("setSpec", r.spec)
	p.close("header")
}

func (r *record) write(p *page, f format) {
	p.open("record")
	r.writeHeader(p)
	if !r.deleted {
		p.open("metadata")
		f.write(r, p)
		p.close("metadata")
	}
	p.close("record")
}

func (r *record) writeDC(p *page) {
	p.open("oai_dc:dc", "xmlns:oai_dc", dcNamespace, "xmlns:dc", string(prefixes["dc"]), "xmlns:xsi", instance, "xsi:schemaLocation", dcNamespace+" "+dcSchema)
	for _, f := range r.fields() {
		if name := "dc:" + crosswalk[f.element].name; f.lang == "" {
			p.leaf(name, f.text)
		} else {
			p.leaf(name, f.text, "xml:lang", f.lang)
		}
	}
	p.close("oai_dc:dc")
}

// field is one element of a record.
type field struct {
	element    int // a place in the crosswalk
	text, lang string
}

func (r *record) fields() (fields []field) {
	if subject := r.term(r.resource); subject.Kind() != rdf.KindBlank {
		fields = append(fields, field{element: elementOf[prefixes["dc"].Term("identifier")], text: subject.Value()})
	}
	objects, names := make([][]store.ID, len(crosswalk)), []store.ID(nil)
	for _, f := range r.factsOf(r.resource) {
		if element, ok := elementOf[r.term(f.property)]; ok && f.isLive() {
			objects[element] = append(objects[element], f.object)
		} else if naming[r.term(f.property)] && f.isLive() {
			names = append(names, f.object)
		}
	}
	if objects[title] == nil {
		objects[title] = names
	}
	for element, nodes := range objects {
		for _, value := range r.values(nodes) {
			fields = append(fields, field{element, value.Value(), value.Lang()})
		}
	}
	slices.SortFunc(fields, func(a, b field) int {
		return cmp.Or(cmp.Compare(a.element, b.element), cmp.Compare(a.text, b.text), cmp.Compare(a.lang, b.lang))
	})
	return slices.Compact(fields)
}

// values returns what stands for each node: a literal or an IRI itself, and for a blank
// node its names or, if it is a list or a container, what stands for its members.
func (s *set) values(queue []store.ID) (values []rdf.Term) {
	seen := map[store.ID]bool{}
	for ; len(queue) > 0; queue = queue[1:] {
		if t := s.term(queue[0]); t.Kind() != rdf.KindBlank {
			if t != rdf.RDFNil {
				values = append(values, t)
			}
			continue
		}
		parts, name := s.partsOf(queue[0])
		if len(parts) == 0 && name != "" {
			values = append(values, rdf.String(name))
		}
		for _, part := range parts {
			if !seen[part] && len(seen) <= mostNodes {
				seen[part], queue = true, append(queue, part)
			}
		}
	}
	return values
}

// partsOf returns a blank node's names and members, and a person's name as "Family, Given".
func (s *set) partsOf(node store.ID) (parts []store.ID, name string) {
	var family, given string
	for _, f := range s.factsOf(node) {
		switch p := s.term(f.property); {
		case !f.isLive():
		case naming[p] || p == rdf.RDFFirst || p == rdf.RDFRest || strings.HasPrefix(p.Value(), string(rdf.RDF)+"_"):
			parts = append(parts, f.object)
		case familyNames[p] && !s.isBlank(f.object):
			family = s.term(f.object).Value()
		case givenNames[p] && !s.isBlank(f.object):
			given = s.term(f.object).Value()
		}
	}
	return parts, strings.Trim(family+", "+given, ", ")
}
