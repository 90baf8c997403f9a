package console_test

import (
	"encoding/xml"
	"net/url"
	"strings"
	"testing"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/discussion"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

// signedIn adds a user, and returns the site as their browser calls it.
func (s site) signedIn(name string, role apitypes.Role, contexts ...store.Context) site {
	nettest.Must(s.Accounts().Add(name, role, contexts))
	session := nettest.Must(s.Accounts().StartSession(nettest.Must(s.Accounts().ByName(name))))
	return s.visitor().sending("Cookie", "melnode-"+s.uuid().String()+"="+session.Secret)
}

func (s site) knotsRecord() page {
	s.tb.Helper()
	return s.get("/record", "id", knots)
}

// annotate sends a form of the knots' record.
func (s site) annotate(status int, path string, params ...string) page {
	s.tb.Helper()
	return s.post(status, "/annotate"+path, append(params, "iri", knots, "on", "record")...)
}

// noteWith returns the fields that name the note with a text, from the first link that acts on it.
func (p page) noteWith(text string) []string {
	p.tb.Helper()
	for _, article := range strings.Split(p.html, "<article")[1:] {
		if article, _, _ = strings.Cut(article, "</article>"); strings.Contains(article, ">"+text+"<") {
			values := nettest.Must(url.ParseQuery(page{html: article}.find(`href="/annotate\?([^"]*)"`)[0]))
			return []string{"note", values.Get("note"), "in", values.Get("in")}
		}
	}
	p.tb.Fatalf("no note says %q: %s", text, p.text())
	return nil
}

func openLibrary(s site) (ada, ben, rita site) {
	s.insert("books", `ex:knots dcterms:title "Knots"`)
	s.publish("books")
	books := s.own("books")
	return s.signedIn("ada", apitypes.RoleReader, books), s.signedIn("ben", apitypes.RoleReader, books), s.signedIn("rita", apitypes.RoleReviewer, books)
}

func TestReadersCommentReplyTagAndRate(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	ada, ben, _ := openLibrary(s)
	ada.knotsRecord().says("Everyone can read this, under the name ada")
	first := ada.annotate(200, "", "text", "Well drawn").says("Your comment is saved").noteWith("Well drawn")
	ben.follow(ben.knotsRecord(), "Reply").says("Well drawn", "Your reply")
	ben.annotate(200, "/reply", append(first, "text", "Not <b>the</b> bowline")...)
	ben.annotate(403, "/edit", append(first, "text", "Badly drawn")...)
	ben.annotate(403, "/delete", first...)
	ada.annotate(400, "/edit", append(first, "text", strings.Repeat("long ", 1001))...).says("up to 5,000 characters", "long long")
	ada.annotate(200, "/edit", append(first, "text", "Very well drawn")...)
	ada.annotate(200, "/tag", "text", "Seamanship, rope ,seamanship")
	ada.annotate(200, "/tag", "text", "ROPE")
	ben.annotate(200, "/tag", "text", "rope")
	ada.annotate(200, "/rate", "rating", "1")
	ada.annotate(200, "/rate", "rating", "5").says("Your rating: 5 of 5 stars").lacks(">1 of 5 stars")
	ben.annotate(200, "/rate", "rating", "4")
	ben.annotate(400, "/rate", "rating", "6")
	for _, p := range []page{s.visitor().knotsRecord(), s.visitor().get("/resource", "iri", knots)} {
		p.says("4.5 of 5 2 ratings", "rope 2 Seamanship", "ada (", "edited Very well drawn", "Not <b>the</b> bowline").lacks("Well drawn", "not confirmed", `method="post"`)
	}
	s.follow(s.follow(s.visitor().get("/search", "q", "seamanship").says("1 resource has this tag"), "Tagged “seamanship”"), "Knots").says("Licence")
	s.visitor().get("/search").lists("Knots")

	ben.annotate(200, "/rate", "rating", "0").says("5.0 of 5 1 rating")
	ada.annotate(200, "/delete", first...).says("in reply to a comment that is not shown", "bowline").lacks("well drawn")
	s.post(200, "/context", "action", "unpublish", "name", discussion.PublicName)
	ada.annotate(200, "", "text", "Among us").says("Only people who have signed in here")
	ben.knotsRecord().says("Among us")
	s.visitor().knotsRecord().lacks("Among us")
}

func TestTheDiscussionOfAPrivateResourceIsAsPrivate(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	ada, _, _ := openLibrary(s)
	const plan = "http://example.org/plan"
	s.insert("drafts", `ex:plan dcterms:title "Plan"`)
	cleo, dora := s.signedIn("cleo", apitypes.RoleReader, s.own("drafts")), s.signedIn("dora", apitypes.RoleReader, s.own("drafts"))
	cleo.post(200, "/annotate", "iri", plan, "text", "Too dear").says("Only people who have signed in here")
	dora.get("/resource", "iri", plan).says("Too dear")
	ada.post(404, "/annotate", "iri", plan, "text", "What is this?")
	for _, outsider := range []site{ada, s.visitor()} {
		outsider.get("/resource", "iri", plan).lacks("Too dear")
		outsider.get("/annotations/").lacks("Too dear")
		outsider.get("/contexts").lacks("drafts")
	}
}

func (s site) postAnnotation(status int, method, path, members string) page {
	s.tb.Helper()
	body := `{"@context": "http://www.w3.org/ns/anno.jsonld", "type": "Annotation", "target": "` + knots + `", ` + members + `}`
	return s.call(status, method, strings.TrimPrefix(path, s.url), "application/ld+json", strings.NewReader(body))
}

func TestNobodyPassesForAnother(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	_, _, rita := openLibrary(s)
	const container = "/annotations/books/"
	ada := discussion.IRIOf(nettest.Must(s.AsUser("ada")).Discussion().Author()).Value()
	eve, ed := s.as("eve", apitypes.RoleReader, s.own("books")), s.as("ed", apitypes.RoleEditor, s.own("books"))

	posted := eve.postAnnotation(201, "POST", container, `"body": {"value": "Mine", "creator": {"name": "ada"}}, "creator": {"id": "`+ada+`", "name": "ada"}`)
	at := posted.says(`"name":"eve"`, "#person:").lacks(ada, `"ada"`).header.Get("Location")
	for _, members := range []string{
		`"dcterms:creator": {"id": "` + ada + `"}`, `"dcterms:creator": "ada"`, `"body": {"id": "` + knots + `", "dcterms:title": "Nets"}`,
		`"owl:sameAs": {"id": "` + knots + `"}`, `"body": {"type": "schema:Book"}`,
	} {
		eve.postAnnotation(403, "POST", container, members)
	}
	s.postAnnotation(403, "POST", container, `"creator": "`+ada+`"`)
	ed.postAnnotation(403, "PUT", at, `"bodyValue": "Not mine"`)
	eve.postAnnotation(200, "PUT", at, `"bodyValue": "Still mine"`)
	s.visitor().knotsRecord().says("eve (", "Still mine").lacks("not confirmed")

	const oa = "PREFIX oa: <http://www.w3.org/ns/oa#> PREFIX ex: <http://example.org/> "
	modify := func(user string, want mel.Status, text string) {
		if r := nettest.Must(nettest.Must(s.AsUser(user)).Modify(t.Context(), node.Modification{Context: "books", Text: oa + text})); r.Status != want {
			t.Fatalf("%s: %+v", text, r)
		}
	}
	modify("eve", mel.Proposed, `INSERT DATA { ex:forged a oa:Annotation; oa:hasTarget ex:knots; oa:bodyValue "Forged"; <http://purl.org/dc/terms/creator> <`+ada+`> }`)
	inbox := nettest.Must(s.AsUser("rita")).Inbox()
	nettest.Must(inbox.Accept(t.Context(), rita.get("/inbox").proposals()[0], ""))
	modify("ed", mel.Applied, `DELETE { ?a oa:bodyValue "Still mine" } INSERT { ?a oa:bodyValue "Twisted" } WHERE { ?a oa:bodyValue "Still mine" }`)
	s.visitor().knotsRecord().says("Forged", "name not confirmed Details Twisted").lacks(`class="name">ada`, `class="name">eve`)
	s.visitor().get(container).says("Forged", "Twisted").lacks("creator")

	// Nor can a reader add a record to the catalogue.
	eve.postAnnotation(201, "POST", container, `"body": {"name": "Fake book", "dcterms:issued": "2020", "dcterms:rights": "free"}`)
	s.get("/search").lists("Knots")
}

func TestHidingHereAndAcrossPeers(t *testing.T) {
	t.Parallel()
	lms := peer(t, "lms")
	broker := peer(t, "broker", lms)
	ada, ben, rita := openLibrary(lms)
	rude := ada.annotate(200, "", "text", "Rubbish").noteWith("Rubbish")
	broker.replicate(lms.own("books"))
	broker.replicate(lms.own(discussion.PublicName))
	broker.visitor().knotsRecord().says("ada (lms)", "Rubbish").lacks("not confirmed")
	broker.signedIn("ada", apitypes.RoleReader, lms.own("books")).annotate(200, "", "text", "From afar").says("ada (broker)", "Rubbish")

	isNowhere := func(s site) {
		t.Helper()
		about := form("iri", rude[1])
		for _, path := range []string{"/record?" + form("id", knots), "/resource?" + about, "/history?" + about, "/context?" + form("name", rude[3]), "/annotations/"} {
			s.visitor().get(path).lacks("Rubbish")
		}
	}
	broker.annotate(200, "/hide", rude...).says("Hidden by a reviewer", "Rubbish")
	isNowhere(broker)
	lms.visitor().knotsRecord().says("Rubbish")
	broker.annotate(200, "/restore", rude...)
	broker.visitor().knotsRecord().says("Rubbish")

	ben.annotate(200, "/tag", "text", "junk")
	rita.annotate(200, "/hide", rita.knotsRecord().noteWith("junk")...)
	lms.visitor().get("/tagged", "tag", "junk").says("0 resources")
	ben.annotate(403, "/hide", rude...)
	rita.annotate(200, "/hide", rude...)
	isNowhere(lms)
	hiding := ben.get("/context", "name", rude[3]).find(`Entry (\d+)`)[0]
	ben.call(404, "GET", "/undo?"+form("context", rude[3], "entry", hiding), "", nil).says("has hidden").lacks("Rubbish")
	ben.knotsRecord().lacks("Rubbish")
	ada.knotsRecord().says("Hidden by a reviewer")
	ada.annotate(403, "/restore", rude...)
	broker.sync()
	broker.visitor().knotsRecord().lacks("Rubbish")
	rita.annotate(200, "/restore", rude...)
	broker.sync()
	broker.visitor().knotsRecord().says("ada (lms)", "Rubbish").lacks("not confirmed")
}

func TestAnAuthorIsConfirmedThroughAGrantAndAfterPruning(t *testing.T) {
	t.Parallel()
	lms := peer(t, "lms")
	home := peer(t, "home", lms)
	ada, _, _ := openLibrary(lms)
	books := lms.own("books")
	lms.post(200, "/context", "action", "grant", "name", "books", "origin", home.uuid().String())
	home.replicate(books)
	home.as("hal", apitypes.RoleEditor, books).postAnnotation(201, "POST", "/annotations/"+books.String()+"/", `"bodyValue": "From afar"`)
	ada.annotate(200, "", "text", "From here", "context", "books")
	lms.visitor().knotsRecord().says("hal (home)", "ada (lms)").lacks("not confirmed")
	nettest.Must(lms.Journals().Publish("books", replication.Publication{WithoutHistory: true}))
	lms.visitor().knotsRecord().says("name not confirmed Details From afar", "From here").lacks(`class="name">hal`)
	ada.annotate(200, "/edit", append(ada.knotsRecord().noteWith("From here"), "text", "Still from here")...).says("Still from here")
}

func TestActivityAndItsFeed(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	ada, ben, rita := openLibrary(s)
	retitle := func(user, from, to string) {
		s.update(mel.Applied, user, "books", "", `DELETE DATA { ex:knots dcterms:title "`+from+`" }; INSERT DATA { ex:knots dcterms:title "`+to+`" }`)
	}
	retitle("rita", "Knots", "Early")
	retitle("", "Early", "Sailing")
	ben.post(200, "/activity/follow", "iri", knots, "on", "record").says("Stop following")
	ben.get("/activity").says("Nothing new", "You follow Sailing")
	rita.get("/activity").says("Title Early Title Sailing").lacks("Knots")

	question := ada.annotate(200, "", "text", "Which rope?").noteWith("Which rope?")
	ben.annotate(200, "/reply", append(question, "text", "Hemp & <sisal>")...)
	retitle("rita", "Sailing", "Ropework")
	s.insert("plans", `ex:knots dcterms:description "Secret"`)
	s.annotate(200, "", "text", "Secret too", "context", "plans")
	ben.get("/activity").says("Changed rita (", "New comment", "Which rope?").lacks("Secret", "Early", "Hemp")
	ada.follow(ada.get("/activity").says("Reply to you", "Hemp").lacks("Secret", "Which rope?"), "Ropework").says("Licence")

	address := func() string {
		return strings.TrimPrefix(ada.post(200, "/activity/feed").find(`id="feed-address">([^<]*)`)[0], s.url)
	}
	old, present := address(), address()
	s.visitor().call(404, "GET", old, "", nil)
	var feed struct {
		Entries []struct {
			Title   string `xml:"title"`
			Author  string `xml:"author>name"`
			Summary string `xml:"summary"`
		} `xml:"entry"`
	}
	if err := xml.Unmarshal([]byte(s.visitor().get(present).lacks("Secret").html), &feed); err != nil {
		t.Fatal(err)
	}
	if e := feed.Entries; len(e) != 2 || e[0].Summary != "− Title: Sailing\n+ Title: Ropework" || !strings.HasPrefix(e[0].Author, "rita (") ||
		e[1].Title != "Reply to you: Ropework" || e[1].Summary != "Hemp & <sisal>" {
		t.Errorf("the feed has %+v", e)
	}
	ada.post(200, "/activity/feed/revoke")
	s.visitor().call(404, "GET", present, "", nil)
	last := address()
	if err := s.RemoveUser("ada"); err != nil {
		t.Fatal(err)
	}
	s.visitor().call(404, "GET", last, "", nil)
	ben.post(200, "/activity/unfollow", "iri", knots, "on", "activity").lacks("You follow<")
}

func TestAReaderHasAQuota(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	ada, ben, _ := openLibrary(s)
	reader := nettest.Must(s.AsUser("ada")).Discussion()
	for range discussion.WritesPerHour - 1 {
		if err := reader.Records().CountWrite(reader.Author().ID); err != nil {
			t.Fatal(err)
		}
	}
	ada.annotate(200, "", "text", "The last")
	ada.annotate(422, "", "text", "One too many").says("in an hour", "One too many")
	ben.annotate(200, "", "text", "Mine").lacks("One too many")
}

const hypothesisExport = `{"annotations": [
	{"id": "A", "uri": "` + knots + `", "user": "acct:grace@hypothes.is", "created": "2024-03-01T10:00:00Z", "text": "The loop is on the wrong side.", "tags": ["bowline"],
		"permissions": {"read": ["group:__world__"]}, "target": [{"selector": [{"type": "TextQuoteSelector", "exact": "Make a small loop"}]}]},
	{"id": "B", "uri": "` + knots + `", "user": "acct:konrad@hypothes.is", "created": "2024-03-02T10:00:00Z", "text": "Not for left hands.", "references": ["A"],
		"permissions": {"read": ["group:__world__"]}, "target": []}]}`

func TestImportedAnnotationsShowAsAThread(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	openLibrary(s)
	s.call(200, "POST", "/api/v1/import?context=imported", "application/json", strings.NewReader(hypothesisExport))
	p := s.knotsRecord().says("grace (", "name not confirmed 1 March 2024 Make a small loop The loop is on the wrong side. bowline", "konrad (")
	if replies := p.find(`(?s)<ol><li>(.*?)</ol>`); len(replies) != 1 || !strings.Contains(replies[0], "Not for left hands.") {
		t.Errorf("the replies are %q", replies)
	}
	s.get("/resource", "iri", knots).lacks("Linked from")
	s.get("/annotations/imported/").says(`"exact":"Make a small loop"`, `"total":2`)
	s.get("/search").lists("Knots")
}

func TestScreenshotsOfTheDiscussion(t *testing.T) {
	needScreenshots(t)
	s, b := peer(t, "library"), launch(t)
	ada, ben, _ := openLibrary(s)
	s.call(200, "POST", "/api/v1/import?context=books", "application/json", strings.NewReader(hypothesisExport))
	b.visit(s.as("Marie", apitypes.RoleAdmin).call(200, "POST", "/api/v1/sessions", "", nil).find(`"url":"([^"]*)"`)[0])
	b.visit(s.url + "/record?" + form("id", knots))
	b.click("#follow")
	b.sees("#discussion", "Stop following")
	b.enter("#comment textarea", "I use the second chapter with first-year students.\t\r")
	b.sees("#notes", "first-year")
	b.enter("#new-tags", "seamanship, rope\r")
	b.sees("#notes", "seamanship")
	b.click(`#rate [value="4"]`)
	b.sees("#notes", "4.0")
	ada.annotate(200, "/reply", append(ada.knotsRecord().noteWith("I use the second chapter with first-year students."), "text", "How long does that take?")...)
	ben.annotate(200, "/rate", "rating", "5")
	s.update(mel.Applied, "rita", "books", "As on the cover", `DELETE DATA { ex:knots dcterms:title "Knots" }; INSERT DATA { ex:knots dcterms:title "Knots for sailors" }`)
	b.shoot(s, "discussion", "record", "/record?"+form("id", knots), "activity", "/activity", "german", "/resource?locale=de&"+form("iri", knots),
		"reply", "/annotate?"+form(append(ada.knotsRecord().noteWith("How long does that take?"), "iri", knots, "do", "reply")...))
}
