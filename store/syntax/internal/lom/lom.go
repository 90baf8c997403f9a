// Package lom reads IEEE LOM in its IEEE, IMS and national bindings, and the
// manifests of SCORM and Common Cartridge packages.
package lom

import (
	"cmp"
	"errors"
	"strings"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlrecord"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

var dc, schema = record.DC.Term, record.Schema.Term

type reader struct {
	out  *record.Output
	open record.Opener
	left *record.Set // what was not mapped
}

// Read reads each manifest and LOM record of a document, whatever is wrapped
// around them. Open gives the other files of a package, and may be nil.
func Read(s *xmlscan.Scanner, open record.Opener, out *record.Output) error {
	r, found := &reader{out: out, open: open, left: new(record.Set)}, false
	root := true
	err := xmlrecord.Each(s, out, func(t *xmlscan.Token) bool {
		wanted := xmlrecord.Is(t.Name.Local, "lom|manifest")
		if !wanted && !root {
			r.left.Add(t.Name.Local)
		}
		root = false
		return wanted
	}, func(e *element, at xmlscan.Pos) error {
		found = true
		if xmlrecord.Is(e.Name, "manifest") {
			_, err := r.manifest(e, "", at)
			return err
		}
		rec := new(record.Record)
		r.describe(rec, e)
		_, err := r.write(rec, rec.PageSubject(out.Base), at)
		return err
	})
	if cut, ok := errors.AsType[*xmlscan.BrokenOff](err); ok && !found && xmlrecord.Is(cut.Part.Name, "manifest") {
		found, err = true, r.brokenManifest(cut)
	}
	if err == nil && !found {
		return fault.At(fault.Invalid, fault.Place{File: out.Name}, "the file has neither a <lom> nor a <manifest> element")
	}
	if err == nil {
		xmlrecord.WarnOfLeft(out, r.left)
	}
	return err
}

// Describe adds what a <lom> element says to a record, and to left the names of what has no place there.
func Describe(rec *record.Record, lom *xmlscan.Element, left *record.Set) {
	(&reader{left: left}).describe(rec, lom)
}

// write returns the record's IRI, or the zero term for one that is skipped.
func (r *reader) write(rec *record.Record, subject rdf.Term, at xmlscan.Pos) (rdf.Term, error) {
	if rec.Len() == 0 {
		return rdf.Term{}, r.out.To.Bad(at.Errorf("%w", xmlrecord.ErrEmpty))
	}
	rec.Add(rdf.RDFType, record.Resource)
	if err := rec.Check(); err != nil {
		return rdf.Term{}, r.out.To.Bad(at.Errorf("%w", err))
	}
	r.out.Begin(subject, at.Place().Line)
	return subject, rec.Write(r.out, subject)
}

// plain lists the elements whose texts are the values of one property.
var plain = []struct {
	path     string
	property rdf.Term
	term     func(text, lang string) rdf.Term
}{
	{"general/title", record.Title, record.Text},
	{"general/language", dc("language"), xmlrecord.Plain},
	{"general/description", dc("description"), record.Text},
	{"general/keyword", dc("subject"), record.Thing},
	{"general/coverage", dc("coverage"), record.Thing},
	{"lifecycle/version", schema("version"), xmlrecord.Plain},
	{"lifecycle/status", schema("creativeWorkStatus"), xmlrecord.Plain},
	{"technical/format", dc("format"), xmlrecord.Plain},
	{"technical/size", schema("contentSize"), xmlrecord.Plain},
	{"technical/location", record.URL, xmlrecord.Address},
	{"technical/duration", schema("duration"), record.Duration},
	{"educational/interactivitytype", schema("interactivityType"), xmlrecord.Plain},
	{"educational/learningresourcetype", schema("learningResourceType"), record.Thing},
	{"educational/learningresourcetype/id", schema("learningResourceType"), record.Thing},
	{"educational/learningresourcetype/entry", schema("learningResourceType"), record.Text},
	{"educational/intendedenduserrole", dc("audience"), record.Thing},
	{"educational/context|learningcontext", dc("educationLevel"), record.Thing},
	{"educational/typicalagerange", schema("typicalAgeRange"), xmlrecord.Plain},
	{"educational/difficulty", schema("educationalLevel"), xmlrecord.Plain},
	{"educational/typicallearningtime", schema("timeRequired"), record.Duration},
	{"educational/description", dc("instructionalMethod"), record.Text},
}

// isFree answers for each value of a cost.
var isFree = map[string]string{"no": "true", "yes": "false"}

// describe adds what a <lom> element says.
func (r *reader) describe(rec *record.Record, lom *element) {
	for _, general := range xmlrecord.All(lom, "general") {
		for _, id := range identifiers(general) {
			rec.Add(record.Identifier, rdf.String(id))
		}
	}
	for _, row := range plain {
		for _, p := range take(lom, row.path) {
			rec.Add(row.property, row.term(p.text, p.lang))
		}
	}
	for _, e := range xmlrecord.All(lom, "lifecycle/contribute") {
		r.contribution(rec, e)
	}
	for _, p := range take(lom, "rights/cost") {
		if free, known := isFree[strings.ToLower(p.text)]; known {
			rec.Add(schema("isAccessibleForFree"), rdf.Typed(free, rdf.XSDBoolean))
		} else {
			r.left.Add("the cost " + p.text)
		}
	}
	for _, p := range take(lom, "rights/description") {
		if term := record.Licence(p.text, p.lang); term.Kind() == rdf.KindIRI {
			rec.Add(dc("license"), term)
		} else {
			rec.Add(dc("rights"), term)
		}
	}
	for _, e := range xmlrecord.All(lom, "relation") {
		r.relation(rec, e)
	}
	for _, e := range xmlrecord.All(lom, "classification") {
		r.classification(rec, e)
	}
	drop(lom, "metametadata/metadataschema|metadatascheme")
	leftovers(lom, "", 2, r.left)
	*lom = element{Name: lom.Name}
}

// identifiers takes those of <general> or of a relation's <resource>.
func identifiers(e *element) (ids []string) {
	for _, id := range xmlrecord.All(e, "identifier|catalogentry") {
		catalog := first(id, "catalog")
		for _, p := range append(take(id, "entry"), takeOwn(id)...) {
			if xmlrecord.Is(catalog, "hdl|handle") && !rdf.HasScheme(p.text) {
				p.text = "https://hdl.handle.net/" + p.text
			}
			ids = append(ids, p.text)
		}
	}
	return ids
}

// roles gives the properties of a contribution's entities and of its date.
var roles = map[string][2]string{"author": {"creator", "created"}, "creator": {"creator", "created"}, "publisher": {"publisher", "issued"}}

func (r *reader) contribution(rec *record.Record, e *element) {
	role := strings.ToLower(first(e, "role"))
	properties, known := roles[role]
	if !known && role != "" && role != "unknown" {
		r.left.Add("the role " + role)
	}
	if !known {
		properties = [2]string{"contributor", "date"}
	}
	for _, card := range take(e, "entity|centity") {
		name := r.nameOn(card.text)
		rec.Add(dc(properties[0]), record.Thing(name, ""))
		if name == "" {
			r.left.Add("a vCard without a name")
		}
	}
	for _, p := range take(e, "date") {
		term, _ := record.Date(p.text, "")
		rec.Add(dc(properties[1]), cmp.Or(term, rdf.String(p.text)))
	}
}

func (r *reader) relation(rec *record.Record, e *element) {
	kind := first(e, "kind")
	property, exact := record.Relation(kind)
	if !exact {
		r.left.Add("the relation kind " + kind)
	}
	for _, resource := range xmlrecord.All(e, "resource") {
		ids := identifiers(resource)
		for _, id := range ids {
			rec.Add(property, record.Thing(id, ""))
		}
		if len(ids) == 0 {
			for _, p := range take(resource, "description") {
				rec.Add(property, record.Text(p.text, p.lang))
			}
		}
	}
}

// purposes lists those of a classification that do not tell of a subject.
var purposes = map[string]rdf.Term{
	"prerequisite": schema("competencyRequired"), "educational objective": schema("teaches"), "competency": schema("teaches"),
	"educational level": schema("educationalLevel"), "skill level": schema("educationalLevel"),
	"accessibility restrictions": schema("accessibilitySummary"), "security level": dc("accessRights"),
}

func (r *reader) classification(rec *record.Record, e *element) {
	property := cmp.Or(purposes[strings.ToLower(first(e, "purpose"))], dc("subject"))
	for _, p := range take(e, "keyword") {
		rec.Add(property, record.Thing(p.text, p.lang))
	}
	drop(e, "taxonpath/source")
	// IMS nests each taxon in the one before it.
	for taxa := xmlrecord.All(e, "taxonpath/taxon"); len(taxa) > 0; taxa = append(taxa[1:], xmlrecord.All(taxa[0], "taxon")...) {
		id, entries := record.Thing(first(taxa[0], "id"), ""), take(taxa[0], "entry")
		if id.Kind() == rdf.KindIRI || len(entries) == 0 {
			rec.Add(property, id)
		} else if !id.IsZero() {
			r.left.Add("taxon/id")
		}
		for _, p := range entries {
			rec.Add(property, record.Text(p.text, p.lang))
		}
	}
}
