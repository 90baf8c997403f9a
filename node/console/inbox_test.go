package console_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/store"
)

// as adds a user with a role in some contexts, and returns the site as that user calls it.
func (s site) as(name string, role apitypes.Role, contexts ...store.Context) site {
	nettest.Must(s.Accounts().Add(name, role, contexts))
	s.token = nettest.Must(s.CreateToken(node.Token{Name: name, User: name}))
	return s
}

// update sends SPARQL Update, in which ex: is declared, for a user or with "" for the admin.
func (s site) update(want mel.Status, user, context, reason, text string) mel.Response {
	s.tb.Helper()
	r := s.Owner()
	if user != "" {
		r = nettest.Must(s.AsUser(user))
	}
	result := nettest.Must(r.Modify(s.tb.Context(), node.Modification{
		Text: "PREFIX ex: <http://example.org/> " + text, Context: context, ChangeOptions: node.ChangeOptions{Reason: reason}, Timeout: slowest,
	}))
	if result.Status != want {
		s.tb.Fatalf("%s, not %s: %s", result.Status, want, result.Reason)
	}
	return result.Response
}

func retitling(from, to string) string {
	return fmt.Sprintf(`DELETE DATA { ex:knots dc:title %q }; INSERT DATA { ex:knots dc:title %q }`, from, to)
}

func (p page) proposals() []string { return p.find(`name="id" value="([^"]*)"`) }

func TestAProposalReadsAsFields(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	s.insert("books", `ex:knots dc:title "Knots"; dc:creator ([foaf:name "Ashley"]); schema:publisher [a schema:Organization; schema:name "Faber"].
		ex:rope skos:prefLabel "Ropework"@en, "Tauwerk"@de`)
	s.as("ada", apitypes.RoleReader, s.own("books"))
	rita := s.as("rita", apitypes.RoleReviewer, s.own("books"))
	rita.get("/inbox").says("No proposal is waiting")
	s.update(mel.Proposed, "ada", "books", "As on the <b>cover</b>", retitling("Knots", "Bends")+`;
		INSERT DATA { ex:knots dc:subject ex:rope, "sailing"; dc:language "de"; dcterms:license <https://creativecommons.org/licenses/by/4.0/>;
			schema:contributor [a schema:Person; schema:name "Grace"; schema:email "g@example.org"]; ex:shelfMark "K 12" };
		DELETE { ?p schema:name "Faber" } INSERT { ?p schema:name "Faber & Faber" } WHERE { ex:knots schema:publisher ?p };
		DELETE { ?cell rdf:rest () } INSERT { ?cell rdf:rest ([foaf:name "Budworth"]) } WHERE { ex:knots dc:creator ?cell }`)

	readable := func(p page) page {
		p.html, _, _ = strings.Cut(p.html, "<details>") // the exact statements follow
		if text := p.text(); strings.Contains(text, "http") || strings.Contains(text, "_:") {
			t.Errorf("the difference shows an identifier: %s", text)
		}
		return p
	}
	readable(rita.get("/inbox")).says("Inbox 1", "Proposed by ada", "As on the <b>cover</b> Knots Title Knots Title Bends Authors Budworth Contributors Grace",
		"Contributors › Email g@example.org", "Keywords sailing", "Language German", "Licence CC BY 4.0", "Publisher Faber Publisher Faber & Faber",
		"Shelf mark K 12", "Subject Ropework").lacks("or their order")
	readable(rita.get("/inbox", "locale", "de")).says("Vorgeschlagen von ada", "Titel Bends", "Fach und Thema Tauwerk", "Sprache Deutsch")

	// A change of links alone must not look like no change.
	s.as("grace", apitypes.RoleReader, s.own("books"))
	s.update(mel.Proposed, "grace", "books", "", `DELETE { ?cell rdf:rest () } INSERT { ?cell rdf:rest ?cell } WHERE { ex:knots dc:creator ?cell }`)
	s.update(mel.Proposed, "ada", "books", "", `INSERT DATA { <urn:uuid:1> schema:name "Splices". _:a ex:next _:b. _:b ex:next _:a }`)
	rita.get("/inbox").says("Inbox 3", "Authors Its parts, or their order", "Splices Title Splices", "Next Its parts")
}

