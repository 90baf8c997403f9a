package files_test

import (
	"strings"
	"testing"

	"github.com/melnode/melnode/store/syntax/files"
)

const (
	ieeeLOM = `<lom xmlns="http://ltsc.ieee.org/xsd/LOM">
	<general><identifier><catalog>URI</catalog><entry>urn:a</entry></identifier>
		<title><string language="en">Knots</string><string language="de">Knoten</string></title>
		<structure><source>LOMv1.0</source><value>atomic</value></structure></general>
	<lifeCycle><contribute><role><source>LOMv1.0</source><value>author</value></role>
		<entity>BEGIN:VCARD VERSION:3.0 FN:Club\, The END:VCARD</entity><date><dateTime>2024-03</dateTime></date></contribute></lifeCycle>
	<educational><typicalLearningTime><duration>PT30M</duration></typicalLearningTime></educational>
	<rights><cost><value>no</value></cost><description><string>CC BY 4.0</string></description></rights>
	<relation><kind><value>ispartof</value></kind><resource><identifier><entry>urn:series</entry></identifier></resource></relation>
	<classification><purpose><value>educational objective</value></purpose><taxonPath>
		<taxon><id>urn:sea</id></taxon><taxon><entry><string>Bowline</string></entry></taxon></taxonPath></classification></lom>`
	imsLOM = `<?xml version="1.0"?><m:lom xmlns:m="http://www.imsglobal.org/xsd/imsmd_rootv1p2p1">
	<m:general><m:catalogentry><m:catalog>URI</m:catalog><m:entry><m:langstring>urn:a</m:langstring></m:entry></m:catalogentry>
		<m:title><m:langstring xml:lang="en">Knots</m:langstring><m:langstring xml:lang="de">Knoten</m:langstring></m:title>
		<m:structure><m:value><m:langstring>Atomic</m:langstring></m:value></m:structure></m:general>
	<m:lifecycle><m:contribute><m:role><m:value><m:langstring xml:lang="x-none">Author</m:langstring></m:value></m:role>
		<m:centity><m:vcard>begin:vcard
		fn;charset=utf-8:Club\, The
		end:vcard</m:vcard></m:centity><m:date><m:datetime>2024-03</m:datetime></m:date></m:contribute></m:lifecycle>
	<m:educational><m:typicallearningtime><m:datetime>PT30M</m:datetime></m:typicallearningtime></m:educational>
	<m:rights><m:cost><m:value><m:langstring>no</m:langstring></m:value></m:cost>
		<m:description><m:langstring xml:lang="x-t-cc-url">https://creativecommons.org/licenses/by/4.0/</m:langstring></m:description></m:rights>
	<m:relation><m:kind><m:value><m:langstring>IsPartOf</m:langstring></m:value></m:kind><m:resource><m:identifier>urn:series</m:identifier></m:resource></m:relation>
	<m:classification><m:purpose><m:value><m:langstring>Educational Objective</m:langstring></m:value></m:purpose><m:taxonpath>
		<m:taxon><m:id>urn:sea</m:id><m:taxon><m:entry><m:langstring xml:lang="x-none">Bowline</m:langstring></m:entry></m:taxon></m:taxon></m:taxonpath></m:classification></m:lom>`
	lomGraph = `<urn:a> a schema:LearningResource; dcterms:identifier "urn:a"; dcterms:title "Knots"@en, "Knoten"@de;
		dcterms:creator "Club, The"; dcterms:created "2024-03"^^xsd:gYearMonth; schema:timeRequired "PT30M"^^xsd:duration;
		schema:isAccessibleForFree true; dcterms:license <https://creativecommons.org/licenses/by/4.0/>;
		dcterms:isPartOf <urn:series>; schema:teaches <urn:sea>, "Bowline".`
	manifest = `<manifest identifier="m" xmlns:adlcp="urn:adlcp" xmlns:ss="urn:ss">
	<metadata><schema>ADL SCORM</schema><schemaversion>1.2</schemaversion><adlcp:location>Meta/a%20b.xml</adlcp:location></metadata>
	<organizations default="o"><organization identifier="short"><title>Short</title></organization>
		<organization identifier="o"><title>Course</title><item identifier="root">
			<item identifier="1"><title>Unit</title><item identifier="2" identifierref="r"><title>Page</title></item><ss:sequencing id="s"/></item>
		</item></organization></organizations>
	<resources><resource identifier="r" href="https://example.org/page"><metadata><lom><general><language>de</language></general></lom></metadata></resource></resources></manifest>`
)

