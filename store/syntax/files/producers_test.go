package files_test

import (
	"strings"
	"testing"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/files"
)

const orcid = "https://orcid.org/0000-0002-1825-0097"

func TestTheOrderOfCreatorsAndTheirORCIDs(t *testing.T) {
	const two, identified = "Zoe\nAl", "Zoe\t" + orcid + "\nAl"
	for _, c := range [][3]string{
		{"a.bib", `@book{k, title={K}, author={Zoe and Al}}`, two},
		{"a.ris", "TY  - BOOK\nTI  - K\nAU  - Zoe\nAU  - Al\nER  - \n", two},
		{"a.ris", "TY  - BOOK\nTI  - K\nAU  - Díaz Gil, Xul Wen\nER  - \n", "Díaz Gil, Xul Wen"},
		{"a.csv", "Title,Author,Manual Tags\nK,Zoe; Al,\n", two},
		{"a.csv", "dc.title,dc.contributor.author\nK,Zoe::0000-0002-1825-0097::600||Al::a1::-1\n", identified},
		{"a.json", `{"title":"K","creators":[{"name":"Zoe","orcid":"0000-0002-1825-0097"},{"name":"Al"}]}`, identified},
		{"a.html", `<html><meta name="citation_title" content="K"><meta name="citation_author" content="Zoe"><meta name="citation_author" content="Al">`, two},
		{"a.xml", `<resource><creators><creator><creatorName>Zoe</creatorName><nameIdentifier nameIdentifierScheme="ORCID">0000-0002-1825-0097</nameIdentifier></creator>
			<creator><creatorName>Al</creatorName><nameIdentifier nameIdentifierScheme="ISNI">0000-0001-2345-6789</nameIdentifier></creator></creators></resource>`, identified},
		{"a.xml", `<mods><name valueURI="` + orcid + `"><namePart>Zoe</namePart></name><name><namePart>Al</namePart></name></mods>`, identified},
		{"a.xml", `<record><datafield tag="100"><subfield code="a">Zoe</subfield><subfield code="0">(orcid)0000-0002-1825-0097</subfield></datafield>
			<datafield tag="700"><subfield code="a">Al</subfield></datafield></record>`, identified},
	} {
		read(t, c[0], c[1], files.Options{}).has(t, "ns#creatorList", c[2])
	}
	read(t, "a.bib", `@book{k, title={K}, author={Al and Zoe}}`, files.Options{}).has(t, "ns#creatorList")
	read(t, "a.csv", "title,author\nK,Zoe; Al\n", files.Options{}).has(t, "ns#creatorList")
}

