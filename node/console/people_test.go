package console_test

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console"
	"github.com/melnode/melnode/node/internal/nettest"
)

const goodPassword = "correct horse battery"

// visitor is a browser without a script: it keeps cookies, and follows redirects.
type visitor struct {
	*http.Client
	tb   testing.TB
	site string
	at   *url.URL // the page that it shows
}

func newVisitor(s site) *visitor {
	return &visitor{Client: &http.Client{Transport: client.Transport, Jar: nettest.Must(cookiejar.New(nil))}, tb: s.tb, site: s.url}
}

func (v *visitor) send(status int, method, address, body string) page {
	v.tb.Helper()
	if strings.HasPrefix(address, "/") {
		address = v.site + address
	}
	r := nettest.Must(http.NewRequestWithContext(v.tb.Context(), method, address, strings.NewReader(body)))
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response := nettest.Must(v.Do(r)) //nolint:bodyclose // it is, below
	defer func() { _ = response.Body.Close() }()
	p := page{v.tb, response.Header, string(nettest.Must(io.ReadAll(response.Body)))}
	if response.StatusCode != status {
		v.tb.Fatalf("%s %s: status %d, not %d: %.1000s", method, address, response.StatusCode, status, p.text())
	}
	v.at = response.Request.URL
	return p
}

func (v *visitor) get(status int, address string) page {
	v.tb.Helper()
	return v.send(status, http.MethodGet, address, "")
}

func (v *visitor) post(status int, path string, params ...string) page {
	v.tb.Helper()
	return v.send(status, http.MethodPost, path, form(params...))
}

func (v *visitor) accept(status int, link, publicName, password string) page {
	v.tb.Helper()
	code := nettest.Must(url.Parse(link)).Query().Get("code")
	return v.post(status, "/invitation", "code", code, "public-name", publicName, "password", password, "again", password)
}

// invite adds a person on the admin's page, and returns their link.
func (s site) invite(name, role, collection string) string {
	return s.post(200, "/people", "name", name, "role", role, "collection", collection).find(`id="link"[^>]*>([^<]*)`)[0]
}

// testLog keeps what a node logs.
type testLog struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (l *testLog) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

// take returns what was logged since the last call.
func (l *testLog) take(tb testing.TB) page {
	l.mu.Lock()
	defer l.mu.Unlock()
	defer l.text.Reset()
	return page{tb: tb, html: l.text.String()}
}

// serveLogged serves a folder, at any free port of 127.0.0.1. The options may depend on its URL.
func serveLogged(t *testing.T, dir string, options func(url string) []api.Option) (site, *testLog) {
	logged := new(testLog)
	log := slog.New(slog.NewTextHandler(logged, &slog.HandlerOptions{Level: slog.LevelDebug}))
	n := nettest.Must(node.Open(t.Context(), node.Config{Dir: dir, Log: log}))
	listener := nettest.Must(net.Listen("tcp", "127.0.0.1:0"))
	all := []api.Option{console.Mount(n, log)}
	if options != nil {
		all = append(all, options("http://"+listener.Addr().String())...)
	}
	server := nettest.Must(api.Serve(t.Context(), n, listener, log, all...))
	stop := sync.OnceFunc(func() {
		client.CloseIdleConnections()
		for _, err := range []error{server.Close(), n.Close()} {
			if err != nil {
				t.Error(err)
			}
		}
	})
	t.Cleanup(stop)
	return site{Node: n, tb: t, url: "http://" + listener.Addr().String(), token: n.Token(), stop: stop, header: http.Header{}}, logged
}

