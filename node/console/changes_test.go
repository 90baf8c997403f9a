package console_test

import (
	"strings"
	"testing"

	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/replication"
)

// press presses a button of the newest change on the page of the caller's changes.
func (s site) press(action string, params ...string) page {
	s.tb.Helper()
	p := s.get("/changes")
	if !strings.Contains(p.html, `name="action" value="`+action+`"`) {
		s.tb.Fatalf("no button to %s: %s", action, p.text())
	}
	return s.post(200, "/changes", append(params, "action", action,
		"id", p.find(`name="id" value="([^"]*)"`)[0], "contested", p.find(`name="contested" value="([^"]*)"`)[0])...)
}

func (s site) await(path, text string) {
	s.tb.Helper()
	nettest.Eventually(s.tb, path+" says "+text, func() bool { return strings.Contains(s.get(path).text(), text) })
}

func (s site) acceptAll() {
	s.tb.Helper()
	list, _, err := s.Owner().Inbox().List(s.tb.Context(), replication.ProposalFilter{})
	if err != nil {
		s.tb.Fatal(err)
	}
	for _, p := range list {
		nettest.Must(s.Owner().Inbox().Accept(s.tb.Context(), p.ID, ""))
	}
}

func TestProposalsShowAndBuildOnEachOther(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	s.insert("books", inSchemaOrg)
	ada, bo := s.as("ada", apitypes.RoleReader), s.as("bo", apitypes.RoleReviewer)
	ada.get("/changes").says("Nothing is waiting")
	ada.editPage(knots, "books").says("will be a proposal", "Reason, for the reviewer")
	ada.edit(knots, "books").retype("Knoten", "Steke").adding("creator", "Cy").with("reason", "See the cover").send(200).
		says("Your proposal is made", "Waits for review", "Title Knoten de Title Steke de", "Authors Cy")
	ada.edit(knots, "books").retype("Steke", "Bunde").retype("Cy", "Cyril").send(200).says("Title Steke de Title Bunde de", "Authors Cy Authors Cyril")
	ada.get("/edit", "iri", knots, "context", "books").says("Bunde", "Propose")
	bo.get("/record", "id", knots).lacks("Steke")
	bo.get("/changes").lacks("Steke")

	inbox := nettest.Must(s.AsUser("bo")).Inbox()
	list, _, err := inbox.List(t.Context(), replication.ProposalFilter{})
	if err != nil || len(list) != 2 {
		t.Fatal(list, err)
	}
	nettest.Must(inbox.Accept(t.Context(), list[0].ID, "Thanks"))
	ada.get("/changes").says("Accepted", "Your reason: See the cover", "Reviewed by bo (", ") Thanks").lacks("Keep mine")

	bo.edit(knots, "books").retype("Steke", "Schlingen").send(200)
	if values := ada.edit(knots, "books").values; values.Get("name.0") != "Schlingen" || values.Has("name.1") {
		t.Errorf("the form builds on a proposal that no longer applies: %v", values)
	}
	id := ada.get("/changes").says("Title Bunde de", "the same meanwhile Changed by bo", "Title Schlingen").find(`name="id" value="([^"]*)"`)[0]
	bo.post(404, "/changes", "action", "cancel", "id", id)
	ada.post(409, "/changes", "action", "insist", "id", id, "contested", "0").says("changed it again")
	ada.press("insist").says("Title Schlingen de Title Bunde de").lacks("Keep mine")
	ada.press("cancel").says("taken back").lacks("Waits for review")
	ada.press("dismiss").says("Nothing is waiting")
	s.holds(-1, `ex:knots sdo:name "Schlingen"@de`)
}

func TestProposalsChangeOneListInTurn(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	s.insert("books", `ex:knots dc:title "Knots"; schema:author ( [ schema:name "Al" ] [ schema:name "Bo" ] [ schema:name "Cy" ] )`)
	ada := s.as("ada", apitypes.RoleReader)
	ada.edit(knots, "books").retype("Bo", "").send(200)
	ada.edit(knots, "books").retype("Cy", "Cyril").adding("creator", "Di").send(200).says("Authors Cyril", "Authors Di")
	s.acceptAll()
	s.holds(12, `ex:knots schema:author ( [ schema:name "Al" ] [ schema:name "Cyril" ] [ schema:name "Di" ] )`)
}