func TestWhatProducersWrite(t *testing.T) {
	const wordPress = `[{"title":{"rendered":"K"},"excerpt":{"rendered":"<p>A &amp; B</p>\n"},"author":3,"tags":[44]}]`
	const export = `<rss xmlns:wp="http://wordpress.org/export/1.2/" xmlns:dc="http://purl.org/dc/elements/1.1/"><channel>
		<wp:author><wp:author_login>uz</wp:author_login><wp:author_display_name>Ute</wp:author_display_name></wp:author>
		<item><title>K</title><dc:creator>uz</dc:creator><wp:post_type>post</wp:post_type></item>
		<item><title>Styles</title><wp:post_type>wp_global_styles</wp:post_type></item></channel></rss>`
	const zotero = `[{"key":"A","data":{"title":"K","creators":[{"creatorType":"author","lastName":"Al"},{"creatorType":"editor","lastName":"Ed"}]}}]`
	const dataCite = `{"data":{"id":"10.1000/a","attributes":{"titles":[{"title":"K"},{"title":"A","titleType":"Subtitle"}],"rightsList":[{"rights":"Ours","rightsUri":"https://example.org/l"}]}}}`
	const koha = `<record><datafield tag="100"><subfield code="a">Ed,</subfield><subfield code="e">editor.</subfield></datafield>
		<datafield tag="260"><subfield code="b">[s.n.],</subfield></datafield>
		<datafield tag="856" ind2="0"><subfield code="u">https://example.org/z</subfield></datafield>
		<datafield tag="856" ind2="1"><subfield code="u">https://example.org/a</subfield></datafield></record>`
	for _, c := range [][]string{
		{"a.json", wordPress, "description", "A & B"},
		{"a.json", wordPress, "creator"},
		{"a.json", wordPress, "subject"},
		{"a.json", `{"title":"K","tags":[1984]}`, "subject", "1984"},
		{"a.json", `{"title":"K","description":"<p> begins a paragraph"}`, "description", "<p> begins a paragraph"},
		{"a.xml", export, "title", "K"},
		{"a.xml", export, "creator", "Ute"},
		{"a.json", zotero, "creator", "Al"},
		{"a.json", dataCite, "title", "K"},
		{"a.json", dataCite, "license", "https://example.org/l"},
		{"a.json", `{"metadata":{"title":"K","creators":[{"person_or_org":{"name":"Al"}}]}}`, "creator", "Al"},
		{"a.json", `[{"title":"On <i>E. coli</i>"}]`, "title", "On E. coli"},
		{"a.json", `[{"title":"K","author":[{"family":"Berg","given":"Al","non-dropping-particle":"van der","suffix":"Jr."}]}]`, "creator", "Al van der Berg Jr."},
		{"a.json", `{"title":"K","upload_date":"20200102"}`, "issued", "2020-01-02"},
		{"CITATION.cff", "cff-version: 1.2.0\ntitle: K\ndate-released: 2021-08-11\n", "issued", "2021-08-11"},
		{"a.md", "---\r\ntitle: K\r\n---\r\n# A: b: c\r\n---\r\ntitle: Text\r\n", "title", "K"},
		{"site.zip", zipped("a.md", "---\ntitle: K\n---\nA: b: c", "b.md", "---\ntitle: L\ndraft: true\n---\n", "c.md", "# Read me\n"), "title", "K"},
		{"a.ris", "TY  - JOUR\nTI  - K\nPY  - 2019\nDA  - May 4\nER  - \n", "issued", "2019-05-04"},
		{"a.ris", "TY  - JOUR\nTI  - K\nAU  - Al\nAU  – Bo\nER  - \n", "creator", "Al", "Bo"},
		{"a.bib", `@misc{k, title={K}, eprint={2301.00001}, archivePrefix={arXiv}}`, "url", "https://arxiv.org/abs/2301.00001"},
		{"a.opf", `<package unique-identifier="i"><metadata><contributor>calibre (7.2.0)</contributor><contributor>Al</contributor></metadata></package>`, "contributor", "Al"},
		{"a.xml", koha, "contributor", "Ed"},
		{"a.xml", koha, "publisher"},
		{"a.xml", koha, "url", "https://example.org/z"},
	} {
		t.Run(c[0]+" "+c[2], func(t *testing.T) { read(t, c[0], c[1], files.Options{}).has(t, c[2], c[3:]...) })
	}
}

func TestCataloguesThatAreNotReadAreNamed(t *testing.T) {
	for content, want := range map[string]string{
		"00120nam a2200049 a 4500001000400000\x1E123\x1E\x1D":          "binary MARC",
		"=LDR  00120nam a2200049 a 4500\n":                             "MarcEdit",
		"%0 Journal Article\n%T Knots\n":                               "EndNote",
		`<?xml version="1.0"?><xml><records><record/></records></xml>`: "EndNote",
		"PMID- 1\nTI  - Knots\n":                                       "PubMed",
		"FN Clarivate Analytics Web of Science\nVR 1.0\n":              "Web of Science",
		"+++\ntitle = 'Knots'\n+++\n":                                  "TOML",
	} {
		read(t, "export.txt", content, files.Options{}).fails(t, want)
	}
}

func TestOneFlawCostsOneRecordOfAList(t *testing.T) {
	linked := func(title string) string {
		return `{"@context":{"@vocab":"http://purl.org/dc/terms/"},"@type":"Text","title":"` + title + `"}`
	}
	for _, c := range [][3]string{
		{"a.json", "[\n {\"title\":\"A\"},\n {\"title\":\"B 5\" x\"},\n {\"title\":\"C\"}\n]\n", "a.json:3:"},
		{"a.json", "[\n{\"title\":\"A\"},\n{\"title\":\"B},\n{\"title\":\"C\"}\n]\n", "a.json:3:"},
		{"a.json", `[{"title":"A"},{"title":B},{"title":"C"}]`, "a.json:1:"},
		{"a.json", `[{"title":"A"},{"title":"C"},]`, "a.json:1:"},
		{"a.json", `{"total":3,"items":[{"title":"A"},{"title":"C"},{"title":"Cu`, "a.json:1:"},
		{"a.jsonld", "[" + linked("A") + ",\n" + linked(`\x`) + "," + linked("C") + "]", "a.jsonld:2:"},
		{"a.yaml", "- title: A\n- title: B: x\n  parts:\n    - title: P\n- title: C\n", "a.yaml:2:"},
		{"a.yaml", "site: x\nitems:\n  - title: A\n  - title: B: x\n  - title: C\nmenu:\n  - title: M\n", "a.yaml:4:"},
		{"a.yaml", "title: A\n---\ntitle: B: x\nparts:\n- title: P\n---\ntitle: C\n", "a.yaml:3:"},
	} {
		read(t, c[0], c[1], files.Options{}).fails(t, c[2])
		out := read(t, c[0], c[1], files.Options{SkipBad: true})
		out.has(t, "title", "A", "C")
		if len(out.Skipped) != 1 || !strings.HasPrefix(out.Skipped[0], c[2]) || len(out.quads) != 4 {
			t.Errorf("%q skips %q, and gives %v", c[1], out.Skipped, out.quads)
		}
	}
}

