package library

import (
	"cmp"
	"strings"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlrecord"
)

var modsRows = []row{
	{Path: "abstract", Property: xmlrecord.Description, Term: record.Text},
	{Path: "tableOfContents", Property: dc("tableOfContents"), Term: record.Text},
	{Path: "note", Property: schema("comment"), Term: record.Text},
	{Path: "typeOfResource", Property: dc("type"), Term: xmlrecord.Plain},
	{Path: "genre", Property: schema("learningResourceType"), Term: record.Thing},
	{Path: "targetAudience", Property: dc("audience"), Term: record.Thing},
	{Path: "language/languageTerm", Property: dc("language"), Term: xmlrecord.Language},
	{Path: "originInfo/publisher", Property: dc("publisher"), Term: xmlrecord.Plain},
	{Path: "originInfo/agent/namePart", Property: dc("publisher"), Term: xmlrecord.Plain},
	{Path: "originInfo/edition", Property: schema("version"), Term: xmlrecord.Plain},
	{Path: "physicalDescription/internetMediaType", Property: dc("format"), Term: xmlrecord.Plain},
	{Path: "physicalDescription/form", Property: dc("medium"), Term: record.Text},
	{Path: "physicalDescription/extent", Property: dc("extent"), Term: xmlrecord.Plain},
	{Path: "subject/topic|occupation|genre", Property: dc("subject"), Term: record.Thing},
	{Path: "subject/titleInfo/title", Property: dc("subject"), Term: record.Text},
	{Path: "subject/geographic|temporal", Property: dc("coverage"), Term: record.Thing},
	{Path: "extension/dateAvailable", Property: dc("available"), Term: xmlrecord.Date},
	{Path: "extension/dateAccessioned", Property: dc("dateSubmitted"), Term: xmlrecord.Date},
}

var modsDates = []row{
	{Path: "originInfo/dateIssued", Property: dc("issued")},
	{Path: "originInfo/dateCreated", Property: dc("created")},
	{Path: "originInfo/dateModified", Property: dc("modified")},
	{Path: "originInfo/copyrightDate", Property: dc("dateCopyrighted")},
	{Path: "originInfo/dateOther|dateCaptured", Property: dc("date")},
}

var modsRelations = map[string]rdf.Term{
	"host": dc("isPartOf"), "series": dc("isPartOf"), "constituent": dc("hasPart"), "original": dc("source"),
	"otherVersion": dc("hasVersion"), "otherFormat": dc("hasFormat"), "preceding": dc("replaces"), "succeeding": dc("isReplacedBy"),
	"references": dc("references"), "isReferencedBy": dc("isReferencedBy"),
}

func (d *description) mods(e *element) {
	d.modsAddresses(e)
	d.modsTitles(e)
	for _, name := range xmlrecord.All(e, "name") {
		text := modsName(name)
		d.Agent(text, xmlrecord.Texts(name, "role/roleTerm")...)
		d.identify(text, xmlrecord.All(name, "nameIdentifier"))
		d.Identify(text, name.Attr("valueURI"))
	}
	d.Map(e, modsRows)
	for _, name := range xmlrecord.All(e, "subject/name") {
		d.Add(dc("subject"), xmlrecord.Plain(modsName(name), ""))
	}
	for _, subject := range append(xmlrecord.All(e, "subject|classification"), xmlrecord.All(e, "subject/topic")...) {
		d.Add(dc("subject"), webAddress(subject.Attr("valueURI")))
	}
	for _, row := range modsDates {
		for _, date := range xmlrecord.All(e, row.Path) {
			if date.Attr("point") != "end" {
				d.Take(date, row.Property, xmlrecord.Date)
			}
		}
	}
	for _, condition := range xmlrecord.All(e, "accessCondition") {
		if xmlrecord.Is(strings.ReplaceAll(condition.Attr("type"), " ", ""), "restrictionOnAccess") {
			d.Take(condition, dc("accessRights"), record.Thing)
		} else {
			d.rightsAt(cmp.Or(condition.Attr("href"), condition.Attr("valueURI")), condition)
		}
	}
	for _, item := range xmlrecord.All(e, "relatedItem") {
		related := cmp.Or(webAddress(item.Attr("href")), webAddress(xmlrecord.First(item, "location/url")), webAddress(xmlrecord.First(item, "identifier")))
		d.Add(cmp.Or(modsRelations[item.Attr("type")], dc("relation")), cmp.Or(related, record.Text(xmlrecord.First(item, "titleInfo/title"), "")))
	}
	xmlrecord.Drop(e, "recordInfo") // it is about the record, and not about the resource
}

