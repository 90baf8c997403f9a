package files_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/files"
)

func (o outcome) has(t *testing.T, property string, want ...string) {
	t.Helper()
	if got := o.ok(t).values(rdf.Term{}, property); !slices.Equal(got, want) {
		t.Errorf("%s has %q, want %q", property, got, want)
	}
}

func TestRecordsThatNameOneSiteStayApart(t *testing.T) {
	one, other := inTestdata("package-location-iri/pk1/imsmanifest.xml"), inTestdata("package-location-iri/pk2/imsmanifest.xml")
	for _, both := range []string{
		zipped("1/imsmanifest.xml", one, "2/imsmanifest.xml", other),
		strings.ReplaceAll("<all>"+one+other+"</all>", "example.org/", "example.org/shop"),
		"<all>" + numbered(2, `<lom><general><title>§</title></general><technical><location>https://example.org</location></technical></lom>`) + "</all>",
		"<all>" + numbered(2, `<mods><titleInfo><title>§</title></titleInfo><location><url>https://example.org/</url></location></mods>`) + "</all>",
		"<all>" + numbered(2, `<record><controlfield tag="001">§</controlfield><datafield tag="856"><subfield code="u">https://example.org/db</subfield></datafield></record>`) + "</all>",
	} {
		if out := read(t, "a.xml", both, files.Options{}).ok(t); len(out.records()) != 2 {
			t.Errorf("%.80q gives %v", both, out.records())
		}
	}
}

func TestASloppyPackage(t *testing.T) {
	sloppy := inTestdata("sloppy-package/imsmanifest.xml")
	out := read(t, "imsmanifest.xml", sloppy, files.Options{SkipBad: true})
	out.has(t, "title", "Knots\u00A01", "Unit")
	mentions(t, out.Warnings, "&nbsp;", `the resource "nothere"`)

	twins := strings.Replace(sloppy, "</organization>", `<item identifier="i"><title>Twin</title></item></organization>`, 1)
	if out := read(t, "imsmanifest.xml", twins, files.Options{}).ok(t); len(out.values(rdf.Term{}, "hasPart")) != 2 {
		t.Errorf("two items of one identifier give %v", out.quads)
	}

	broken := zipped("imsmanifest.xml", manifest, "meta/a b.xml", "<lom><general")
	read(t, "a.zip", broken, files.Options{}).fails(t, "a.zip/meta/a b.xml:1:")
	out = read(t, "a.zip", broken, files.Options{SkipBad: true})
	out.has(t, "title", "Course", "Page", "Short", "Unit")
	mentions(t, out.Skipped, "a b.xml")
}

func TestAPackagesBasesAndWebLinks(t *testing.T) {
	items := numbered(5, `<item identifier="i§" identifierref="r§"><title>§</title></item>`)
	out := read(t, "a.imscc", zipped("imsmanifest.xml", `<manifest identifier="m" xml:base="top/"><metadata><location>m.xml</location></metadata>
		<organizations><organization>`+items+`</organization></organizations><resources xml:base="in/">
		<resource identifier="r0" href="local.html"/><resource identifier="r1" xml:base="https://example.org/c/" href="1.html"/>
		<resource identifier="r2" type="imswl_xmlv1p1"><file href="l.xml"/></resource>
		<resource identifier="r3" type="imswl_xmlv1p3"><webLink><url href="https://example.org/3"/></webLink></resource></resources>
		<resources xml:base="https://example.org/d/"><resource identifier="r4" xml:base="e/" href="../4.html"/></resources></manifest>`,
		"top/m.xml", `<lom><general><language>de</language></general></lom>`,
		"top/in/l.xml", `<webLink xmlns="urn:wl"><title>2</title><url href="https://example.org/2"/></webLink>`), files.Options{})
	out.has(t, "url", "https://example.org/2", "https://example.org/3", "https://example.org/c/1.html", "https://example.org/d/4.html")
	out.has(t, "language", "de")
}

