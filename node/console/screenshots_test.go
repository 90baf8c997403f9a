package console_test

import (
	"bytes"
	"flag"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/console"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/shareddata"
)

var screenshots = flag.String("screenshots", "", "a `folder` for a picture of every page")

// shoot saves pages, which are names and paths in turn, and checks that none is wider than its window.
func (b *browser) shoot(s site, set string, pages ...string) {
	for i := 0; i < len(pages); i += 2 {
		b.visit(s.url + pages[i+1])
		b.picture(set + "-" + pages[i])
	}
}

// picture saves the page that is open, in each width and colour scheme.
func (b *browser) picture(page string) {
	for size, width := range map[string]int64{"wide": 1200, "narrow": 375} {
		for _, scheme := range []string{"light", "dark"} {
			run(b, chromedp.EmulateViewport(width, 700))
			nettest.Must(chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
				Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
			}))
			name := fmt.Sprintf("%s-%s-%s.png", page, size, scheme)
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

func needScreenshots(t *testing.T) {
	if *screenshots == "" {
		t.Skip("-screenshots names no folder")
	}
	if err := os.MkdirAll(*screenshots, 0o700); err != nil {
		t.Fatal(err)
	}
}

// load imports files of the shared data into a context, and publishes it.
func (s site) load(context string, pattern ...string) {
	files := nettest.Must(filepath.Glob(filepath.Join(shareddata.Path(s.tb, pattern[0]), filepath.Join(pattern[1:]...))))
	for _, name := range files {
		switch content := nettest.Must(os.ReadFile(name)); {
		case filepath.Base(name) == "additionalContext.json": // whose JSON-LD context is on the web
		case filepath.Ext(name) == ".json":
			s.importAMB(context, string(content))
		default:
			s.call(http.StatusOK, http.MethodPost, "/api/v1/import?context="+context, "", bytes.NewReader(content))
		}
	}
	s.publish(context)
}

// TestScreenshotsOfThePortal shows a broker that replicates three real catalogues.
func TestScreenshotsOfThePortal(t *testing.T) {
	needScreenshots(t)
	s := openPortal(t, &node.Network{NodeName: "broker", Listen: []string{nettest.Loopback}}, nettest.Must(console.NewPortal("Open Learning Library", "")))
	dalia, amb, gutenberg := peer(t, "dalia", s), peer(t, "amb-examples", s), peer(t, "gutenberg", s)
	dalia.load("oer", "dalia-oer", "*.ttl")
	dalia.load("sheets", "dalia-oer", "csv", "*.csv")
	amb.load("examples", "amb", "examples", "valid", "*.json")
	gutenberg.load("books", "gutenberg", "*.tar.gz")
	for _, c := range []store.Context{dalia.own("oer"), dalia.own("sheets"), amb.own("examples"), gutenberg.own("books")} {
		s.replicate(c)
	}
	s.get("/search") // which waits for the index
	record := func(words string) string { return s.get("/search", "q", words).find(`<h3[^>]*><a href="([^"]*)"`)[0] }
	webinar := record("Making Data Machine-Readable Webinar")
	about := strings.Replace(webinar, "/record?id", "iri", 1)
	b := launch(t)
	b.refusals = ")" // of the pages that show an error
	b.shoot(s, "visitor", "start", "/", "search", "/search?q=research+data+management", "typo", "/search?q=shakespaere+tragedy",
		"filtered", "/search?"+form("q", "data", "license", ccBY, "language", "de"), "nothing", "/search?q=qqqzzz&level=wizard",
		"books", "/search?source=gutenberg&sort=title&page=7", "dalia", webinar, "course", "/record?"+form("id", "https://oer.gitlab.io/OS"), "book", record("Mark Twain"),
		"statements", "/resource?"+about, "history", "/history?"+about, "network", "/network", "contexts", "/contexts", "context", "/context?name=dalia/oer", "query", "/query")
	b.shoot(s, "german", "start", "/?locale=de", "search", "/search?"+form("q", "Datenmanagementpläne"), "record", record("Forschungsdatenmanagement Einführung"), "missing", "/nowhere")
	b.signIn(s)
	b.shoot(s, "admin", "search", "/search?q=python&locale=en", "record", webinar+"#other")
}

func TestScreenshots(t *testing.T) {
	needScreenshots(t)
	const iri = "https://id.dalia.education/learning-resource/0057f446-b153-432a-b4c4-fa2d33699442"
	about, lms, b := form("iri", iri), peer(t, "lms"), launch(t)
	b.refusals = ")" // of the pages that show an error
	b.shoot(lms, "empty", "visitor", "/", "missing", "/record?"+form("id", iri), "denied", "/edit")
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
	b.shoot(lms, "dalia", "network", "/network", "browse", "/search", "search", "/search?q=research+data&scope=network", "record", "/record?"+form("id", iri),
		"resource", "/resource?"+about, "history", "/history?"+about, "edit", "/edit?context=dalia-oer&"+about,
		"query", "/query?"+form("query", titles, "scope", "peers", "origins", "true"), "error", "/query?"+form("query", "SELECT * WHERE {\n  ?s dct:title ?o }"),
		"contexts", "/contexts", "context", "/context?name=dalia-oer", "replica", "/context?name=annotator/notes")
	for i := range 20 {
		peer(t, fmt.Sprint("library-", i), lms).replicate(lms.own("dalia-oer"))
	}
	b.shoot(lms, "crowd", "network", "/")
}
