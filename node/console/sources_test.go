package console_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/nettest"
)

// shelf is a web site on loopback, with a file of records whose title for the knots can be changed.
type shelf struct {
	url   string
	title atomic.Pointer[string]
}

func newShelf(t *testing.T) *shelf {
	s := new(shelf)
	s.title.Store(new("Knotts"))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/books.ttl":
			w.Header().Set("Content-Type", "text/turtle")
			_, _ = fmt.Fprintf(w, `@prefix dcterms: <http://purl.org/dc/terms/> . @prefix schema: <https://schema.org/> .
				<urn:x:knots> a schema:Course; dcterms:title %q; dcterms:creator "Ada"; schema:url <%s/knots> .
				<urn:x:sails> a schema:Course; dcterms:title "Sails <b>"; schema:url <%[2]s/sails> .
				<urn:x:untitled> a schema:Course; dcterms:description "An untold story" .`, *s.title.Load(), s.url)
		case "/knots":
		default:
			http.NotFound(w, r)
		}
	}))
	t.Cleanup(server.Close)
	s.url = server.URL
	return s
}

func (s site) awaitReport(name, text string) {
	s.tb.Helper()
	nettest.Eventually(s.tb, "the report says "+text, func() bool {
		return strings.Contains(s.get("/sources").html, "/source?name=") && strings.Contains(s.get("/source", "name", name).text(), text)
	})
}

// harvestWithConflict adds the shelf as the source of books, and has it contradict a correction.
func (s site) harvestWithConflict(from *shelf) {
	s.post(http.StatusOK, "/sources", "action", "add-source", "address", from.url+"/books.ttl", "name", "books", "every", "24h0m0s").says(from.url + "/books.ttl")
	s.awaitReport("books", "The last run")
	nettest.Must(s.Modify(s.tb.Context(), node.Modification{Context: "books", Text: `update dcterms:title(<urn:x:knots>, "Knotts") to dcterms:title(<urn:x:knots>, "Knots")`}))
	from.title.Store(new("Nots"))
	s.post(http.StatusOK, "/sources", "action", "fetch", "address", from.url+"/books.ttl", "name", "books")
	s.awaitReport("books", "Here: Knots In the source: Nots")
}

func TestTheAdminAddsRunsSchedulesAndRemovesASource(t *testing.T) {
	s, from := peer(t, "lms"), newShelf(t)
	s.get("/sources").says("No source yet")
	s.post(http.StatusBadRequest, "/sources", "action", "add-source", "address", "shelf", "token", "hush").says("Please give the whole address").lacks("hush")
	s.harvestWithConflict(from)
	s.get("/source", "name", "books").says("Records 3 Failing 1", "urn:x:untitled The title is missing.", "Creators 33 % 1", "Not checked")
	s.get("/source", "name", "books", "warnings", "true").says("Sails <b>")
	s.get("/source", "name", "books", "locale", "de").says("Bericht zu books", "Der Titel fehlt.")
	s.get("/source/download", "name", "books").says("The title is missing.").lacks("href", "<form")
	known := []string{"address", from.url + "/books.ttl", "name", "books"}
	s.post(http.StatusOK, "/sources", append(known, "action", "schedule", "every", "")...).lacks("Next:")
	s.post(http.StatusOK, "/sources", append(known, "action", "schedule", "every", "168h0m0s")...)
	if every := nettest.Must(s.Harvester().Status())[0].Every; every != "168h0m0s" {
		t.Errorf("the schedule is %q", every)
	}
	s.post(http.StatusOK, "/sources", append(known, "action", "remove-source")...).says("books", "Kept here").lacks(from.url)
}

func TestABrokerHidesMarksAndSharesWhatIsWrong(t *testing.T) {
	lms, from := peer(t, "lms"), newShelf(t)
	broker := peer(t, "broker", lms)
	other := peer(t, "other", broker)
	lms.harvestWithConflict(from)
	lms.publish("books")
	broker.replicate(lms.own("books"))
	visitor, untitled := broker.visitor(), "/record?"+form("id", "urn:x:untitled")

	visitor.get("/search", "q", "untold").says("An untold story")
	broker.post(http.StatusOK, "/source", "action", "hide-failing", "name", "lms/books").says("hidden from the catalogue")
	for _, path := range []string{"/search", "/api/v1/catalogue", "/api/v1/catalogue/feed", "/api/v1/catalogue/works", "/sitemap.xml"} {
		if p := visitor.get(path).lacks("untitled", "untold"); !strings.Contains(p.html, "knots") {
			t.Errorf("%s lacks the sound record too", path)
		}
	}
	visitor.get("/api/v1/catalogue/suggest", "q", "unto").lacks("untold")
	visitor.call(http.StatusNotFound, http.MethodGet, untitled, "", nil)

	// The shelf is on loopback, which a check from the console never contacts.
	broker.post(http.StatusOK, "/source", "action", "check-links", "name", "lms/books")
	broker.awaitReport("lms/books", "Alive: 0. Dead: 0. Failing for now: 0. Could not be checked: 2.")
	nettest.Must(broker.Owner().Sources().CheckLinks(t.Context(), apitypes.CheckLinks{Context: "lms/books", AllowPrivate: true}))
	visitor.get("/search", "q", "sails").says("Link is broken")
	visitor.get("/search", "q", "knots").lacks("Link is broken")
	visitor.get("/record", "id", "urn:x:sails").says("This link did not work")
	visitor.get("/api/v1/catalogue", "q", "sails").says(`"deadLink":true`)

	for range 2 {
		broker.post(http.StatusOK, "/source", "action", "share-report", "name", "lms/books").says("The report is shared")
	}
	links := lms.get("/sources").says("Reports from other nodes", "1 record fails").find(`href="(/source\?from=[^"]*)"`)
	if len(links) != 1 {
		t.Fatalf("the origin has the reports %q", links)
	}
	lms.get(links[0]).says("Made by broker", "urn:x:untitled The title is missing.", from.url+"/sails")
	other.get("/api/v1/query", "scope", "peers", "query", "SELECT ?o { ?s <https://github.com/melnode/melnode/ns#sourceReport> ?o }").lacks("untitled")
	visitor.get("/api/v1/export").lacks("sourceReport")

	lms.insert("books", `<urn:x:untitled> dcterms:title "At last"`)
	broker.sync()
	visitor.get(untitled).says("At last")
}

func TestScreenshotsOfSources(t *testing.T) {
	needScreenshots(t)
	lms, from, b := peer(t, "lms"), newShelf(t), launch(t)
	broker := peer(t, "broker", lms)
	lms.harvestWithConflict(from)
	lms.call(http.StatusOK, http.MethodPost, "/api/v1/import?context=courses&skip-bad=true&format=csv&base=urn:x:", "", strings.NewReader("id,title\na,Oars\nb,Masts,and,more\n"))
	lms.publish("books")
	broker.replicate(lms.own("books"))
	nettest.Must(lms.Owner().Sources().CheckLinks(t.Context(), apitypes.CheckLinks{Context: "books", AllowPrivate: true}))
	broker.post(http.StatusOK, "/source", "action", "share-report", "name", "lms/books")
	b.signIn(lms)
	b.shoot(lms, "sources", "list", "/sources", "report", "/source?name=books", "german", "/sources?locale=de")
}
