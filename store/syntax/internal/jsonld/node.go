package jsonld

import (
	"cmp"
	"slices"
	"strings"

	"github.com/piprate/json-gold/ld"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/lenient"
)

// site is where a value stands.
type site struct {
	*scope
	graph    rdf.Term
	property bool               // it is a property's value, and not free-floating
	key      string             // the property, as written
	term     *ld.TermDefinition // the key's, if it has one
	top      bool               // it is the whole document
	inMap    bool               // it is in a map of ids, types or indexes
	id       *member            // the key of that map, if that is its id
}

// object is what a value comes to. Its term is zero if it was left out.
type object struct {
	term rdf.Term
	sort sort
	at   int
}

type sort int

const (
	aNode sort = iota
	aLiteral
	aList
)

// entry is a member of an object with its key expanded.
type entry struct {
	member
	iri   string // or keyword
	scope *scope
}

type entries []entry

func (list entries) find(keyword string) *entry {
	for i := range list {
		if list[i].iri == keyword {
			return &list[i]
		}
	}
	return nil
}

// other returns an entry that is none of the keywords, if there is one.
func (list entries) other(keywords ...string) *entry {
	for i := range list {
		if !slices.Contains(keywords, list[i].iri) {
			return &list[i]
		}
	}
	return nil
}

// values states all that is in v, and yields what it comes to.
func (r *reader) values(in site, v value, yield func(object)) {
	switch {
	case r.err != nil || v.isNull():
	case v.isArray():
		for item := range v.parts {
			r.values(in, item, yield)
			r.skip()
		}
	case v.isObject():
		r.object(in, v, yield)
	case !in.property:
		r.drop(v.at, "the value %.100q belongs to no property", v.text)
		yield(object{sort: aLiteral, at: v.at})
	default:
		yield(r.scalar(r.within(in.scope, in.term, ofProperty, v.at), in.key, v))
	}
}

func (r *reader) object(in site, v value, yield func(object)) {
	members := r.members(v)
	typeScope := r.scopeOf(in, members, v.at)
	in.scope = r.withTypes(typeScope, members)
	list := r.entries(make(entries, 0, len(members)), in.scope, members)
	r.checkCollisions(list)
	if r.err != nil || r.isOmitted(typeScope, list) {
		return
	}
	if index := list.find("@index"); index != nil && !index.isString() {
		r.fail(index.at, "invalid @index value: it must be a string")
	} else if index != nil {
		r.drop(index.at, "RDF has no place for @index")
	}
	collection := cmp.Or(list.find("@list"), list.find("@set"))
	switch {
	case list.find("@value") != nil:
		if o, ok := r.valueObject(typeScope, list); ok && in.property {
			yield(o)
		} else if ok {
			r.drop(v.at, "the value %.100q belongs to no property", list.find("@value").text)
			yield(object{sort: aLiteral, at: v.at})
		}
	case collection != nil:
		r.collection(in, collection, list, yield)
	case len(list) == 1 && list[0].iri == "@language":
		r.drop(v.at, "a @language has no @value")
	case in.top && len(list) == 1 && list[0].iri == "@graph":
		r.values(site{scope: in.scope}, list[0].value, func(object) {})
	default:
		yield(object{r.node(in, typeScope, list), aNode, v.at})
	}
}

func (r *reader) isOmitted(typeScope *scope, list entries) bool {
	types := list.find("@type")
	if r.Omit == nil || types == nil {
		return false
	}
	for t := range types.each() {
		if !t.isString() || !r.Omit(typeScope.expand(t.string(), true, false)) {
			return false
		}
	}
	return true
}

func (r *reader) collection(in site, e *entry, list entries, yield func(object)) {
	in.top, in.inMap = false, false
	switch extra := list.other(e.iri, "@index"); {
	case extra != nil:
		r.fail(extra.at, "invalid set or list object: %.100q cannot stand beside %s", extra.key, e.iri)
	case e.iri == "@set":
		r.values(in, e.value, yield)
	case in.property:
		yield(r.list(in, e.value))
	default:
		r.drop(e.at, "a list belongs to no property")
		yield(object{sort: aList, at: e.at})
	}
}

// scopeOf returns the scope of an object, short of the contexts of its types.
func (r *reader) scopeOf(in site, members []member, at int) *scope {
	s := in.scope
	if s.previous != nil && !in.inMap && !slices.ContainsFunc(members, func(m member) bool {
		keyword := s.expand(m.key, true, false)
		return keyword == "@value" || keyword == "@id" && len(members) == 1
	}) {
		s = s.previous
	}
	s = r.within(s, in.term, ofProperty, at)
	for _, m := range members {
		if m.key == "@context" {
			s = r.embed(s, m.value)
		}
	}
	return s
}

