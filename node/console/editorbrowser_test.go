package console_test

import (
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/replication"
)

// useTheForm edits a record, makes a new one and tags both, by the keyboard where it can.
func useTheForm(b *browser, lms, _ site) {
	lms.insert("topics", topics)
	b.visit(lms.url + "/record?" + form("id", "http://example.org/bowline"))
	b.click("#edit")
	b.enter(`[name="creator.0"]`, "A sailor")
	b.click("#field-creator .add")
	b.until(`document.activeElement.name == "creator.1"`)
	b.enter(`[name="creator.1"]`, "A bosun")
	b.click("#field-creator .add")
	b.enter(`[name="creator.2"]`, "A cook")
	b.click("#field-creator .row:last-child .up")
	b.enter(`[name="subject.words"]`, "marlin"+kb.Enter)
	b.sees(".concepts", "Ropework")
	b.click(".concepts input")
	b.enter(`[name="subject.words"]`, "tight")
	b.sees(".concepts", "Tightrope")
	b.enter(`[name="name.0"]`, "The loop"+kb.Enter)
	b.sees(".work", "A sailor; A cook; A bosun")
	b.sees(".keywords", "Ropework")

	b.visit(lms.url + "/record/new")
	b.click(".sources [href*=sailing]")
	b.enter(`[name="name.0"]`, "Another loop"+kb.Enter)
	b.sees(".work", "Another loop")
	b.visit(lms.url + "/search?q=loop")
	b.click("#tag-all")
	b.enter(`[name="tag.words"]`, "Knotwork"+kb.Enter)
	b.sees(".sources", "Tagged: 2.")

	b.visit(lms.url + "/record/source?" + form("id", "http://example.org/bowline"))
	b.click("#field-creator .remove")
	b.enter(`[name="name.0"]`, "The bowline"+kb.Enter)
	b.until(`document.querySelectorAll(".work p a").length == 2`)
}

func TestScreenshotsOfTheEditor(t *testing.T) {
	needScreenshots(t)
	lms := peer(t, "lms")
	s, b := peer(t, "library", lms), launch(t)
	b.refusals = ")" // of the pages that show an error
	lms.insert("books", inSchemaOrg)
	lms.publish("books")
	if err := lms.Journals().GrantRight("books", s.uuid(), replication.Right{}); err != nil {
		t.Fatal(err)
	}
	s.replicate(lms.own("books"))
	s.insert("scans", `ex:knots dc:title "Knots, scanned"; dc:subject ex:crafts. `+topics)
	s.attach("amb", true, apitypes.ShapesSource{Profile: "amb"})
	books, ada := lms.own("books").String(), s
	b.visit(s.invite("ada", "editor", ""))
	b.enter(`[name=public-name]`, "Ada Lovelace\t"+goodPassword+"\t"+goodPassword+"\r")
	b.sees("#account", "Ada Lovelace")
	ada.token = nettest.Must(s.CreateToken(node.Token{Name: "ada", User: "ada"}))
	inBooks := "/record/edit?" + form("iri", knots, "context", books)
	b.shoot(s, "editor", "form", inBooks, "source", "/record/source?"+form("id", knots), "search", "/search?q=knots", "tag", "/tag?q=knots")

	b.visit(s.url + "/record/edit?" + form("iri", knots, "context", "scans"))
	s.as("bo", apitypes.RoleEditor).edit(knots, "scans").retype("Knots, scanned", "Scanned knots").send(200)
	b.enter(`[name="subject.words"]`, "rope")
	b.enter(`[name="name.0"]`, "Knots (a scan)"+kb.Enter)
	b.sees(".notice", "Keep mine")
	b.picture("editor-conflict")
	b.visit(s.url + "/record/edit?iri=urn:new&context=amb&locale=de")
	b.enter(`[name="datePublished.0"]`, "bald"+kb.Enter)
	b.sees(".error", "Datum")
	b.picture("editor-errors")

	if err := s.Block(lms.uuid()); err != nil {
		t.Fatal(err)
	}
	ada.await(inBooks, "out of reach")
	ada.edit(knots, books).retype("Knoten", "Knoten und Steke").with("reason", "See the cover").send(200)
	lms.as("grace", apitypes.RoleEditor).edit(knots, "books").retype("Knoten", "Seemannsknoten").send(200)
	if err := s.Unblock(lms.uuid()); err != nil {
		t.Fatal(err)
	}
	ada.await("/changes", "Keep mine")
	lms.stop()
	nettest.Eventually(t, "the loss is known", func() bool { return nettest.Must(s.Owner().Prospect(lms.own("books"))).Waits })
	ada.edit(knots, books).retype("Bo", "Bob").adding("keywords", "Leine").with("expiry", "week").send(200)
	b.shoot(s, "editor", "changes", "/changes?locale=en", "record", "/record?"+form("id", knots), "waiting", inBooks, "german-changes", "/changes?locale=de")
}
