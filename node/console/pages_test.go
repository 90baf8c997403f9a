package console_test

import (
	"bufio"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/qel/language"
)

const knots = "http://example.org/knots"

func TestVisitorsAndTokensSeeOnlyTheirOwn(t *testing.T) {
	t.Parallel()
	lms := peer(t, "lms")
	other := peer(t, "secretpeer", lms)
	lms.insert("open", `ex:knots dc:title "Knots"; dcterms:requires ex:rope`)
	lms.publish("open")
	lms.insert("secretplans", `ex:knots dcterms:title "Knots secretly"; a ex:secretclass. ex:rope rdfs:label "secret rope". ex:secretlink ex:to ex:knots`)
	lms.post(200, "/annotate", "iri", knots, "text", "a secret note", "context", "secretplans").says("a secret note", "secret rope", "secretlink", "secretplans")
	lms.post(200, "/context", "action", "publish", "name", "secretplans", "to", other.uuid().String()).says("1 peer")
	other.replicate(lms.own("open"))
	tool := lms
	tool.token = nettest.Must(lms.CreateToken(node.Token{Name: "tool", Context: lms.own("open")}))

	for _, s := range []site{lms.visitor(), tool} {
		about := form("iri", knots)
		for _, path := range []string{"/", "/network", "/search", "/search?words=knots", "/record?" + form("id", knots), "/sitemap.xml", "/resource?" + about, "/history?" + about, "/query", "/query?query=" + "DESCRIBE+<" + knots + ">", "/contexts", "/context?name=open"} {
			s.get(path).lacks("secret", other.uuid().String(), `method="post"`)
		}
		s.get("/resource?" + about).says("Knots")
		s.get("/resource", "iri", knots, "context", lms.own("secretplans").String()).says("has no statement")
		hidden, missing := s.call(404, "GET", "/context?name=secretplans", "", nil), s.call(404, "GET", "/context?name=none", "", nil)
		if strings.ReplaceAll(hidden.html, "secretplans", "none") != missing.html {
			t.Error("a hidden context can be told from one that is not there")
		}
		for _, path := range []string{"/edit?" + about, "/search?words=knots&scope=network", "/record?scope=network&" + form("id", knots), "/resource?scope=network&" + about} {
			s.call(403, "GET", path, "", nil).lacks("secret")
		}
		for _, path := range []string{"/edit", "/annotate", "/context", "/record"} {
			s.post(403, path, "action", "publish", "audience", "all", "name", "secretplans")
		}
	}
}

func TestAClosedNetworkShowsVisitorsNothing(t *testing.T) {
	t.Parallel()
	s := open(t, &node.Network{NodeName: "vault", Secret: "sixteen characters", Listen: []string{nettest.Loopback}})
	p := s.visitor().call(403, "GET", "/", "", nil).says("closed network", "Sign in").lacks("vault", s.uuid().String())
	if policy := p.header.Get("Content-Security-Policy"); !strings.Contains(policy, "script-src 'self';") || strings.Contains(policy, "unsafe") {
		t.Errorf("the policy is %q", policy)
	}
	s.visitor().get("/assets/console.css")
	s.visitor().get("/robots.txt").says("Disallow: /").lacks("Allow", "Sitemap")
	s.visitor().call(403, "GET", "/sitemap.xml", "", nil)
}

func TestAResourceIsGroupedByOrigin(t *testing.T) {
	t.Parallel()
	lms := peer(t, "lms")
	broker := peer(t, "broker", lms)
	lms.insert("books", `ex:knots dcterms:title "Knots"; ex:price 12; ex:pages 90; sdo:author ([ sdo:givenName "First" ] [ sdo:givenName "Second" ]); dcterms:requires ex:rope.
		ex:rope sdo:name "Rope". ex:price a owl:FunctionalProperty`)
	lms.publish("books")
	broker.insert("shop", `ex:knots dc:title "Knoten"@de; ex:price 14; ex:pages 90`)
	lms.post(200, "/annotate", "iri", knots, "text", "Well drawn", "context", "books")
	broker.get("/resource", "iri", knots).lacks("origins d", "Second")
	broker.get("/resource", "iri", knots, "scope", "network").says("lms / books", "Second", "Well drawn", "origins differ", "Request a change")
	broker.replicate(lms.own("books"))
	broker.get("/resource", "iri", knots).says(
		"broker / shop Edit Title dc:title origins differ Knoten de Pages 90 integer Price origins disagree 14",
		"lms / books Request a change Title dcterms:title origins differ Knots Author sdo:author Given name First Given name Second",
		"Requires dcterms:requires Rope", "Well drawn")
	broker.get("/resource", "iri", "http://example.org/rope").says("Linked from Knots Requires")
}

