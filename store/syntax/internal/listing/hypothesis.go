package listing

import (
	"cmp"
	"fmt"
	"iter"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
)

const (
	foaf rdf.Namespace = "http://xmlns.com/foaf/0.1/"
	// everyone is the group of Hypothesis's public annotations.
	everyone = "__world__"
	// mostNoteParts bounds the tags, targets and selectors of one annotation together.
	mostNoteParts = 500
)

var includeHidden = fault.Option("include-hidden")

// hypothesis reads the annotations of the service Hypothesis as Web Annotations. Their parts get
// IRIs that follow from their ids, so that reading an export again adds nothing.
type hypothesis struct {
	out            *record.Output
	includePrivate bool

	read, private int
	selectors     record.Set // the types that are left out
}

// get returns an object's member, or else a value that has nothing.
func get(v value, key string) value {
	for name, member := range v.members() {
		if name == key {
			return member
		}
	}
	return absent{}
}

type absent struct{}

func (absent) isObject() bool                    { return false }
func (absent) isList() bool                      { return false }
func (absent) scalar() string                    { return "" }
func (absent) line() int                         { return 0 }
func (absent) items() iter.Seq[value]            { return func(func(value) bool) {} }
func (absent) members() iter.Seq2[string, value] { return func(func(string, value) bool) {} }

func isHypothesisNote(v value) bool {
	keys := keysOf(v)
	has := func(key string) bool { return slices.Contains(keys, key) }
	return has("uri") && has("target") && slices.ContainsFunc([]string{"user", "permissions", "group", "consumer"}, has)
}

// hypothesisLists returns the annotations of a document: one, a list, the client's export, or
// the answer of the API's search. For any other document it returns nothing.
func hypothesisLists(v value) []value {
	for _, list := range []value{v, get(v, "annotations"), get(v, "rows")} {
		if beginsWithNote(list) {
			return []value{list, get(v, "replies")}
		}
	}
	return nil
}

func beginsWithNote(list value) bool {
	for first := range list.items() {
		return isHypothesisNote(first)
	}
	return false
}

func (h *hypothesis) readLists(lists []value) error {
	for _, list := range lists {
		for item := range list.items() {
			if !list.isList() && !item.isObject() {
				continue // such as "replies": null
			}
			if err := h.annotation(item); err != nil {
				return err
			}
		}
	}
	return nil
}

// isPublic takes an annotation that does not say who may read it for private.
func isPublic(v value) bool {
	if cmp.Or(get(v, "group").scalar(), everyone) != everyone || get(v, "hidden").scalar() == "true" {
		return false
	}
	for reader := range get(get(v, "permissions"), "read").items() {
		if reader.scalar() == "group:"+everyone {
			return true
		}
	}
	return false
}

func (h *hypothesis) annotation(v value) error {
	if v.isObject() && !isPublic(v) {
		h.private++
		if !h.includePrivate {
			return nil
		}
	}
	n := hypothesisNote{id: get(v, "id").scalar(), selectors: &h.selectors}
	if problem := n.describe(v); problem != "" {
		return h.out.To.Bad(fault.New(fault.Invalid, "%s", h.out.Say("the annotation on line %d %s", v.line(), problem)))
	}
	h.read++
	for _, t := range n.triples {
		var r record.Record // which makes a text printable
		r.Add(t.P, t.O)
		if err := r.Write(h.out, t.S); err != nil {
			return err
		}
	}
	return nil
}

// finish says what was left out, or was private.
func (h *hypothesis) finish() error {
	if h.selectors.Len() > 0 {
		h.out.Warn("selectors left out, of the types %s", h.selectors)
	}
	what := fmt.Sprintf("annotations that Hypothesis does not show to everyone (%d)", h.private)
	switch {
	case h.private == 0:
	case h.includePrivate:
		h.out.Warn("%s are read too: whoever may read the context will see them", what)
	case h.read == 0:
		return Foreign(fmt.Sprintf("it has only %s: %s reads them, and whoever may read the context then sees them", what, includeHidden))
	default:
		h.out.Warn("%s are left out: %s reads them", what, includeHidden)
	}
	return nil
}

// hypothesisNote is the statements of one annotation.
type hypothesisNote struct {
	id        string
	triples   []rdf.Triple
	parts     int
	selectors *record.Set
}

func hypothesisIRI(id string) rdf.Term {
	return rdf.IRI("https://hypothes.is/a/" + url.PathEscape(id))
}

func (n *hypothesisNote) add(s, p, o rdf.Term) {
	if !o.IsZero() && n.parts <= mostNoteParts {
		n.triples = append(n.triples, rdf.Triple{S: s, P: p, O: o})
	}
}

// part adds a body, a target or a selector to a node. The key tells it from the annotation's others.
func (n *hypothesisNote) part(of rdf.Term, property, class string, key ...string) rdf.Term {
	n.parts++
	node := record.Derived(append([]string{"hypothesis", n.id, class}, key...)...)
	n.add(of, rdf.OA.Term(property), node)
	n.add(node, rdf.RDFType, rdf.OA.Term(class))
	return node
}

