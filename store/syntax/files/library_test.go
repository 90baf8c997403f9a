package files_test

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/files"
)

const (
	dcSpaces = ` xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:dcterms="http://purl.org/dc/terms/"`
	oaiDC    = `<oai_dc:dc xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/"` + dcSpaces + ` xml:lang="de_DE">
		<dc:title> Knoten für <i>alle</i> </dc:title><dc:identifier xml:lang="">https://example.org/a</dc:identifier><dcterms:issued xml:lang="">2024</dcterms:issued></oai_dc:dc>`
	oaiDCSays = `dc:title "Knoten für alle"@de-DE; dc:identifier "https://example.org/a"; dcterms:issued "2024".`

	dataCite = `<resource xmlns="http://datacite.org/schema/kernel-4"><identifier identifierType="DOI">10.1234/a</identifier>
		<creators><creator><creatorName>Böhm, Ada</creatorName><affiliation>Harbour</affiliation></creator><creator><givenName>Bo</givenName><familyName>Ek</familyName></creator></creators>
		<titles><title titleType="Subtitle">A primer</title><title xml:lang="en">Knots</title></titles>
		<publicationYear>2024</publicationYear><dates><date dateType="Issued">2024-03-15</date></dates><resourceType resourceTypeGeneral="Text">Lesson</resourceType>
		<rightsList><rights rightsURI="info:eu-repo/semantics/openAccess"/><rights rightsURI="https://creativecommons.org/licenses/by/4.0/">Attribution</rights></rightsList>
		<relatedItems><relatedItem><titles><title>Another</title></titles></relatedItem></relatedItems>
		<relatedIdentifiers><relatedIdentifier relationType="IsNewVersionOf" relatedIdentifierType="Handle">1/2</relatedIdentifier></relatedIdentifiers>
		<descriptions><description descriptionType="Abstract">One<br/>&lt;b&gt;two&lt;/b&gt;</description></descriptions></resource>`
	dataCiteSays = `a schema:LearningResource; dcterms:identifier "https://doi.org/10.1234/a"; schema:url <https://doi.org/10.1234/a>;
		dcterms:creator "Böhm, Ada", "Ek, Bo"; dcterms:title "Knots"@en; dcterms:alternative "A primer"; dcterms:issued "2024-03-15"^^xsd:date;
		schema:learningResourceType "Lesson"; dcterms:type "Text"; dcterms:accessRights <info:eu-repo/semantics/openAccess>;
		dcterms:license <https://creativecommons.org/licenses/by/4.0/>; dcterms:rights "Attribution"; dcterms:replaces <https://hdl.handle.net/1/2>; dcterms:description "One\ntwo".`

	openAIRE = `<oaire:resource xmlns:oaire="http://namespace.openaire.eu/schema/oaire/" xmlns:d="http://datacite.org/schema/kernel-4"` + dcSpaces + `>
		<d:titles><d:title>Knots</d:title></d:titles><d:identifier identifierType="HANDLE">1/2</d:identifier><dc:description>Ropes</dc:description>
		<d:rights rightsURI="http://purl.org/coar/access_right/c_abf2"/><oaire:licenseCondition uri="https://creativecommons.org/licenses/by/4.0/"/>
		<oaire:file>https://example.org/a.pdf</oaire:file></oaire:resource>`

	mods = `<mods xmlns="http://www.loc.gov/mods/v3" xmlns:xlink="http://www.w3.org/1999/xlink">
		<titleInfo><nonSort>The</nonSort><title>knots</title><subTitle>a primer</subTitle></titleInfo><titleInfo type="translated" xml:lang="de"><title>Knoten</title></titleInfo>
		<name><namePart type="given">Ada</namePart><namePart type="family">Böhm</namePart><namePart type="date">1970-</namePart><role><roleTerm type="code">aut</roleTerm></role></name>
		<name><namePart>Ek, Bo</namePart><role><roleTerm>editor</roleTerm></role></name><subject><name><namePart>Ashley</namePart></name></subject>
		<originInfo><dateIssued point="start">2024</dateIssued><dateIssued point="end">2025</dateIssued></originInfo>
		<location><url access="preview">https://example.org/a.png</url><url>https://example.org/a</url></location>
		<accessCondition type="use and reproduction" xlink:href="https://creativecommons.org/licenses/by/4.0/"/>
		<relatedItem type="host"><titleInfo><title>Sailing</title></titleInfo><name><namePart>Nobody</namePart></name></relatedItem></mods>`
	modsSays = `a schema:LearningResource; dcterms:title "The knots: a primer"; dcterms:alternative "Knoten"@de; dcterms:creator "Böhm, Ada"; dcterms:contributor "Ek, Bo";
		dcterms:subject "Ashley"; dcterms:issued "2024"^^xsd:gYear; schema:url <https://example.org/a>; schema:thumbnailUrl <https://example.org/a.png>;
		dcterms:license <https://creativecommons.org/licenses/by/4.0/>; dcterms:isPartOf "Sailing".`

	marc = `<record xmlns="http://www.loc.gov/MARC21/slim"><leader>00000nam a2200000 a 4500</leader>
		<controlfield tag="008">240315s2024    gw            000 0 ger d</controlfield>
		<datafield tag="024" ind1="7"><subfield code="a">10.1234/a</subfield><subfield code="2">doi</subfield></datafield>
		<datafield tag="100"><subfield code="a">Böhm, Ada B.,</subfield><subfield code="d">1970-</subfield></datafield>
		<datafield tag="245"><subfield code="a">Knoten</subfield><subfield code="b">eine Fibel /</subfield><subfield code="c">von Ada Böhm.</subfield></datafield>
		<datafield tag="264" ind2="4"><subfield code="c">©2020</subfield></datafield><datafield tag="264" ind2="1"><subfield code="b">Hafen,</subfield><subfield code="c">[2023?]</subfield></datafield>
		<datafield tag="540"><subfield code="f">CC BY 4.0</subfield></datafield><datafield tag="650"><subfield code="a">Knots</subfield><subfield code="x">History.</subfield></datafield>
		<datafield tag="700"><subfield code="a">Ek, Bo,</subfield><subfield code="e">editor.</subfield></datafield><datafield tag="700"><subfield code="a">Li, Yu.</subfield></datafield>
		<datafield tag="856"><subfield code="3">Table of contents</subfield><subfield code="u">https://example.org/toc</subfield></datafield>
		<datafield tag="856"><subfield code="u">https://example.org/a</subfield></datafield><datafield tag="952"><subfield code="p">1</subfield></datafield></record>`
	marcSays = `a schema:LearningResource; dcterms:identifier "https://doi.org/10.1234/a"; dcterms:creator "Böhm, Ada B.", "Li, Yu"; dcterms:contributor "Ek, Bo";
		dcterms:title "Knoten : eine Fibel"; dcterms:publisher "Hafen"; dcterms:issued "2023"^^xsd:gYear; dcterms:license <https://creativecommons.org/licenses/by/4.0/>;
		dcterms:subject "Knots -- History"; dcterms:relation <https://example.org/toc>; schema:url <https://example.org/a>; dcterms:type "Text"; dcterms:language "ger".`

	dim = `<dim:dim xmlns:dim="http://www.dspace.org/xmlns/dspace/dim"><dim:field mdschema="dc" element="title" lang="en_US">Knots</dim:field>
		<dim:field mdschema="dc" element="contributor" qualifier="author">Böhm, Ada</dim:field><dim:field mdschema="dc" element="identifier" qualifier="uri">https://example.org/a</dim:field>
		<dim:field mdschema="dc" element="description" qualifier="provenance">Submitted by a@example.org</dim:field>
		<dim:field mdschema="dc" element="rights" qualifier="uri">https://creativecommons.org/licenses/by/4.0/</dim:field></dim:dim>`
	dimSays = `a schema:LearningResource; dcterms:title "Knots"@en-US; dcterms:creator "Böhm, Ada"; schema:url <https://example.org/a>; dcterms:license <https://creativecommons.org/licenses/by/4.0/>.`
)