func TestTheChangedWordsOfATextAreMarked(t *testing.T) {
	t.Parallel()
	s, long := open(t, nil), strings.Repeat("Über Knoten. ", 400)
	for _, c := range []struct{ from, to, marked string }{
		{"Reading a tied table", "Reading a tide table", "tied|tide"},
		{long + "It holds." + long, long + "It never holds." + long, "never "},
		{"Die Bäume im Wald", "Die Böume im Wald", "Bäume|Böume"},
		{"a é b", "a ɩ b", "é|ɩ"}, // whose last bytes are the same
		{"rope rope", "rope rope rope", " rope"},
		{"Knots", "Bends", ""},
	} {
		s.insert("books", fmt.Sprintf(`ex:knots dc:title %q`, c.from))
		s.update(mel.Applied, "", "books", "", retitling(c.from, c.to))
		latest := s.get("/history", "iri", knots)
		latest.html, _, _ = strings.Cut(latest.html, `<div class="entry-tools">`)
		if marked := strings.Join(latest.find(`<mark>([^<]*)`), "|"); marked != c.marked {
			t.Errorf("from %.30q to %.30q: %.100q is marked", c.from, c.to, marked)
		}
		s.update(mel.Applied, "", "books", "", `DELETE WHERE { ?s ?p ?o }`)
	}
}

func TestDecidingProposals(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	s.insert("books", `ex:knots dc:title "Knots"`)
	s.insert("other", `ex:nets dc:title "Nets"`)
	s.publish("books")
	ada, rita := s.as("ada", apitypes.RoleReader, s.own("books")), s.as("rita", apitypes.RoleReviewer, s.own("books"))
	stranger := s.as("otto", apitypes.RoleReviewer, s.own("other"))
	s.as("grace", apitypes.RoleReader, s.own("books"))
	s.update(mel.Proposed, "ada", "books", "A slip", retitling("Knots", "Bends"))
	s.update(mel.Proposed, "grace", "books", "", retitling("Knots", "Hitches"))
	ids := rita.get("/inbox").proposals()
	ada.get("/search").lacks("Inbox")
	stranger.get("/inbox").says("No proposal is waiting")
	stranger.call(404, "GET", "/inbox?id="+ids[0], "", nil).lacks("Bends")
	stranger.post(404, "/inbox", "action", "accept", "id", ids[0]).lacks("Bends")

	long := strings.Repeat("ü", 1500)
	if kept := rita.post(400, "/inbox", "action", "accept", "id", ids[0], "comment", long); !strings.Contains(kept.html, long) {
		t.Error("the comment is lost")
	}
	rita.post(200, "/inbox", "action", "accept", "id", ids[0], "comment", "Thanks").
		says("The proposal is accepted", "Inbox 1", "It no longer applies", "Changed by ada", "Title Bends").lacks(`value="accept"`)
	rita.post(409, "/inbox", "action", "accept", "id", ids[1], "comment", "Typed in vain").says("Nothing was changed", "Typed in vain")
	rita.post(409, "/inbox", "action", "reject", "id", ids[0]).says("decided already", "accepted")
	rita.post(200, "/inbox", "action", "reject", "id", ids[1], "comment", "Too late", "page", "7").says("The proposal is rejected", "No proposal is waiting")
	rita.get("/inbox", "decided", "true").says("rejected rita", "Too late", "accepted rita", "Thanks")

	// The reason is public, and the comment is not.
	s.visitor().get("/history", "iri", knots).says("Proposed by ada", "Accepted by rita", "A slip").lacks("Thanks", "Hitches", "/undo")
	s.visitor().get("/record", "id", knots).says("Last change", "Proposed by ada", "Accepted by rita")
}

