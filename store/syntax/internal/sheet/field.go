package sheet

import (
	"regexp"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/text/language"
	"golang.org/x/text/unicode/norm"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
)

// kind says what term a value becomes.
type kind uint8

const (
	text     kind = iota
	code          // a text that has no language
	thing         // an IRI if it is an address, and else a text
	link          // an IRI
	location      // a link, or a path within the site that the base names
	licence       // a thing, or the short name of a licence
	relation      // a thing, which may begin with its own property: isPartOf:https://...
	date
	duration
	typed
)

// field is what a column means. With no property the column is left out.
type field struct {
	property, datatype rdf.Term
	kind               kind
	lang               string
	divider            divider // nil keeps the cell whole
	isDSpace           bool    // two bars divide the cell, whatever it holds
}

// common lists the fields that headers name by themselves, as fold spells them.
//
//nolint:misspell // some are not English
var common = []struct {
	headers string
	field
}{
	{"id identifier uri iri uuid guid doi isbn recordid resourceid courseid idnumber daliaid identifikator kennung identifiant key objectid titleid printidentifier onlineidentifier", field{property: record.Identifier, kind: code}},
	{"url link weblink website webaddress href resourceurl courseurl lien enlace titleurl", field{property: record.URL, kind: link, divider: links}},
	{"objectlocation", field{property: record.URL, kind: location}},
	{"title name coursetitle coursename resourcetitle resourcename fullname titel titre titulo titolo", dc("title", text, nil)},
	{"subtitle alternative alternativetitle shortname shorttitle untertitel", dc("alternative", text, nil)},
	{"description abstract abstractnote summary beschreibung zusammenfassung resume descripcion descrizione beschrijving", dc("description", text, nil)},
	{"author creator authorname contributorauthor firstauthor autor autoren autorin autorinnen verfasser urheber auteur autore", dc("creator", thing, names)},
	{"contributor editor firsteditor serieseditor translator mitwirkende", dc("contributor", thing, names)},
	{"publisher publishername provider institution verlag herausgeber anbieter editeur", dc("publisher", thing, names)},
	{"language lang inlanguage languageiso sprache langue idioma lingua taal", dc("language", code, terms)},
	{"licence license licenceurl licenseurl rightsuri rightsstatement lizenz licencia licenza licentie", dc("license", licence, licences)},
	{"rights copyright rechte", dc("rights", thing, nil)},
	{"keyword tag schlagwort schlagworte schlagworter stichworte stichworter motscles palabrasclave trefwoorden", dc("subject", thing, terms)},
	{"subject topic discipline category categories manualtags automatictags fach fachgebiet thema kategorie sujet", dc("subject", thing, names)},
	{"date datum fecha datefirstissueonline", dc("date", date, nil)},
	{"published publicationdate datepublished publisheddate issued dateissued year publicationyear jahr erscheinungsjahr veroffentlicht datemonographpublishedprint datemonographpublishedonline", dc("issued", date, nil)},
	{"created datecreated creationdate createdat erstellt", dc("created", date, nil)},
	{"modified datemodified lastmodified updated lastupdated updatedat geandert", dc("modified", date, nil)},
	{"format fileformat mimetype encodingformat dateiformat", dc("format", thing, terms)},
	{"mediatype medium medientyp", dc("type", thing, terms)},
	{"size filesize extent umfang", dc("extent", text, nil)},
	{"audience targetgroup targetaudience zielgruppe", dc("audience", thing, names)},
	{"source quelle", dc("source", thing, references)},
	{"coverage", dc("coverage", thing, names)},
	{"relation related relatedwork", dc("relation", relation, references)},
	{"ispartof partof collection series publicationtitle", dc("isPartOf", thing, references)},
	{"type resourcetype learningresourcetype materialtype itemtype publicationtype typ materialart", schema("learningResourceType", thing, terms)},
	{"level educationallevel educationlevel proficiencylevel grade gradelevel niveau bildungsstufe", schema("educationalLevel", thing, names)},
	{"age agerange typicalagerange", schema("typicalAgeRange", code, nil)},
	{"duration timerequired learningtime runningtime dauer duree", schema("timeRequired", duration, nil)},
	{"version", schema("version", code, nil)},
	{"imagethumb", schema("thumbnailUrl", location, nil)},
	{"image thumbnail thumbnailurl", schema("thumbnailUrl", thing, references)},
}

