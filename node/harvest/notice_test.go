package harvest_test

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/melnode/melnode/store/fault"
)

// siteNotice has only what a plugin for search engines puts on every page.
const siteNotice = `<!doctype html><html><script type="application/ld+json">{"@context": "https://schema.org/", "@graph": [
	{"@id": "$/#site", "@type": "WebSite", "url": "$/"}, {"@id": "$/#club", "@type": "Organization", "legalName": "Club"}]}</script></html>`

func TestChangesArriveAfterANoticeThatDescribesTheSite(t *testing.T) {
	w, m := newSite(t, "a=2020-01-01 b=2020-01-01")
	m.harvest(plain)
	w.put("/sitemap.xml", urlset("a=2021-01-01 b=2020-01-01 c=2021-01-01"))
	w.put("/p/a", siteNotice)
	w.put("/p/c", siteNotice+"<!-- at noon -->")
	m.harvest(plain)
	m.values("name", "a b")
	w.put("/p/a", lesson("a2"))
	w.put("/p/c", lesson("c"))
	m.harvest(plain)
	m.values("name", "a2 b c")
}

func TestPagesArriveAfterANoticeDuringTheFirstHarvest(t *testing.T) {
	const all = "a=2020-01-01 b=2020-01-01 c=2020-01-01"
	for _, down := range []string{"a b c", "b c"} {
		w, m := newSite(t, all)
		for name := range strings.FieldsSeq(down) {
			w.put("/p/"+name, "<html>Down for repairs</html>")
		}
		for range 2 {
			if _, err := m.try(plain); (err != nil) != (down == "a b c") {
				t.Errorf("with %s down: %v", down, err)
			}
		}
		for name := range strings.FieldsSeq(down) {
			w.put("/p/"+name, lesson(name))
		}
		m.harvest(plain)
		m.values("name", "a b c")
	}
}

func TestTheAddressesOfOnePageChangeTogether(t *testing.T) {
	const all = "a b c d e"
	w, m := newSite(t, all)
	for _, title := range []string{"old", "new"} {
		for name := range strings.FieldsSeq(all) {
			w.put("/p/"+name, lessonAt("$/one", title))
		}
		m.harvest(plain)
		m.values("name", title)
	}
}

func TestAHarvestFailsIfNoChangedPageAnswers(t *testing.T) {
	w, m := newSite(t, "a=2020-01-01 b=2020-01-01 c=2020-01-01")
	m.harvest(plain)
	w.put("/sitemap.xml", urlset("a=2021-01-01 b=2020-01-01"))
	for _, code := range []int{500, 403} {
		w.fail("/p/a", code)
		m.fails(fault.Unavailable, "no page that was asked for", plain)
		m.values("name", "a b")
	}
}

func TestAPageThatFailsOnceIsAskedForAgain(t *testing.T) {
	w, m := newSite(t, "a b")
	m.SetBackoff(0)
	tries := 0
	w.handle("/p/a", func(out http.ResponseWriter, _ *http.Request) {
		if tries++; tries == 1 {
			out.WriteHeader(http.StatusBadGateway)
		}
		_, _ = io.WriteString(out, lessonAt(w.url+"/p/a", "a"))
	})
	m.harvest(plain)
	m.values("name", "a b")
}

func TestANoticeDoesNotReplaceAFile(t *testing.T) {
	w := newWeb(t)
	m := newMirror(t).at(w.url + "/courses.csv")
	w.put("/courses.csv", sheet("a b"))
	m.harvest(plain)
	w.put("/courses.csv", siteNotice)
	m.fails(fault.Unavailable, "only describes the site", plain)
	m.values("title", "a b")
}

func TestNewPagesThatAllSayTheSameAreReadAgain(t *testing.T) {
	const all = "a b c d"
	w, m := newSite(t, "a=2020-01-01 b=2020-01-01 c=2020-01-01 d=2020-01-01")
	for name := range strings.FieldsSeq(all) {
		w.put("/p/"+name, lessonAt("$/", "notice"))
	}
	m.harvest(plain)
	for name := range strings.FieldsSeq(all) {
		w.put("/p/"+name, lesson(name))
	}
	m.harvest(plain)
	m.values("name", all)
}
