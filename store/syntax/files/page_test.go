package files_test

import (
	"strings"
	"testing"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/files"
)

const (
	inHTTPSchema = "@prefix s: <http://schema.org/> . @base <https://e.example/dir/> . "

	microdataPage = `<html lang=de><nav itemscope itemtype="https://schema.org/BreadcrumbList">
<a itemprop=itemListElement itemscope itemtype="https://schema.org/ListItem" itemid="k"><b itemprop=name>Start</b></a></nav>
<div itemscope itemtype="http://schema.org/Course" itemid="k" itemref="foot"><h1 itemprop="name">Knoten
  &amp; <i>Seile</i></h1><p itemprop=author itemscope><span itemprop=name lang=en_GB>Ann</span></p>
<time itemprop=datePublished datetime=2024-03-15>März</time><meta itemprop=inLanguage content=de><img itemprop=image src="a b.png"></div>
<p id=foot><a itemprop=license href="//creativecommons.org/licenses/by/4.0/">CC</a>`

	rdfaPage = `<html prefix="ex: urn:ex:"><meta property="og:title" content="Site"><body vocab="http://schema.org/" lang=en>
<ol typeof=BreadcrumbList><li property=itemListElement typeof=ListItem><b property=name>Home</b></ol>
<div resource="k" typeof=Course><h1 property="name dc:title">Knots</h1><a rel=nofollow href=x>x</a>
<p property=author typeof=Person><b property=name lang="">Ann</b></p><a rel=license href="l/">CC</a>
<p rel="ex:part"><b about="#1" property=ex:n datatype=xsd:integer>1</b></p><link rev=ex:next href="j">
<b property=ex:list inlist>a</b><a property=ex:list inlist href="b">b</a><time property=dateCreated>2024</time></div>`

	metaPage = `<html><meta name="DC.Title" content="Knots"><meta name="DC.creator" content="Ann"><meta name="DCTERMS.issued" content="2024/03/15">
<meta name="citation_title" content="Knots."><meta name="citation_author" content="A.">`
)

func readPage(t *testing.T, text string, o files.Options) outcome {
	return readFrom(t, strings.NewReader(text), syntax.Options{Format: syntax.HTML, Name: "p", Base: "https://e.example/dir/page"}, o)
}

func TestMicrodata(t *testing.T) {
	readPage(t, microdataPage, files.Options{}).is(t, inHTTPSchema+`<k> a s:Course; s:name "Knoten & Seile"@de; s:author [s:name "Ann"@en-GB];
		s:datePublished "2024-03-15"^^xsd:date; s:inLanguage "de"; s:image <a%20b.png>; s:license <https://creativecommons.org/licenses/by/4.0/> .`)
}

func TestRDFa(t *testing.T) {
	readPage(t, rdfaPage, files.Options{}).is(t, inHTTPSchema+`<k> a s:Course; s:name "Knots"@en; dcterms:title "Knots"@en; s:license <l/>;
		s:author [a s:Person; s:name "Ann"]; <urn:ex:part> <page#1>; <urn:ex:list> ("a"@en <b>); s:dateCreated "2024"^^xsd:gYear .
		<page#1> <urn:ex:n> 1 . <j> <urn:ex:next> <k> .`)
}

func TestMetaTagsStandInWhereAPageHasNothingElse(t *testing.T) {
	readPage(t, metaPage, files.Options{}).is(t, inHTTPSchema+`<page> a schema:LearningResource; schema:url <page>;
		dcterms:title "Knots"; dcterms:creator "Ann"; dcterms:issued "2024-03-15"^^xsd:date .`)
	readPage(t, strings.ReplaceAll(metaPage, "DC.", ""), files.Options{}).has(t, "title", "Knots.")
	readPage(t, metaPage+microdataPage, files.Options{}).has(t, "title")
}

