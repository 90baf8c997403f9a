package lom

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlrecord"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

// pack is one manifest as it is read.
type pack struct {
	*reader
	subject   rdf.Term
	resources map[string]resource
	base      string         // of its references, from xml:base
	parts     map[string]int // how many have each identifier
	unnamed   int
}

// manifest writes a package and its parts, and returns the package's IRI.
func (r *reader) manifest(e *element, base string, at xmlscan.Pos) (rdf.Term, error) {
	base = xmlrecord.Base(e, base)
	rec := new(record.Record)
	if _, err := r.metadata(rec, e, base); err != nil {
		return rdf.Term{}, err
	}
	rec.Add(record.Identifier, xmlrecord.Plain(strings.TrimSpace(e.Attr("identifier")), ""))
	rec.Add(dc("conformsTo"), xmlrecord.Plain(strings.TrimSpace(first(e, "metadata/schema")+" "+first(e, "metadata/schemaversion")), ""))
	if rec.First(schema("version")) == "" {
		rec.Add(schema("version"), xmlrecord.Plain(e.Attr("version"), ""))
	}
	main := mainOrganization(e)
	if _, err := r.metadata(rec, main, base); err != nil {
		return rdf.Term{}, err
	}
	if title := first(main, "title"); rec.First(record.Title) == "" {
		rec.Add(record.Title, xmlrecord.Plain(title, ""))
	} else if title != rec.First(record.Title) {
		rec.Add(dc("alternative"), xmlrecord.Plain(title, ""))
	}
	subject, err := r.write(rec, rec.PackageSubject(r.out.Base), at)
	if subject.IsZero() || err != nil {
		return subject, err
	}
	p := &pack{reader: r, subject: subject, base: base, resources: map[string]resource{}, parts: map[string]int{}}
	return subject, p.contents(e, main, at)
}

func mainOrganization(manifest *element) *element {
	main := new(element)
	for _, group := range xmlrecord.All(manifest, "organizations") {
		for i, e := range xmlrecord.All(group, "organization") {
			if i == 0 || e.Attr("identifier") == group.Attr("default") {
				main = e
			}
		}
	}
	return main
}

// metadata adds the LOM of an element, which SCORM may keep in a file of its own.
func (r *reader) metadata(rec *record.Record, e *element, base string) (found bool, err error) {
	for _, lom := range xmlrecord.All(e, "metadata/lom|record") {
		r.describe(rec, lom)
		found = true
	}
	for _, location := range take(e, "metadata/location") {
		err := r.sibling("metadata", base, location.text, "lom|record", func(lom *element) {
			r.describe(rec, lom)
			found = true
		})
		if err != nil {
			return false, err
		}
	}
	return found, nil
}

func (p *pack) contents(manifest, main *element, at xmlscan.Pos) error {
	for _, group := range xmlrecord.All(manifest, "resources") {
		base := xmlrecord.Base(group, p.base)
		for _, e := range xmlrecord.All(group, "resource") {
			if err := p.resource(e, xmlrecord.Base(e, base)); err != nil {
				return err
			}
		}
	}
	for _, e := range xmlrecord.All(manifest, "manifest") { // an item may show one of these, too
		p.resources[strings.TrimSpace(e.Attr("identifier"))] = resource{}
	}
	for _, e := range xmlrecord.All(manifest, "organizations/organization") {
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
	for _, e := range xmlrecord.All(manifest, "manifest") {
		inner, err := p.manifest(e, p.base, at)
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
		if xmlrecord.Is(child.Name, "metadata|organizations|organization|item|resources|resource") {
			p.unmapped(child)
		} else if holds(child) && !xmlrecord.Is(child.Name, "manifest") {
			p.left.Add(e.Name + "/" + child.Name)
		}
	}
}

// part returns the IRI of an item or a resource.
func (p *pack) part(e *element) rdf.Term {
	id := strings.TrimSpace(e.Attr("identifier"))
	if id == "" {
		p.unnamed++
		id = strconv.Itoa(p.unnamed)
	}
	p.parts[id]++
	name := url.PathEscape(id)
	if n := p.parts[id]; n > 1 {
		p.out.Warn("several parts have the identifier %.200q, and are told apart by their order", id)
		name += ";" + strconv.Itoa(n) // which no escaped identifier has
	}
	mark := "#"
	if strings.Contains(p.subject.Value(), mark) {
		mark = "/"
	}
	return rdf.IRI(p.subject.Value() + mark + name)
}

func (p *pack) link(whole, part rdf.Term) error {
	return cmp.Or(p.out.Emit(rdf.Triple{S: whole, P: dc("hasPart"), O: part}), p.out.Emit(rdf.Triple{S: part, P: dc("isPartOf"), O: whole}))
}

func (p *pack) items(e *element, whole rdf.Term, position *int) error {
	for _, item := range xmlrecord.All(e, "item") {
		if err := p.item(item, whole, position); err != nil {
			return err
		}
	}
	return nil
}

func (p *pack) item(e *element, whole rdf.Term, position *int) error {
	rec := new(record.Record)
	rec.Add(record.Title, xmlrecord.Plain(first(e, "title"), ""))
	if _, err := p.metadata(rec, e, p.base); err != nil {
		return err
	}
	if ref := strings.TrimSpace(e.Attr("identifierref")); ref != "" {
		shown, isListed := p.resources[ref]
		if !isListed {
			p.out.Warn("an item shows the resource %.200q, which its manifest does not list", ref)
		}
		rec.Add(record.URL, shown.url)
		rec.Add(dc("references"), shown.described)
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

func (p *pack) writePart(whole, part rdf.Term, rec *record.Record) error {
	if err := cmp.Or(part.Check(), rec.Check()); err != nil {
		return fault.At(fault.Invalid, fault.Place{File: p.out.Name}, "a part of the package: %w", err)
	}
	return cmp.Or(p.link(whole, part), rec.Write(p.out, part))
}

// brokenManifest keeps the course and the parts that came before a fault, if bad records are skipped.
func (r *reader) brokenManifest(cut *xmlscan.BrokenOff) error {
	if !slices.ContainsFunc(xmlrecord.All(cut.Part, "organizations/organization/title"), holds) &&
		!slices.ContainsFunc(xmlrecord.All(cut.Part, "metadata/lom/general/title"), holds) {
		return cut
	}
	if err := xmlrecord.Skip(r.out, cut); err != nil {
		return err
	}
	r.out.Warn("the rest of the manifest is left out, from where its XML breaks off")
	_, err := r.manifest(cut.Part, "", cut.At)
	return err
}