func dc(name string, k kind, divide divider) field {
	return field{property: record.DC.Term(name), kind: k, divider: divide}
}

func schema(name string, k kind, divide divider) field {
	return field{property: record.Schema.Term(name), kind: k, divider: divide}
}

// commonFields has the rows of [common] by their headers and by their properties.
var commonFields = sync.OnceValues(func() (map[string]field, map[rdf.Term]field) {
	headers, properties := map[string]field{}, map[rdf.Term]field{}
	for _, row := range common {
		properties[row.property] = row.field
		for header := range strings.FieldsSeq(row.headers) {
			headers[header] = row.field
		}
	}
	return headers, properties
})

// fold keeps a header's letters and digits, in lower case and without accents.
func fold(header string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFD.String(header))
}

var (
	prefixes = rdf.Prefixes()
	prefixed = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^([\pL][\w-]*):([\pL_][\pL\d_.-]*)$`) })
	withLang = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^(.+?)\s*[@(\[]([a-zA-Z]{2}(?:[-_][a-zA-Z]{2,4})?)[)\]]?$`)
	})
	decoration = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^(?i:dc|dcterms)[._ ]|^(?i:dublin core)\s*:|\(.*\)|\[.*\]|\d+$`)
	})
	ofAnother = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(?i:name|url|link|date)\s*[(\[](.+)[)\]]$`) })
)

// fieldOf returns what a header means by itself.
func fieldOf(header string) (f field, ok bool) {
	if len(header) > 200 {
		return f, false
	}
	lang := ""
	if m := withLang().FindStringSubmatch(header); m != nil {
		if _, err := language.ParseBase(m[2][:2]); err == nil { // else a remark, as in Size (MB)
			header, lang = m[1], strings.ReplaceAll(strings.ToLower(m[2]), "_", "-")
		}
	}
	if m := ofAnother().FindStringSubmatch(header); m != nil { // Name (Author) is no title
		f, ok = fieldOf(m[1])
		if ok && f.property != record.Identifier {
			f.lang = lang
			return f, true
		}
	}
	f, ok = namedProperty(header, prefixes)
	if m := qualifiedHeader().FindStringSubmatch(header); m != nil {
		f, ok = dspaceField(m[1], m[2])
	} else if !ok {
		f = commonField(decoration().ReplaceAllString(header, ""))
		ok = !f.property.IsZero()
	}
	if f.kind != duration { // whose (hr) and (ms) are units
		f.lang = lang
	}
	return f, ok
}

// commonField returns the zero field for a name that is not in the table.
func commonField(name string) field {
	name = fold(name)
	byHeader, _ := commonFields()
	if f, ok := byHeader[name]; ok {
		return f
	}
	return byHeader[strings.TrimSuffix(name, "s")]
}

// namedProperty reads <IRI> or prefix:name.
func namedProperty(name string, prefixes map[string]rdf.Namespace) (field, bool) {
	var property rdf.Term
	if m := prefixed().FindStringSubmatch(name); m != nil {
		space, known := prefixes[m[1]]
		if !known {
			return field{}, false
		}
		property = space.Term(m[2])
	} else if len(name) > 2 && name[0] == '<' && name[len(name)-1] == '>' {
		property = rdf.IRI(name[1 : len(name)-1])
	}
	_, byProperty := commonFields()
	if f, known := byProperty[property]; known {
		return f, true
	}
	return field{property: property, kind: thing}, !property.IsZero() && property.Check() == nil
}

// trim drops the spaces around a text, and the invisible marks that pasting leaves.
func trim(text string) string {
	return strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == '\u200B' || r == '\uFEFF' })
}