func TestTheBindingsOfLOMAgree(t *testing.T) {
	for _, content := range []string{ieeeLOM, imsLOM, "<records><record>" + ieeeLOM + "</record></records>"} {
		mentions(t, read(t, "a.xml", content, files.Options{}).is(t, lomGraph).Warnings, "LRMI: general/structure")
	}
}

// Three tags without attributes are also a statement of Turtle.
func TestLOMWithoutANamespace(t *testing.T) {
	const id = `<identifier><entry>urn:a</entry></identifier></general></lom>`
	for _, content := range []string{
		`<lom><general><title><langstring xml:lang="x-none">Knots</langstring></title>` + id,
		"<lom>\n <general>\n  <title>Knots</title>" + id,
	} {
		for _, name := range []string{"a.xml", "a"} {
			read(t, name, content, files.Options{}).is(t, `<urn:a> a schema:LearningResource; dcterms:identifier "urn:a"; dcterms:title "Knots".`)
		}
	}
	read(t, "a.xml", `<a> <b> </c>, "<b>x</b>" .`, files.Options{}).is(t, `<file:///a> <file:///b> <file:///c>, "<b>x</b>" .`)
}

func TestLOMsCostsAndCards(t *testing.T) {
	with := func(old, text string) outcome {
		return read(t, "a.xml", strings.Replace(ieeeLOM, old, text, 1), files.Options{})
	}
	with(">no<", ">Yes<").is(t, strings.Replace(lomGraph, "true", "false", 1))
	mentions(t, with(">no<", ">unknown<").is(t, strings.Replace(lomGraph, "schema:isAccessibleForFree true;", "", 1)).Warnings, "the cost unknown")
	for card, name := range map[string]string{
		`\nVERSION:3.0\nFN:Office\n`:                                  "Office",
		"\nFN;CHARSET=UTF-8;ENCODING=QUOTED-PRINTABLE:B=C3=BC=\nro\n": "Büro",
		"\nFN;CHARSET=ISO-8859-1;QUOTED-PRINTABLE:B=FCro\n":           "Büro",
		"\nORG:Club\\; The;Office;\n":                                 "Club; The, Office",
	} {
		with(` VERSION:3.0 FN:Club\, The `, card).is(t, strings.Replace(lomGraph, "Club, The", name, 1))
	}
}

func TestBadLOM(t *testing.T) {
	content := "<records>\n<lom/>" + ieeeLOM + "</records>"
	read(t, "a.xml", content, files.Options{}).fails(t, "a.xml:2:1: the record has no title")
	mentions(t, read(t, "a.xml", content, files.Options{SkipBad: true}).is(t, lomGraph).Skipped, "a.xml:2:1")
	read(t, "a.xml", ieeeLOM[:300], files.Options{}).fails(t, "a.xml:5:2", "the file ends before")
	read(t, "a.xml", "<lom>"+strings.Repeat("<a>", 1000), files.Options{Format: files.LOM}).fails(t, "nesting is deeper")
	read(t, "a.xml", "<a/>", files.Options{Format: files.LOM}).fails(t, "neither a <lom> nor a <manifest>")
}

func TestAPackage(t *testing.T) {
	want := lomGraph + `<urn:a> dcterms:identifier "m"; dcterms:conformsTo "ADL SCORM 1.2"; dcterms:alternative "Course";
			dcterms:hasPart <urn:a#short>, <urn:a#1>, <urn:a#r>.
		<urn:a#short> dcterms:isPartOf <urn:a>; dcterms:title "Short"; schema:position 1.
		<urn:a#1> dcterms:isPartOf <urn:a>; dcterms:title "Unit"; schema:position 1; dcterms:hasPart <urn:a#2>.
		<urn:a#2> dcterms:isPartOf <urn:a#1>; dcterms:title "Page"; schema:position 1; schema:url <https://example.org/page>; dcterms:references <urn:a#r>.
		<urn:a#r> dcterms:isPartOf <urn:a>; dcterms:language "de".`
	for name, content := range map[string]string{
		"a.imscc": zipped("quiz.xml", "<broken", `meta\a b.xml`, imsLOM, "imsmanifest.xml", manifest),
		"a.tgz":   gzipped(tarred("c/quiz.xml", "<broken", "c/meta/a b.xml", ieeeLOM, "c/imsmanifest.xml", manifest)),
	} {
		mentions(t, read(t, name, content, files.Options{}).is(t, want).Warnings, "item/sequencing", "quiz.xml")
	}
	mentions(t, read(t, "imsmanifest.xml", manifest, files.Options{}).ok(t).Warnings, `"Meta/a%20b.xml" is left out`)
}
