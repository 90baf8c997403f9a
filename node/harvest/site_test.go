package harvest_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/melnode/melnode/node/harvest"
	"github.com/melnode/melnode/store/fault"
)

// lesson is a page whose author is a blank node, and whose publisher all pages describe.
func lesson(name string) string {
	return `<!doctype html><html><head><script type="application/ld+json">{"@context": "https://schema.org/", "@id": "", "@type": "LearningResource",
		"name": "` + name + `", "author": {"familyName": "Ada"}, "publisher": {"@id": "$/#club", "legalName": "Club"}}</script></head></html>`
}

// lessonAt is a lesson that says the same at any address.
func lessonAt(iri, name string) string {
	return strings.Replace(lesson(name), `"@id": ""`, `"@id": "`+iri+`"`, 1)
}

// urlset takes NAME or NAME=LASTMOD for each page beneath /p/.
func urlset(pages string) string {
	text := `<urlset xmlns="http://www.sitemaps.org/schemas/sitemap/0.9" xmlns:i="http://www.google.com/schemas/sitemap-image/1.1">`
	for page := range strings.FieldsSeq(pages) {
		name, lastmod, _ := strings.Cut(page, "=")
		text += "<url><loc>\n$/p/" + name + "</loc><lastmod>" + lastmod + "</lastmod><i:image><i:loc>$/picture</i:loc></i:image></url>"
	}
	return text + "</urlset>"
}

// newSite serves a lesson for each page, and their sitemap.
func newSite(t *testing.T, pages string) (*web, *mirror) {
	w := newWeb(t)
	w.put("/sitemap.xml", urlset(pages))
	for page := range strings.FieldsSeq(pages) {
		name, _, _ := strings.Cut(page, "=")
		w.put("/p/"+name, lesson(name))
	}
	return w, newMirror(t).at(w.url + "/sitemap.xml")
}

func TestOnlyChangedPagesAreFetchedAndOnlyDifferencesJournalled(t *testing.T) {
	w, m := newSite(t, "a=2020-01-01 b=2020-01-01 c d a=2020-01-01")
	if r := m.harvest(plain); r.Kind != "sitemap" || r.Changed != 4 {
		t.Errorf("%+v", r)
	}
	w.hasSent(t, "/p/", "a b c d")
	seq := m.seq()
	if r := m.harvest(plain); r.Unchanged != 4 {
		t.Errorf("%+v", r)
	}
	w.hasSent(t, "/p/", "")
	m.harvest(full)
	w.hasSent(t, "/p/", "a b c d")
	if m.seq() != seq {
		t.Error("unchanged pages were journalled")
	}
	w.put("/sitemap.xml", urlset("a=2020-01-02 c d"))
	w.put("/p/a", lesson("a2"))
	w.put("/p/c", strings.Replace(lesson("c"), "Ada", "Bob", 1))
	if r := m.harvest(plain); r.Changed != 2 || r.Deleted != 1 || r.Added != 2 || r.Removed != 2+5 {
		t.Errorf("%+v", r)
	}
	w.hasSent(t, "/p/", "a c")
	m.values("name", "a2 c d")
	m.values("familyName", "Ada Ada Bob")
	m.values("legalName", "Club")
}

func TestCorrectionsSurviveAHarvest(t *testing.T) {
	w, m := newSite(t, "a b")
	m.harvest(plain)
	m.correct("a", "ours")
	m.correct("b", "too")
	w.put("/p/a", strings.Replace(lesson("a"), "Ada", "Bob", 1))
	w.put("/p/b", lesson("theirs"))
	if r := m.harvest(plain); r.Conflicts != 1 || !containsAll(fmt.Sprint(r.Warnings), "too", "theirs") {
		t.Errorf("%+v", r)
	}
	m.values("name", "ours too")
	m.values("familyName", "Ada Bob")
}