func (d *description) modsAddresses(e *element) {
	var resolved rdf.Term
	for _, id := range xmlrecord.All(e, "identifier") {
		if id.Attr("invalid") == "yes" || xmlrecord.Is(id.Attr("type"), "issn") {
			continue
		}
		if xmlrecord.Is(id.Attr("type"), "citation") {
			d.Take(id, dc("bibliographicCitation"), record.Text)
			continue
		}
		text := resolvable(xmlrecord.Text(id), id.Attr("type"))
		d.Add(record.Identifier, xmlrecord.Plain(text, ""))
		resolved = cmp.Or(resolved, webAddress(text))
	}
	d.Add(record.Identifier, xmlrecord.Plain(xmlrecord.First(e, "recordInfo/recordIdentifier"), ""))
	for _, address := range xmlrecord.All(e, "location/url") {
		switch address.Attr("access") {
		case "preview":
			d.Take(address, schema("thumbnailUrl"), xmlrecord.Address)
		case "raw object":
			d.Take(address, schema("contentUrl"), xmlrecord.Address)
		default:
			d.Take(address, record.URL, xmlrecord.Address)
		}
	}
	if d.First(record.URL) == "" {
		d.Add(record.URL, resolved)
	}
}

func (d *description) modsTitles(e *element) {
	titles := xmlrecord.All(e, "titleInfo")
	hasMain := false
	for _, info := range titles {
		hasMain = hasMain || info.Attr("type") == ""
	}
	for i, info := range titles {
		title, article := xmlrecord.First(info, "title"), xmlrecord.First(info, "nonSort")
		if len(info.Children) == 0 { // as older versions of DSpace write it
			title = xmlrecord.Text(info)
		}
		if article != "" && !strings.HasSuffix(article, "'") && !strings.HasSuffix(article, "’") && !strings.HasSuffix(article, "-") {
			article += " "
		}
		title = strings.Join(append([]string{article + title}, xmlrecord.Texts(info, "subTitle")...), ": ")
		title = strings.Join(append([]string{title}, xmlrecord.Texts(info, "partNumber|partName")...), ". ")
		property := dc("alternative")
		if info.Attr("type") == "" || !hasMain && i == 0 {
			property = record.Title
		}
		d.Add(property, record.Text(title, xmlrecord.Lang(info, d.Lang)))
	}
}

// modsName returns a name without its dates and titles.
func modsName(name *element) string {
	parts := map[string][]string{}
	for _, part := range xmlrecord.All(name, "namePart") {
		if text := xmlrecord.Text(part); text != "" {
			parts[part.Attr("type")] = append(parts[part.Attr("type")], text)
		}
	}
	inverted := strings.Trim(strings.Join(parts["family"], " ")+", "+strings.Join(parts["given"], " "), ", ")
	between := ", "
	if name.Attr("type") == "corporate" {
		between = ". "
	}
	return cmp.Or(strings.Join(parts[""], between), inverted, xmlrecord.First(name, "displayForm"))
}

// mets reads the first description of the object itself, and the addresses of its files.
// The other sections describe its parts, or repeat the first in another format.
func (d *description) mets(e *element) {
	wanted := map[string]bool{}
	for _, div := range xmlrecord.All(e, "structMap/div") {
		for id := range strings.FieldsSeq(div.Attr("DMDID")) {
			wanted[id] = true
		}
	}
	var main *element
	isNamed := false
	for _, section := range xmlrecord.All(e, "dmdSec") {
		found := records(section)
		if len(found) > 0 && (main == nil || !isNamed && wanted[section.Attr("ID")]) {
			main, isNamed = found[0], wanted[section.Attr("ID")]
		}
	}
	if main == nil {
		return
	}
	d.add(main)
	main.Taken = true
	if id := strings.TrimSpace(e.Attr("OBJID")); d.First(record.URL) == "" && strings.HasPrefix(id, "hdl:") {
		d.Add(record.URL, webAddress(resolvable(id, "hdl")))
	}
	for _, group := range xmlrecord.All(e, "fileSec/fileGrp") {
		property, ok := metsFiles[strings.ToUpper(group.Attr("USE"))]
		for _, location := range xmlrecord.All(group, "file/FLocat") {
			if ok {
				d.Add(property, webAddress(location.Attr("href")))
			}
		}
	}
	xmlrecord.Drop(e, "metsHdr|fileSec|structMap")
}

// metsFiles gives the property for each group of files that a reader wants.
var metsFiles = map[string]rdf.Term{"ORIGINAL": schema("contentUrl"), "CONTENT": schema("contentUrl"), "THUMBNAIL": schema("thumbnailUrl")}
