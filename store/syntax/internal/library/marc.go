package library

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlrecord"
)

// marcRow says that some subfields of a field, joined, are one value of a property.
type marcRow struct {
	codes, between string
	property       rdf.Term
}

var marcRows = map[string]marcRow{
	"130": {"anp", " ", dc("alternative")},
	"240": {"anp", " ", dc("alternative")},
	"245": {"abnp", " ", record.Title},
	"246": {"abnp", " ", dc("alternative")},
	"250": {"a", " ", schema("version")},
	"300": {"abc", " ", dc("extent")},
	"440": {"a", " ", dc("isPartOf")},
	"490": {"a", " ", dc("isPartOf")},
	"500": {"a", " ", schema("comment")},
	"502": {"abcd", " ", schema("comment")},
	"505": {"agrt", " ", dc("tableOfContents")},
	"506": {"af", " ", dc("accessRights")},
	"520": {"ab", " ", xmlrecord.Description},
	"521": {"a", " ", dc("audience")},
	"600": {"abct", " ", dc("subject")},
	"610": {"abt", " ", dc("subject")},
	"611": {"a", " ", dc("subject")},
	"630": {"a", " ", dc("subject")},
	"650": {"abvxyz", " -- ", dc("subject")},
	"651": {"avxyz", " -- ", dc("subject")},
	"655": {"a", " ", schema("learningResourceType")},
	"689": {"a", " ", dc("subject")},
	"773": {"t", " ", dc("isPartOf")},
	"830": {"a", " ", dc("isPartOf")},
}

// marcTypes has the types that the seventh byte of a leader stands for. A computer file, m, may be anything.
var marcTypes = map[string]string{
	"a": "Text", "t": "Text", "c": "Sheet music", "d": "Sheet music", "e": "Map", "f": "Map", "g": "Moving image",
	"i": "Sound", "j": "Sound", "k": "Still image", "p": "Collection", "r": "Physical object",
}

var (
	year = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?:^|\D)([12]\d{3})(?:\D|$)`) })
	// abbreviated matches a text whose last full stop belongs to it.
	abbreviated = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?:(?:^|[\s.-])(?:\pL|Jr|Sr|Inc|Co|Ltd|ed|etc|al|Aufl)|\.)\.$`)
	})
	nonSorting = strings.NewReplacer("\u0098", "", "\u009C", "", "<<", "", ">>", "")
)

// bare takes off the punctuation with which a catalogue card would go on to the next field.
func bare(text string) string {
	text = strings.TrimRight(nonSorting.Replace(text), " /:;,=")
	if strings.HasSuffix(text, ".") && !abbreviated().MatchString(text[max(len(text)-8, 0):]) {
		return text[:len(text)-1]
	}
	return text
}

// subfields returns the texts of those that have one of the codes, in their order.
func subfields(field *element, codes string) (texts []string) {
	for _, sub := range field.Children {
		if code := cmp.Or(sub.Attr("code"), sub.Attr("label")); len(code) == 1 && strings.Contains(codes, code) {
			if text := xmlrecord.Text(sub); text != "" {
				texts = append(texts, text)
			}
		}
	}
	return texts
}

func subfield(field *element, codes string) string { return strings.Join(subfields(field, codes), " ") }

// marc reads a bibliographic record of MARC 21.
func (d *description) marc(e *element) {
	leader := ""
	for _, found := range xmlrecord.All(e, "leader") {
		leader = xmlrecord.Raw(found)
	}
	control := map[string]string{}
	for _, field := range xmlrecord.All(e, "controlfield") {
		control[field.Attr("tag")] = xmlrecord.Raw(field)
	}
	if number := strings.TrimSpace(control["001"]); number != "" {
		if agency := strings.TrimSpace(control["003"]); agency != "" {
			number = "(" + agency + ")" + number
		}
		d.Add(record.Identifier, rdf.String(number))
	}
	fields := xmlrecord.All(e, "datafield")
	d.fault, d.isDeleted = marcFault(leader, fields), len(leader) == 24 && leader[5] == 'd'
	for _, field := range fields {
		field.Taken = true
		d.marcField(field, cmp.Or(field.Attr("tag"), field.Attr("id"))) // OJS has some of OAI-PMH's older spelling
	}
	if len(leader) > 6 {
		d.Add(dc("type"), xmlrecord.Plain(marcTypes[leader[6:7]], ""))
	}
	d.marcDate(fields, control["008"])
	if fixed := control["008"]; len(fixed) >= 38 && strings.Trim(fixed[35:38], "abcdefghijklmnopqrstuvwxyz") == "" && !xmlrecord.Is(fixed[35:38], "zxx|und") {
		d.Add(dc("language"), rdf.String(fixed[35:38]))
	}
}

// marcFault says why a record in MARCXML is not to be read by the tags of bibliographic MARC 21, or returns "".
func marcFault(leader string, fields []*element) string {
	tags := map[string]bool{}
	for _, field := range fields {
		tags[field.Attr("tag")] = true
	}
	switch {
	case tags["200"] && !tags["245"]:
		return "the record is UNIMARC, whose tags mean other things: export it as MARC 21"
	case len(leader) < 24 || tags["245"]:
		return ""
	case strings.IndexByte("quvwxyz", leader[6]) >= 0:
		return "the record is one of authorities or holdings, and describes no resource"
	}
	return ""
}

