package lom

import (
	"cmp"
	"errors"
	"net/url"
	"strconv"
	"strings"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

// pack is one manifest as it is read.
type pack struct {
	*reader
	subject   rdf.Term
	resources map[string]resource
	unnamed   int
}

// resource is what an item tells of the resource that it shows. Each may be zero.
type resource struct{ url, described rdf.Term }

// manifest writes a package and its parts, and returns the package's IRI.
func (r *reader) manifest(e *element, at xmlscan.Pos) (rdf.Term, error) {
	rec := new(record.Record)
	if _, err := r.metadata(rec, e); err != nil {
		return rdf.Term{}, err
	}
	rec.Add(record.Identifier, code(strings.TrimSpace(e.Attr("identifier")), ""))
	rec.Add(dc("conformsTo"), code(strings.TrimSpace(first(e, "metadata/schema")+" "+first(e, "metadata/schemaversion")), ""))
	if rec.First(schema("version")) == "" {
		rec.Add(schema("version"), code(e.Attr("version"), ""))
	}
	main := mainOrganization(e)
	if _, err := r.metadata(rec, main); err != nil {
		return rdf.Term{}, err
	}
	if title := first(main, "title"); rec.First(record.Title) == "" {
		rec.Add(record.Title, code(title, ""))
	} else if title != rec.First(record.Title) {
		rec.Add(dc("alternative"), code(title, ""))
	}
	subject, err := r.write(rec, rec.OwnSubject(r.out.Base), at)
	if subject.IsZero() || err != nil {
		return subject, err
	}
	p := &pack{reader: r, subject: subject, resources: map[string]resource{}}
	return subject, p.contents(e, main, at)
}

func mainOrganization(manifest *element) *element {
	main := new(element)
	for _, group := range all(manifest, "organizations") {
		for i, e := range all(group, "organization") {
			if i == 0 || e.Attr("identifier") == group.Attr("default") {
				main = e
			}
		}
	}
	return main
}

// metadata adds the LOM of an element, which SCORM may keep in a file of its own.
func (r *reader) metadata(rec *record.Record, e *element) (found bool, err error) {
	for _, lom := range all(e, "metadata/lom|record") {
		r.describe(rec, lom)
		found = true
	}
	for _, location := range take(e, "metadata/location") {
		err := record.ErrNoMember
		if r.open != nil {
			err = r.open(location.text, func(s *xmlscan.Scanner) error {
				return s.Each(func(t *xmlscan.Token) bool { return is(t.Name.Local, "lom|record") }, func(lom *element, _ xmlscan.Pos) error {
					r.describe(rec, lom)
					found = true
					return nil
				})
			})
		}
		if errors.Is(err, record.ErrNoMember) {
			r.out.Warn("the metadata in %.200q is left out, since that file is not at hand: import the whole package or its folder", location.text)
		} else if err != nil {
			return false, err
		}
	}
	return found, nil
}

func (p *pack) contents(manifest, main *element, at xmlscan.Pos) error {
	for _, e := range all(manifest, "resources/resource") {
		if err := p.resource(e); err != nil {
			return err
		}
	}
	for _, e := range all(manifest, "organizations/organization") {
		var err error
		if e == main {
			err = p.items(e, p.subject, new(0))
		} else {
			err = p.item(e, p.subject, new(0))
		}
		if err != nil {
			return err
		}
	}
	for _, e := range all(manifest, "manifest") {
		inner, err := p.manifest(e, at)
		if err == nil && !inner.IsZero() {
			err = p.link(p.subject, inner)
		}
		if err != nil {
			return err
		}
	}
	p.unmapped(manifest)
	return nil
}

// unmapped notes what is left of a manifest, such as its rules of sequencing.
func (p *pack) unmapped(e *element) {
	for _, child := range e.Children {
		if is(child.Name, "metadata|organizations|organization|item|resources|resource") {
			p.unmapped(child)
		} else if holds(child) && !is(child.Name, "manifest") {
			p.left.Add(e.Name + "/" + child.Name)
		}
	}
}

// part returns the IRI of an item or a resource.
func (p *pack) part(e *element) rdf.Term {
	id := strings.TrimSpace(e.Attr("identifier"))
	if id == "" {
		p.unnamed++
	}
	mark := "#"
	if strings.Contains(p.subject.Value(), mark) {
		mark = "/"
	}
	return rdf.IRI(p.subject.Value() + mark + url.PathEscape(cmp.Or(id, strconv.Itoa(p.unnamed))))
}

func (p *pack) link(whole, part rdf.Term) error {
	return cmp.Or(p.out.Emit(rdf.Triple{S: whole, P: dc("hasPart"), O: part}), p.out.Emit(rdf.Triple{S: part, P: dc("isPartOf"), O: whole}))
}

func (p *pack) items(e *element, whole rdf.Term, position *int) error {
	for _, item := range all(e, "item") {
		if err := p.item(item, whole, position); err != nil {
			return err
		}
	}
	return nil
}

func (p *pack) item(e *element, whole rdf.Term, position *int) error {
	rec := new(record.Record)
	rec.Add(record.Title, code(first(e, "title"), ""))
	if _, err := p.metadata(rec, e); err != nil {
		return err
	}
	if ref := e.Attr("identifierref"); ref != "" {
		rec.Add(record.URL, p.resources[ref].url)
		rec.Add(dc("references"), p.resources[ref].described)
	}
	if rec.Len() == 0 { // a cartridge has one such item around all others
		return p.items(e, whole, position)
	}
	*position++
	rec.Add(schema("position"), rdf.Integer(*position))
	part := p.part(e)
	if err := p.writePart(whole, part, rec); err != nil {
		return err
	}
	return p.items(e, part, new(0))
}

// resource writes a resource that has metadata. The others are only lists of files.
func (p *pack) resource(e *element) error {
	rec, shown := new(record.Record), resource{}
	shown.url, _ = record.Link(e.Attr("href"))
	found, err := p.metadata(rec, e)
	if found && err == nil {
		shown.described = p.part(e)
		err = p.writePart(p.subject, shown.described, rec)
	}
	p.resources[e.Attr("identifier")] = shown
	return err
}

func (p *pack) writePart(whole, part rdf.Term, rec *record.Record) error {
	if err := cmp.Or(part.Check(), rec.Check()); err != nil {
		return fault.At(fault.Invalid, fault.Place{File: p.out.Name}, "a part of the package: %w", err)
	}
	return cmp.Or(p.link(whole, part), rec.Write(p.out, part))
}