const (
	opf2 = `<package xmlns="http://www.idpf.org/2007/opf" version="2.0" unique-identifier="u"><metadata xmlns:opf="http://www.idpf.org/2007/opf"` + dcSpaces + `>
		<dc:identifier>urn:other</dc:identifier><dc:identifier id="u">urn:a</dc:identifier><dc:title>Knoten für alle</dc:title><dc:title>A primer</dc:title>
		<dc:creator opf:role="aut">Ada</dc:creator><dc:creator opf:role="ill">Bo</dc:creator><dc:date opf:event="publication">2024</dc:date><dc:date opf:event="modification">2025-01-02</dc:date>
		<dc:rights>CC BY 4.0</dc:rights><dc:description>&lt;p&gt;Ropes&lt;/p&gt;</dc:description><meta name="calibre:series" content="Sailing"/></metadata></package>`
	opf3 = `<package xmlns="http://www.idpf.org/2007/opf" version="3.0" unique-identifier="u"><metadata` + dcSpaces + `>
		<dc:identifier id="u">urn:a</dc:identifier><dc:identifier>urn:other</dc:identifier><dc:title>A primer</dc:title><dc:title id="t">Knoten für alle</dc:title><meta refines="#t" property="title-type">main</meta>
		<dc:creator>Ada</dc:creator><dc:creator id="b">Bo</dc:creator><meta refines="#b" property="role">ill</meta><dc:date>2024</dc:date><meta property="dcterms:modified">2025-01-02</meta>
		<link rel="cc:license" href="https://creativecommons.org/licenses/by/4.0/"/><dc:description>Ropes</dc:description><meta property="belongs-to-collection">Sailing</meta></metadata></package>`
	bookGraph = `<urn:a> a schema:LearningResource; dcterms:type "Book"; dcterms:identifier "urn:a", "urn:other"; dcterms:title "Knoten für alle"; dcterms:alternative "A primer";
		dcterms:creator "Ada"; dcterms:contributor "Bo"; dcterms:issued "2024"^^xsd:gYear; dcterms:modified "2025-01-02"^^xsd:date;
		dcterms:license <https://creativecommons.org/licenses/by/4.0/>; dcterms:description "Ropes"; dcterms:isPartOf "Sailing".`
	container = `<container xmlns="urn:oasis:names:tc:opendocument:xmlns:container"><rootfiles><rootfile full-path="OPS/a.opf"/></rootfiles></container>`
)

func TestEPUB(t *testing.T) {
	for _, opf := range []string{opf2, opf3} {
		read(t, "a.opf", opf, files.Options{}).is(t, bookGraph)
		read(t, "a.epub", zipped("mimetype", "application/epub+zip", "OPS/a.opf", opf, "OPS/a.nt", triple, "META-INF/container.xml", container), files.Options{}).is(t, bookGraph)
	}
	read(t, "a.epub", zipped("META-INF/container.xml", container), files.Options{}).fails(t, "no such member", "a.opf")
	read(t, "content.opf", inTestdata("epub-as-rdfxml/content.opf"), files.Options{}).is(t, `<https://example.org/knots> a schema:LearningResource;
		dcterms:type "Book"; dcterms:title "Knots"; dcterms:identifier "https://example.org/knots"; schema:url <https://example.org/knots>.`)
}

const h5pJSON = `{"title": "Q&amp;A für all", "language": "und", "defaultLanguage": "de", "mainLibrary": "H5P.Blanks", "license": "CC BY-SA", "licenseVersion": "4.0", "yearFrom": 2024,
	"authors": [{"name": "Ada", "role": "Author"}, {"name": "Bo", "role": "Editor"}], "changes": [{"log": "x"}], "preloadedDependencies": []}`

func TestH5P(t *testing.T) {
	out := read(t, "a.h5p", zipped("content/content.json", `{"title": "Inner"}`, "content/a.nt", triple, "h5p.json", h5pJSON), files.Options{})
	for property, want := range map[string]string{
		"title": "Q&A für all", "language": "de", "creator": "Ada", "contributor": "Bo", "created": "2024", "license": "https://creativecommons.org/licenses/by-sa/4.0/",
	} {
		out.has(t, property, want)
	}
	mentions(t, out.Warnings, "LRMI: changes")
	for licence, want := range map[string][]string{
		`"U", "licenseVersion": ""`: nil, `"CC BY", "licenseVersion": ""`: {"CC BY"}, `"C", "licenseVersion": "4.0"`: {"All rights reserved"},
		`"PD", "licenseVersion": "CC0 1.0"`: {"https://creativecommons.org/publicdomain/zero/1.0/"},
	} {
		read(t, "a.json", strings.Replace(h5pJSON, `"CC BY-SA", "licenseVersion": "4.0"`, licence, 1), files.Options{}).has(t, "license", want...)
	}
	read(t, "h5p.json", `{"title": "a",}`, files.Options{}).fails(t, "h5p.json:1:15", "malformed")
	read(t, "h5p.json", `{"title": ["a"]}`, files.Options{}).fails(t, "allows no array")
	read(t, "h5p.json", `{"title": "a"}`+strings.Repeat(" ", 1<<20), files.Options{}).fails(t, "limit of 1 MiB")
}

func moodleOutline(activities, sections string) string {
	return `<moodle_backup><information><moodle_version>2024100700</moodle_version><original_wwwroot>https://example.org</original_wwwroot><original_course_id>7</original_course_id>
		<contents><activities>` + activities + `</activities><sections>` + sections + `</sections></contents></information></moodle_backup>`
}

func moodleActivity(id, section, kind string) string {
	return `<activity><moduleid>` + id + `</moduleid><sectionid>` + section + `</sectionid><modulename>` + kind + `</modulename><directory>a` + id + `</directory></activity>`
}