func TestABadPageIsSkippedAndTriedAgain(t *testing.T) {
	w, m := newSite(t, "a=2020-01-01 b=2020-01-01 c=2020-01-01 d=2020-01-01 e=2020-01-01")
	m.harvest(plain)
	w.hasSent(t, "/p/", "a b c d e")
	w.put("/sitemap.xml", urlset("a=2021-01-01 b=2021-01-01 c=2021-01-01 d=2021-01-01 e=2021-01-01 bare=2021-01-01"))
	w.fail("/p/a", 500)
	w.put("/p/b", strings.Replace(lesson("b"), "{", "{{", 1))
	w.fail("/p/c", 404)
	w.fail("/p/d", 410)
	w.put("/p/e", lesson("e2"))
	w.put("/p/bare", "<html><title>Imprint</title></html>")
	if r := m.harvest(plain); r.Skipped != 5 || !containsAll(m.skipped(), "/p/a the server answered 500", "/p/b", "/p/c", "bare it embeds no metadata") {
		t.Errorf("%+v, with the report\n%s", r, m.skipped())
	}
	m.values("name", "a b c e2")
	w.hasSent(t, "/p/", "b e bare")
	w.put("/p/a", lesson("a2"))
	w.put("/p/b", lesson("b2"))
	m.harvest(plain)
	w.hasSent(t, "/p/", "a b")
	m.values("name", "a2 b2 e2")
	if report := m.skipped(); strings.Contains(report, "/p/a ") || strings.Contains(report, "/p/b ") {
		t.Errorf("repaired pages are still listed:\n%s", report)
	}
}

func TestASiteThatFailsOrShrinksKeepsItsMirror(t *testing.T) {
	const all = "a b c d e f g h"
	w, m := newSite(t, all)
	m.harvest(plain)
	for text, sitemap := range map[string]string{
		"from 8 records to 1": urlset("a"),
		"from 8 records to 0": urlset(""),
		"no sitemap":          "<html>Down for repairs</html>",
		"cannot be read":      strings.TrimSuffix(urlset("a b c d e f g"), "</urlset>"),
		"404":                 `<sitemapindex><sitemap><loc>$/lost.xml</loc></sitemap></sitemapindex>`,
	} {
		w.put("/sitemap.xml", sitemap)
		if _, err := m.try(plain); err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("got %v, not an error with %q", err, text)
		}
		m.values("name", all)
	}
	w.put("/sitemap.xml", urlset(all))
	for name := range strings.FieldsSeq(all) {
		w.put("/p/"+name, "<html>Down for repairs</html>")
	}
	for range 3 {
		if _, err := m.try(plain); err == nil || !strings.Contains(err.Error(), "none of the sitemap's pages") {
			t.Error(err)
		}
		m.values("name", all)
	}
	w.put("/sitemap.xml", urlset("a"))
	w.put("/p/a", lesson("a"))
	m.fails(fault.Conflict, "accept-shrink", plain)
	if s := must(m.Status())[0]; s.Withheld != 7 {
		t.Errorf("%+v", s)
	}
	m.harvest(acceptShrink)
	m.values("name", "a")
}

func TestANoticeWithMetadataDoesNotReplaceEveryPage(t *testing.T) {
	w, m := newSite(t, "a b c d e f")
	m.harvest(plain)
	w.put("/", lesson("home"))
	for name := range strings.FieldsSeq("a b c d e") {
		w.put("/p/"+name, lessonAt("$/", "notice")+"<!-- made for "+name+" -->")
	}
	w.handle("/p/f", func(out http.ResponseWriter, r *http.Request) { http.Redirect(out, r, "/", http.StatusFound) })
	m.fails(fault.Unavailable, "say the same", plain)
	m.values("name", "a b c d e f")
}

func TestAPageThatAlwaysHadAFlawIsStillUpdated(t *testing.T) {
	const flaw = `<script type="application/ld+json">{"@context": </script></head>`
	w, m := newSite(t, "a b")
	w.put("/p/a", strings.Replace(lesson("a"), "</head>", flaw, 1))
	m.harvest(plain)
	w.put("/p/a", strings.Replace(lesson("a2"), "</head>", flaw, 1))
	w.put("/p/b", strings.Replace(lesson("b2"), "</head>", flaw, 1))
	m.harvest(plain)
	m.values("name", "a2 b")
}

func TestASiteThatIsDownIsLeftAloneAndBrokenPagesHideNoOthers(t *testing.T) {
	var pages []string
	for i := range 25 {
		pages = append(pages, fmt.Sprint(i))
	}
	w, m := newSite(t, strings.Join(pages, " "))
	for _, name := range pages[:24] {
		w.fail("/p/"+name, 500)
	}
	m.fails(fault.Unavailable, "20 pages in a row", plain)
	m.harvest(plain)
	m.values("name", "24")
}

