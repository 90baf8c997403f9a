package library

import (
	"strings"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlrecord"
)

var elements = rdf.Prefixes()["dc"]

// IsDublinCore reports whether a namespace is one of Dublin Core's two.
func IsDublinCore(space string) bool { return space == string(elements) || space == string(record.DC) }

// dublinCore makes each element one statement, just as it is written. These are properties
// of RDF already, and mirrors hold them so: any other reading would rewrite every mirror.
func (d *description) dublinCore(e *element) {
	for _, child := range e.Children {
		property := rdf.IRI(child.Space + child.Name)
		if !IsDublinCore(child.Space) || property.Check() != nil {
			continue
		}
		text, lang := strings.Trim(xmlrecord.Raw(child), " \t\r\n"), xmlrecord.Lang(child, d.Lang)
		if stated := strings.TrimSpace(child.Attr("lang")); lang == "" && stated != "" {
			d.Left.Add("the language " + stated + " (no language tag)")
		}
		d.Add(property, record.Text(text, lang))
		// What many records share does not tell them apart.
		isShared := child.Name == "identifier" && (record.IsHomePage(text) || strings.Contains(strings.ToLower(text), "urn:issn:"))
		if !isShared {
			d.key.Add(dc(child.Name), record.Text(text, lang))
		}
	}
}

const dimSpace = "http://www.dspace.org/xmlns/dspace/dim"

// dimFields maps DSpace's fields. One whose qualifier is not listed is read as if it had none.
var dimFields = map[string]row{
	"title":                {Property: record.Title, Term: record.Text},
	"title.alternative":    {Property: dc("alternative"), Term: record.Text},
	"creator":              {Property: dc("creator"), Term: xmlrecord.Plain},
	"contributor.author":   {Property: dc("creator"), Term: xmlrecord.Plain},
	"contributor":          {Property: dc("contributor"), Term: xmlrecord.Plain},
	"publisher":            {Property: dc("publisher"), Term: xmlrecord.Plain},
	"date":                 {Property: dc("date"), Term: xmlrecord.Date},
	"date.issued":          {Property: dc("issued"), Term: xmlrecord.Date},
	"date.created":         {Property: dc("created"), Term: xmlrecord.Date},
	"date.updated":         {Property: dc("modified"), Term: xmlrecord.Date},
	"date.available":       {Property: dc("available"), Term: xmlrecord.Date},
	"date.accessioned":     {Property: dc("dateSubmitted"), Term: xmlrecord.Date},
	"identifier":           {Property: record.Identifier, Term: xmlrecord.Plain},
	"identifier.uri":       {Property: record.URL, Term: xmlrecord.Address},
	"identifier.citation":  {Property: dc("bibliographicCitation"), Term: record.Text},
	"description":          {Property: xmlrecord.Description, Term: record.Text},
	"subject":              {Property: dc("subject"), Term: record.Thing},
	"language":             {Property: dc("language"), Term: xmlrecord.Language},
	"type":                 {Property: schema("learningResourceType"), Term: record.Thing},
	"format":               {Property: dc("format"), Term: xmlrecord.Plain},
	"format.extent":        {Property: dc("extent"), Term: xmlrecord.Plain},
	"coverage":             {Property: dc("coverage"), Term: record.Thing},
	"source":               {Property: dc("source"), Term: record.Thing},
	"audience":             {Property: dc("audience"), Term: record.Thing},
	"relation":             {Property: dc("relation"), Term: record.Thing},
	"relation.ispartof":    {Property: dc("isPartOf"), Term: record.Thing},
	"relation.haspart":     {Property: dc("hasPart"), Term: record.Thing},
	"relation.isversionof": {Property: dc("isVersionOf"), Term: record.Thing},
	// Left out: the provenance names the depositor with their e-mail address, and a journal's number is no article's.
	"description.provenance":  {},
	"description.sponsorship": {},
	"identifier.issn":         {},
}

// dim reads DSpace's fields, as OAI-PMH and METS have them, or as its Simple Archive Format does.
func (d *description) dim(e *element) {
	for _, field := range xmlrecord.All(e, "field|dcvalue") {
		name, qualifier := field.Attr("element"), field.Attr("qualifier")
		full := strings.TrimSuffix(name+"."+qualifier, ".")
		rule, isListed := dimFields[full]
		if !isListed {
			rule = dimFields[name]
		}
		field.Taken = true
		switch vocabulary := field.Attr("mdschema") + e.Attr("schema"); {
		case !xmlrecord.Is(vocabulary, "|dc|dcterms"):
			d.Left.Add(vocabulary + "." + full)
		case name == "rights" || name == "license":
			d.Rights(xmlrecord.Text(field), xmlrecord.Lang(field, ""))
		case rule.Term == nil:
			d.Left.Add(full)
		default:
			d.Take(field, rule.Property, rule.Term)
		}
	}
}