func TestEditsWaitForTheOwnersNode(t *testing.T) {
	t.Parallel()
	lms := peer(t, "lms")
	broker := peer(t, "broker", lms)
	books := lms.own("books").String()
	lms.insert("books", `ex:knots dcterms:title "Knots"; dcterms:issued "1999"`)
	lms.publish("books")
	broker.replicate(lms.own("books"))
	ada, bo := broker.as("ada", apitypes.RoleEditor), lms.as("bo", apitypes.RoleEditor)
	ada.get("/record", "id", knots).lacks("/record/source")
	grant := func(properties ...string) {
		if err := lms.Journals().GrantRight("books", broker.uuid(), replication.Right{Properties: properties}); err != nil {
			t.Fatal(err)
		}
		broker.sync()
	}
	grant("http://purl.org/dc/terms/subject")
	ada.editPage(knots, books).says("only some fields", "Title (required) Knots You may not change this field.")
	ada.edit(knots, books).with("name.0", "Forged").send(400)
	ada.edit(knots, books).with("keywords.0", "Rope").send(200).says("Saved", "Rope")
	grant()

	if err := broker.Block(lms.uuid()); err != nil {
		t.Fatal(err)
	}
	ada.await("/record/edit?"+form("iri", knots, "context", books), "lms is out of reach")
	ada.edit(knots, books).retype("1999", "2000").with("expiry", "week").send(200).says("will be sent when", "Waits to be sent")
	ada.edit(knots, books).retype("2000", "2001").send(200).says("Published 2000 Published 2001")
	ada.edit(knots, books).retype("Knots", "Bents").send(200) // whose conflict goes with that of its correction
	ada.edit(knots, books).retype("Bents", "Bends").with("description.0", "How to tie them").send(200)
	ada.edit(knots, books).adding("keywords", "Mistake").send(200)
	ada.press("cancel").says("taken back")
	ada.editPage(knots, books).lacks("Mistake")
	ada.press("expire", "expiry", "day").says("How to tie them It expires:")
	bo.edit(knots, "books").retype("Knots", "Hitches").adding("keywords", "Sea").send(200)

	if err := broker.Unblock(lms.uuid()); err != nil {
		t.Fatal(err)
	}
	nettest.Eventually(t, "both have met the conflict", func() bool { return strings.Count(ada.get("/changes").text(), "Keep theirs") == 2 })
	ada.await("/changes", "the same meanwhile Changed by bo (lms)")
	ada.get("/record", "id", knots).says("Conflict", "Hitches", "Bends")
	lms.holds(4, `ex:knots dcterms:title "Hitches"; dcterms:issued "2001"`)
	ada.press("insist").says("Nothing is waiting")
	lms.holds(5, `ex:knots dcterms:title "Bends"; dcterms:description "How to tie them"; dcterms:subject "Rope", "Sea"`)

	grant("http://purl.org/dc/terms/subject")
	ada.post(403, "/edit", "iri", knots, "context", books, "property", "dc:coverage", "value", "Baltic")
	ada.get("/changes").says("Refused", "may be changed")
	grant()
	ada.press("retry").says("Saved", "Nothing is waiting")
	lms.holds(6, `ex:knots dc:coverage "Baltic"`)
}

func TestASubjectTakesItsPublishedNameToAnotherNode(t *testing.T) {
	t.Parallel()
	lms := peer(t, "lms")
	library := peer(t, "library", lms)
	lms.insert("books", `ex:knots dcterms:title "Knots"`)
	lms.publish("books")
	if err := lms.Journals().GrantRight("books", library.uuid(), replication.Right{Propose: true}); err != nil {
		t.Fatal(err)
	}
	library.replicate(lms.own("books"))
	library.insert("topics", topics)
	library.publish("topics")
	library.insert("secret", `ex:s1 skos:prefLabel "Smuggling"`)
	library.edit(knots, lms.own("books").String()).with("subject.add", "http://example.org/ropework", "subject.words", "http://example.org/s1").send(200)
	lms.get("/inbox").says("Subject Ropework", "↗ Ropework Name Ropework en").lacks("Smuggling")
	lms.acceptAll()
	lms.get("/record", "id", knots).says("Ropework")
	lms.get("/search").says("1 resource")
	library.await("/changes", "Accepted")
}

func TestKeepTheirsKeepsMyOtherFields(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	s.insert("books", `ex:knots dc:title "Knots"; schema:author ( [ schema:name "Al" ] )`)
	ada := s.as("ada", apitypes.RoleReader)
	ada.edit(knots, "books").retype("Knots", "Bends").adding("creator", "Bo").with("datePublished.0", "2020").send(200)
	s.edit(knots, "books").retype("Knots", "Hitches").adding("creator", "Cy").send(200)
	ada.press("yield").says("Published 2020").lacks("Bends")
	s.acceptAll()
	s.holds(10, `ex:knots dc:title "Hitches"; dc:date ?year; schema:author ( [ schema:name "Al" ] [ schema:name "Cy" ] )`)
}