func TestBigAndCyclicThingsAreBounded(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	var turtle strings.Builder
	for i := range 2100 {
		fmt.Fprintf(&turtle, "ex:knots ex:tag \"tag%d\". _:b%d ex:next _:b%d. ", i, i%30, i/30%30)
	}
	s.insert("big", turtle.String()+`ex:knots ex:part _:b0; ex:list _:l. _:l rdf:first _:l; rdf:rest _:l.`)
	p := s.get("/resource", "iri", knots).says("All 2,100 values")
	if len(p.html) > 1<<20 {
		t.Errorf("the page has %d bytes", len(p.html))
	}
	tags := map[string]bool{}
	for next := p.find(`href="([^"]*)">All 2,100`); len(next) > 0; next = p.find(`rel="next" href="([^"]*)"`) {
		p = s.get(next[0])
		for _, tag := range p.find(`>(tag\d+)<`) {
			tags[tag] = true
		}
	}
	if len(tags) != 2100 {
		t.Errorf("the pages have %d values", len(tags))
	}
	s.get(s.get("/context?name=big&page=99999999999").says("too many to show").find(`href="([^"]*)" download="change`)[0]).says("tag2099")
	s.get("/query", "query", "SELECT * { ?s ?p ?o }").says("The first 500 rows")
	s.get("/search?words=tag&page=77")
	s.call(400, "GET", "/resource?iri=no+iri", "", nil).says("names no resource")
	s.call(404, "GET", "/nowhere", "", nil)
}

// filled returns the edit form of a resource as a browser would send it, with some texts replaced.
func (s site) filled(context string, replacements ...string) []string {
	p, params := s.get("/edit", "iri", knots, "context", context), []string{"iri", knots, "context", context}
	predicates, olds := p.find(`name="predicate" value="([^"]*)"`), p.find(`name="old" value="([^"]*)"`)
	for i, text := range p.find(`name="text"[^>]*>\n([^<]*)<`) {
		text = strings.NewReplacer(replacements...).Replace(strings.ReplaceAll(text, "\n", "\r\n"))
		params = append(params, "predicate", predicates[i], "old", olds[i], "text", text)
	}
	return params
}

func TestAnEditKeepsTermsAndLosesNoChange(t *testing.T) {
	t.Parallel()
	s := open(t, nil)
	s.insert("books", `ex:knots dc:title "Knoten"@de; ex:n 007; ex:lines "\na\nb\u0000"; ex:gone "gone"; ex:see ex:rope`)
	s.post(200, "/edit", s.filled("books")...).says("Nothing was changed")
	stale := s.filled("books", "Knoten", "My title", "007", "1")
	s.post(200, "/edit", s.filled("books", "Knoten", `") "Stek"`, "gone", "", "http://example.org/rope", "dc:rope")...).says("Saved")
	s.post(409, "/edit", stale...).says("nothing was saved", "My title")
	s.post(400, "/edit", "iri", knots, "context", "books", "property", "no iri", "value", "kept").says("kept")
	s.post(400, "/edit", "iri", knots, "context", "books", "property", "dc:date", "value", "soon", "kind", "date").says("soon")
	s.post(200, "/edit", "iri", knots, "context", "books", "property", "dc:date", "value", "2026-02-03", "kind", "date")
	export := s.get("/api/v1/export").html
	for _, want := range []string{`"\") \"Stek\""@de`, `"007"^^`, `"\na\nb\u0000"`, "<http://purl.org/dc/elements/1.1/rope>", `"2026-02-03"^^`} {
		if !strings.Contains(export, want) || strings.Count(export, "\n") != 5 {
			t.Errorf("no %s among five statements:\n%s", want, export)
		}
	}
}

func TestSharingRequestsAndTheOutbox(t *testing.T) {
	t.Parallel()
	lms := peer(t, "lms")
	broker := peer(t, "broker", lms)
	books := lms.own("books").String()
	lms.insert("books", `ex:knots dc:title "Knots"`)
	act := func(status int, action string, params ...string) page {
		return lms.post(status, "/context", append(params, "action", action, "name", "books")...)
	}
	act(400, "publish", "audience", "some").says("at least one peer")
	lms.visitor().get("/contexts").lacks("books")
	act(200, "publish", "audience", "all").says("Audience Everyone")
	act(400, "grant", "origin", "broker").says("whole UUID")
	act(200, "version", "version", "v1").says("Version “v1” named")
	act(200, "unversion", "version", "v1").says("Version “v1” dropped")
	broker.replicate(lms.own("books"))
	broker.post(403, "/context", "action", "unpublish", "name", books)
	broker.post(403, "/edit", broker.filled(books, "Knots", "Bends")...).says("has refused", "Bends")
	act(200, "grant", "origin", broker.uuid().String()).says("Revoke")
	act(200, "revoke", "origin", broker.uuid().String()).lacks("Revoke")
	nettest.Eventually(t, "the replica has the revocation", func() bool { return strings.Contains(broker.get("/").html, "All current") })

	lms.stop()
	nettest.Eventually(t, "the map shows the loss", func() bool { return strings.Contains(broker.get("/").html, `class="arrow offline"`) })
	broker.post(200, "/edit", broker.filled(books, "Knots", "Hitches")...).says("waits in the outbox")
	broker.get("/contexts").says("queued", "Hitches", "denied", "Bends")
	broker.post(200, "/context", "action", "unreplicate", "name", books).says("No collection yet")
}

