package console_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/melnode/melnode/node/internal/nettest"
)

var guidePictures = flag.String("guide-pictures", "", "a `folder` for the pictures of the annotator's guide")

const sailingCatalogue = `
	ex:tides dcterms:title "Reading a tied table"@en; dcterms:creator "Example Sailing Club"; dcterms:language "en"; dcterms:subject ex:seamanship;
		dcterms:description "Work out the depth of water in a harbour at any hour."@en; dcterms:license <https://creativecommons.org/licenses/by/4.0/>.
	ex:seamanship a skos:Concept; skos:prefLabel "Seamanship"@en.
	ex:astronomy a skos:Concept; skos:prefLabel "Astronomy"@en.`

// story is that of the annotator's guide. Its people use the browser alone, and type no IRI.
type story struct {
	*browser
	lms, library, broker site
}

func TestAnnotatingOnThreePeersInABrowser(t *testing.T) {
	s := story{browser: launch(t), lms: peer(t, "lms")}
	s.library = peer(t, "library", s.lms)
	s.broker = peer(t, "broker", s.lms, s.library)
	s.lms.insert("catalogue", sailingCatalogue)
	s.lms.publish("catalogue")
	s.lms.post(200, "/context", "action", "grant", "name", "catalogue", "origin", s.library.uuid().String(), "propose", "true", "field", "name", "field", "subject")
	catalogue := s.lms.own("catalogue")
	s.library.replicate(catalogue)
	s.broker.replicate(catalogue)
	s.join(s.library.invite("ada", "editor", "lms/catalogue"), "Ada Lovelace")

	dir := s.lms.Dir()
	s.lms.stop()
	nettest.Eventually(t, "the library misses the LMS", func() bool { return nettest.Must(s.library.Owner().Prospect(catalogue)).Waits })
	s.correctAndTag()
	s.lms = peerIn(t, dir, "lms", s.library, s.broker)
	s.lms.await("/inbox", "Waiting 2")
	s.broker.replicate(s.library.own("public-discussion"))
	s.broker.visitor().get("/search").says("tied table").lacks("tide table")

	s.join(s.lms.invite("grace", "reviewer", "catalogue"), "Grace Hopper")
	s.review()
	s.learnTheAnswers()
	s.seeAtTheBroker("Reading a tide table", "Proposed by Ada Lovelace (library)", "Accepted by Grace Hopper (lms)")
	s.undo()
	s.seeAtTheBroker("Reading a tied table", "An earlier change was undone", "Changed by Grace Hopper (lms)")
}

func (s story) join(invitation, name string) {
	s.visit(invitation)
	s.enter(`[name=public-name]`, name+"\t"+goodPassword+"\t"+goodPassword+kb.Enter)
	s.sees("#account", name)
}

// find opens the record from a node's search.
func (s story) find(at site) {
	s.visit(at.url + "/search?q=harbour")
	s.click(`h3 a[href^="/record"]`)
	s.sees("h1", "Reading a ti")
}

func (s story) correctAndTag() {
	s.find(s.library)
	s.click("#edit")
	s.sees("#outlook", "lms is out of reach")
	s.enter(`[name="name.0"]`, "Reading a tide table")
	s.illustrate("form", 560)
	s.enter(`[name=reason]`, "A typing error."+kb.Enter)
	s.sees("#pending ins", "Reading a tide table")

	s.click("#edit")
	s.until(`document.querySelector('[name="name.0"]').value == "Reading a tide table"`) // the second edit builds on the first
	s.enter(`[name="subject.words"]`, "astro")
	s.sees(".concepts", "Astronomy")
	s.click(".concepts input")
	s.enter(`[name=reason]`, "The moon makes the tides."+kb.Enter)
	s.sees("#pending ins", "Astronomy")
	s.sees("#pending ins", "Reading a tide table")
	s.sees("h1", "Reading a tied table")

	// A comment is the library's own, and waits for nobody.
	s.enter("#comment textarea", "Our evening class liked it.")
	s.click("#comment button")
	s.sees("#notes", "Our evening class liked it.")
}

func (s story) review() {
	s.sees("#inbox", "2")
	s.click("#inbox")
	for _, text := range []string{"Proposed by Ada Lovelace (library)", "A typing error.", "Reading a tide table"} {
		s.sees(".proposal:first-of-type", text)
	}
	s.illustrate("inbox", 610)
	s.click(".proposal [value=accept]")
	s.sees(".notice", "is accepted")
	s.sees(".proposal ins", "Astronomy")
	s.enter(".proposal [name=comment]", "The course says nothing about the moon.")
	s.click(".proposal [value=reject]")
	s.sees("main", "No proposal is waiting")
}

func (s story) learnTheAnswers() {
	s.library.sync()
	s.visit(s.library.url + "/changes")
	for _, text := range []string{"Accepted", "Rejected", "Grace Hopper", "The course says nothing about the moon."} {
		s.sees("#changes", text)
	}
	s.illustrate("changes", 700)
}

// seeAtTheBroker looks as a visitor, at a node that has only a replica.
func (s story) seeAtTheBroker(title string, lastChange ...string) {
	s.broker.await("/search", title)
	s.find(s.broker)
	s.until(`document.querySelector("#login")`)
	s.until(fmt.Sprintf(`document.querySelector("h1").textContent == %q && !document.body.textContent.includes("Astronomy")`, title))
	for _, text := range lastChange {
		s.sees("#last-change", text)
	}
	s.sees("#notes", "Ada Lovelace (library)")
	if titles := strings.Count(s.broker.get("/api/v1/export").html, "Reading a ti"); titles != 1 {
		s.t.Errorf("the broker has %d titles", titles)
	}
}

func (s story) undo() {
	s.find(s.lms)
	s.click(`.tabs a[href^="/history"]`)
	s.sees(".entries > li:first-child", "Accepted by Grace Hopper")
	s.illustrate("history", 445)
	s.click(".entries .undo")
	s.sees("ins", "Reading a tied table")
	s.click("#undo button")
	s.sees(".notice", "The change is undone")
}

// illustrate saves the top of the page, without its frame, if the flag asks for pictures.
func (s story) illustrate(name string, mostPixels int) {
	if *guidePictures == "" {
		return
	}
	const width, frame = 760, `document.querySelectorAll("header.bar, footer").forEach(e => e.hidden = %t), `
	run(s.browser, chromedp.EmulateViewport(width, 100))
	height := run(s.browser, chromedp.Evaluate[int64](fmt.Sprintf(frame+`Math.min(document.documentElement.scrollHeight - 40, %d)`, true, mostPixels)))
	run(s.browser, chromedp.EmulateViewport(width, height))
	run(s.browser, chromedp.Evaluate[bool]("scrollTo(0, 0), true"))
	if err := os.WriteFile(filepath.Join(*guidePictures, "annotating-"+name+".png"), run(s.browser, chromedp.CaptureScreenshot()), 0o600); err != nil {
		s.t.Fatal(err)
	}
	run(s.browser, chromedp.Evaluate[bool](fmt.Sprintf(frame+"true", false)))
	run(s.browser, chromedp.EmulateViewport(1200, 800))
}