func TestAnInvitedPersonSignsInAndStaysSignedInAcrossARestart(t *testing.T) {
	dir := t.TempDir()
	s, logged := serveLogged(t, dir, nil)
	s.insert("notes", `ex:knots dc:title "Knots"`)
	link, ada := s.invite("ada", "editor", "notes"), newVisitor(s)
	ada.get(200, link).says("Welcome", "Everyone who sees those sees it too")
	ada.accept(400, link, "Ada Lovelace", "short").says("hard to guess")
	ada.accept(400, link, "ada@example.org", goodPassword).says("cannot be an e-mail address")
	ada.accept(409, link, "Admin", goodPassword).says("Someone else has that name")
	ada.accept(200, link, "Ada <b>Lovelace", goodPassword).says("My account", "Ada <b>Lovelace Sign out", "Editor").lacks(`href="/people"`)
	newVisitor(s).accept(403, link, "Mallory", goodPassword+"!").says("was used or has expired")
	ada.post(200, "/edit", "iri", "http://example.org/knots", "context", "notes", "property", "dc:subject", "value", "Rope")
	s.get("/api/v1/log").says(`"author":"Ada`)

	secrets := []string{goodPassword, link[strings.LastIndex(link, "-")+1:], "ada@example.org"}
	for _, c := range ada.Jar.Cookies(ada.at) {
		secrets = append(secrets, c.Value)
	}
	logged.take(t).says("a user signed in").lacks(secrets...)
	s.get("/api/v1/users").says(`"login":"password"`).lacks("salt", "key")
	for _, secret := range secrets {
		if strings.Contains(s.get("/api/v1/backup").html, secret) {
			t.Errorf("the store holds %q", secret)
		}
	}

	s.stop()
	s, _ = serveLogged(t, dir, nil)
	ada.site = s.url // a cookie knows no ports
	ada.get(200, "/account").says("You sign in with the name ada")
	stolen := s.visitor().sending("Cookie", fmt.Sprint(ada.Jar.Cookies(ada.at)[0]))
	stolen.get("/account")
	ada.post(200, "/sign-out").says("Sign in")
	stolen.call(403, "GET", "/account", "", nil)
	ada.post(200, "/login", "name", " ADA ", "password", goodPassword, "next", "/context?name=notes").says("Knots")
}

func TestANewPasswordEndsTheOtherSessions(t *testing.T) {
	s := open(t, nil)
	laptop, phone := newVisitor(s), newVisitor(s)
	laptop.accept(200, s.invite("ada", "reader", ""), "Ada", goodPassword)
	phone.post(200, "/login", "name", "ada", "password", goodPassword)
	const next = "purple monkey dishwasher"
	laptop.post(400, "/account/password", "old", "not this one", "password", next, "again", next).says("present password is another")
	laptop.post(400, "/account/password", "old", goodPassword, "password", next, "again", "other").says("differ")
	laptop.post(200, "/account/password", "old", goodPassword, "password", next, "again", next).says("Your password is changed")
	phone.get(403, "/account")
	phone.post(403, "/login", "name", "ada", "password", goodPassword)

	renew := func() string { return s.post(200, "/people/invite", "name", "ada").find(`id="link"[^>]*>([^<]*)`)[0] }
	first, second := renew(), renew()
	phone.get(403, first)
	laptop.get(200, "/account")
	phone.accept(200, second, "Ada", goodPassword)
	laptop.get(403, "/account")
}

func TestAStrangerLearnsNoNamesAndLocksNobodyOut(t *testing.T) {
	s := open(t, nil)
	ada, stranger := newVisitor(s), newVisitor(s)
	ada.accept(200, s.invite("ada", "reader", ""), "Ada", goodPassword)
	ada.post(200, "/sign-out")
	for _, status := range []int{403, 403, 403, 403, 403, 422} {
		exists, absent := stranger.post(status, "/login", "name", "ada", "password", "guess"), stranger.post(status, "/login", "name", "bob", "password", "guess")
		if strings.ReplaceAll(absent.html, "bob", "ada") != exists.html {
			t.Fatalf("a name that exists gets another page: %s", exists.text())
		}
	}
	stranger.post(422, "/login", "name", "ada", "password", goodPassword).says("too many")
	ada.post(200, "/login", "name", "ada", "password", goodPassword).says("Ada Sign out") // from the same address
}

