package library

import (
	"cmp"
	"strings"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlrecord"
)

// dataCiteRows also has the elements of OpenAIRE, which takes some from Dublin Core.
var dataCiteRows = []row{
	{Path: "publisher", Property: dc("publisher"), Term: xmlrecord.Plain},
	{Path: "language", Property: dc("language"), Term: xmlrecord.Language},
	{Path: "version", Property: schema("version"), Term: xmlrecord.Plain},
	{Path: "sizes/size", Property: dc("extent"), Term: xmlrecord.Plain},
	{Path: "formats/format", Property: dc("format"), Term: xmlrecord.Plain},
	{Path: "format", Property: dc("format"), Term: xmlrecord.Plain},
	{Path: "geoLocations/geoLocation/geoLocationPlace", Property: dc("coverage"), Term: record.Text},
	{Path: "coverage", Property: dc("coverage"), Term: record.Thing},
	{Path: "source", Property: dc("source"), Term: record.Thing},
	{Path: "audience", Property: dc("audience"), Term: record.Thing},
	{Path: "citationTitle", Property: dc("isPartOf"), Term: record.Text},
	{Path: "file", Property: schema("contentUrl"), Term: xmlrecord.Address},
}

var dataCiteDates = map[string]rdf.Term{
	"issued": dc("issued"), "created": dc("created"), "updated": dc("modified"), "available": dc("available"),
	"accepted": dc("dateAccepted"), "submitted": dc("dateSubmitted"), "copyrighted": dc("dateCopyrighted"),
	"valid": dc("valid"), "collected": dc("temporal"), "coverage": dc("temporal"), "": dc("date"),
}

// dataCiteRelations has the relations for which Dublin Core has another name.
var dataCiteRelations = map[string]rdf.Term{
	"cites": dc("references"), "iscitedby": dc("isReferencedBy"), "isderivedfrom": dc("source"), "ispublishedin": dc("isPartOf"),
	"isnewversionof": dc("replaces"), "ispreviousversionof": dc("isReplacedBy"), "obsoletes": dc("replaces"), "isobsoletedby": dc("isReplacedBy"),
}

// listed returns the elements of a name, in their list or, as older kernels and OpenAIRE have some, without it.
func listed(e *element, list, name string) []*element {
	return append(xmlrecord.All(e, list+"/"+name), xmlrecord.All(e, name)...)
}

// resolvable returns an identifier of a type, as an address if it is a DOI or a handle.
func resolvable(id, kind string) string {
	switch {
	case xmlrecord.Is(kind, "handle|hdl") && id != "" && !strings.Contains(id, "://"):
		return "https://hdl.handle.net/" + strings.TrimPrefix(id, "hdl:")
	case xmlrecord.Is(kind, "doi"):
		return record.DOI(id)
	}
	return id
}

// webAddress returns the IRI of an identifier that a browser can open, or the zero term.
func webAddress(id string) rdf.Term {
	if link, _ := record.Link(id); strings.HasPrefix(link.Value(), "http") {
		return link
	}
	return rdf.Term{}
}