// inMETS has a chapter's description before that of the whole.
func inMETS(description string) string {
	return `<mets xmlns="http://www.loc.gov/METS/"><dmdSec ID="part"><mdWrap><xmlData><mods><titleInfo><title>Chapter</title></titleInfo></mods></xmlData></mdWrap></dmdSec>
		<dmdSec ID="whole"><mdWrap><xmlData>` + description + `</xmlData></mdWrap></dmdSec><structMap><div DMDID="whole"/></structMap></mets>`
}

func oaiRecord(id, metadata string) string {
	return `<record><header><identifier>` + id + `</identifier></header><metadata>` + metadata + `</metadata></record>`
}

func oaiResponse(records string) string {
	return `<?xml version="1.0"?><OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/"><request verb="ListRecords">https://example.org/oai</request><ListRecords>` + records + `</ListRecords></OAI-PMH>`
}

func inTestdata(name string) string { return string(must(os.ReadFile("testdata/" + name))) }

func TestALibrarysRecordIsTheSameAloneSavedAndHarvested(t *testing.T) {
	for name, c := range map[string]struct{ xml, subject, says string }{
		"oai_dc":       {oaiDC, "https://example.org/a", oaiDCSays},
		"qualified":    {strings.ReplaceAll(oaiDC, "oai_dc:dc", "oai_dc:qualifieddc"), "https://example.org/a", oaiDCSays},
		"DSpace qdc":   {strings.ReplaceAll(oaiDC, "oai_dc:dc", "dcterms:record"), "https://example.org/a", oaiDCSays},
		"kernel 4":     {dataCite, "https://doi.org/10.1234/a", dataCiteSays},
		"kernel 2":     {strings.NewReplacer("kernel-4", "kernel-2.2", "<rightsList>", "", "</rightsList>", "").Replace(dataCite), "https://doi.org/10.1234/a", dataCiteSays},
		"oai_datacite": {`<oai_datacite xmlns="http://schema.datacite.org/oai/oai-1.1/"><payload>` + dataCite + `</payload></oai_datacite>`, "https://doi.org/10.1234/a", dataCiteSays},
		"OpenAIRE": {openAIRE, "https://hdl.handle.net/1/2", `a schema:LearningResource; dcterms:title "Knots"; dcterms:identifier "https://hdl.handle.net/1/2"; schema:url <https://hdl.handle.net/1/2>;
			dcterms:description "Ropes"; dcterms:accessRights <http://purl.org/coar/access_right/c_abf2>; dcterms:license <https://creativecommons.org/licenses/by/4.0/>; schema:contentUrl <https://example.org/a.pdf>.`},
		"MODS":      {mods, "https://example.org/a", modsSays},
		"MARC":      {marc, "https://doi.org/10.1234/a", marcSays},
		"METS MODS": {inMETS(mods), "https://example.org/a", modsSays},
		"METS DIM":  {inMETS(dim), "https://example.org/a", dimSays},
	} {
		t.Run(name, func(t *testing.T) {
			read(t, "a.xml", c.xml, files.Options{}).is(t, "<"+c.subject+"> "+c.says)
			read(t, "a", "<list>"+c.xml+"</list>", files.Options{}).is(t, "<"+c.subject+"> "+c.says)
			read(t, "a.xml", oaiResponse(oaiRecord("oai:a:1", c.xml)), files.Options{}).is(t, "<oai:a:1> "+c.says)
			var harvested outcome
			triples, _, err := files.ReadMetadata(files.Metadata{Subject: rdf.IRI("oai:a:1"), XML: []byte(c.xml)})
			for _, triple := range must(triples, err) {
				harvested.quads = append(harvested.quads, rdf.Quad{Triple: triple})
			}
			harvested.is(t, "<oai:a:1> "+c.says)
		})
	}
	read(t, "record.xml", inTestdata("oai-dc-file/record.xml"), files.Options{}).is(t, `<https://example.org/a> dc:title "Knots"; dc:identifier "https://example.org/a".`)
}

