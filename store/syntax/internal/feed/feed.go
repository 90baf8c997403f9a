// Package feed reads the entries of RSS and Atom feeds as records.
package feed

import (
	"cmp"
	"html"
	"strings"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlrecord"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

type element = xmlrecord.Element

var dc, schema = record.DC.Term, record.Schema.Term

// prefixes has the prefix by which this package's paths name each namespace. Those are
// written without a scheme or a last slash and in lower case, since feeds get all three wrong.
var prefixes = map[string]string{
	"www.w3.org/2005/atom":                                    "atom",
	"purl.org/dc/elements/1.1":                                "dc",
	"purl.org/dc/terms":                                       "dc",
	"purl.org/rss/1.0/modules/content":                        "content",
	"search.yahoo.com/mrss":                                   "media",
	"www.itunes.com/dtds/podcast-1.0.dtd":                     "itunes",
	"podcastindex.org/namespace/1.0":                          "podcast",
	"backend.userland.com/creativecommonsrssmodule":           "cc",
	"cyber.law.harvard.edu/rss/creativecommonsrssmodule.html": "cc",
	"blogs.law.harvard.edu/tech/creativecommonsrssmodule":     "cc",
	"creativecommons.org/ns#":                                 "cc",
	"web.resource.org/cc":                                     "cc",
}

// mostInherited bounds the values of one property that a feed passes on to each entry.
const mostInherited = 20

// Of the authors that an export of WordPress lists, so many are remembered. Any other is shown by their login.
const mostAuthors, mostAuthorBytes = 2000, 512

// reader reads one file.
type reader struct {
	scanner *xmlscan.Scanner
	out     *record.Output
	left    record.Set
	channel
}

// channel is what a feed has said of itself so far.
type channel struct {
	isAtom          bool
	space           string // of the root, and so of the elements that need no prefix
	base, lang      string
	id, title, link string
	authors         map[string]string       // of an export of WordPress: their names, by the logins that the items give
	inherited       map[rdf.Term][]rdf.Term // by property, for the entries that have none of their own
}

// Read reads a feed, or a lone entry of Atom, and holds one entry at a time.
func Read(s *xmlscan.Scanner, out *record.Output) error {
	r := &reader{scanner: s, out: out}
	err := xmlrecord.Each(s, out, r.wants, func(e *element, at xmlscan.Pos) error {
		if r.inherited == nil {
			return fault.At(fault.Invalid, at.Place(), "the root <%.80s> is neither RSS's <rss> nor Atom's <feed>", e.Name)
		}
		r.qualify(e)
		if e.Name == "item" || e.Name == "entry" {
			return r.entry(e, at)
		}
		r.header(e)
		return nil
	})
	if err == nil {
		xmlrecord.WarnOfLeft(out, &r.left)
	}
	return err
}

// wants passes over the elements around the entries, and notes what those inherit from them.
func (r *reader) wants(t *xmlscan.Token) bool {
	name := t.Name.Local
	if r.scanner.Depth() == 1 && (name == "rss" || name == "feed" || name == "entry") {
		r.channel = channel{isAtom: name != "rss", space: t.Name.Space, inherited: map[rdf.Term][]rdf.Term{}, authors: map[string]string{}}
		if !strings.HasPrefix(r.out.Base, "file:") { // where a feed was saved says nothing of its links
			r.base = r.out.Base
		}
	}
	if name != "rss" && name != "feed" && name != "channel" {
		return true
	}
	tag := &element{Attrs: t.Attrs}
	r.base, r.lang = xmlrecord.Base(tag, r.base), xmlrecord.Lang(tag, r.lang)
	return r.inherited == nil
}

// qualify puts a prefix before each name of another namespace, since <title>, <media:title> and <itunes:title> stand side by side.
func (r *reader) qualify(e *element) {
	if e.Space == "http://www.w3.org/1999/xhtml" {
		return
	}
	if e.Space != r.space {
		_, bare, _ := strings.Cut(strings.ToLower(strings.TrimSuffix(e.Space, "/")), "://")
		e.Name = cmp.Or(prefixes[bare], e.Prefix) + ":" + e.Name
	}
	for _, child := range e.Children {
		r.qualify(child)
	}
}

// header reads an element that describes the whole feed.
func (r *reader) header(e *element) {
	holder := &element{Children: []*element{e}}
	switch e.Name {
	case "id":
		r.id = xmlrecord.Text(e)
	case "wp:author":
		login, name := xmlrecord.First(e, "wp:author_login"), xmlrecord.First(e, "wp:author_display_name")
		if login != "" && len(r.authors) < mostAuthors && len(login)+len(name) <= mostAuthorBytes {
			r.authors[login] = name
		}
	case "title":
		r.title = xmlrecord.Line(r.text(e))
	case "link":
		if links := r.links(holder, r.base, "alternate"); len(links) > 0 && r.link == "" {
			r.link = links[0].Value()
		}
	}
	said := &xmlrecord.Record{Left: new(record.Set)}
	r.inheritable(said, holder, r.base)
	for property, value := range said.All() {
		if len(r.inherited[property]) < mostInherited {
			r.inherited[property] = append(r.inherited[property], value)
		}
	}
}

// inherit gives an entry those of the feed's values that it has none of.
func (r *reader) inherit(rec *xmlrecord.Record) error {
	hasRights := rec.First(dc("license")) != "" || rec.First(dc("rights")) != ""
	for _, name := range []string{"creator", "publisher", "language", "license", "rights"} {
		if rec.First(dc(name)) != "" || hasRights && (name == "license" || name == "rights") {
			continue
		}
		for _, value := range r.inherited[dc(name)] {
			rec.Add(dc(name), value)
			if err := r.scanner.Inherit(value.Value()); err != nil {
				return err
			}
		}
	}
	if rec.First(dc("language")) == "" {
		rec.Add(dc("language"), xmlrecord.Plain(rec.Lang, ""))
	}
	rec.Add(dc("isPartOf"), record.Thing(cmp.Or(r.title, r.link), ""))
	return r.scanner.Inherit(r.title + r.link + r.id + r.base + r.lang)
}

// links returns the addresses of an element's links of one relation. RSS's own <link> is an alternate.
func (r *reader) links(e *element, base, relation string) (links []rdf.Term) {
	for _, link := range xmlrecord.All(e, "link|atom:link") {
		if cmp.Or(link.Attr("rel"), "alternate") != relation {
			continue
		}
		reference := cmp.Or(strings.TrimSpace(link.Attr("href")), xmlrecord.Text(link))
		link.Taken = true
		if address := r.address(xmlrecord.Base(link, base), reference); !address.IsZero() {
			links = append(links, address)
		}
	}
	return links
}

// address resolves a reference. Without another base, that is the address of the feed's site.
func (r *reader) address(base, reference string) rdf.Term {
	reference = strings.TrimSpace(reference)
	address, ok := record.Link(reference)
	if ok || reference == "" {
		return address
	}
	address, ok = record.Link(xmlrecord.Resolve(r.link, xmlrecord.Resolve(base, reference)))
	if !ok {
		r.left.Add("a link that is no address")
	}
	return address
}

// text returns what an element shows. Atom says whether it holds HTML, and in RSS any element may.
func (r *reader) text(e *element) string {
	switch kind := e.Attr("type"); {
	case kind == "html" || kind == "text/html":
		return xmlrecord.HTML(e)
	case r.isAtom || strings.HasPrefix(e.Name, "media:"):
		return xmlrecord.Prose(e)
	case e.Name == "title" && !strings.Contains(e.Text, "</"): // a title more often speaks of a tag than has one
		return html.UnescapeString(xmlrecord.Prose(e))
	}
	return xmlrecord.HTML(e)
}