func TestSigningInLeadsOnlyToThisNode(t *testing.T) {
	s := open(t, nil)
	admin := newVisitor(s)
	admin.get(200, s.call(200, "POST", "/api/v1/sessions", "", nil).find(`"url":"([^"]*)"`)[0])
	admin.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	for next, want := range map[string]string{
		"/record?id=http://example.org/a": "/record?id=http://example.org/a", "": "/", "https://other.example/": "/", "//other.example": "/", `/\other.example`: "/",
		"/\t/other.example": "/", "/a/../\\other.example": "/", "/.//other.example": "/", "///other.example": "/", "other.example": "/",
	} {
		if got := admin.get(303, "/login?"+form("next", next)).header.Get("Location"); got != want {
			t.Errorf("%q leads to %q", next, got)
		}
	}
}

func TestPeopleSignInUnderThePathOfThePublicURL(t *testing.T) {
	s, _ := serveLogged(t, t.TempDir(), func(url string) []api.Option { return []api.Option{nettest.Must(api.PublicURL(url + "/oer"))} })
	link := s.call(200, "POST", "/api/v1/users?name=ada&role=reader", "", nil).find(`"url":"([^"]*)"`)[0]
	ada := newVisitor(s)
	ada.site += "/oer"
	if action := ada.get(200, link).find(`<form[^>]* action="([^"]*)"`)[0]; !strings.HasPrefix(link, ada.site+"/") || action != "/oer/invitation" {
		t.Errorf("the link %s has a form for %s", link, action)
	}
	ada.accept(200, link, "Ada", goodPassword).says("My account")
	if outside := ada.Jar.Cookies(nettest.Must(url.Parse(s.url + "/wiki"))); len(outside) > 0 || ada.at.Path != "/oer/account" {
		t.Errorf("at %s, the host's other paths get %v", ada.at, outside)
	}
	ada.post(200, "/sign-out")
	ada.get(403, "/account")
}

func TestPeopleSignInToAClosedNetwork(t *testing.T) {
	s := open(t, &node.Network{NodeName: "vault", Secret: "sixteen characters", Listen: []string{nettest.Loopback}})
	link, ada := s.invite("ada", "reader", ""), newVisitor(s)
	ada.get(200, ada.get(403, "/contexts").find(`class="button primary" href="([^"]*)"`)[0]).says("melnode console").lacks("vault", s.uuid().String())
	ada.get(200, link).lacks("vault")
	ada.accept(200, link, "Ada", goodPassword).says("vault")

	s.insert("members", `ex:knots dc:title "Knots"`)
	s.publish("members")
	const records = "/oai?verb=ListRecords&metadataPrefix=oai_dc"
	ada.get(200, records).says("Knots")
	s.post(200, "/people/role", "name", "ada", "role", "none")
	for _, address := range []string{records, "/search", "/api/v1/export"} {
		ada.get(200, address).lacks("Knots")
	}
}

func TestTheAdminChangesAndRemovesPeople(t *testing.T) {
	s := open(t, nil)
	s.insert("notes", `ex:knots dc:title "Knots"`)
	s.post(400, "/people", "name", "ada@example.org", "role", "reader").says("cannot be an e-mail address")
	s.post(400, "/people", "name", "ada", "role", "admin", "collection", "notes").says("runs the whole node")
	ada := newVisitor(s)
	ada.accept(200, s.invite("ada", "admin", ""), "Ada", goodPassword)
	s.post(409, "/people", "name", "ADA", "role", "reader").says("Someone else has that name")
	ada.post(409, "/people/remove", "name", "ada").says("Only another admin")

	// A link that an admin makes for herself must not outlive her.
	second := newVisitor(s)
	second.get(200, ada.post(200, "/api/v1/sessions").find(`"url":"([^"]*)"`)[0]).says("Ada Sign out")

	const resource = "/resource?iri=http://example.org/knots"
	ada.get(200, resource).says("Knots", "Edit")
	s.post(200, "/people/role", "name", "ada", "role", "reader").says("Reader in all collections")
	ada.get(200, resource).says("Knots").lacks(`href="/people"`)
	s.post(200, "/people/role", "name", "ada", "role", "reviewer", "collection", "notes").says("Reader in all collections", "Take away")
	if got := s.formIn(s.get("/people/person", "name", "ada"), "role").values.Get("collection"); got != s.own("notes").String() {
		t.Errorf("the form offers the next role in %q", got)
	}
	s.post(200, "/people/role", "name", "ada", "role", "none", "collection", "notes").says("Reader in all collections").lacks("Take away")
	s.post(409, "/people/role", "name", "ada", "role", "none", "collection", "notes").says("higher role in all collections")
	s.post(200, "/people/remove", "name", "ada").says("Nobody yet")
	second.get(403, "/account")
	second.post(403, "/login", "name", "ada", "password", goodPassword)
}