func TestTheInboxOfManyAndLargeProposals(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	s.insert("books", `ex:knots dc:title "Knots"`)
	s.as("ada", apitypes.RoleReader)
	var large strings.Builder
	for i := range 50 {
		fmt.Fprintf(&large, `ex:knots dc:subject "Large %d". `, i)
	}
	for i := range 10 {
		s.update(mel.Proposed, "ada", "books", "", fmt.Sprintf(`INSERT DATA { ex:knots dc:subject "Small %d" }`, i))
	}
	s.update(mel.Proposed, "ada", "books", "", "INSERT DATA {"+large.String()+"}")
	s.get("/inbox").says("1–10 of 11").lacks("Large")
	id := s.get("/inbox", "page", "2").says("And 20 more statements", "removes 0 and adds 50", "Show the whole proposal").proposals()[0]
	if lines := s.get("/inbox", "id", id).lacks("more statements").find(`(<ins>)`); len(lines) != 50 {
		t.Errorf("the proposal's own page has %d lines", len(lines))
	}
	if left := s.post(200, "/inbox", "action", "reject", "id", id, "page", "2").proposals(); len(left) != 10 {
		t.Errorf("%d proposals show once the last page is gone", len(left))
	}
}

func TestUndoing(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	s.insert("books", `ex:knots dc:title "Knots". ex:nets dc:title "Nets"`)
	s.publish("books")
	ada, eve := s.as("ada", apitypes.RoleReader, s.own("books")), s.as("eve", apitypes.RoleEditor, s.own("books"))
	first := s.update(mel.Applied, "eve", "books", "", retitling("Knots", "Bends")).Seq
	second := s.update(mel.Applied, "eve", "books", "", retitling("Bends", "Hitches")).Seq
	entry := func(seq uint64, more ...string) []string {
		return append(more, "context", "books", "entry", strconv.FormatUint(seq, 10), "iri", knots)
	}
	eve.get("/undo", entry(1)...).says("several resources", "Title Nets", "Undo this first Hitches Title Knots Title Bends")
	eve.get("/undo", entry(first)...).says("later changes stand in the way", "Changed by eve", "Title Hitches").lacks(`id="undo"`)
	eve.post(409, "/undo", entry(first)...).says("later changes stand in the way")
	eve.call(400, "GET", "/undo?context=books&entry=last", "", nil).says("names no entry")

	ada.get("/undo", entry(second)...).says("Propose to undo")
	ada.post(200, "/undo", entry(second, "reason", "It was right")...).says("You have proposed to undo").lacks("undoes entry")
	s.get("/inbox").says("It was right", "Title Hitches Title Bends")

	history := eve.post(200, "/undo", entry(second, "reason", "My slip")...).says("The change is undone", fmt.Sprint("undoes entry ", second), "My slip")
	if offered := history.find(`href="/undo\?[^"]*entry=(\d+)`); fmt.Sprint(offered) != fmt.Sprint([]uint64{second + 1, first, 1}) {
		t.Errorf("the history offers to undo %v", offered)
	}
	eve.post(200, "/undo", entry(first)...)
	s.visitor().get("/record", "id", knots).says("Knots", "An earlier change was undone", "Changed by eve").lacks("Bends", "Hitches")
}

func TestTheHistoryCoversAllDescriptionsOfAWork(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	s.insert("books", `ex:knots dc:title "Knots". ex:nets dc:title "Nets"`)
	s.insert("shelf", `ex:copy dc:title "Knots, second copy"; owl:sameAs ex:knots`)
	s.as("eve", apitypes.RoleEditor)
	s.update(mel.Applied, "eve", "shelf", "", `INSERT DATA { ex:copy dc:subject "Rope" }`)
	s.get("/record", "id", knots).says("Changed by eve")
	s.get("/history", "iri", knots).says("Changed by eve", "Knots, second copy Keywords Rope").lacks("Nets")

	// A checkpoint is no change of the work, and has no author.
	for _, name := range []string{"books", "shelf"} {
		s.post(200, "/context", "action", "publish", "name", name, "audience", "all", "without-history", "on")
	}
	s.visitor().get("/record", "id", knots).lacks("Last change", "Changed by")
}