func TestWhatALibrarysRecordHasNoPlaceForIsNamed(t *testing.T) {
	for content, names := range map[string]string{dataCite: "creator/affiliation, relatedItems", marc: "field 952", dim: "description.provenance", mods: "originInfo/dateIssued, relatedItem/name"} {
		mentions(t, read(t, "a.xml", content, files.Options{}).ok(t).Warnings, names)
	}
}

func TestMARCAsOJSWritesIt(t *testing.T) {
	out := read(t, "a.xml", `<record><leader>     nmb a2200000Iu 4500</leader><controlfield tag="008">"240315 2024                        eng  "</controlfield>
		<datafield tag="720"><subfield code="a">Ek, Bo</subfield></datafield><dataField tag="260"><subfield code="c">2024-03-15 00:00:00</subfield></dataField>
		<datafield id="773"><subfield label="t">Sailing;</subfield></datafield><datafield tag="546"><subfield code="a">deu</subfield></datafield></record>`, files.Options{})
	for property, want := range map[string]string{"creator": "Ek, Bo", "issued": "2024-03-15", "isPartOf": "Sailing", "language": "deu"} {
		out.has(t, property, want)
	}
	out.has(t, "type")
}

func TestALicenceWithinAText(t *testing.T) {
	const by = "https://creativecommons.org/licenses/by/4.0/"
	for text, want := range map[string][]string{
		"Licensed under CC BY (" + by + "deed.de).": {by}, by + ", except the photographs": nil, "Text: " + by + " Code: https://creativecommons.org/publicdomain/zero/1.0/": nil,
	} {
		out := read(t, "a.xml", "<mods><accessCondition>"+text+"</accessCondition></mods>", files.Options{})
		out.has(t, "license", want...)
		out.has(t, "rights", text)
	}
}

