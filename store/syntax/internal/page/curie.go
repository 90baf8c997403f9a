package page

import (
	"strings"
	"sync"

	"golang.org/x/net/html"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/names"
)

const xhtmlVocabulary = "http://www.w3.org/1999/xhtml/vocab#"

// initialPrefixes are those that a page may use without declaring them.
func initialPrefixes() map[string]string {
	const dcTerms = string(rdf.DCTerms)
	prefixes := map[string]string{
		"": xhtmlVocabulary, "xhv": xhtmlVocabulary, "dc": dcTerms, "dct": dcTerms, "dc11": "http://purl.org/dc/elements/1.1/",
		"schema": "http://schema.org/", "cc": "http://creativecommons.org/ns#", "dcat": "http://www.w3.org/ns/dcat#",
		"prov": "http://www.w3.org/ns/prov#", "sioc": "http://rdfs.org/sioc/ns#", "vcard": "http://www.w3.org/2006/vcard/ns#",
		"v": "http://rdf.data-vocabulary.org/#",
	}
	for _, name := range []string{"dcterms", "foaf", "owl", "rdf", "rdfs", "skos", "xsd"} {
		prefixes[name] = string(rdf.Prefixes()[name])
	}
	return prefixes
}

// htmlLinks are the values of rel that speak to browsers and crawlers, and not of a resource.
var htmlLinks = sync.OnceValue(func() map[string]bool {
	kinds := map[string]bool{}
	for kind := range strings.FieldsSeq(`alternate apple-touch-icon bookmark canonical dns-prefetch external help home icon manifest me
		modulepreload next nofollow noopener noreferrer pingback preconnect prefetch preload prev search shortcut shortlink sponsored
		stylesheet tag ugc`) {
		kinds[kind] = true
	}
	return kinds
})

// declare puts an element's prefixes in force, and returns what undoes that.
func (r *rdfa) declare(n *html.Node) (undo func()) {
	var former [][2]string
	bind := func(prefix, namespace string) {
		prefix = strings.ToLower(prefix)
		former = append(former, [2]string{prefix, r.prefixes[prefix]})
		r.prefixes[prefix] = schemaSpelling(namespace)
	}
	for _, a := range n.Attr {
		if prefix, ok := strings.CutPrefix(a.Key, "xmlns:"); ok {
			bind(prefix, a.Val)
		}
	}
	words := strings.Fields(valueOf(n, "prefix"))
	for i := 0; i+1 < len(words); i++ {
		if prefix, ok := strings.CutSuffix(words[i], ":"); ok {
			bind(prefix, words[i+1])
		}
	}
	return func() {
		for i := len(former) - 1; i >= 0; i-- {
			r.prefixes[former[i][0]] = former[i][1]
		}
	}
}

// expand returns the IRI of a prefixed name, or "".
func (r *rdfa) expand(name string) string {
	prefix, local, isPrefixed := strings.Cut(name, ":")
	namespace := r.prefixes[strings.ToLower(prefix)]
	if !isPrefixed || namespace == "" || strings.HasPrefix(local, "//") || !r.spend(max(len(namespace)-256, 0)) {
		return ""
	}
	return namespace + local
}

// terms returns the IRIs of the properties or classes in an attribute.
func (r *rdfa) terms(list, vocabulary string) (terms []rdf.Term) {
	for word := range strings.FieldsSeq(list) {
		if iri := r.term(word, vocabulary); iri != "" {
			if term := r.iri(iri); !term.IsZero() {
				terms = append(terms, term)
			}
		}
	}
	return terms
}

func (r *rdfa) term(word, vocabulary string) string {
	isBare := !strings.Contains(word, ":")
	switch iri := r.expand(word); {
	case isBare && vocabulary != "" && r.spend(max(len(vocabulary)-256, 0)):
		return vocabulary + word
	case strings.EqualFold(word, "license"):
		return xhtmlVocabulary + "license"
	case isBare, strings.Contains(iri, "//ogp.me/"), isSocial(word) && iri == "", strings.HasPrefix(word, "og:"), strings.HasPrefix(word, "fb:"):
	case iri != "":
		return iri
	case strings.Contains(word, "://") || strings.HasPrefix(word, "urn:"):
		return word
	default:
		r.drop("the prefix of %.100q is not declared", word)
	}
	return ""
}

// resource returns what the attribute about or resource names, or the zero Term.
func (r *rdfa) resource(n *html.Node, name string) rdf.Term {
	written, given := attribute(n, name)
	isSafe := strings.HasPrefix(written, "[") && strings.HasSuffix(written, "]")
	if isSafe {
		written = written[1 : len(written)-1]
	}
	switch iri := r.expand(written); {
	case !given:
		return rdf.Term{}
	case strings.HasPrefix(written, "_:"):
		return names.Blank("\x00" + written)
	case iri != "":
		return r.iri(iri)
	case isSafe:
		return rdf.Term{}
	case written == "":
		return r.document
	}
	// Without a subject of its own, what is said here would be said of the element around it.
	if iri := r.iri(written); !iri.IsZero() {
		return iri
	}
	return names.Blank("\x00<" + written)
}