func (d *description) dataCite(e *element) {
	for _, id := range xmlrecord.All(e, "identifier") {
		text := resolvable(xmlrecord.Text(id), id.Attr("identifierType"))
		d.Add(record.Identifier, xmlrecord.Plain(text, ""))
		d.Add(record.URL, webAddress(text))
	}
	for _, id := range listed(e, "alternateIdentifiers", "alternateIdentifier") {
		d.Add(record.Identifier, xmlrecord.Plain(resolvable(xmlrecord.Text(id), id.Attr("alternateIdentifierType")), ""))
	}
	d.dataCiteTexts(e)
	for _, role := range []string{"creator", "contributor"} {
		for _, agent := range listed(e, role+"s", role) {
			name := dataCiteName(agent, role)
			d.Add(dc(role), xmlrecord.Plain(name, ""))
			if role == "creator" {
				d.identify(name, xmlrecord.All(agent, "nameIdentifier"))
			}
		}
	}
	d.Map(e, dataCiteRows)
	d.dataCiteDates(e)
	for _, kind := range xmlrecord.All(e, "resourceType") {
		d.Take(kind, schema("learningResourceType"), record.Text)
		d.Add(dc("type"), xmlrecord.Plain(kind.Attr("resourceTypeGeneral"), ""))
	}
	for _, subject := range listed(e, "subjects", "subject") {
		d.Take(subject, dc("subject"), record.Thing)
		d.Add(dc("subject"), webAddress(subject.Attr("valueURI")))
	}
	for _, rights := range append(listed(e, "rightsList", "rights"), xmlrecord.All(e, "licenseCondition")...) {
		d.rightsAt(cmp.Or(rights.Attr("rightsURI"), rights.Attr("uri")), rights)
		if rights.Attr("rightsURI") == "" {
			d.Rights(rights.Attr("rightsIdentifier"), "")
		}
	}
	for _, related := range listed(e, "relatedIdentifiers", "relatedIdentifier") {
		kind := related.Attr("relationType")
		property, _ := record.Relation(kind)
		id := resolvable(xmlrecord.Text(related), related.Attr("relatedIdentifierType"))
		d.Add(cmp.Or(dataCiteRelations[strings.ToLower(kind)], property), record.Thing(id, ""))
	}
}

// rightsAt adds the rights at an address, and the element's words for them.
func (d *description) rightsAt(address string, e *element) {
	address, text, lang := strings.TrimSpace(address), xmlrecord.Text(e), xmlrecord.Lang(e, d.Lang)
	d.Rights(address, "")
	if address == "" {
		d.Rights(text, lang)
	} else if text != address {
		d.Add(dc("rights"), record.Text(text, lang))
	}
}

func (d *description) dataCiteTexts(e *element) {
	titles := listed(e, "titles", "title")
	hasMain := false
	for _, title := range titles {
		hasMain = hasMain || title.Attr("titleType") == ""
	}
	for i, title := range titles {
		if title.Attr("titleType") == "" || !hasMain && i == 0 {
			d.Take(title, record.Title, record.Text)
		} else {
			d.Take(title, dc("alternative"), record.Text)
		}
	}
	for _, text := range listed(e, "descriptions", "description") {
		// Zenodo and Dataverse pass on the HTML of their editors.
		value := record.Text(xmlrecord.HTML(text), xmlrecord.Lang(text, d.Lang))
		switch text.Attr("descriptionType") {
		case "TableOfContents":
			d.Add(dc("tableOfContents"), value)
		case "SeriesInformation":
			d.Add(dc("isPartOf"), value)
		default:
			d.Add(xmlrecord.Description, value)
		}
	}
}

func dataCiteName(agent *element, role string) string {
	if len(agent.Children) == 0 {
		return xmlrecord.Text(agent)
	}
	parts := strings.Join(append(xmlrecord.Texts(agent, "familyName"), xmlrecord.Texts(agent, "givenName")...), ", ")
	return cmp.Or(xmlrecord.First(agent, role+"Name"), parts)
}

func (d *description) dataCiteDates(e *element) {
	for _, date := range listed(e, "dates", "date") {
		if property, ok := dataCiteDates[strings.ToLower(date.Attr("dateType"))]; ok {
			d.Take(date, property, xmlrecord.Date)
		}
	}
	// The year adds nothing to a day of that year.
	if year := xmlrecord.First(e, "publicationYear"); !strings.HasPrefix(d.First(dc("issued")), year) {
		d.Add(dc("issued"), xmlrecord.Date(year, ""))
	}
}

// identify takes the ORCID from among a creator's identifiers in DataCite or MODS. An ISNI has the same form.
func (d *description) identify(name string, identifiers []*element) {
	d.Identify(name)
	for _, id := range identifiers {
		if xmlrecord.Is(id.Attr("nameIdentifierScheme")+id.Attr("type"), "orcid") || strings.Contains(id.Text, "orcid.org/") {
			d.Identify(name, xmlrecord.Text(id))
		}
	}
}