func FuzzFlawedLists(f *testing.F) {
	f.Add("[\n {\"title\":\"A\"},\n {\"title\":\"B 5\" x\"}\n]")
	f.Add(`{"items":[{"title":"A"},{"title":"Cu`)
	f.Add("---\nitems:\n  - title: A\n  - title: B: x\n---\n- title: C\n")
	f.Add(cutManifest)
	f.Fuzz(func(t *testing.T, text string) {
		for _, name := range []string{"a.json", "a.yaml", "a.md"} {
			strict, skipping := read(t, name, text, files.Options{}), read(t, name, text, files.Options{SkipBad: true})
			if strict.err == nil && (skipping.err != nil || len(skipping.quads) != len(strict.quads)) {
				t.Fatalf("%s is sound, but skipping gives %v, %v", name, skipping.quads, skipping.err)
			}
			if strict.err != nil && skipping.err == nil && len(skipping.Skipped) == 0 {
				t.Fatalf("%s: nothing is listed for %v", name, strict.err)
			}
		}
	})
}

const cutManifest = `<manifest identifier="m"><organizations><organization><title>Course</title><item identifier="a"><title>One</title></item><item identifier="b"><title>Tw`

func TestAManifestCutShortKeepsWhatCameBefore(t *testing.T) {
	read(t, "imsmanifest.xml", cutManifest, files.Options{}).fails(t, "imsmanifest.xml:1:")
	out := read(t, "imsmanifest.xml", cutManifest, files.Options{SkipBad: true})
	out.has(t, "title", "Course", "One")
	mentions(t, out.Skipped, "imsmanifest.xml:1:")
	read(t, "imsmanifest.xml", cutManifest[:strings.Index(cutManifest, "rse")], files.Options{SkipBad: true}).fails(t, "nothing could be read")
}

func TestAPackageIsNamedByAPageOfItsOwn(t *testing.T) {
	for address, isOwn := range map[string]bool{
		"https://example.org/courses/knots": true, "https://example.org/?course=1": true,
		"https://example.org": false, "https://example.org/de/index.html": false, "https://example.org/courses/": false,
	} {
		out := read(t, "imsmanifest.xml", `<manifest identifier="m"><metadata><lom><technical><location>`+address+`</location></technical></lom></metadata></manifest>`, files.Options{})
		if out.ok(t).records()[rdf.IRI(address)] != isOwn {
			t.Errorf("%s gives %v", address, out.records())
		}
	}
}

func TestAPathInFrontMatterIsOneOfTheSite(t *testing.T) {
	const page = "---\ntitle: K\npermalink: /k/\n---\n"
	mentions(t, read(t, "a.md", page, files.Options{}).ok(t).Warnings, `key "permalink" has a path`)
	published := syntax.Options{Name: "a.md", Base: "https://example.org/"}
	readFrom(t, strings.NewReader(page), published, files.Options{}).has(t, "url", "https://example.org/k/")
}

func TestTheOrderOfKeysDoesNotChangeAnIRI(t *testing.T) {
	const id, doi = `"id":"https://example.org/1"`, `"DOI":"10.1000/a"`
	for _, keys := range []string{id + "," + doi, doi + "," + id} {
		if out := read(t, "a.json", `{"title":"K",`+keys+`}`, files.Options{}).ok(t); !out.records()[rdf.IRI("https://doi.org/10.1000/a")] {
			t.Errorf("%s gives %v", keys, out.records())
		}
	}
}