func (d *description) marcField(field *element, tag string) {
	switch tag {
	case "020":
		number, _, _ := strings.Cut(subfield(field, "a"), " ")
		d.Add(record.Identifier, xmlrecord.Plain(number, ""))
	case "024":
		d.Add(record.Identifier, xmlrecord.Plain(resolvable(subfield(field, "a"), subfield(field, "2")), ""))
	case "041":
		for _, code := range subfields(field, "ad") {
			d.Add(dc("language"), rdf.String(code))
		}
	case "100", "110", "111", "700", "710", "711", "720":
		d.marcAgent(field, tag)
	case "260", "264":
		if isPublication(field) {
			for _, name := range subfields(field, "b") {
				if !xmlrecord.Is(strings.Trim(name, "[] .,:;"), "s.n|publisher not identified") {
					d.Add(dc("publisher"), xmlrecord.Plain(bare(name), ""))
				}
			}
		}
	case "540":
		for _, text := range subfields(field, "ufa") {
			d.Rights(text, "")
		}
	case "546": // a note on the language, where OJS puts its code
		if note := subfield(field, "a"); len(note) <= len("eng") {
			d.Add(dc("language"), xmlrecord.Plain(note, ""))
		} else {
			d.Add(schema("comment"), rdf.String(note))
		}
	case "653":
		for _, term := range subfields(field, "a") {
			d.Add(dc("subject"), record.Text(bare(term), ""))
		}
	case "856":
		d.marcLink(field)
	default:
		d.marcText(field, tag)
	}
}

func (d *description) marcText(field *element, tag string) {
	row, ok := marcRows[tag]
	if !ok {
		d.Left.Add("field " + tag)
		return
	}
	texts := subfields(field, row.codes)
	if tag == "245" && len(texts) > 1 && bare(texts[0]) == texts[0] && subfield(field, "b") != "" {
		texts[0] += " :" // many libraries leave the punctuation to the display
	}
	text := strings.Join(texts, row.between)
	if tag == "520" { // Zenodo passes on the HTML of its editor
		text = xmlrecord.FromHTML(text)
	} else if tag[0] != '5' { // notes are sentences
		text = bare(text)
	}
	d.Add(row.property, record.Text(text, ""))
}

const editors = "edt|ed|editor|hrsg|herausgeber|herausgeberin"

func (d *description) marcAgent(field *element, tag string) {
	codes, roles := "ab", subfields(field, "e4")
	if tag[1:] == "11" { // in a meeting's name, $e is a unit
		codes, roles = "ae", subfields(field, "j4")
	}
	name := bare(subfield(field, codes))
	d.Identify(name, subfields(field, "01")...)
	isEditor := len(roles) > 0 && !slices.ContainsFunc(roles, func(role string) bool { return !xmlrecord.Is(strings.Trim(role, " .,;"), editors) })
	switch {
	case tag[0] == '1' && !isEditor:
		d.Agent(name)
	case subfield(field, "t") != "": // the author of another work
		d.Add(dc("relation"), record.Text(bare(subfield(field, "at")), ""))
	case len(roles) == 0 && tag != "700" && tag != "720": // which is where OJS and Zenodo put the further authors
		d.Add(dc("contributor"), xmlrecord.Plain(name, ""))
	default:
		d.Agent(name, roles...)
	}
}

func isPublication(field *element) bool {
	tag := field.Attr("tag")
	return tag == "260" || tag == "264" && !xmlrecord.Is(field.Attr("ind2"), "2|3|4")
}

// marcDate adds one date: that of the first imprint, or else the coded year.
func (d *description) marcDate(fields []*element, fixed string) {
	var dates []string
	for _, field := range fields {
		if isPublication(field) {
			dates = append(dates, subfields(field, "c")...)
		}
	}
	if len(fixed) >= 11 {
		dates = append(dates, fixed[7:11])
	}
	for _, text := range dates {
		date, _ := record.Date(bare(text), "")
		if m := year().FindStringSubmatch(text); m != nil {
			d.Add(dc("issued"), cmp.Or(date, xmlrecord.Date(m[1], "")))
			return
		}
	}
}

// aboutResource matches the label of a link to something other than the resource itself.
var aboutResource = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)table of contents|publisher description|biographical|sample text|inhaltsverzeichnis|inhaltstext|klappentext|rezension`)
})

func (d *description) marcLink(field *element) {
	property := record.URL
	switch label := subfield(field, "3"); {
	case xmlrecord.Is(label, "cover|cover image|thumbnail"):
		property = schema("thumbnailUrl")
	case field.Attr("ind2") == "2" || aboutResource().MatchString(label):
		property = dc("relation")
	case field.Attr("ind2") == "1" && d.First(record.URL) != "": // a version must not take the place of the resource itself
		property = dc("hasVersion")
	}
	for _, address := range subfields(field, "u") {
		d.Add(property, xmlrecord.Address(address, ""))
	}
}
