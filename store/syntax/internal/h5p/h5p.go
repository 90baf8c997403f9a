// Package h5p reads the metadata of an H5P package, which is in its h5p.json.
package h5p

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"html"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/window"
	"github.com/melnode/melnode/store/syntax/internal/xmlrecord"
)

var dc, schema = record.DC.Term, record.Schema.Term

// mostBytes bounds an h5p.json, which is read whole. A usual one has 2 KiB.
const mostBytes = 1 << 20

// text is a string or a number, since editors write years and versions as either.
type text string

func (t *text) UnmarshalJSON(data []byte) error {
	var s string
	if data[0] >= '0' && data[0] <= '9' {
		s = string(data)
	} else if err := json.Unmarshal(data, &s); err != nil {
		return err
	}
	*t = text(xmlrecord.Line(html.UnescapeString(s))) // the editor stores every text escaped
	return nil
}

type manifest struct {
	Title, A11yTitle, MainLibrary, Language, DefaultLanguage text
	License, LicenseVersion, LicenseExtras, Source           text
	YearFrom, YearTo, Author, MetaDescription, MetaKeywords  text
	Authors                                                  []struct{ Name, Role text }
}

// known has the keys that are read, and those that only serve to play the package.
const known = "title|a11yTitle|extraTitle|mainLibrary|language|defaultLanguage|license|licenseVersion|licenseExtras|source|yearFrom|yearTo|" +
	"author|authors|metaDescription|metaKeywords|embedTypes|preloadedDependencies|dynamicDependencies|editorDependencies|contentType|w|h"

// Read reads an h5p.json in UTF-8.
func Read(in io.Reader, out *record.Output) error {
	data, err := io.ReadAll(io.LimitReader(in, mostBytes+1))
	if err != nil {
		return err
	}
	if len(data) > mostBytes {
		return fault.At(fault.Limit, fault.Place{File: out.Name}, "it is larger than the limit of %d MiB", mostBytes>>20)
	}
	var m manifest
	var keys map[string]json.RawMessage
	if err := cmp.Or(json.Unmarshal(data, &keys), json.Unmarshal(data, &m)); err != nil {
		return malformed(out.Name, data, err)
	}
	if at := window.NotUTF8(string(data)); at >= 0 {
		return fault.At(fault.Invalid, window.Of(out.Name, string(data)).Place(at), "the byte 0x%02X is not UTF-8: give %s", data[at], fault.Option("encoding"))
	}
	if m.Title == "" {
		return fault.At(fault.Invalid, fault.Place{File: out.Name}, `it has no "title", as the h5p.json of a package has`)
	}
	rec := m.record()
	for _, key := range slices.Sorted(maps.Keys(keys)) {
		if value := keys[key]; !xmlrecord.Is(key, known) && len(bytes.Trim(value, "[]\" \t\r\n")) > 0 {
			rec.Left.Add(key)
		}
	}
	if err := rec.Finish(); err != nil {
		return fault.At(fault.Invalid, fault.Place{File: out.Name}, "%w", err)
	}
	xmlrecord.WarnOfLeft(out, rec.Left)
	subject := record.Derived("h5p", string(m.Title), string(m.MainLibrary), rec.First(dc("creator"))) // a package has no identifier
	rec.ListCreators()
	out.Begin(subject, 1)
	return rec.Write(out, subject)
}

func malformed(name string, data []byte, err error) error {
	if wrong, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fault.At(fault.Invalid, window.Of(name, string(data)).Place(int(wrong.Offset)-1), "the JSON is malformed: %w", err)
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fault.At(fault.Invalid, fault.Place{File: name}, "H5P allows no %s as %q", wrong.Value, cmp.Or(wrong.Field, "h5p.json"))
	}
	return fault.At(fault.Invalid, fault.Place{File: name}, "%w", err)
}

// roles gives the property for each role that is not a contributor's.
var roles = map[text]rdf.Term{"": dc("creator"), "Author": dc("creator"), "Originator": dc("creator"), "Licensee": dc("rightsHolder")}

func (m *manifest) record() *xmlrecord.Record {
	rec := &xmlrecord.Record{Left: new(record.Set)}
	add := func(property rdf.Term, value text, term func(text, lang string) rdf.Term) {
		rec.Add(property, term(string(value), ""))
	}
	add(record.Title, m.Title, record.Text)
	add(dc("alternative"), m.A11yTitle, record.Text)
	add(xmlrecord.Description, m.MetaDescription, record.Text)
	for keyword := range strings.SplitSeq(string(m.MetaKeywords), ",") {
		rec.Add(dc("subject"), record.Text(strings.TrimSpace(keyword), ""))
	}
	add(dc("creator"), m.Author, record.Text)
	for _, author := range m.Authors {
		add(cmp.Or(roles[author.Role], dc("contributor")), author.Name, record.Text)
	}
	if m.Language == "und" {
		m.Language = ""
	}
	add(dc("language"), cmp.Or(m.Language, m.DefaultLanguage), xmlrecord.Language)
	add(dc("created"), m.YearFrom, xmlrecord.Date)
	add(dc("modified"), m.YearTo, xmlrecord.Date)
	add(dc("source"), m.Source, record.Thing)
	add(dc("license"), m.licence(), record.Licence)
	add(dc("rights"), m.LicenseExtras, record.Text)
	add(dc("conformsTo"), m.MainLibrary, record.Text)
	add(schema("learningResourceType"), "H5P", record.Text)
	return rec
}

// licences spells out H5P's own codes. U stands for undisclosed.
var licences = map[text]text{
	"U": "", "C": "All rights reserved", "PD": "Public domain",
	"CC PDM":   "https://creativecommons.org/publicdomain/mark/1.0/",
	"ODC PDDL": "https://opendatacommons.org/licenses/pddl/1-0/",
}

func (m *manifest) licence() text {
	code := m.License
	if code == "PD" && m.LicenseVersion != "-" { // whose versions are CC0 1.0 and CC PDM
		code = cmp.Or(m.LicenseVersion, code)
	}
	if name, ok := licences[code]; ok {
		return name
	}
	if m.LicenseVersion == "" || code != m.License || code == "" || code == "CC0 1.0" {
		return code
	}
	return code + " " + m.LicenseVersion
}
