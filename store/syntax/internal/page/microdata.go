package page

import (
	"cmp"
	"slices"
	"strings"

	"golang.org/x/net/html"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/lex"
)

// microdata reads items as the W3C's note "Microdata to RDF" does.
type microdata struct {
	*graph
	byID      map[string]*html.Node
	languages map[*html.Node]string   // of the elements that are properties
	subjects  map[*html.Node]rdf.Term // of the items met so far, which ends a cycle of itemref
	roots     []*html.Node
	depth     int
}

func readMicrodata(g *graph, root *html.Node) {
	m := &microdata{graph: g, byID: map[string]*html.Node{}, languages: map[*html.Node]string{}, subjects: map[*html.Node]rdf.Term{}}
	m.index(root, "", false)
	for _, n := range m.roots {
		m.item(n, "")
	}
}

func (m *microdata) index(n *html.Node, lang string, inItem bool) {
	lang = language(n, lang)
	if id := valueOf(n, "id"); id != "" && m.byID[id] == nil {
		m.byID[id] = n
	}
	isProperty, isItem := has(n, "itemprop") || has(n, "itemprop-reverse"), has(n, "itemscope")
	if isProperty {
		m.languages[n] = lang
	}
	// Templates often mark an item as a property where there is no item around it.
	if isItem && (!isProperty || !inItem && has(n, "itemtype")) {
		m.roots = append(m.roots, n)
	}
	for child := range n.ChildNodes() {
		m.index(child, lang, inItem || isItem)
	}
}

// item states what an item says and returns its subject, or the zero Term if it is passed over.
func (m *microdata) item(n *html.Node, vocabulary string) rdf.Term {
	if subject, met := m.subjects[n]; met {
		return subject
	}
	classes := strings.Fields(valueOf(n, "itemtype"))
	if len(classes) > 0 && !slices.ContainsFunc(classes, func(class string) bool { return !isNavigation(schemaSpelling(class)) }) {
		return rdf.Term{}
	}
	m.depth++
	defer func() { m.depth-- }()
	if m.depth > lex.MaxNesting {
		m.fail(fault.Limit, "its items are nested deeper than the limit of %d", lex.MaxNesting)
		return rdf.Term{}
	}
	subject := m.fresh()
	if id := valueOf(n, "itemid"); id != "" {
		subject = cmp.Or(m.iri(id), subject)
	}
	m.subjects[n] = subject
	for _, class := range slices.Backward(classes) { // the first gives the vocabulary
		class = schemaSpelling(class)
		if !rdf.HasScheme(class) {
			m.drop("the itemtype %.100q is no absolute address", class)
			continue
		}
		m.add(subject, rdf.RDFType, m.iri(class))
		vocabulary = class[:strings.LastIndexAny(class, "#/")+1]
	}
	properties := m.properties(n)
	for _, element := range properties {
		m.property(subject, element, vocabulary)
	}
	if properties == nil && has(n, "itemprop") {
		m.nameByText(subject, n, vocabulary)
	}
	return subject
}

// nameByText takes the text of an item that has no properties for its name, as search engines do.
// Pages often write an author so.
func (m *microdata) nameByText(subject rdf.Term, n *html.Node, vocabulary string) {
	const longestName = 200
	if _, ok := inSchema(vocabulary); !ok {
		return
	}
	if text := m.textOf(n); len(text) <= longestName {
		name := m.predicate("name", vocabulary)
		m.add(subject, name, m.literal(name, text, m.languages[n]))
	}
}

// schemaSpelling repairs the ways in which pages misspell the address of schema.org.
func schemaSpelling(iri string) string {
	for _, start := range []string{"http://www.", "https://www.", "//", ""} {
		if rest, ok := strings.CutPrefix(iri, start+"schema.org"); ok && (rest == "" || rest[0] == '/') {
			return "http://schema.org" + cmp.Or(rest, "/")
		}
	}
	if iri == "http://schema.org" || iri == "https://schema.org" {
		return iri + "/"
	}
	return iri
}

// properties returns the elements that give an item's properties: those within it, and within what its itemref names.
func (m *microdata) properties(item *html.Node) (found []*html.Node) {
	met := map[*html.Node]bool{item: true}
	var visit func(n *html.Node)
	visit = func(n *html.Node) {
		if n.Type != html.ElementNode || met[n] || !m.spend(1+len(n.Attr)) {
			return
		}
		met[n] = true
		if _, isProperty := m.languages[n]; isProperty {
			found = append(found, n)
		}
		if !has(n, "itemscope") {
			for child := range n.ChildNodes() {
				visit(child)
			}
		}
	}
	for child := range item.ChildNodes() {
		visit(child)
	}
	for id := range strings.FieldsSeq(valueOf(item, "itemref")) {
		if m.byID[id] == nil {
			m.drop("the itemref %.100q names no element", id)
			continue
		}
		visit(m.byID[id])
	}
	return found
}

func (m *microdata) property(subject rdf.Term, n *html.Node, vocabulary string) {
	for name := range strings.FieldsSeq(valueOf(n, "itemprop")) {
		if predicate := m.predicate(name, vocabulary); !predicate.IsZero() {
			m.add(subject, predicate, m.value(n, predicate, vocabulary))
		}
	}
	for name := range strings.FieldsSeq(valueOf(n, "itemprop-reverse")) {
		predicate := m.predicate(name, vocabulary)
		if value := m.value(n, predicate, vocabulary); value.Kind() != rdf.KindLiteral {
			m.add(value, predicate, subject)
		}
	}
}

func (m *microdata) predicate(name, vocabulary string) rdf.Term {
	switch {
	case !m.spend(len(name) + max(len(vocabulary)-256, 0)):
	case strings.Contains(name, "://"):
		return m.iri(name)
	case vocabulary == "":
		m.drop("the itemprop %.100q, since its item has no itemtype", name)
	default:
		return m.iri(vocabulary + name)
	}
	return rdf.Term{}
}

// addressAttributes has the attribute that gives the value of each element that stands for an address.
var addressAttributes = map[string]string{
	"a": "href", "area": "href", "link": "href", "object": "data",
	"audio": "src", "embed": "src", "iframe": "src", "img": "src", "source": "src", "track": "src", "video": "src",
}

func (m *microdata) value(n *html.Node, predicate rdf.Term, vocabulary string) rdf.Term {
	lang, address := m.languages[n], valueOf(n, addressAttributes[n.Data])
	name, _ := inSchema(predicate.Value())
	switch {
	case has(n, "itemscope"):
		return m.item(n, vocabulary)
	case has(n, "content"):
		return m.literal(predicate, collapse(valueOf(n, "content")), lang)
	case n.Data == "a" && (name == "name" || name == "headline"): // a title that is a link
	case address != "":
		return m.iri(address)
	case n.Data == "data" || n.Data == "meter":
		return m.literal(predicate, valueOf(n, "value"), "")
	case n.Data == "time":
		return m.time(cmp.Or(valueOf(n, "datetime"), m.textOf(n)), lang)
	}
	return m.literal(predicate, m.textOf(n), lang)
}