func TestWhatAPageIsAboutGetsItsAddress(t *testing.T) {
	const page = `<script type="application/ld+json">{"@context": "https://schema.org", "@type": "WebPage", "mainEntity": {"name": "Knots"},
		"breadcrumb": {"@type": "BreadcrumbList", "itemListElement": {"item": {"@id": "/", "name": "Home"}}}}</script>`
	const says = inHTTPSchema + `[s:name "Knots"; s:url <page>; s:mainEntityOfPage [a s:WebPage]] .`
	readPage(t, page, files.Options{}).is(t, says)
	read(t, "saved.html", `<link rel=canonical href="https://e.example/dir/page">`+page, files.Options{}).is(t, says)
}

func TestAListedCourseIsNamedByItsURLAndABareItemByItsText(t *testing.T) {
	const page = `<ul itemscope itemtype="http://schema.org/ItemList"><li itemprop=itemListElement itemscope itemtype="http://schema.org/Course">
		<a itemprop="url name" href=k>Knots</a><b itemprop=author itemscope>Ann</b></ul>`
	readPage(t, page, files.Options{}).is(t, inHTTPSchema+`[a s:ItemList; s:itemListElement <k>] . <k> a s:Course; s:url <k>; s:name "Knots"; s:author [s:name "Ann"] .`)
}

func TestAPageWithNothingIsNotABrokenOne(t *testing.T) {
	for page, want := range map[string]fault.Kind{
		`<p>Hello <a rel=license href=l>CC</a><meta property="og:title" content="Hello">`:           fault.NotFound,
		`<p itemscope itemtype="http://schema.org/SiteNavigationElement"><b itemprop=name>Home</b>`: fault.NotFound,
		`<script type="application/ld+json">{"@context": "https://schema.org", "name": </script>`:   fault.Invalid,
		`<p itemscope itemtype="http://schema.org/Book"><b itemprop=name>M` + "\xFC" + `nster</b>`:  fault.Invalid,
	} {
		for _, o := range []files.Options{{}, skipBad} {
			if err := readPage(t, page, o).err; err == nil || fault.KindOf(err) != want {
				t.Errorf("%s: got %v", page, err)
			}
		}
	}
}

func TestSlipsInAScriptAreRepaired(t *testing.T) {
	for _, o := range []files.Options{{}, skipBad} {
		got := readCase(t, "sloppy-html/newline.html", o)
		got.has(t, "description", "Line one\nline two")
		mentions(t, got.Warnings, "newline.html: line 1", "a line break")
		got = readCase(t, "sloppy-html/two.html", o)
		got.has(t, "name", "Knots")
		mentions(t, got.Warnings, "a semicolon")
	}
	const script = "<script type=application/ld+json>// it's here\n{\"@id\": \"u:a\", /* \" */ \"u:p\": [\"it\\'s\tC:\\dir // ,]\r\n\\u00e9\",],},</script>"
	readPage(t, script, files.Options{}).is(t, `<u:a> <u:p> "it's\tC:\\dir // ,]\né" .`)
}

func TestPagesAreBounded(t *testing.T) {
	const item = `<p itemscope itemtype="u:t/T" `
	cycle := item + `itemid="u:a" itemref=b></p><div id=b itemprop=p itemscope itemid="u:b" itemref=c></div><div id=c itemprop=p itemscope itemid="u:c" itemref=b></div>`
	readPage(t, cycle, files.Options{}).is(t, `<u:a> a <u:t/T>; <u:t/p> <u:b> . <u:b> <u:t/p> <u:c> . <u:c> <u:t/p> <u:b> .`)
	shared := strings.Repeat(item+"itemref=a></p>", 300) + "<div id=a itemprop=p>" + strings.Repeat("word ", 9000)
	readPage(t, shared, skipBad).fails(t, "expand beyond the limit")
	readPage(t, item+">"+strings.Repeat("<span>", 600), files.Options{}).fails(t, "512")
}

func FuzzPage(f *testing.F) {
	fuzzFormat(f, syntax.HTML, microdataPage, rdfaPage, metaPage, inTestdata("sloppy-html/newline.html"), inTestdata("sloppy-html/two.html"))
}
