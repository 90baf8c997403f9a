package page

import (
	"strings"

	"golang.org/x/net/html"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlrecord"
)

// metaNames maps the names of meta tags to the terms of Dublin Core: first its own, without
// their prefix, and then those that repositories and journals write for Google Scholar.
var metaNames = [...]map[string]string{{
	"title": "title", "alternative": "alternative", "title.alternative": "alternative",
	"creator": "creator", "creator.personalname": "creator", "contributor.author": "creator", "contributor": "contributor", "publisher": "publisher",
	"description": "description", "abstract": "description", "subject": "subject", "language": "language", "type": "type",
	"date": "date", "issued": "issued", "date.issued": "issued", "created": "created", "date.created": "created",
	"modified": "modified", "date.modified": "modified",
	"license": "license", "rights": "rights", "identifier": "identifier", "identifier.doi": "identifier", "identifier.uri": "identifier",
}, {
	"citation_title": "title", "citation_author": "creator", "citation_publisher": "publisher", "citation_abstract": "description",
	"citation_keywords": "subject", "citation_language": "language", "citation_publication_date": "issued", "citation_date": "issued",
	"citation_doi": "identifier", "citation_isbn": "identifier",
}}

// readMetaTags makes a record of the first set of tags that has a title. Pages that have both say the same twice.
func (g *graph) readMetaTags(tags []*html.Node) {
	for set, terms := range metaNames {
		rec := new(record.Record)
		for _, tag := range tags {
			name := strings.ToLower(valueOf(tag, "name"))
			prefix, rest, _ := strings.Cut(name, ".")
			if set == 0 && (prefix == "dc" || prefix == "dcterms") {
				g.addMeta(rec, terms[rest], tag)
			} else if set > 0 {
				g.addMeta(rec, terms[name], tag)
			}
		}
		if rec.First(record.Title) == "" || g.err != nil {
			continue
		}
		if isWeb(g.address) {
			rec.Add(record.URL, rdf.IRI(g.address))
		}
		subject := rec.Subject("")
		rec.ListCreators()
		rec.Add(rdf.RDFType, record.Resource)
		g.err = rec.Write(&record.Output{Emit: func(t rdf.Triple) error { return g.addQuad(t, rdf.Term{}) }}, subject)
		return
	}
}

func (g *graph) addMeta(rec *record.Record, term string, tag *html.Node) {
	text, lang := collapse(valueOf(tag, "content")), language(tag, "")
	if term == "" || g.checked(rdf.String(text)).Value() == "" || g.err != nil {
		return
	}
	value := record.Thing(text, lang)
	switch term {
	case "title", "alternative", "description":
		value = record.Text(text, lang)
	case "identifier", "language":
		value = record.Text(text, "")
	case "license", "rights":
		value = record.Licence(text, lang)
	case "date", "issued", "created", "modified":
		value = xmlrecord.Date(text, "")
	}
	rec.Add(record.DC.Term(term), value)
}
