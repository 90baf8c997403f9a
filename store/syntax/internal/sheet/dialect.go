package sheet

import (
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/syntax/internal/record"
)

// qualifiedHeader is how DSpace names a column: dc.element or dc.element.qualifier.
var qualifiedHeader = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(?i:dc|dcterms)\.(\pL+)(?:\.(\pL+))?\s*(?:\[.*\])?$`)
})

// qualifiers lists the qualified elements that mean something else than their element. The
// zero field is for those that tell of the repository's own work.
var qualifiers = sync.OnceValue(func() map[string]field {
	return map[string]field{
		"title.alternative":       commonField("alternative"),
		"title.subtitle":          commonField("alternative"),
		"contributor.author":      commonField("author"),
		"date.issued":             commonField("issued"),
		"date.created":            commonField("created"),
		"date.updated":            commonField("modified"),
		"date.available":          dc("available", date, nil),
		"date.copyright":          dc("dateCopyrighted", date, nil),
		"date.submitted":          dc("dateSubmitted", date, nil),
		"date.accessioned":        {},
		"description.provenance":  {},
		"description.sponsorship": {},
		"description.version":     commonField("version"),
		"identifier.citation":     dc("bibliographicCitation", text, nil),
		"format.extent":           commonField("extent"),
		"relation.ispartof":       commonField("ispartof"),
		"relation.ispartofseries": commonField("ispartof"),
		"rights.uri":              commonField("license"),
		"rights.license":          commonField("license"),
		"rights.holder":           dc("rightsHolder", thing, names),
	}
})

// dspaceField returns the meaning of a qualified header. A qualifier that is not known narrows its element.
func dspaceField(element, qualifier string) (field, bool) {
	f, isListed := qualifiers()[strings.ToLower(element+"."+qualifier)]
	if !isListed {
		f = commonField(element)
	}
	f.isDSpace = true
	return f, !f.property.IsZero()
}

// fieldAmong returns what a header means beside the others of its row.
func (m Mapping) fieldAmong(header string, others []string) (field, bool) {
	f, known := m.field(header)
	if _, isMapped := m.fields[key(header)]; isMapped {
		return f, known
	}
	isTitle := func(other string) bool {
		f, _ := m.field(other)
		return f.property == record.Title
	}
	switch fold(header) {
	case "publicationtitle": // Zotero's is the journal, and KBART's the resource itself
		if others != nil && !slices.ContainsFunc(others, isTitle) {
			return commonField("title"), true
		}
	case "datemodified": // Zotero's is that of the entry in somebody's library
		if slices.ContainsFunc(others, isOfZotero) {
			return field{}, false
		}
	}
	return f, known
}

// isOfZotero reports whether a header shows its sheet to be an export of Zotero.
func isOfZotero(header string) bool { return fold(header) == "manualtags" }

// authority matches what DSpace appends to a value that is linked to an authority file: "::KEY::CONFIDENCE".
var authority = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(.+?)::(\S+)::-?\d{1,3}$`) })

// withoutAuthority returns a value of DSpace without its key, which may be a creator's ORCID.
func withoutAuthority(rec *record.Record, value string) string {
	m := authority().FindStringSubmatch(value)
	if m == nil {
		return value
	}
	rec.Identify(m[1], m[2])
	return m[1]
}
