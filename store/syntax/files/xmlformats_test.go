package files_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/melnode/melnode/store/fuzztest"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/files"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

var (
	librarySamples = []string{oaiDC, dataCite, openAIRE, mods, marc, inMETS(dim), "<records>" + oaiRecord("oai:a:1", oaiDC) + "</records>"}
	feedSamples    = []string{rssHead + rssItem + rssEnd, atomHead + atomEntry + "</feed>"}
)

func TestXMLAsItIsSavedGivesTheCleanResult(t *testing.T) {
	utf16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	for _, clean := range slices.Concat(librarySamples, feedSamples, []string{opf2, opf3}) {
		want := read(t, "a.xml", clean, files.Options{}).ok(t).quads
		for _, saved := range []string{
			"\uFEFF" + strings.ReplaceAll(clean, "\n", "\r\n"),
			"\n <?xml version='1.0'?><!-- <rdf:RDF> --><?xml-stylesheet href='a'?>" + clean,
			must(utf16.NewEncoder().String(clean)),
			must(charmap.ISO8859_1.NewEncoder().String(`<?xml version="1.0" encoding="ISO-8859-1"?>` + clean)),
			strings.NewReplacer("ö", "&ouml;", "ü", "&#252;").Replace(clean),
			gzipped(clean),
		} {
			syntaxtest.Same(t, read(t, "a.txt", saved, files.Options{}).ok(t).quads, want)
		}
	}
}

func fuzzFormat(f *testing.F, format syntax.Format, seeds ...string) {
	fuzztest.Text(f, seeds, func(t *testing.T, text string) { sound(t, "a.xml", text, files.Options{Format: format}) })
}

func FuzzLibrary(f *testing.F) { fuzzFormat(f, files.OAIPMH, librarySamples...) }
func FuzzFeed(f *testing.F)    { fuzzFormat(f, files.RSS, feedSamples...) }
func FuzzEPUB(f *testing.F)    { fuzzFormat(f, files.EPUB, opf2, opf3, container) }
func FuzzH5P(f *testing.F)     { fuzzFormat(f, files.H5P, h5pJSON) }

// FuzzMoodle takes a text for each file of a backup, with ¶ between them.
func FuzzMoodle(f *testing.F) {
	var contents []string
	for i := 1; i < len(moodleFiles); i += 2 {
		contents = append(contents, moodleFiles[i])
	}
	fuzztest.Text(f, []string{strings.Join(contents, "¶")}, func(t *testing.T, text string) {
		var members []string
		for i, content := range strings.SplitN(text, "¶", len(contents)) {
			members = append(members, moodleFiles[2*i], content)
		}
		sound(t, "a.mbz", tarred(members...), files.Options{})
	})
}

func largeBackup(n int) string {
	members := []string{"moodle_backup.xml", moodleOutline(numbered(n, moodleActivity("§", "1", "page")), `<section><sectionid>1</sectionid></section>`)}
	for i := range n {
		folder := "a" + strconv.Itoa(i)
		members = append(members, folder+"/module.xml", "<module/>", folder+"/page.xml", `<activity><page><name>A</name></page></activity>`)
	}
	return gzipped(tarred(members...))
}

// BenchmarkXMLFormats reads many records, and one record with many values.
func BenchmarkXMLFormats(b *testing.B) {
	saved := func(record string) func(int) string {
		return func(n int) string { return oaiResponse(numbered(n, oaiRecord("oai:a:§", record))) }
	}
	around := func(before, repeated, after string) func(int) string {
		return func(n int) string { return before + numbered(n, repeated) + after }
	}
	for _, format := range []struct {
		name string
		make func(n int) string
	}{
		{"records/dc", saved(oaiDC)},
		{"records/datacite", saved(dataCite)},
		{"records/mods", saved(mods)},
		{"records/marcxml", saved(marc)},
		{"records/mets", saved(inMETS(dim))},
		{"records/rss", around(rssHead, strings.Replace(rssItem, "p=1", "p=§", 1), rssEnd)},
		{"records/atom", around(atomHead, strings.Replace(atomEntry, "2024:1", "2024:§", 1), "</feed>")},
		{"records/moodle", largeBackup},
		{"values/dc", around("<dc"+dcSpaces+">", "<dc:subject>§</dc:subject>", "</dc>")},
		{"values/datacite", around("<resource><creators>", "<creator><creatorName>§</creatorName></creator>", "</creators></resource>")},
		{"values/mods", around("<mods>", "<name><namePart>§</namePart></name>", "</mods>")},
		{"values/marcxml", around("<record>", `<datafield tag="650"><subfield code="a">§</subfield></datafield>`, "</record>")},
		{"values/mets", func(n int) string {
			return inMETS("<dim>" + numbered(n, `<field element="subject">§</field>`) + "</dim>")
		}},
		{"values/rss", around(rssHead+"<item>", "<category>§</category>", "</item>"+rssEnd)},
		{"values/atom", around(atomHead+"<entry>", `<link href="§"/>`, "</entry></feed>")},
		{"values/epub", around(`<package unique-identifier="u"><metadata>`, `<creator id="c§">§</creator><meta refines="#c§" property="role">aut</meta>`, "</metadata></package>")},
		{"values/h5p", around(`{"mainLibrary": "a", "preloadedDependencies": [], "title": "A", "authors": [`, `{"name": "§"},`, "{}]}")},
	} {
		for _, n := range []int{2_000, 20_000} {
			b.Run(fmt.Sprintf("%s/%d", format.name, n), func(b *testing.B) {
				content := format.make(n)
				for b.Loop() {
					if got := count(b, strings.NewReader(content), "a"); got < n {
						b.Fatalf("read %d statements", got)
					}
				}
			})
		}
	}
}