func TestASavedResponse(t *testing.T) {
	const deleted = `<record><header status="deleted"><identifier>oai:a:2</identifier></header><metadata>` + oaiDC + `</metadata></record>`
	twoPages := oaiResponse(deleted+oaiRecord("no iri", oaiDC)) + "\n" + oaiResponse(oaiRecord("oai:a:3", ieeeLOM))
	out := read(t, "a.xml", twoPages, files.Options{}).is(t, "<https://example.org/oai#no%20iri> "+oaiDCSays+lomGraph)
	mentions(t, out.Warnings, "marked as deleted", "oai:a:2")

	mentions(t, read(t, "a.xml", strings.Replace(marc, "00000nam", "00000dam", 1), files.Options{}).is(t, "").Warnings, "marked as deleted")

	good := oaiRecord("oai:a:1", oaiDC)
	for cause, content := range map[string]string{
		`<rfc1807> of "urn:other", a format that is not read`: oaiResponse(good + oaiRecord("oai:a:2", `<rfc1807 xmlns="urn:other"><title>A</title></rfc1807>`)),
		"has no metadata":      oaiResponse(oaiRecord("oai:a:2", "") + good),
		"UNIMARC":              oaiResponse(good + oaiRecord("oai:a:2", strings.Replace(marc, `"245"`, `"200"`, 1))),
		"longer than":          oaiResponse(good + oaiRecord(strings.Repeat("a", 8<<10+1), oaiDC)),
		"the file ends before": strings.TrimSuffix(oaiResponse(good+"<record><header>"), "</ListRecords></OAI-PMH>"),
	} {
		read(t, "a.xml", content, files.Options{}).fails(t, "a.xml:", cause)
		mentions(t, read(t, "a.xml", content, files.Options{SkipBad: true}).is(t, "<oai:a:1> "+oaiDCSays).Skipped, cause)
	}
}

func TestHarvestedMetadataIsRepaired(t *testing.T) {
	triples, warnings, err := files.ReadMetadata(files.Metadata{
		Subject: rdf.IRI("oai:a:1"), XML: []byte("<metadata><dc><e:title>K\xF6ln & &#xD83D;&#xDE00;</e:title></dc></metadata>"),
		Prefixes: map[string]string{"e": "http://purl.org/dc/elements/1.1/"},
	})
	if err != nil || len(triples) != 1 || triples[0].O != rdf.String("Köln & 😀") || len(warnings) != 3 {
		t.Errorf("got %v, %q and %v", triples, warnings, err)
	}
	lom, isRead := files.MetadataRank("https://ltsc.ieee.org/xsd/LOM/")
	dc, _ := files.MetadataRank("http://www.openarchives.org/OAI/2.0/oai_dc/")
	if _, isOtherRead := files.MetadataRank("urn:other"); !isRead || lom != 0 || dc != len(files.MetadataNamespaces())-1 || isOtherRead {
		t.Errorf("LOM has the rank %d, and oai_dc %d", lom, dc)
	}
}

func TestWhatIsNoCatalogueIsRefusedByWhatItIs(t *testing.T) {
	for content, what := range map[string]string{
		`<sitemapindex xmlns="http://www.sitemaps.org/schemas/sitemap/0.9"/>`: "it is a sitemap",
		"https://example.org/a\r\nhttps://example.org/b":                      "it is a sitemap",
		`<opml version="2.0"/>`: "list of feeds",
		`<OAI-PMH xmlns="urn:a"><request/><error code="noRecordsMatch"/></OAI-PMH>`:                             "the error noRecordsMatch",
		zipped("moodle.xml", "<MOODLE_BACKUP><INFO>a</INFO></MOODLE_BACKUP>", "course_files/grades.nt", triple): "Moodle 1",
	} {
		read(t, "a", content, files.Options{}).fails(t, what)
	}
}

// values returns the texts of a subject's values of some properties, sorted.
func (o outcome) values(subject rdf.Term, properties ...string) (texts []string) {
	for _, q := range o.quads {
		if name := q.P.Value(); (subject.IsZero() || q.S == subject) && slices.Contains(properties, name[strings.LastIndexByte(name, '/')+1:]) {
			texts = append(texts, q.O.Value())
		}
	}
	slices.Sort(texts)
	return slices.Compact(texts)
}