// moodleFiles has the word "hidden" in all that students do not see, and "personal" in all that is about them.
var moodleFiles = []string{
	"moodle_backup.xml", moodleOutline(
		moodleActivity("1", "1", "forum")+moodleActivity("2", "1", "page")+moodleActivity("3", "1", "subsection")+moodleActivity("4", "3", "resource")+moodleActivity("5", "2", "page")+moodleActivity("6", "1", "page"),
		numbered(3, `<section><sectionid>§</sectionid><title>§</title><directory>s§</directory></section>`)+`<section><sectionid>3</sectionid><directory>s3</directory><parentcmid>3</parentcmid></section>`),
	"course/course.xml", `<course><fullname>{mlang de}Knoten{mlang}{mlang en}Knots{mlang} 1</fullname><summary>$@NULL@$</summary><lang>de_du</lang><timecreated>86400</timecreated>
		<customfields><customfield><shortname>license</shortname><type>text</type><value>CC BY 4.0</value></customfield></customfields></course>`,
	"s0/section.xml", `<section><name>$@NULL@$</name></section>`,
	"s1/section.xml", `<section><name>Für all</name><number>1</number></section>`,
	"s2/section.xml", `<section><name>hidden</name><visible>0</visible></section>`,
	"s3/section.xml", `<section><name>More</name></section>`,
	"a1/module.xml", `<module><visible>1</visible></module>`,
	"a1/forum.xml", `<activity><forum><discussions><discussion><name>personal</name></discussion></discussions><name>Talk</name></forum></activity>`,
	"a2/module.xml", `<module><visible>0</visible></module>`, "a2/page.xml", `<activity><page><name>hidden page</name></page></activity>`,
	"a3/module.xml", `<module/>`, "a3/subsection.xml", `<activity><subsection><name>More</name></subsection></activity>`,
	"a4/module.xml", `<module/>`, "a4/resource.xml", `<activity contextid="9"><resource><name>Slides</name></resource></activity>`,
	"a5/module.xml", `<module/>`, "a5/page.xml", `<activity><page><name>hidden within</name></page></activity>`,
	"a6/module.xml", `<module><availability>{"op":"&amp;","c":[{}],"showc":[false]}</availability></module>`, "a6/page.xml", `<activity><page><name>hidden for some</name></page></activity>`,
	"files.xml", `<files><file><contextid>9</contextid><component>mod_resource</component><filearea>content</filearea><author>personal</author><license>cc-sa-4.0</license></file></files>`,
	"users.xml", `<users><user><email>personal</email></user></users>`,
	"files/ab/ab12", "title,url\npersonal,https://example.org/grades", "files/ab/imsmanifest.xml", manifest,
}

func TestAMoodleBackup(t *testing.T) {
	const want = `@prefix : <https://example.org/course/view.php?id=7#>.
		<https://example.org/course/view.php?id=7> a schema:LearningResource; schema:learningResourceType "Course"; schema:url <https://example.org/course/view.php?id=7>;
			dcterms:title "Knoten 1"@de, "Knots 1"@en; dcterms:language "de"; dcterms:created "1970-01-02T00:00:00Z"^^xsd:dateTime;
			dcterms:license <https://creativecommons.org/licenses/by/4.0/>; dcterms:hasPart :section-0, :section-1.
		:section-0 dcterms:isPartOf <https://example.org/course/view.php?id=7>; schema:position 1; dcterms:title "Section 0".
		:section-1 dcterms:isPartOf <https://example.org/course/view.php?id=7>; schema:position 2; dcterms:title "Für all";
			schema:url <https://example.org/course/view.php?id=7&section=1>; dcterms:hasPart :activity-1, :activity-3.
		:activity-1 dcterms:isPartOf :section-1; schema:position 1; dcterms:title "Talk"; schema:learningResourceType "forum"; schema:url <https://example.org/mod/forum/view.php?id=1>.
		:activity-3 dcterms:isPartOf :section-1; schema:position 2; dcterms:title "More"; schema:learningResourceType "subsection";
			schema:url <https://example.org/mod/subsection/view.php?id=3>; dcterms:hasPart :activity-4.
		:activity-4 dcterms:isPartOf :activity-3; schema:position 1; dcterms:title "Slides"; schema:learningResourceType "resource";
			schema:url <https://example.org/mod/resource/view.php?id=4>; dcterms:license <https://creativecommons.org/licenses/by-sa/4.0/>.`
	for _, content := range []string{zipped(moodleFiles...), gzipped(tarred(moodleFiles...))} {
		mentions(t, read(t, "a.mbz", content, files.Options{}).is(t, want).Warnings, "hidden from students", "page 2, page 6, section 2")
	}
	read(t, "a.mbz", zipped(moodleFiles...), files.Options{IncludeHidden: true}).has(t, "title",
		"Für all", "Knoten 1", "Knots 1", "More", "Section 0", "Slides", "Talk", "hidden", "hidden for some", "hidden page", "hidden within")

	// An activity of which it cannot be read whether it is hidden stays out.
	broken := zipped(append(slices.Clone(moodleFiles), "a1/module.xml", "<module><visible")...)
	read(t, "a.mbz", broken, files.Options{}).fails(t, "a.mbz/a1/module.xml:1:")
	read(t, "a.mbz", broken, files.Options{SkipBad: true}).has(t, "title", "Für all", "Knoten 1", "Knots 1", "More", "Section 0", "Slides")
}