// resourceOf returns the zero Term for a text that is no absolute IRI.
func resourceOf(text string) rdf.Term {
	if t := rdf.IRI(text); t.Check() == nil {
		return t
	}
	t, _ := record.Link(text)
	return t
}

// describe returns what is wrong with the annotation, or "".
func (n *hypothesisNote) describe(v value) (problem string) {
	self, resource := hypothesisIRI(n.id), resourceOf(get(v, "uri").scalar())
	switch {
	case n.id == "":
		return "has no id"
	case resource.IsZero():
		return "has no address in its uri"
	}
	n.add(self, rdf.RDFType, rdf.OA.Term("Annotation"))
	n.addCreator(self, v)
	n.addTimes(self, v)
	parent := ""
	for reference := range get(v, "references").items() { // from the thread's first to the one that it answers
		parent = reference.scalar()
	}
	motivation := n.addBodies(self, v)
	if parent != "" {
		motivation = "replying"
		n.add(self, rdf.OA.Term("hasTarget"), hypothesisIRI(parent))
	}
	n.add(self, rdf.OA.Term("motivatedBy"), rdf.OA.Term(motivation))
	if !n.addSelections(self, resource, v) {
		n.add(self, rdf.OA.Term("hasTarget"), resource)
	}
	if n.parts > mostNoteParts {
		return fmt.Sprintf("has more than %d tags, targets and selectors", mostNoteParts)
	}
	return ""
}

func (n *hypothesisNote) addCreator(self rdf.Term, v value) {
	account := get(v, "user").scalar()
	if account == "" {
		return
	}
	person := record.Derived("hypothesis user", account)
	nick, _, _ := strings.Cut(strings.TrimPrefix(account, "acct:"), "@")
	n.add(self, rdf.DCTerms.Term("creator"), person)
	n.add(person, rdf.RDFType, foaf.Term("Person"))
	n.add(person, foaf.Term("nick"), record.Text(nick, ""))
	n.add(person, foaf.Term("name"), record.Text(get(get(v, "user_info"), "display_name").scalar(), ""))
}

func (n *hypothesisNote) addTimes(self rdf.Term, v value) {
	instant := func(key string) rdf.Term {
		t, err := time.Parse(time.RFC3339, get(v, key).scalar())
		if err != nil {
			return rdf.Term{}
		}
		return rdf.Typed(t.UTC().Format(time.RFC3339), rdf.XSDDateTime)
	}
	created, updated := instant("created"), instant("updated")
	n.add(self, rdf.DCTerms.Term("created"), created)
	if updated != created {
		n.add(self, rdf.DCTerms.Term("modified"), updated)
	}
}

func (n *hypothesisNote) addBodies(self rdf.Term, v value) (motivation string) {
	motivation = "highlighting"
	for item := range get(v, "tags").items() {
		if tag := strings.TrimSpace(item.scalar()); tag != "" {
			body := n.part(self, "hasBody", "TextualBody", "tag", tag)
			n.add(body, rdf.RDF.Term("value"), rdf.String(tag))
			n.add(body, rdf.OA.Term("hasPurpose"), rdf.OA.Term("tagging"))
			motivation = "tagging"
		}
	}
	if text := get(v, "text").scalar(); strings.TrimSpace(text) != "" {
		body := n.part(self, "hasBody", "TextualBody", "text")
		n.add(body, rdf.RDF.Term("value"), rdf.String(text))
		n.add(body, rdf.IRI("http://purl.org/dc/elements/1.1/format"), rdf.String("text/markdown"))
		motivation = "commenting"
	}
	return motivation
}

// addSelections adds the targets that have selectors, and reports whether there is one.
func (n *hypothesisNote) addSelections(self, resource rdf.Term, v value) (found bool) {
	for target := range get(v, "target").items() {
		var selection rdf.Term
		for selector := range get(target, "selector").items() {
			class := get(selector, "type").scalar()
			if !slices.Contains([]string{"TextQuoteSelector", "TextPositionSelector", "FragmentSelector"}, class) {
				n.selectors.Add(fmt.Sprintf("%.40q", class))
				continue
			}
			if selection.IsZero() {
				selection, found = n.part(self, "hasTarget", "SpecificResource", strconv.Itoa(n.parts)), true
				n.add(selection, rdf.OA.Term("hasSource"), cmp.Or(resourceOf(get(target, "source").scalar()), resource))
			}
			n.describeSelector(n.part(selection, "hasSelector", class, strconv.Itoa(n.parts)), selector)
		}
	}
	return found
}

func (n *hypothesisNote) describeSelector(node rdf.Term, selector value) {
	for key, member := range selector.members() {
		switch text := member.scalar(); {
		case text == "":
		case key == "exact" || key == "prefix" || key == "suffix":
			n.add(node, rdf.OA.Term(key), rdf.String(text))
		case key == "value":
			n.add(node, rdf.RDF.Term("value"), rdf.String(text))
		case key == "conformsTo":
			n.add(node, rdf.DCTerms.Term(key), resourceOf(text))
		case (key == "start" || key == "end") && strings.Trim(text, "0123456789") == "":
			n.add(node, rdf.OA.Term(key), rdf.Typed(text, rdf.XSD.Term("nonNegativeInteger")))
		}
	}
}