func TestARemovedAdminCannotFinishASlowRequest(t *testing.T) {
	s := open(t, nil)
	s.insert("notes", `ex:knots dc:title "Knots"`)
	s.invite("ada", "admin", "")
	const query = `?(R) - dc:title(R, "Knots")`
	const head = "POST /api/v1/view?context=part&source=notes HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n"
	conn := nettest.Must(net.Dial("tcp", strings.TrimPrefix(s.url, "http://")))
	defer func() { _ = conn.Close() }()
	nettest.Must(fmt.Fprintf(conn, head, nettest.Must(s.CreateToken(node.Token{Name: "script", User: "ada"})), len(query)))
	answers := bufio.NewReader(conn)
	if first := nettest.Must(http.ReadResponse(answers, nil)); first.StatusCode != http.StatusContinue { //nolint:bodyclose // the socket is closed instead
		t.Fatalf("she is not let in: %s", first.Status)
	}
	s.post(200, "/people/remove", "name", "ada")
	nettest.Must(io.WriteString(conn, query))
	if last := nettest.Must(http.ReadResponse(answers, nil)); last.StatusCode != http.StatusForbidden { //nolint:bodyclose // the socket is closed instead
		t.Errorf("the request ends with %s", last.Status)
	}
}

func TestAStreamEndsWhenItsUserLosesARight(t *testing.T) {
	s := open(t, nil)
	s.insert("notes", `ex:knots dc:title "Knots"`)
	s.invite("ada", "editor", "notes")
	token := nettest.Must(s.CreateToken(node.Token{Name: "script", User: "ada"}))
	for _, change := range []func(){
		func() { s.post(200, "/people/role", "name", "ada", "role", "reader", "collection", "notes") },
		func() { s.post(200, "/people/remove", "name", "ada") },
	} {
		r := nettest.Must(http.NewRequestWithContext(t.Context(), "GET", s.url+apitypes.Prefix+"/changes?context=notes", nil))
		r.Header.Set("Authorization", "Bearer "+token)
		stream := nettest.Must((&http.Client{Transport: client.Transport, Timeout: nettest.Timeout}).Do(r)) //nolint:bodyclose // it is, below
		change()
		_, err := io.ReadAll(stream.Body)
		_ = stream.Body.Close()
		if err != nil || stream.StatusCode != 200 {
			t.Fatalf("the stream with the status %d has not ended: %v", stream.StatusCode, err)
		}
	}
	if left := nettest.Must(s.Tokens()); len(left) > 0 {
		t.Errorf("the tokens %v are left", left)
	}
}

func TestARoleInAnotherOriginsContext(t *testing.T) {
	lms := peer(t, "lms")
	library := peer(t, "library", lms)
	lms.insert("catalogue", `ex:knots dc:title "Knots"`)
	library.insert("hidden", `ex:knots dc:title "Secret"`)
	lms.post(200, "/context", "action", "publish", "name", "catalogue", "to", library.uuid().String())
	lms.post(200, "/context", "action", "grant", "name", "catalogue", "origin", library.uuid().String())
	library.replicate(lms.own("catalogue"))
	library.invite("ada", "editor", "lms/catalogue")
	ada := library
	ada.token = nettest.Must(library.CreateToken(node.Token{Name: "script", User: "ada"}))
	ada.get("/api/v1/export").says("Knots").lacks("Secret")
	ada.call(200, "POST", "/api/v1/modify", "", strings.NewReader(`insert dc:subject(<http://example.org/knots>, "Rope").`))
	lms.get("/api/v1/log").says("Rope", `"author":"ada"`)
}
