package page

import (
	"cmp"
	"slices"
	"strings"

	"golang.org/x/net/html"

	"github.com/melnode/melnode/store/rdf"
)

// rdfa follows the processing sequence of RDFa Core 1.1, section 7.5, with the rules of HTML+RDFa.
type rdfa struct {
	*graph
	document rdf.Term
	prefixes map[string]string // those in force
	lists    map[listKey][]rdf.Term
	listKeys []listKey // in the order of the page
}

type listKey struct{ subject, predicate rdf.Term }

// evaluation is what an element inherits. The standard calls it the evaluation context.
type evaluation struct {
	subject, object  rdf.Term
	incomplete       []link // wait for a descendant to give their other end
	vocabulary, lang string
}

// link is a predicate of rel or rev.
type link struct {
	predicate           rdf.Term
	isReverse, isInList bool
}

func readRDFa(g *graph, root *html.Node) {
	r := &rdfa{graph: g, document: g.fresh(), prefixes: initialPrefixes(), lists: map[listKey][]rdf.Term{}}
	if g.address != "" {
		r.document = g.iri(g.address)
	}
	r.children(root, evaluation{subject: r.document, object: r.document})
	for _, key := range r.listKeys {
		rest := rdf.RDFNil
		for _, member := range slices.Backward(r.lists[key]) {
			cell := r.fresh()
			r.add(cell, rdf.RDFFirst, member)
			r.add(cell, rdf.RDFRest, rest)
			rest = cell
		}
		r.add(key.subject, key.predicate, rest)
	}
}

func (r *rdfa) children(n *html.Node, in evaluation) {
	for child := range n.ChildNodes() {
		if child.Type == html.ElementNode && r.err == nil {
			r.element(child, in)
		}
	}
}

// resources are what an element's attributes make of it. Any may be the zero Term.
type resources struct {
	subject, object, typed rdf.Term
	isSkipped              bool // it says nothing, and its children inherit what it did
}

func (r *rdfa) element(n *html.Node, in evaluation) {
	defer r.declare(n)()
	in.lang = language(n, in.lang)
	if vocabulary, given := attribute(n, "vocab"); given {
		in.vocabulary = schemaSpelling(vocabulary)
	}
	classes := r.terms(valueOf(n, "typeof"), in.vocabulary)
	if len(classes) > 0 && !slices.ContainsFunc(classes, func(class rdf.Term) bool { return !isNavigation(class.Value()) }) {
		return
	}
	links := r.links(n, in.vocabulary)
	is := r.resources(n, in, len(links) > 0)
	for _, class := range classes {
		r.add(is.typed, rdf.RDFType, class)
	}
	for _, predicate := range r.terms(valueOf(n, "property"), in.vocabulary) {
		r.link(is.subject, link{predicate, false, has(n, "inlist")}, r.value(n, predicate, is, in, len(links) > 0))
	}
	if is.isSkipped {
		r.children(n, in)
		return
	}
	for _, l := range in.incomplete {
		r.link(in.subject, l, is.subject)
	}
	in.incomplete = nil
	if len(links) > 0 && is.object.IsZero() {
		in.incomplete, links, is.object = links, nil, r.fresh()
	}
	for _, l := range links {
		r.link(is.subject, l, is.object)
	}
	in.subject, in.object = is.subject, cmp.Or(is.object, is.subject)
	r.children(n, in)
}

// resources takes the steps 5 and 6.
func (r *rdfa) resources(n *html.Node, in evaluation, hasLinks bool) (is resources) {
	about, hasType := r.resource(n, "about"), has(n, "typeof")
	if n.Data == "html" && about.IsZero() {
		about = r.document
	}
	takesResource := has(n, "property") && !has(n, "content") && !has(n, "datatype")
	if hasLinks || takesResource {
		is.subject = cmp.Or(about, in.object)
		if hasLinks {
			is.object = r.target(n)
		}
		if hasType && about.IsZero() {
			is.object = cmp.Or(r.target(n), r.fresh())
		}
		if hasType {
			is.typed = cmp.Or(about, is.object)
		}
		return is
	}
	is.subject = about
	// A plain link says nothing, and may be to anything: it is resolved only if it matters.
	if about.IsZero() && (hasType || len(in.incomplete) > 0 || has(n, "resource") || has(n, "property") || hasRDFaWithin(n)) {
		is.subject = r.target(n)
	}
	switch {
	case !is.subject.IsZero():
	case hasType && n.Data != "head" && n.Data != "body":
		is.subject = r.fresh()
	default:
		is.subject, is.isSkipped = in.object, !has(n, "property")
	}
	if hasType {
		is.typed = is.subject
	}
	return is
}

// hasRDFaWithin reports whether a link has elements in it that may speak of its target.
func hasRDFaWithin(n *html.Node) bool {
	if has(n, "href") || has(n, "src") {
		for inner := range n.Descendants() {
			if has(inner, "property") || has(inner, "rel") || has(inner, "rev") {
				return true
			}
		}
	}
	return false
}

// target returns the resource that an element points to.
func (r *rdfa) target(n *html.Node) rdf.Term {
	if named := r.resource(n, "resource"); !named.IsZero() {
		return named
	}
	for _, name := range []string{"href", "src"} {
		if address, given := attribute(n, name); given {
			return r.iri(address)
		}
	}
	return rdf.Term{}
}

// value takes step 11.
func (r *rdfa) value(n *html.Node, predicate rdf.Term, is resources, in evaluation, hasLinks bool) rdf.Term {
	if !has(n, "content") && !has(n, "datatype") && !has(n, "datetime") {
		if !hasLinks && (has(n, "resource") || has(n, "href") || has(n, "src")) {
			return r.target(n)
		}
		if has(n, "typeof") && !has(n, "about") {
			return is.typed
		}
	}
	text := collapse(cmp.Or(valueOf(n, "content"), valueOf(n, "datetime")))
	if text == "" && !has(n, "content") {
		text = r.textOf(n)
	}
	switch datatypes := r.terms(valueOf(n, "datatype"), in.vocabulary); {
	case len(datatypes) == 1 && !strings.HasPrefix(datatypes[0].Value(), string(rdf.RDF)): // markup is read as its text
		return r.checked(rdf.Typed(text, datatypes[0]))
	case n.Data == "time" || has(n, "datetime"):
		return r.time(text, in.lang)
	}
	return r.literal(predicate, text, in.lang)
}

func (r *rdfa) link(subject rdf.Term, l link, object rdf.Term) {
	switch key := (listKey{subject, l.predicate}); {
	case object.IsZero():
	case l.isReverse:
		r.add(object, l.predicate, subject)
	case !l.isInList:
		r.add(subject, l.predicate, object)
	case r.spend(1):
		if r.lists[key] == nil {
			r.listKeys = append(r.listKeys, key)
		}
		r.lists[key] = append(r.lists[key], object)
	}
}

// links returns the predicates of rel and rev, without the kinds of link that are HTML's own.
func (r *rdfa) links(n *html.Node, vocabulary string) (links []link) {
	for _, name := range []string{"rel", "rev"} {
		for word := range strings.FieldsSeq(valueOf(n, name)) {
			isBare := !strings.Contains(word, ":")
			if isBare && (has(n, "property") || htmlLinks()[strings.ToLower(word)]) {
				continue
			}
			for _, predicate := range r.terms(word, vocabulary) {
				links = append(links, link{predicate, name == "rev", has(n, "inlist")})
			}
		}
	}
	return links
}
