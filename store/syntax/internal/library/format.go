// Package library reads the XML formats of libraries and repositories: Dublin Core,
// DataCite, MODS, MARCXML and METS, alone, in lists, or in responses of OAI-PMH.
package library

import (
	"errors"
	"fmt"
	"strings"

	"github.com/melnode/melnode/store/syntax/internal/lom"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlrecord"
)

type (
	element = xmlrecord.Element
	row     = xmlrecord.Row
)

var dc, schema = record.DC.Term, record.Schema.Term

// Namespaces lists those of the formats that are read, as a repository announces them.
// The first tells most of a learning resource.
var Namespaces = []string{
	"http://ltsc.ieee.org/xsd/LOM",
	"https://www.oerbw.de/hsoerlom",
	"http://www.imsglobal.org/xsd/imsmd_v1p2",
	"http://www.imsglobal.org/xsd/imsmd_rootv1p2p1",
	"http://datacite.org/schema/kernel-4",
	"http://namespace.openaire.eu/schema/oaire/",
	"http://schema.datacite.org/oai/oai-1.1/",
	"http://schema.datacite.org/oai/oai-1.0/",
	"http://datacite.org/schema/kernel-3",
	"http://datacite.org/schema/kernel-2.2",
	"http://datacite.org/schema/kernel-2.1",
	"http://datacite.org/schema/nonexistant", // so DataCite's own repository spells it
	dimSpace,
	"http://www.loc.gov/mods/v3",
	"http://www.loc.gov/METS/",
	"http://www.loc.gov/MARC21/slim",
	"http://dspace.org/qualifieddc/",
	"http://worldcat.org/xmlschemas/qdc-1.0/",
	"http://purl.org/dc/terms/",
	"http://www.openarchives.org/OAI/2.0/oai_dc/",
}

// Format is a format of one record.
type Format string

// The formats.
const (
	DublinCore Format = "dc"
	DIM        Format = "dim" // DSpace's own
	DataCite   Format = "datacite"
	MODS       Format = "mods"
	MARC       Format = "marcxml"
	METS       Format = "mets"
	LOM        Format = "lom"
)

// FormatOf returns the format of which an element is a record, as far as its name tells, or "".
func FormatOf(space, name string) Format {
	switch {
	case name == "dc" || name == "qualifieddc":
		return DublinCore
	case name == "dim" || name == "dublin_core":
		return DIM
	case name == "resource" && (strings.Contains(space, "datacite.org/") || strings.Contains(space, "openaire.eu/")):
		return DataCite
	case name == "record" && strings.Contains(space, "loc.gov/MARC21/"):
		return MARC
	case name == "mods" || name == "mets" || name == "lom":
		return Format(name)
	}
	return ""
}

// formatOf is [FormatOf], but also knows a record by what it holds.
func formatOf(e *element) Format {
	if format := FormatOf(e.Space, e.Name); format != "" {
		return format
	}
	for _, child := range e.Children {
		switch {
		case e.Name == "record" && (child.Name == "leader" || child.Name == "datafield"):
			return MARC
		case e.Name == "resource" && (child.Name == "titles" || child.Name == "creators"):
			return DataCite
		case child.Name == "field" && child.Space == dimSpace:
			return DIM
		case isProperty(child):
			return DublinCore
		}
	}
	return ""
}

// isProperty tells an element of Dublin Core from a container in the same namespace, such as DSpace's <dcterms:record>.
func isProperty(e *element) bool {
	isContainer := FormatOf(e.Space, e.Name) != "" || len(e.Children) > 0 && IsDublinCore(e.Children[0].Space)
	return IsDublinCore(e.Space) && !isContainer
}

// records returns the outermost records in an element, which may be one itself.
func records(e *element) (found []*element) {
	if formatOf(e) != "" {
		return []*element{e}
	}
	for _, child := range e.Children {
		found = append(found, records(child)...)
	}
	return found
}

// description is a record as it is read.
type description struct {
	xmlrecord.Record
	format    Format
	isDeleted bool          // as MARC says in the record itself
	fault     string        // why it must not be written, if it must not
	key       record.Record // of Dublin Core: the same in the properties from which a record gets its IRI
}

// describe reads an element that [records] has found.
func describe(e *element, left *record.Set) *description {
	d := &description{Record: xmlrecord.Record{Left: left}, format: formatOf(e)}
	d.add(e)
	return d
}

func (d *description) add(e *element) {
	d.Lang = xmlrecord.Lang(e, "")
	switch formatOf(e) {
	case DublinCore:
		d.dublinCore(e)
	case DIM:
		d.dim(e)
	case DataCite:
		d.dataCite(e)
	case MODS:
		d.mods(e)
	case MARC:
		d.marc(e)
	case METS:
		d.mets(e)
	case LOM:
		lom.Describe(&d.Record.Record, e, d.Left)
	}
	xmlrecord.Leftovers(e, d.Left)
}

// finish reports what keeps the record from being written. Dublin Core gets no type: see [description.dublinCore].
func (d *description) finish() error {
	if d.isDeleted {
		return errors.New("the record is marked as deleted")
	}
	if d.fault != "" {
		return errors.New(d.fault)
	}
	if d.format == DublinCore && d.Len() > 0 {
		return d.Check()
	}
	if d.format != LOM { // which gives the same statements as in a package
		d.ListCreators()
	}
	return d.Finish()
}

// describeMetadata reads the record in a <metadata> element of OAI-PMH.
func describeMetadata(metadata *element, left *record.Set) (*description, error) {
	found := records(metadata)
	switch {
	case len(found) == 0 && len(metadata.Children) == 0:
		return nil, errors.New("the record has no metadata")
	case len(found) == 0:
		e := metadata.Children[0]
		return nil, fmt.Errorf("the record's metadata is <%.80s> of %.200q, a format that is not read", e.Name, e.Space)
	}
	for _, other := range found[1:] {
		left.Add("a further " + other.Name + " in one record")
	}
	return describe(found[0], left), nil
}
