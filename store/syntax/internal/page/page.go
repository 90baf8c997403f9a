// Package page reads the metadata that a page of HTML embeds: JSON-LD, microdata and RDFa.
//
// What only serves to get around a site or to share a link is passed over, so that a page
// yields the same statements wherever it hangs in its site's menus.
package page

import (
	"cmp"
	"io"
	"strings"

	"golang.org/x/net/html"

	"github.com/melnode/melnode/internal/memory"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/jsonld"
)

// Read calls emit for each statement of a page. If the page is sound and has none, the error is a [fault.NotFound].
func Read(text io.Reader, o jsonld.Options, emit func(t rdf.Triple, graph rdf.Term) error) error {
	g := &graph{Options: o, meter: o.Space.Meter(memory.Writes)}
	defer g.meter.Release()
	isBroken := false
	if g.Bad != nil {
		o.Bad = func(err error) error {
			isBroken = true
			return g.Bad(err)
		}
	}
	o.Omit = isNavigation
	file, err := jsonld.Open(text, o, g.addQuad)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := g.read(file); err != nil {
		return err
	}
	if len(g.quads) == 0 && !isBroken {
		return fault.At(fault.NotFound, fault.Place{File: o.Name}, "the page has no metadata: neither JSON-LD, microdata, RDFa nor Dublin Core describes anything in it")
	}
	for _, q := range g.quads {
		if err := emit(q.Triple, q.Graph); err != nil {
			return err
		}
	}
	return nil
}

func (g *graph) read(file *jsonld.Text) error {
	// It is held in another encoding, by the tokenizer, and with its scripts repaired.
	if !g.hold(5 * len(file.String())) {
		return g.err
	}
	text := transcode(file.String())
	o := scan(text)
	g.budget = mostFree + mostRatio*len(text)
	g.address = o.address(g.Base)
	g.Base = o.base(g.address)
	file.ReadScripts(text, g.Base, o.scripts)
	if err := file.Finish(); err != nil {
		return err
	}
	if o.hasMicrodata || o.hasRDFa {
		g.readAttributes(text, o)
	}
	if g.Warn == nil { // only an import adds to what the page says
		return g.err
	}
	g.liftMainEntities()
	g.nameListedItems()
	if len(g.resources()) == 0 {
		g.readMetaTags(o.metas)
	}
	g.linkToPage()
	return g.err
}

func (g *graph) readAttributes(text string, o outline) {
	const nodeBytes, attributeBytes = 160, 64
	if !g.hold(nodeBytes*o.tokens + attributeBytes*o.attributes) {
		return
	}
	root, err := html.Parse(strings.NewReader(text))
	if err != nil {
		g.fail(fault.Limit, "its microdata and RDFa cannot be read: %w", err)
		return
	}
	if o.hasMicrodata {
		readMicrodata(g, root)
	}
	if o.hasRDFa {
		readRDFa(g, root)
	}
}

// isNavigation reports whether a class is of a site's furniture.
func isNavigation(class string) bool {
	if name, ok := inSchema(class); ok {
		switch name {
		case "BreadcrumbList", "SiteNavigationElement", "WPHeader", "WPFooter", "WPSideBar", "WPAdBlock", "SearchAction":
			return true
		}
	}
	return strings.HasSuffix(class, "data-vocabulary.org/Breadcrumb") || strings.HasSuffix(class, "data-vocabulary.org/#Breadcrumb")
}

// inSchema returns the name of a term of schema.org, in either of its namespaces.
func inSchema(iri string) (name string, ok bool) {
	for _, namespace := range []string{"http://schema.org/", "https://schema.org/"} {
		if name, ok := strings.CutPrefix(iri, namespace); ok {
			return name, true
		}
	}
	return "", false
}

// attribute returns the value of an element's attribute without the space around it.
func attribute(n *html.Node, name string) (value string, given bool) {
	for _, a := range n.Attr {
		if a.Key == name {
			return strings.TrimSpace(a.Val), true
		}
	}
	return "", false
}

func valueOf(n *html.Node, name string) string {
	value, _ := attribute(n, name)
	return value
}

func has(n *html.Node, name string) bool {
	_, given := attribute(n, name)
	return given
}

// language returns the language of an element, which may be the one that it inherits.
func language(n *html.Node, inherited string) string {
	if !has(n, "lang") && !has(n, "xml:lang") {
		return inherited
	}
	return languageTag(cmp.Or(valueOf(n, "xml:lang"), valueOf(n, "lang")))
}

// languageTag takes a locale such as en_US for its tag, and returns "" for what is neither.
func languageTag(text string) string {
	const longest = 35
	tag := strings.ReplaceAll(text, "_", "-")
	if tag == "" || len(tag) > longest || strings.Contains(tag, "\x00") || rdf.LangString("", tag).Check() != nil {
		return ""
	}
	return tag
}
