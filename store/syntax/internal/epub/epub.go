// Package epub reads the metadata of an EPUB 2 or 3 publication.
package epub

import (
	"cmp"
	"slices"
	"strings"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlrecord"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

type element = xmlrecord.Element

var dc, schema = record.DC.Term, record.Schema.Term

var rows = []xmlrecord.Row{
	{Path: "publisher", Property: dc("publisher"), Term: xmlrecord.Plain},
	{Path: "language", Property: dc("language"), Term: xmlrecord.Language},
	{Path: "subject", Property: dc("subject"), Term: record.Thing},
	{Path: "type", Property: schema("learningResourceType"), Term: record.Thing},
	{Path: "source", Property: dc("source"), Term: record.Thing},
	{Path: "relation", Property: dc("relation"), Term: record.Thing},
	{Path: "coverage", Property: dc("coverage"), Term: record.Thing},
	{Path: "format", Property: dc("format"), Term: xmlrecord.Plain},
}

// properties maps what <meta> and <link> say of the whole publication.
var properties = map[string]xmlrecord.Row{
	"dcterms:modified":            {Property: dc("modified"), Term: xmlrecord.Date},
	"dcterms:issued":              {Property: dc("issued"), Term: xmlrecord.Date},
	"dcterms:created":             {Property: dc("created"), Term: xmlrecord.Date},
	"dcterms:alternative":         {Property: dc("alternative"), Term: record.Text},
	"dcterms:audience":            {Property: dc("audience"), Term: record.Thing},
	"dcterms:educationLevel":      {Property: dc("educationLevel"), Term: record.Thing},
	"dcterms:conformsTo":          {Property: dc("conformsTo"), Term: xmlrecord.Address},
	"dcterms:license":             {Property: dc("license"), Term: record.Licence},
	"cc:license":                  {Property: dc("license"), Term: record.Licence},
	"schema:license":              {Property: dc("license"), Term: record.Licence},
	"belongs-to-collection":       {Property: dc("isPartOf"), Term: record.Text},
	"calibre:series":              {Property: dc("isPartOf"), Term: record.Text},
	"schema:url":                  {Property: record.URL, Term: xmlrecord.Address},
	"schema:abstract":             {Property: dc("abstract"), Term: record.Text},
	"schema:genre":                {Property: dc("subject"), Term: record.Thing},
	"schema:learningResourceType": {Property: schema("learningResourceType"), Term: record.Thing},
	"schema:typicalAgeRange":      {Property: schema("typicalAgeRange"), Term: xmlrecord.Plain},
	"schema:accessMode":           {Property: schema("accessMode"), Term: xmlrecord.Plain},
	"schema:accessibilityFeature": {Property: schema("accessibilityFeature"), Term: xmlrecord.Plain},
	"schema:accessibilityHazard":  {Property: schema("accessibilityHazard"), Term: xmlrecord.Plain},
	"schema:accessibilitySummary": {Property: schema("accessibilitySummary"), Term: record.Text},
}

// events gives the property for each event of a date in EPUB 2. In EPUB 3 a date has none.
var events = map[string]rdf.Term{
	"": dc("issued"), "publication": dc("issued"), "ops-publication": dc("issued"), "creation": dc("created"), "modification": dc("modified"),
}

// Read reads a package document, or the container.xml that names one. Open gives the files around it, and may be nil.
func Read(s *xmlscan.Scanner, open record.Opener, out *record.Output) error {
	var root *element
	found := false
	err := s.Each(func(t *xmlscan.Token) bool {
		if t.Name.Local == "package" {
			root = &element{Attrs: t.Attrs}
		}
		// Further root files are other renditions of the same book.
		return !found && (t.Name.Local == "rootfile" || t.Name.Local == "metadata" && root != nil)
	}, func(e *element, at xmlscan.Pos) error {
		found = true
		if e.Name == "metadata" {
			return write(root, e, at, out)
		}
		if open == nil {
			return at.Errorf("it only says that the book's metadata is in %.200q: import the whole book", e.Attr("full-path"))
		}
		return open("../"+e.Attr("full-path"), func(s *xmlscan.Scanner) error { return Read(s, nil, out) })
	})
	if err == nil && !found {
		return fault.At(fault.Invalid, fault.Place{File: out.Name}, "the file has no <package> with <metadata>, as an EPUB has")
	}
	return err
}

// book is a publication as it is read.
type book struct {
	xmlrecord.Record
	refinements map[refinement][]string
}

// refinement is a property of the element with an id.
type refinement struct{ id, property string }

func write(root, e *element, at xmlscan.Pos, out *record.Output) error {
	b := &book{xmlrecord.Record{Lang: xmlrecord.Lang(e, xmlrecord.Lang(root, "")), Left: new(record.Set)}, map[refinement][]string{}}
	for _, group := range xmlrecord.All(e, "dc-metadata|x-metadata") { // as before EPUB 2
		e.Children, group.Children = append(e.Children, group.Children...), nil
	}
	b.identifiers(e, root.Attr("unique-identifier"))
	for _, meta := range xmlrecord.All(e, "meta|link") {
		b.meta(meta)
	}
	b.titles(e)
	for _, creator := range xmlrecord.All(e, "creator") {
		b.Agent(xmlrecord.Text(creator), append(strings.Fields(creator.Attr("role")), b.refined(creator, "role")...)...)
	}
	for _, contributor := range xmlrecord.All(e, "contributor") {
		if name := xmlrecord.Text(contributor); !strings.HasPrefix(name, "calibre (") { // which signs each book that it has touched
			b.Add(dc("contributor"), xmlrecord.Plain(name, ""))
		}
	}
	b.Map(e, rows)
	for _, text := range xmlrecord.All(e, "description") {
		b.Add(xmlrecord.Description, record.Text(xmlrecord.HTML(text), xmlrecord.Lang(text, b.Lang)))
	}
	for _, date := range xmlrecord.All(e, "date") {
		if !strings.HasPrefix(xmlrecord.Text(date), "0101-01-01") { // which is Calibre's word for none
			b.Take(date, cmp.Or(events[date.Attr("event")], dc("date")), xmlrecord.Date)
		}
	}
	for _, rights := range xmlrecord.All(e, "rights") {
		b.Rights(xmlrecord.Text(rights), xmlrecord.Lang(rights, b.Lang))
	}
	if b.Len() > 0 {
		b.Add(dc("type"), rdf.String("Book"))
	}
	xmlrecord.Leftovers(e, b.Left)
	xmlrecord.WarnOfLeft(out, b.Left)
	return b.Emit(out, b.OwnSubject(out.Base), at)
}

// refined takes a refinement of an element.
func (b *book) refined(e *element, property string) []string {
	key := refinement{e.Attr("id"), property}
	values := b.refinements[key]
	delete(b.refinements, key)
	return values
}

// identifiers adds the unique one first, so that it names the book.
func (b *book) identifiers(e *element, unique string) {
	ids := xmlrecord.All(e, "identifier")
	if i := slices.IndexFunc(ids, func(id *element) bool { return id.Attr("id") == unique }); i > 0 {
		ids[0], ids[i] = ids[i], ids[0]
	}
	for _, id := range ids {
		text := strings.TrimPrefix(xmlrecord.Text(id), "url:")
		b.Add(record.Identifier, xmlrecord.Plain(text, ""))
		if link, _ := record.Link(text); strings.HasPrefix(link.Value(), "http") {
			b.Add(record.URL, link)
		}
	}
}

func (b *book) meta(e *element) {
	name := cmp.Or(e.Attr("property"), e.Attr("name"), e.Attr("rel"))
	text := cmp.Or(xmlrecord.Text(e), xmlrecord.Line(e.Attr("content")), xmlrecord.Line(e.Attr("href")))
	row, isKnown := properties[name]
	switch id := strings.TrimPrefix(e.Attr("refines"), "#"); {
	case id != "" && (name == "role" || name == "title-type"):
		key := refinement{id, name}
		b.refinements[key] = append(b.refinements[key], text)
	case id == "" && isKnown:
		b.Add(row.Property, row.Term(text, xmlrecord.Lang(e, b.Lang)))
	case id == "":
		b.Left.Add(name)
	default:
		b.Left.Add(name + " (as a refinement)")
	}
}

// titles adds the main title, which is the first unless another is marked so.
func (b *book) titles(e *element) {
	titles := xmlrecord.All(e, "title")
	main := max(slices.IndexFunc(titles, func(title *element) bool { return slices.Contains(b.refined(title, "title-type"), "main") }), 0)
	for i, title := range titles {
		if i == main {
			b.Take(title, record.Title, record.Text)
		} else {
			b.Take(title, dc("alternative"), record.Text)
		}
	}
}
