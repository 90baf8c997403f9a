package page

import (
	"cmp"
	"regexp"
	"strings"
	"sync"
	"unicode/utf8"

	"golang.org/x/net/html"
	"golang.org/x/text/encoding/htmlindex"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/jsonld"
	"github.com/melnode/melnode/store/syntax/lex"
)

var charset = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?i)<meta\s[^>]*charset\s*=\s*["']?([\w-]+)`) })

// transcode returns a page in UTF-8, if it is in another encoding and declares that.
func transcode(page string) string {
	match := charset().FindStringSubmatch(page[:min(len(page), 4096)])
	if match == nil || utf8.ValidString(page) || strings.HasPrefix(strings.ToLower(match[1]), "utf") {
		return page
	}
	if encoding, err := htmlindex.Get(match[1]); err == nil {
		if text, err := encoding.NewDecoder().String(page); err == nil {
			return text
		}
	}
	return page
}

// outline is what one pass over a page's tags shows. Most pages need no tree beyond it.
type outline struct {
	scripts               []jsonld.Script
	metas                 []*html.Node
	declaredBase          string
	canonical, shared     string // the page's address, by its link and by Open Graph
	hasMicrodata, hasRDFa bool
	tokens, attributes    int
}

// mostMetas bounds the meta tags that are kept of a page.
const mostMetas = 10_000

func scan(text string) (o outline) {
	tokens, inScript := html.NewTokenizer(strings.NewReader(text)), false
	for at := 0; tokens.Next() != html.ErrorToken; {
		size := len(tokens.Raw())
		token := tokens.Token()
		if inScript && token.Type == html.TextToken {
			o.scripts = append(o.scripts, jsonld.Script{From: at, To: at + size})
		}
		inScript = false
		if len(token.Attr) > 0 {
			inScript = o.note(&html.Node{Data: token.Data, Attr: token.Attr})
		}
		o.tokens++
		o.attributes += len(token.Attr)
		at += size
	}
	return o
}

// note takes a start tag, and reports whether it opens a script of JSON-LD.
func (o *outline) note(tag *html.Node) (opensScript bool) {
	property := valueOf(tag, "property")
	o.hasMicrodata = o.hasMicrodata || has(tag, "itemscope")
	o.hasRDFa = o.hasRDFa || has(tag, "typeof") || has(tag, "vocab") || has(tag, "about") || strings.Contains(property, ":") && !isSocial(property)
	switch {
	case tag.Data == "script":
		mediaType, _, _ := strings.Cut(valueOf(tag, "type"), ";")
		return strings.EqualFold(strings.TrimSpace(mediaType), "application/ld+json")
	case tag.Data == "base":
		o.declaredBase = cmp.Or(o.declaredBase, valueOf(tag, "href"))
	case tag.Data == "link" && strings.EqualFold(valueOf(tag, "rel"), "canonical"):
		o.canonical = cmp.Or(o.canonical, valueOf(tag, "href"))
	case tag.Data == "meta" && property == "og:url":
		o.shared = cmp.Or(o.shared, valueOf(tag, "content"))
	case tag.Data == "meta" && len(o.metas) < mostMetas:
		o.metas = append(o.metas, tag)
	}
	return false
}

// address returns the page's address, given where it was found. A saved page is taken to be where it says that it is.
func (o *outline) address(found string) string {
	if own := cmp.Or(o.canonical, o.shared); isWeb(own) && (found == "" || strings.HasPrefix(found, "file:")) {
		return own
	}
	return found
}

// base returns what the page's links resolve against.
func (o *outline) base(address string) string {
	if declared, ok := lex.Resolve(address, o.declaredBase); ok && rdf.IRI(declared).Check() == nil {
		return declared
	}
	return address
}

func isWeb(address string) bool {
	return (strings.HasPrefix(address, "https://") || strings.HasPrefix(address, "http://")) && rdf.IRI(address).Check() == nil
}

// isSocial reports whether a property is of Open Graph or its like, which nearly every page has for previews of links.
func isSocial(property string) bool {
	switch prefix, _, _ := strings.Cut(property, ":"); prefix {
	case "og", "fb", "twitter", "article", "book", "profile", "video", "music", "product", "place", "business", "al", "ia":
		return true
	}
	return false
}
