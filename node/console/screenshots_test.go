package console_test

import (
	"flag"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/store/shareddata"
)

var screenshots = flag.String("screenshots", "", "a `folder` for a picture of every page")

// shoot saves pages, which are names and paths in turn, and checks that none is wider than its window.
func (b *browser) shoot(s site, set string, pages ...string) {
	for i := 0; i < len(pages); i += 2 {
		b.visit(s.url + pages[i+1])
		for size, width := range map[string]int64{"wide": 1200, "narrow": 375} {
			for _, scheme := range []string{"light", "dark"} {
				run(b, chromedp.EmulateViewport(width, 700))
				nettest.Must(chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
					Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
				}))
				name := fmt.Sprintf("%s-%s-%s-%s.png", set, pages[i], size, scheme)
				if run(b, chromedp.Evaluate[bool]("document.documentElement.scrollWidth > innerWidth")) {
					b.t.Errorf("%s scrolls sideways", name)
				}
				run(b, chromedp.EmulateViewport(width, run(b, chromedp.Evaluate[int64]("Math.min(document.documentElement.scrollHeight, 2400)"))))
				if err := os.WriteFile(filepath.Join(*screenshots, name), run(b, chromedp.CaptureScreenshot()), 0o600); err != nil {
					b.t.Fatal(err)
				}
			}
		}
	}
}

func TestScreenshots(t *testing.T) {
	if *screenshots == "" {
		t.Skip("-screenshots names no folder")
	}
	if err := os.MkdirAll(*screenshots, 0o700); err != nil {
		t.Fatal(err)
	}
	const iri = "https://id.dalia.education/learning-resource/0057f446-b153-432a-b4c4-fa2d33699442"
	about, lms, b := form("iri", iri), peer(t, "lms"), launch(t)
	b.refusals = ")" // of the pages that show an error
	b.shoot(lms, "empty", "visitor", "/", "denied", "/edit")
	b.signIn(lms)
	b.shoot(lms, "empty", "network", "/", "search", "/search", "resource", "/resource?"+about, "history", "/history?"+about,
		"edit", "/edit?"+about, "query", "/query", "contexts", "/contexts")

	file := nettest.Must(os.Open(shareddata.Path(t, "dalia-oer", "dalia-dif13.ttl")))
	defer func() { _ = file.Close() }()
	lms.call(http.StatusOK, http.MethodPost, "/api/v1/import?context=dalia-oer", "text/turtle", file)
	lms.publish("dalia-oer")
	broker := peer(t, "broker", lms)
	annotator, archive := peer(t, "annotator", lms, broker), peer(t, "archive", lms, broker)
	broker.replicate(lms.own("dalia-oer"))
	archive.replicate(lms.own("dalia-oer"))
	archive.insert("scans", `ex:scan dcterms:title "A scan"`)
	archive.publish("scans")
	lms.replicate(archive.own("scans"))
	annotator.insert("notes", "<"+iri+`> dc:title "Machine-readable data (webinar)"@en; schema:ratingValue 4`)
	annotator.post(http.StatusOK, "/annotate", "iri", iri, "context", "notes", "text", "A good start for beginners, though the slides are dated.")
	annotator.publish("notes")
	broker.insert("prices", "<"+iri+"> schema:price 0")
	broker.publish("prices")
	lms.replicate(annotator.own("notes"))
	archive.stop()
	lms.post(http.StatusOK, "/context", "action", "version", "name", "dalia-oer", "version", "2026.1")
	lms.post(http.StatusOK, "/context", "action", "grant", "name", "dalia-oer", "origin", annotator.uuid().String())
	nettest.Must(annotator.Modify(t.Context(), node.Modification{
		Context: "lms/dalia-oer", Text: fmt.Sprintf(`update schema:keywords(<%s>, "USDA") to schema:keywords(<%[1]s>, "Agriculture")`, iri),
	}))
	lms.post(http.StatusOK, "/edit", "iri", iri, "context", archive.own("scans").String(), "property", "dc:title", "value", "A new title")
	titles := "?(Resource, Title) - dcterms:title(Resource, Title) order by Title limit 8"
	b.shoot(lms, "dalia", "network", "/", "browse", "/search", "search", "/search?words=research+data&scope=network",
		"resource", "/resource?"+about, "history", "/history?"+about, "edit", "/edit?context=dalia-oer&"+about,
		"query", "/query?"+form("query", titles, "scope", "peers", "origins", "true"), "error", "/query?"+form("query", "SELECT * WHERE {\n  ?s dct:title ?o }"),
		"contexts", "/contexts", "context", "/context?name=dalia-oer", "replica", "/context?name=annotator/notes")
	for i := range 20 {
		peer(t, fmt.Sprint("library-", i), lms).replicate(lms.own("dalia-oer"))
	}
	b.shoot(lms, "crowd", "network", "/")
}
