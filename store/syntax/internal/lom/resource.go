package lom

import (
	"errors"

	"strings"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlrecord"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

// resource is what an item tells of the resource that it shows. Each may be zero.
type resource struct{ url, described rdf.Term }

// resource writes a resource that has metadata. The others are only lists of files.
func (p *pack) resource(e *element, base string) error {
	rec, shown := new(record.Record), resource{}
	if href := strings.TrimSpace(e.Attr("href")); href != "" {
		shown.url = webAddress(base, href)
	}
	if strings.HasPrefix(e.Attr("type"), "imswl_") && shown.url.IsZero() {
		var err error
		shown.url, err = p.webLink(e, base)
		if err != nil {
			return err
		}
	}
	found, err := p.metadata(rec, e, base)
	if found && err == nil {
		shown.described = p.part(e)
		err = p.writePart(p.subject, shown.described, rec)
	}
	p.resources[strings.TrimSpace(e.Attr("identifier"))] = shown
	return err
}

// webAddress returns what a reference leads to, or the zero term if that is a file of the package.
func webAddress(base, reference string) rdf.Term {
	address, _ := record.Link(xmlrecord.Resolve(base, reference))
	return address
}

// webLink returns the address of a cartridge's web link, which is in a file of its own or, in a thin cartridge, in the resource.
func (p *pack) webLink(e *element, base string) (address rdf.Term, err error) {
	read := func(link *element) {
		for _, target := range xmlrecord.All(link, "url") {
			address, _ = record.Link(strings.TrimSpace(target.Attr("href")))
		}
		*link = element{Name: link.Name}
	}
	for _, link := range xmlrecord.All(e, "webLink") {
		read(link)
	}
	if files := xmlrecord.All(e, "file"); address.IsZero() && len(files) > 0 {
		err = p.sibling("web link", xmlrecord.Base(files[0], base), files[0].Attr("href"), "webLink", read)
	}
	return address, err
}

// sibling calls read for the elements of some names in another file of the package.
func (r *reader) sibling(what, base, reference, names string, read func(*element)) error {
	err := record.ErrNoMember
	// Some tools declare a base, and write the path from the package's top all the same.
	for _, path := range []string{xmlrecord.Resolve(base, reference), reference} {
		if r.open == nil || !errors.Is(err, record.ErrNoMember) {
			break
		}
		err = r.open(path, func(s *xmlscan.Scanner) error {
			return s.Each(func(t *xmlscan.Token) bool { return xmlrecord.Is(t.Name.Local, names) }, func(e *element, _ xmlscan.Pos) error {
				read(e)
				return nil
			})
		})
	}
	if errors.Is(err, record.ErrNoMember) {
		r.out.Warn("the %s in %.200q is left out, since that file is not at hand: import the whole package or its folder", what, reference)
		return nil
	}
	return xmlrecord.Skip(r.out, err)
}