func TestAHomePageLeadsToItsSitemapsAndStaysOnItsHost(t *testing.T) {
	w, m := newSite(t, "a b secret")
	elsewhere := untouched(t)
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	must(packer.Write([]byte(strings.ReplaceAll(urlset("a secret away"), "$", w.url))))
	must(0, packer.Close())
	w.handle("/one.xml.gz", func(out http.ResponseWriter, _ *http.Request) { _, _ = out.Write(packed.Bytes()) })
	w.put("/", lesson("home"))
	w.put("/robots.txt", "User-agent: *\nDisallow: /p/secret\nSitemap: "+elsewhere+"/sitemap.xml\nSitemap: $/index.xml\n")
	w.put("/index.xml", "\uFEFF<sitemapindex><sitemap><loc>$/one.xml.gz</loc></sitemap><sitemap><loc>$/two.txt</loc></sitemap>"+
		"<sitemap><loc>$/index.xml</loc></sitemap><sitemap><loc>"+elsewhere+"/more.xml</loc></sitemap></sitemapindex>")
	w.put("/two.txt", "$/p/b?x=1&y=2\r\n"+elsewhere+"/page\r\n")
	w.handle("/p/away", func(out http.ResponseWriter, r *http.Request) {
		if !strings.HasPrefix(r.UserAgent(), "melnode") {
			t.Errorf("the User-Agent is %q", r.UserAgent())
		}
		http.Redirect(out, r, elsewhere, http.StatusFound)
	})
	m.at(w.url).harvest(plain)
	w.hasSent(t, "/p/", "a b")
	m.values("name", "a b")
	if report := m.skipped(); !containsAll(report, "robots.txt forbids", "/page it is not on", "away it redirects") {
		t.Error(report)
	}
	w.fail("/robots.txt", 503)
	m.fails(fault.Unavailable, "robots.txt cannot be read", full)
	w.hasSent(t, "/p/", "")
}

func TestWhatAnAddressIsTakenFor(t *testing.T) {
	const bare = `<!DOCTYPE html><html><head><title>Club</title></head></html>`
	withFeed := strings.Replace(bare, "<title>", `<link rel="alternate" type="application/atom+xml" href="news"><title>`, 1)
	for _, c := range []struct {
		given, kind string
		documents   map[string]string
		changed     int
	}{
		{"/", "sitemap", map[string]string{"/": bare, "/sitemap.xml": urlset("a")}, 1},
		{"/p/", "sitemap", map[string]string{"/p/": bare, "/sitemap.xml": urlset("a ../other"), "/other": lesson("other")}, 1},
		{"/", "feed", map[string]string{"/": withFeed, "/sitemap.xml": bare, "/news": atom("", "a")}, 1},
		{"/p/a", "file", map[string]string{"/sitemap.xml": urlset("a b")}, 2}, // the lesson and the club
		{"/list", "sitemap", map[string]string{"/list": "$/p/a\n"}, 1},
		{"/saved.xml", "file", map[string]string{"/saved.xml": envelope("<ListRecords>" + records("a=1") + "<resumptionToken>t</resumptionToken></ListRecords>")}, 1},
		{"/export", "file", map[string]string{"/export": "url,title\nhttps://example.org/a,Knots\n"}, 1},
	} {
		w := newWeb(t)
		w.put("/p/a", lesson("a"))
		for path, text := range c.documents {
			w.put(path, text)
		}
		if r := newMirror(t).at(w.url + c.given).harvest(plain); r.Kind != c.kind || r.Changed != c.changed {
			t.Errorf("%s: %+v, and not %d from a %s", c.given, r, c.changed, c.kind)
		}
	}
	w := newWeb(t)
	w.put("/", bare)
	m := newMirror(t).at(w.url)
	m.fails(fault.Invalid, "no sitemap and no feed", plain)
	m.fails(fault.Invalid, "neither answers", harvest.Request{Token: "0123456789"})
	if all := must(m.Status()); len(all) != 0 {
		t.Errorf("%+v is left behind", all)
	}
}
