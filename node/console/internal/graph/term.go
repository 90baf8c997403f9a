package graph

import (
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

const (
	// LongestLink keeps an IRI of megabytes out of a page's attributes.
	LongestLink = 4000
)

// Prefixes are the predeclared ones, and sdo: for schema.org's other namespace.
var Prefixes = func() map[string]rdf.Namespace {
	known := rdf.Prefixes()
	known["sdo"] = "http://schema.org/"
	return known
}()

var prefixNames = slices.Sorted(maps.Keys(Prefixes))

// Named returns the IRIs of prefixed names.
func Named(names ...string) (terms []rdf.Term) {
	for _, name := range names {
		prefix, local, _ := strings.Cut(name, ":")
		terms = append(terms, Prefixes[prefix].Term(local))
	}
	return terms
}

// The properties that a page looks for, the most telling first.
var (
	Titles       = Named("dcterms:title", "dc:title", "schema:name", "sdo:name", "schema:headline", "sdo:headline", "skos:prefLabel", "rdfs:label", "foaf:name")
	descriptions = Named("dcterms:description", "dc:description", "schema:description", "sdo:description", "dcterms:abstract", "skos:definition")
	givenNames   = Named("schema:givenName", "sdo:givenName", "foaf:givenName")
	familyNames  = Named("schema:familyName", "sdo:familyName", "foaf:familyName")
	Leading      = slices.Concat(Titles, descriptions, []rdf.Term{rdf.RDFType})
)

// inOtherNamespace returns the same property in the vocabulary's other namespace, if it has one.
func inOtherNamespace(property rdf.Term) rdf.Term {
	prefix, local := Split(property.Value())
	if other := map[string]string{"dc": "dcterms", "dcterms": "dc", "schema": "sdo", "sdo": "schema"}[prefix]; other != "" {
		return Prefixes[other].Term(local)
	}
	return rdf.Term{}
}

// Split returns an IRI's prefix if it has a known one, and its last part.
func Split(iri string) (prefix, local string) {
	for _, prefix := range prefixNames {
		if local, ok := strings.CutPrefix(iri, string(Prefixes[prefix])); ok && local != "" && !strings.ContainsAny(local, "/#?") {
			return prefix, local
		}
	}
	return "", iri[strings.LastIndexAny(strings.TrimRight(iri, "/#"), "/#")+1:]
}

// IsWeb says whether an IRI is safe to offer as a link to the web.
func IsWeb(iri string) bool {
	scheme, _, _ := strings.Cut(iri, "://")
	return strings.EqualFold(scheme, "http") || strings.EqualFold(scheme, "https")
}

// Value is a term as a page shows it.
type Value struct {
	Stem, Text string // the stem is the dull start of an IRI
	Literal    bool
	Prefixed   bool
	Note       string // a literal's language or datatype
	IRI        string
	Page       string // where the console shows it
	Web        string // the IRI, if it is one of http or https

	// A blank node has statements, or is a list.
	Parts []Property
	Items []Value
	More  bool // not all of those are shown
}

// Plain shows a term without looking at any statement.
func Plain(t rdf.Term) Value {
	switch text := t.Value(); t.Kind() {
	case rdf.KindLiteral:
		v := Value{Text: page.Clip(text, page.LongestText), Literal: true, Note: page.Clip(t.Lang(), page.LongestName)}
		if v.Note == "" && t.Datatype() != rdf.XSDString {
			_, local := Split(t.Datatype().Value())
			v.Note = page.Clip(local, page.LongestName)
		}
		return v
	case rdf.KindBlank:
		return Value{Stem: "_:", Text: page.Clip(text, 12), Page: PageOf(t)}
	case rdf.KindIRI:
		prefix, local := Split(text)
		v := Value{Stem: strings.TrimSuffix(text, local), Text: page.Clip(local, page.LongestName), IRI: page.Clip(text, LongestLink)}
		if IsWeb(text) && len(text) <= LongestLink {
			_, v.Stem, _ = strings.Cut(v.Stem, "://")
			v.Page, v.Web = PageOf(t), text
		}
		v.Stem = page.Clip(v.Stem, page.LongestName)
		if prefix != "" {
			v.Stem, v.Web, v.Prefixed = prefix+":", "", true
		}
		return v
	default:
		return Value{}
	}
}

// Spell returns a resource as an address or a form gives it.
func Spell(resource rdf.Term) string {
	if resource.Kind() == rdf.KindBlank {
		return resource.String()
	}
	return resource.Value()
}

// PageOf returns the address of a resource's statements, or "" if that would be too long.
func PageOf(resource rdf.Term) string {
	if len(resource.Value()) > LongestLink {
		return ""
	}
	return page.Link("/resource", "iri", Spell(resource))
}

// ParseResource is the inverse of [Spell].
func ParseResource(text string) (rdf.Term, error) {
	t := rdf.IRI(text)
	if label, ok := strings.CutPrefix(text, "_:"); ok {
		t = rdf.Blank(label)
	}
	if err := t.Check(); err != nil {
		return t, fault.New(fault.Usage, "%.100q names no resource: %w", text, err)
	}
	return t, nil
}

// Typed reads a resource as a person writes it: also with a prefix, or in brackets.
func Typed(text string) (rdf.Term, error) {
	text = strings.TrimSpace(text)
	if prefix, local, ok := strings.Cut(text, ":"); ok && Prefixes[prefix] != "" {
		text = string(Prefixes[prefix]) + local
	}
	return ParseResource(strings.TrimSuffix(strings.TrimPrefix(text, "<"), ">"))
}

// Caption turns an IRI such as schema:datePublished into "Date published".
func Caption(iri rdf.Term) string {
	_, local := Split(iri.Value())
	runes := []rune(page.Clip(local, page.LongestName))
	var out []rune
	for i, r := range runes {
		if i > 0 && unicode.IsUpper(r) && unicode.IsLower(runes[i-1]) {
			out = append(out, ' ')
			if i+1 < len(runes) && unicode.IsLower(runes[i+1]) { // an acronym keeps its capitals
				r = unicode.ToLower(r)
			}
		}
		out = append(out, r)
	}
	return page.Sentence(string(out))
}