func (r *reader) withTypes(s *scope, members []member) *scope {
	var types []member
	for _, m := range members {
		if term := s.TermDefinitions[m.key]; m.key != "@type" && (term == nil || term.ID != "@type") {
			continue
		}
		for t := range m.each() {
			if t.isString() && s.TermDefinitions[t.string()] != nil {
				types = append(types, member{m.key, t.at, t})
			}
		}
	}
	slices.SortFunc(types, func(a, b member) int { return cmp.Or(cmp.Compare(a.key, b.key), cmp.Compare(a.string(), b.string())) })
	typed := s
	for _, t := range types {
		typed = r.within(typed, s.TermDefinitions[t.string()], ofType, t.at)
	}
	return typed
}

// entries appends the members that mean something, and those nested in them.
func (r *reader) entries(list entries, s *scope, members []member) entries {
	for _, m := range members {
		iri := s.expand(m.key, true, false)
		r.spend(m.at, len(iri)-len(m.key)-256)
		switch {
		case r.err != nil:
			return nil
		case iri == "@context":
		case m.key == "@annotation" || m.key == "@reifies" || m.key == "@triple":
			r.fail(m.at, "%w", lenient.RDF12("the keyword "+m.key))
		case iri == "@nest":
			list = r.nest(list, r.within(s, s.TermDefinitions[m.key], ofProperty, m.at), m.value)
		case strings.Contains(iri, ":") || ld.IsKeyword(iri):
			list = append(list, entry{m, iri, s})
		case !m.isNull():
			r.drop(m.at, "the key %.100q is mapped to no IRI by the context", m.key)
		}
	}
	return list
}

func (r *reader) nest(list entries, s *scope, v value) entries {
	for nested := range v.each() {
		before := len(list)
		if nested.isObject() {
			list = r.entries(list, s, r.members(nested))
		}
		if r.err != nil || !nested.isObject() || list[before:].find("@value") != nil {
			r.fail(nested.at, "invalid @nest value: it must be an object of properties")
			return nil
		}
	}
	return list
}

func (r *reader) checkCollisions(list entries) {
	for i, e := range list {
		mayRepeat := e.iri == "@type" || e.iri == "@included"
		if r.err == nil && e.iri[0] == '@' && !mayRepeat && list[:i].find(e.iri) != nil {
			r.fail(e.at, "colliding keywords: %.100q is a second %s", e.key, e.iri)
		}
	}
}

func (r *reader) subject(in site, list entries) rdf.Term {
	switch id := list.find("@id"); {
	case id != nil && id.isObject() && len(r.members(id.value)) > 1:
		r.fail(id.value.at, "invalid @id value: %w", lenient.RDF12("a triple in place of a string"))
		return rdf.Term{}
	case id != nil && !id.isString():
		r.fail(id.value.at, "invalid @id value: it must be a string")
		return rdf.Term{}
	case id != nil:
		if len(list) == 1 && !in.property {
			r.drop(id.at, "nothing is said of %.100q", id.string())
		}
		return r.reference(id.scope, id.string(), false, id.value.at)
	case in.id != nil:
		return r.reference(in.scope, in.id.key, false, in.id.at)
	}
	return r.fresh.Next()
}

func (r *reader) reference(s *scope, written string, vocab bool, at int) rdf.Term {
	if r.err != nil {
		return rdf.Term{}
	}
	return r.resource(at, written, s.expand(written, vocab, true))
}

func (r *reader) node(in site, typeScope *scope, list entries) rdf.Term {
	subject := r.subject(in, list)
	for _, e := range list {
		if r.err != nil {
			break
		}
		switch e.iri {
		case "@id", "@index":
		case "@type":
			r.types(typeScope, subject, e.value, in.graph)
		case "@graph":
			r.values(site{scope: e.scope, graph: cmp.Or(subject, nowhere)}, e.value, func(object) {})
		case "@included":
			r.values(site{scope: e.scope, graph: in.graph}, e.value, func(o object) {
				if o.sort != aNode {
					r.fail(o.at, "invalid @included value: it must be a node")
				}
			})
		case "@reverse":
			r.reverse(subject, e, in.graph)
		default:
			r.property(subject, e, false, in.graph)
		}
		r.skip()
	}
	return subject
}

func (r *reader) types(s *scope, subject rdf.Term, v value, graph rdf.Term) {
	for t := range v.each() {
		if !t.isString() {
			r.fail(t.at, "invalid type value: it must be a string, or an array of strings")
			return
		}
		r.state(subject, rdf.RDFType, r.reference(s, t.string(), true, t.at), graph)
	}
}

func (r *reader) reverse(subject rdf.Term, e entry, graph rdf.Term) {
	if !e.isObject() {
		r.fail(e.at, "invalid @reverse value: it must be an object")
		return
	}
	members := r.members(e.value)
	for _, inner := range r.entries(nil, r.scopeOf(site{scope: e.scope}, members, e.at), members) {
		if inner.iri[0] == '@' {
			r.fail(inner.at, "invalid reverse property map: %s is no property", inner.iri)
		}
		r.property(subject, inner, true, graph)
	}
}