func TestNarrowGrantsOnTheCollectionsPage(t *testing.T) {
	t.Parallel()
	lms := peer(t, "lms")
	library := peer(t, "library", lms)
	lms.insert("books", `ex:knots dc:title "Knots"; ex:topic "Rope"`)
	lms.publish("books")
	act := func(status int, action string, params ...string) page {
		return lms.post(status, "/context", append(params, "action", action, "name", "books")...)
	}
	uuid, books := library.uuid().String(), lms.own("books").String()
	act(400, "grant").says("Choose the peer")
	act(400, "grant", "origin", uuid, "field", "colour").says("no field")
	act(200, "grant", "origin", uuid, "propose", "false", "field", "subject", "field", "license").says("Changes without review: Licence, Subjects and keywords Revoke")
	library.update(mel.Applied, "", books, "", `INSERT DATA { ex:knots schema:keywords "sailing"; dc:subject ex:rope; ex:topic "Cord" }`)
	library.update(mel.Denied, "", books, "", retitling("Knots", "Bends"))

	act(200, "grant", "uuid", uuid, "propose", "true").says("Proposes changes Revoke").lacks("Changes without review")
	library.as("ada", apitypes.RoleEditor)
	library.update(mel.Proposed, "ada", books, "", retitling("Knots", "Bends"))
	lms.post(200, "/inbox", "action", "accept", "id", lms.get("/inbox").says("Proposed by ada (library)").proposals()[0])
	// The library publishes nothing, so only the entry tells a visitor of it.
	lms.visitor().get("/record", "id", knots).says("Proposed by ada (library)", "Accepted by lms")

	act(200, "grant", "origin", uuid, "propose", "false")
	act(400, "protect", "percent", "half")
	act(200, "protect", "percent", "50").says("removing 50% needs review")
	library.update(mel.Proposed, "", books, "", `DELETE WHERE { ?s ?p ?o }`)
	act(200, "protect", "percent", "0")
	library.update(mel.Applied, "", books, "", `DELETE WHERE { ?s ?p ?o }`)
}

func TestScreenshotsOfReview(t *testing.T) {
	needScreenshots(t)
	lms, b := peer(t, "lms"), launch(t)
	library := peer(t, "library", lms)
	lms.insert("catalogue", `ex:knots dc:title "Knots"; dc:creator [foaf:name "Example Sailing Club"]. ex:nets dc:title "Nets". ex:rope skos:prefLabel "Ropework"`)
	lms.insert("theses", `ex:tides dc:title "Tides"`)
	lms.publish("catalogue")
	lms.post(200, "/context", "action", "grant", "name", "catalogue", "origin", library.uuid().String(), "propose", "true")
	lms.as("grace", apitypes.RoleReader)
	library.as("ada", apitypes.RoleEditor)
	catalogue := lms.own("catalogue").String()
	library.update(mel.Proposed, "ada", catalogue, "The cover has the longer title.", retitling("Knots", "Knots and bends"))
	lms.update(mel.Proposed, "grace", "catalogue", "", retitling("Knots", "Hitches"))
	lms.update(mel.Proposed, "grace", "theses", "", `INSERT DATA { ex:tides dc:subject ex:rope; dc:creator [foaf:name "Example University"]; dc:language "de" }`)
	lms.post(200, "/inbox", "action", "accept", "id", lms.get("/inbox").proposals()[0], "comment", "Thank you.")
	lms.post(200, "/context", "action", "grant", "name", "catalogue", "origin", library.uuid().String(), "propose", "true", "field", "subject", "field", "name")
	b.signIn(lms)
	b.shoot(lms, "review", "inbox", "/inbox", "decided", "/inbox?decided=true", "history", "/history?iri="+knots, "record", "/record?id="+knots,
		"undo", "/undo?context=catalogue&entry=4", "obstacles", "/undo?context=catalogue&entry=1", "context", "/context?name=catalogue", "german", "/inbox?locale=de")
	b.visit(lms.as("root", apitypes.RoleAdmin).call(200, "POST", "/api/v1/sessions", "", nil).find(`"url":"([^"]*)"`)[0])
	b.click("#menu summary")
	b.picture("review-menu")
}

func TestTheJournalNamesWhoEmptiedALargeCollection(t *testing.T) {
	s := open(t, nil)
	var turtle strings.Builder
	for n := range 2500 {
		fmt.Fprintf(&turtle, `ex:r%d dc:title "Knots". `, n)
	}
	s.insert("books", turtle.String())
	s.as("eve", apitypes.RoleEditor, s.own("books"))
	s.update(mel.Applied, "eve", "books", "", "DELETE WHERE {?s ?p ?o}")
	s.get("/context", "name", "books").says("too many to show here", "Changed by eve")
}