func TestEveryLanguageHasAnExampleThatFindsSomething(t *testing.T) {
	t.Parallel()
	for _, title := range []string{"dc:title", "dcterms:title", "schema:name", "sdo:name"} {
		s := open(t, nil)
		s.insert("books", "ex:knots a ex:Book; "+title+` "Knots & %bends"`)
		p := s.get("/query")
		for _, name := range language.Names() {
			if !slices.Contains(p.find(`lang=(\w+)`), string(name)) {
				t.Errorf("no example in %s", name)
			}
		}
		for _, address := range p.find(`<li><a href="(/query[^"]*)"`) {
			p := s.get(address).lacks("Not complete")
			for _, file := range p.find(`href="([^"]*)" download`) {
				s.get(file)
			}
			_, p.html, _ = strings.Cut(p.html, `class="answer"`)
			if !strings.Contains(p.html, "Knots") && !strings.Contains(p.html, "Book") {
				t.Errorf("%s: %s", address, p.text())
			}
		}
		s.get("/query", "query", "ASK { ?s a ?o }").says("Yes")
	}
}

func TestRowsComeBeforeTheLastPeerAndGapsAreNamed(t *testing.T) {
	t.Parallel()
	lms := peer(t, "lms")
	slow := peer(t, "slow", lms)
	lms.insert("books", `ex:knots dc:title "Knots"; ex:n 1`)
	var numbers strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&numbers, "ex:a ex:n %d.5 . ", i)
	}
	slow.insert("numbers", numbers.String())
	slow.publish("numbers")
	// The slow peer has 10^12 combinations to try, so it is at work until its budget ends.
	text := `SELECT ?s { ?s <http://example.org/n> ?a, ?b, ?c, ?d FILTER(?a + ?b + ?c + ?d = 4 && STRLEN(STR(?a * ?b * ?c * ?d)) = 1) }`
	r := nettest.Must(http.NewRequestWithContext(t.Context(), "GET", lms.url+"/query?"+form("query", text, "scope", "peers"), nil))
	r.Header.Set("Authorization", "Bearer "+lms.token)
	response, err := client.Do(r)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	body, p := bufio.NewScanner(response.Body), page{tb: t}
	for !strings.Contains(p.html, "<td>") && body.Scan() {
		p.html += body.Text()
	}
	p.says("Waiting for slow… s example.org/ knots")
	slow.stop()
	p.html = ""
	for body.Scan() {
		p.html += body.Text()
	}
	p.says("knots", "1 row", "This answer is not complete", "Peer slow:", "Download what there is").lacks(slow.uuid().String() + " (")
}

func TestThePagesUseEverydayWords(t *testing.T) {
	t.Parallel()
	lms := peer(t, "lms")
	broker := peer(t, "broker", lms)
	lms.insert("books", `ex:knots dc:title "Knots"; dcterms:requires ex:rope`)
	lms.publish("books")
	broker.replicate(lms.own("books"))
	about, books := form("iri", knots), lms.own("books").String()
	var pages []page
	for _, s := range []site{lms, broker} {
		for _, path := range []string{"/", "/search", "/search?q=knots", "/record?" + form("id", knots), "/search?words=" + knots, "/resource?" + about, "/history?" + about, "/query", "/contexts", "/context?name=" + books} {
			pages = append(pages, s.get(path))
		}
		pages = append(pages,
			s.get("/edit", "iri", knots, "context", books),
			s.call(404, "GET", "/context?name=none", "", nil),
			s.call(400, "GET", "/resource?iri=no+address", "", nil))
	}
	pages = append(pages, broker.post(403, "/context", "action", "unpublish", "name", books))
	technical := regexp.MustCompile(`(?i).{0,40}\b(contexts?|primary|IRIs?)\b.{0,40}`)
	for _, p := range pages {
		if found := technical.FindString(p.text()); found != "" {
			t.Errorf("a page says %q", found)
		}
	}
	// What a user typed is quoted as it was.
	lms.post(400, "/context", "action", "my context", "name", "books").says(`"my context"`)
}
