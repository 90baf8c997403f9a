package files_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/files"
)

const (
	rssHead = `<rss version="2.0"` + dcSpaces + ` xmlns:i="http://www.itunes.com/DTDs/Podcast-1.0.dtd" xmlns:media="http://search.yahoo.com/mrss/"
		xmlns:c="http://backend.userland.com/creativeCommonsRssModule" xmlns:wp="http://wordpress.org/export/1.2/"><channel><title>Sailing</title><link>https://example.org/</link>
		<image><title>Logo</title><link>https://example.org/logo</link></image><language>de</language><i:author>Club</i:author><c:license>https://creativecommons.org/licenses/by/4.0/</c:license>`
	rssItem = `<item><media:title>Other</media:title><title>Knoten &amp;#8211; für List&lt;T&gt;</title><link>/a</link><guid isPermaLink="false">https://example.org/?p=1</guid>
		<pubDate>Fri, 15 Mar 24 14:30:00 EST</pubDate><description><![CDATA[<p>One
		two</p><script>x()</script><p>Three</p>]]></description><category>Rope</category><i:duration>12:30</i:duration><enclosure url="https://example.org/a.mp3" type="audio/mpeg"/></item>`
	rssEnd   = `</channel></rss>`
	rssGraph = `<https://example.org/?p=1> a schema:LearningResource; dcterms:identifier "https://example.org/?p=1"; dcterms:title "Knoten – für List<T>"; schema:url <https://example.org/a>;
		dcterms:issued "2024-03-15T14:30:00-05:00"^^xsd:dateTime; dcterms:description "One two\nThree"; dcterms:subject "Rope"; schema:duration "PT12M30S"^^xsd:duration;
		schema:contentUrl <https://example.org/a.mp3>; dcterms:format "audio/mpeg"; dcterms:type "audio"; dcterms:isPartOf "Sailing";
		dcterms:language "de"; dcterms:creator "Club"; dcterms:license <https://creativecommons.org/licenses/by/4.0/>.`

	atomHead  = `<feed xmlns="http://www.w3.org/2005/Atom" xml:base="https://example.org/blog/" xml:lang="en"><author><name>Club</name></author><link rel="license" href="/licence"/>`
	atomEntry = `<entry><id>tag:example.org,2024:1</id><title>&lt;b&gt; für all</title><link rel="edit" href="e"/><link href="a"/><updated>2024-03-15T14:30:00Z</updated>
		<author><name>Ada</name></author><rights>All rights reserved</rights><category term="r" label="Rope"/><source><title>Elsewhere</title></source>
		<content type="xhtml"><div xmlns="http://www.w3.org/1999/xhtml"><p>One <b>two</b> three</p><p>Four</p></div></content></entry>`
	atomGraph = `<tag:example.org,2024:1> a schema:LearningResource; dcterms:identifier "tag:example.org,2024:1"; dcterms:title "<b> für all"@en; schema:url <https://example.org/blog/a>;
		dcterms:modified "2024-03-15T14:30:00Z"^^xsd:dateTime; dcterms:date "2024-03-15T14:30:00Z"^^xsd:dateTime; dcterms:creator "Ada"; dcterms:rights "All rights reserved";
		dcterms:subject "Rope"@en; dcterms:description "One two three\nFour"@en; dcterms:language "en".`
)

func TestFeeds(t *testing.T) {
	for _, name := range []string{"a.xml", "a.html", "a"} {
		read(t, name, rssHead+rssItem+rssEnd, files.Options{}).is(t, rssGraph)
		read(t, name, atomHead+atomEntry+"</feed>", files.Options{}).is(t, atomGraph)
	}
	read(t, "a.rss", rdfXML, files.Options{}).is(t, triple) // as RSS 1.0 is
	read(t, "a.xml", "<a><item/></a>", files.Options{Format: files.RSS}).fails(t, "neither RSS's")
	draft := `<item><title>Secret</title><wp:status>draft</wp:status></item>`
	mentions(t, read(t, "a.xml", rssHead+draft+rssItem+rssEnd, files.Options{}).is(t, rssGraph).Warnings, "WordPress does not show it")
}

func TestAFeedGivesNoEMailAddress(t *testing.T) {
	for author, want := range map[string]string{"a@example.org (Ada B)": "Ada B", "Ada B &lt;a@example.org&gt;": "Ada B", "a@example.org": "Club"} {
		out := read(t, "a.xml", rssHead+"<item><title>A</title><author>"+author+"</author></item>"+rssEnd, files.Options{}).ok(t)
		if got := out.values(rdf.Term{}, "creator"); !slices.Equal(got, []string{want}) {
			t.Errorf("%s gives %q", author, got)
		}
	}
}

func TestEpisodesWithOneLinkStayApart(t *testing.T) {
	for _, item := range []string{
		`<item><title>News</title><guid isPermaLink="false">§</guid><link>https://example.org/show</link></item>`,
		`<item><title>News</title><enclosure url="https://example.org/§.mp3"/><link>https://example.org/show</link></item>`,
		`<item><title>News §</title><link>https://example.org</link></item>`,
	} {
		if out := read(t, "a.xml", rssHead+numbered(3, item)+rssEnd, files.Options{}).ok(t); len(out.records()) != 3 {
			t.Errorf("%s gives %v", item, out.records())
		}
	}
}

func TestFlawsOfXMLAreRepairedOnRequest(t *testing.T) {
	for flawed, want := range map[string]string{
		"Q&A</title>": "Q&A", "a &what; b</title>": "a &what; b", "a\x0Bb</title>": "a b", "a&#11;b</title>": "a b", "K\xF6ln</title>": "Köln",
		"a < b</title>": "a < b", "a<br>b</title>": "a b", "a</b>b</title>": "ab", "a</TITLE>": "a", `a</title><x y="1" y="2"/>`: "a", "a</title><x:y/>": "a",
		`a</title><x y="<" z=1/><!-- a -- b --->`: "a",
	} {
		content := rssHead + rssItem + "<item><guid>urn:b</guid><title>" + flawed + "</item>" + rssEnd
		read(t, "a.xml", content, files.Options{}).fails(t, "a.xml:5:", "skip-bad")
		out := read(t, "a.xml", content, files.Options{SkipBad: true}).ok(t)
		if got := out.values(rdf.IRI("urn:b"), "title"); !slices.Equal(got, []string{want}) || len(out.records()) != 2 || len(out.Skipped) != 1 {
			t.Errorf("%q gives %q, and lists %q", flawed, got, out.Skipped)
		}
	}
	many := read(t, "a.xml", rssHead+"<item><title>"+strings.Repeat("& ", 100)+"</title></item>"+rssEnd, files.Options{SkipBad: true}).ok(t)
	if mentions(t, many.Warnings, "only the first 20"); len(many.Skipped) != 20 {
		t.Errorf("%d flaws are listed", len(many.Skipped))
	}
}
