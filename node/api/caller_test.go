package api_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store/fault"
)

// caller is the headers by which someone is known, as names and values in turn.
type caller struct {
	kind    byte
	name    string
	headers []string
}

// The kinds of caller are the admin, a read-only token, a token for the context "notes",
// a read-only one for it, and the public.
const (
	admins    = "A"
	observers = "AR"
	writers   = "AW"
	holders   = "ARWN"
	everyone  = "ARWNP"
)

// newKeep is a site that also has the private context "notes", and pages.
func newKeep(t *testing.T, options ...api.Option) *site {
	s := newSite(t, append(options, api.Pages(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		who := api.CallerOf(r)
		_, _ = fmt.Fprint(w, who.Reader, " ", who.InSession)
	})))...)
	s.write("notes", `insert dc:title(<urn:b3>, "Margins").`)
	s.want(200, "POST /version?context=notes&name=v1", s.node.Token(), "")
	s.want(200, "POST /version?context=hidden&name=Secret", s.node.Token(), "")
	s.want(202, "POST /modify?context="+stranger+"/hidden", s.node.Token(), `insert dc:title(<urn:b2>, "Secret").`)
	return s
}

func (s *site) token(name, context string, readOnly bool) string {
	return nettest.Must(s.owner.CreateToken(s.t.Context(), api.NewToken{TokenName: api.TokenName{Name: name}, Context: context, ReadOnly: readOnly}))
}

func (s *site) link() string {
	return "GET " + strings.TrimPrefix(nettest.Must(s.owner.SignInLink(s.t.Context())).URL, s.server.URL())
}

// signIn returns the header Cookie of a new session.
func (s *site) signIn() string {
	_, header, _ := s.open(s.link(), "", "")
	cookie := nettest.Must(http.ParseSetCookie(header.Get("Set-Cookie")))
	return cookie.Name + "=" + cookie.Value
}

// send returns the status of the answer, and its body and header as text.
func (s *site) send(route, body string, headers ...string) (int, string) {
	s.t.Helper()
	status, header, r := s.open(route, "", body, headers...)
	return status, string(nettest.Must(io.ReadAll(r))) + fmt.Sprint(header)
}

const (
	allQuads = "?- mn:quad(S, P, O, C)"
	comment  = `{"@context": "http://www.w3.org/ns/anno.jsonld", "type": "Annotation", "target": "urn:b1", "bodyValue": "Good"}`
	triple   = `<urn:b3> <urn:pages> 12 .`
)

// openRoutes has routes that are not for the admin alone, with a request of each.
var openRoutes = map[string]struct{ callers, rest, body, mediaType string }{
	"GET /healthz":                    {callers: everyone},
	"GET /metrics":                    {callers: everyone},
	"GET /sign-in":                    {callers: everyone},
	"POST /sign-out":                  {callers: everyone},
	"GET /api/v1/openapi.json":        {callers: everyone},
	"GET /api/v1/proof":               {callers: everyone, rest: "?nonce=1"},
	"GET /api/v1/id":                  {callers: everyone},
	"GET /api/v1/status":              {callers: everyone},
	"GET /api/v1/search":              {callers: everyone, rest: "?words=e"},
	"GET /api/v1/catalogue":           {callers: everyone},
	"GET /api/v1/catalogue/work":      {callers: everyone, rest: "?id=urn:b2"},
	"GET /api/v1/catalogue/suggest":   {callers: everyone, rest: "?q=Sec"},
	"GET /api/v1/catalogue/works":     {callers: everyone},
	"GET /api/v1/catalogue/feed":      {callers: everyone},
	"POST /api/v1/catalogue/join":     {callers: writers, rest: "?a=urn:b1&b=urn:b3&context=notes"},
	"POST /api/v1/catalogue/separate": {callers: writers, rest: "?a=urn:b1&b=urn:b3&context=notes"},
	"GET /api/v1/query":               {callers: everyone, rest: "?journal=true&query=" + url.QueryEscape(allQuads)},
	"POST /api/v1/query":              {callers: everyone, rest: "?by-context=true", body: allQuads},
	"GET /api/v1/export":              {callers: everyone, rest: "?format=nq"},
	"GET /api/v1/log":                 {callers: everyone},
	"GET /api/v1/changes":             {callers: everyone, rest: "?since=0&once=true"},
	"GET /api/v1/versions":            {callers: everyone, rest: "?context=books"},
	"GET /api/v1/diff":                {callers: everyone, rest: "?context=books&from=0"},
	"GET /api/v1/history":             {callers: everyone, rest: "?resource=urn:b2"},
	"GET /api/v1/me":                  {callers: holders},
	"GET /api/v1/requests":            {callers: holders},
	"GET /api/v1/peers":               {callers: observers},
	"GET /api/v1/block":               {callers: observers},
	"GET /api/v1/trust":               {callers: observers},
	"GET /api/v1/disagreements":       {callers: observers},
	"POST /api/v1/import":             {writers, "?context=notes", triple, "text/turtle"},
	"POST /api/v1/modify":             {writers, "?context=notes", `insert dc:title(<urn:b3>, "Edges").`, ""},
	"GET /sparql":                     {callers: everyone},
	"POST /sparql":                    {everyone, "", "SELECT * { GRAPH ?g { ?s ?p ?o } }", "application/sparql-query"},
	"PUT /sparql":                     {writers, "?graph=notes", triple, "text/turtle"},
	"DELETE /sparql":                  {callers: writers, rest: "?graph=notes"},
	"GET /owlql":                      {callers: everyone, rest: "?query=" + url.QueryEscape(titlePattern)},
	"POST /owlql":                     {callers: everyone, body: titlePattern},
	"GET /oai":                        {callers: everyone, rest: "?verb=ListRecords&metadataPrefix=oai_dc"},
	"POST /oai":                       {everyone, "", "verb=ListSets", "application/x-www-form-urlencoded"},
	"GET /store":                      {callers: everyone},
	"PUT /store":                      {writers, "?graph=notes", triple, "text/turtle"},
	"POST /store":                     {writers, "?graph=notes", triple, "text/turtle"},
	"DELETE /store":                   {callers: writers, rest: "?graph=notes"},
	"GET /store/{path}":               {callers: everyone, rest: "absent"},
	"PUT /store/{path}":               {admins, "other", triple, "text/turtle"},
	"POST /store/{path}":              {admins, "other", triple, "text/turtle"},
	"DELETE /store/{path}":            {callers: admins, rest: "other"},
	"GET /annotations/{path}":         {callers: everyone, rest: "books/"},
	"OPTIONS /annotations/{path}":     {callers: everyone, rest: "books/"},
	"POST /annotations/{path}":        {writers, "notes/", comment, "application/ld+json"},
	"PUT /annotations/{path}":         {writers, "notes/absent", comment, "application/ld+json"},
	"DELETE /annotations/{path}":      {callers: writers, rest: "notes/absent"},
}

const titlePattern = "Query Pattern: {(dc:title ?b ?t)} Must-Bind Variables List: (?t)"

var hiddenText = regexp.MustCompile("hidden|Secret|" + stranger)

func TestEveryRouteAgainstEveryCaller(t *testing.T) {
	s := newKeep(t)
	bearer := func(token string) []string { return []string{"Authorization", "Bearer " + token} }
	notes, revoked := s.token("w", "notes", false), s.token("gone", "notes", false)
	s.want(200, "DELETE /tokens?name=gone", s.node.Token(), "")
	standing := []caller{
		{'A', "the admin", bearer(s.node.Token())},
		{'R', "a read-only token", bearer(s.token("r", "", true))},
		{'W', "a context's token", bearer(notes)},
		{'W', "a context's password", []string{"Authorization", basic(notes)}},
		{'N', "a context's read-only token", bearer(s.token("n", "notes", true))},
		{'P', "the public", nil},
		{'P', "a made-up cookie", []string{"Cookie", "melnode-" + s.node.Identity().UUID.String() + "=x"}},
		{'X', "a revoked token", bearer(revoked)},
		{'X', "a wrong token", bearer("wrong")},
	}
	for route, op := range s.operations() {
		r, listed := openRoutes[route]
		if isForAdmin := len(op.Security) == 1 && slices.Equal(op.Security[0]["token"], []string{"admin"}); !listed && !isForAdmin {
			continue // node/console/testdata/roles.txt must have it, and holds it against tokens too
		}
		if !listed {
			r.callers, r.rest = admins, "?misspelt=1" // which keeps it from doing anything
		}
		if isOptional := len(op.Security) == 2; isOptional != (r.callers == everyone) {
			t.Errorf("%s has the security %v", route, op.Security)
		}
		callers := append(slices.Clip(standing),
			caller{'P', "a session on another port's page", []string{"Cookie", s.signIn(), "Sec-Fetch-Site", "same-site"}},
			caller{'A', "a session", []string{"Cookie", s.signIn(), "Sec-Fetch-Site", "same-origin"}})
		for _, c := range callers {
			status, text := s.send(strings.TrimSuffix(route, "{path}")+r.rest, r.body, append([]string{"Content-Type", r.mediaType}, c.headers...)...)
			want := []int{200, 201, 303, 404}
			switch {
			case c.kind == 'X' || c.kind == 'P' && r.callers != everyone:
				want = []int{401}
			case !strings.ContainsRune(r.callers, rune(c.kind)):
				want = []int{403}
			case !listed:
				want = []int{400}
			case strings.Contains(route, "/sign-"): // which have a test of their own
				want = []int{303, 403}
			}
			if !slices.Contains(want, status) {
				t.Errorf("%s by %s: status %d, not %v: %.200s", route, c.name, status, want, text)
			}
			if leak := hiddenText.FindString(text); leak != "" && c.kind != 'A' && c.kind != 'R' && !strings.HasSuffix(route, ".json") || c.kind == 'P' && strings.Contains(text, "Margins") {
				t.Errorf("%s tells %s too much: %s", route, c.name, text)
			}
		}
	}
}

func basic(password string) string {
	r := http.Request{Header: http.Header{}}
	r.SetBasicAuth("", password)
	return r.Header.Get("Authorization")
}

func TestWhatEachTokenReads(t *testing.T) {
	s := newKeep(t)
	notes, all := s.token("w", "notes", false), s.token("r", "", true)
	for _, route := range []string{"GET /status", "GET /metrics", "GET /export?format=nq", "GET /log", "GET /sparql", "GET /store", "POST /query", "POST /query?journal=true"} {
		holds(t, s.want(200, route, notes, allQuads), "books", "notes")
		holds(t, s.want(200, route, all, allQuads), "books", "notes", "hidden")
	}
	holds(t, s.want(200, "GET /export?context=notes&at=v1", notes, ""), "Margins")
	for _, route := range []string{
		"GET /export?context=%s", "GET /log?context=%s", "GET /versions?context=%s", "GET /diff?from=0&context=%s", "GET /history?resource=urn:b2&context=%s",
		"POST /query?context=%s", "POST /modify?context=%s", "POST /import?context=%s", "GET /store?graph=%s", "DELETE /store?graph=%s",
		"GET /annotations/%s/", "POST /annotations/%s/", "DELETE /annotations/%s/x",
	} {
		status, _, body := s.open(fmt.Sprintf(route, "hidden"), notes, allQuads)
		if hidden := string(nettest.Must(io.ReadAll(body))); status < 403 || strings.ReplaceAll(hidden, "hidden", "absent") != s.want(status, fmt.Sprintf(route, "absent"), notes, allQuads) {
			t.Errorf("%s tells a hidden context from none: %d %s", route, status, hidden)
		}
	}
	for _, p := range []string{"scope=peers", "scope=network", "fresh=true", "explain=true", "min-trust=1", "prefer-trusted=true"} {
		s.want(403, "POST /query?"+p, notes, allQuads)
	}
	s.want(200, "POST /query?explain=true", all, allQuads)
	holds(t, s.want(403, "POST /query", all, "SELECT * { SERVICE <"+s.server.URL()+"/sparql> { ?s ?p ?o } }"), "another host")
}

func TestAContextsTokenChangesThatAloneAndFromThatAlone(t *testing.T) {
	s := newKeep(t)
	s.want(200, "POST /view?context=part&source=notes", s.node.Token(), `?(R) - dc:title(R, "Nothing")`)
	notes, my := s.token("w", "notes", false), "PREFIX my: <"+s.node.Identity().UUID.IRI().Value()+"#>\n"
	others := func() string { return s.want(200, "GET /log?context=hidden&context=books", s.node.Token(), "") }
	before := others()
	for _, text := range []string{
		"INSERT { ?s <urn:copy> ?o } WHERE { ?s dc:title ?o }",
		"INSERT { ?s <urn:copy> ?g } WHERE { GRAPH ?g { ?s ?p ?o } }",
		"DELETE WHERE { GRAPH ?g { <urn:b2> ?p ?o } }",
		"DROP NAMED",
		"LOAD SILENT <" + s.server.URL() + "/store>",
		`insert <urn:copy>(S, O) where dc:title(S, O).`,
	} {
		if strings.HasPrefix(text, "insert") {
			s.want(200, "POST /modify", notes, text)
			continue
		}
		for _, route := range []string{"POST /sparql?dry-run=true", "POST /sparql", "POST /sparql?separate-default=true", "POST /sparql?using-graph-uri=" + url.QueryEscape(s.node.Identity().UUID.IRI().Value()+"#hidden")} {
			if _, answer := s.send(route, text, "Authorization", "Bearer "+notes, "Content-Type", "application/sparql-update"); strings.Contains(answer, "Secret") || strings.Contains(answer, "part") {
				t.Errorf("%s with %s: %s", route, text, answer)
			}
		}
	}
	for _, text := range []string{
		"INSERT DATA { GRAPH my:%s { <urn:a> <urn:b> 1 } }", "INSERT { ?s ?p ?o } WHERE { GRAPH my:%s { ?s ?p ?o } }", "WITH my:%s DELETE { ?s ?p ?o } WHERE { ?s ?p ?o }",
		"INSERT { GRAPH ?g { <urn:a> <urn:b> 1 } } WHERE { BIND(IRI(CONCAT(STR(my:), '%s')) AS ?g) }", "COPY my:%s TO DEFAULT", "DROP GRAPH my:%s", "CREATE GRAPH my:%s",
		"TX .\nA <urn:a> <urn:b> 1 <" + s.node.Identity().UUID.IRI().Value() + "#%s> .\nTC .",
	} {
		if !strings.HasPrefix(text, "TX") {
			text = my + text
		}
		hidden, absent := s.want(403, "POST /modify", notes, fmt.Sprintf(text, "hidden")), s.want(403, "POST /modify", notes, fmt.Sprintf(text, "absent"))
		if strings.ReplaceAll(hidden, "hidden", "absent") != absent {
			t.Errorf("%s tells a hidden context from none: %s", text, hidden)
		}
	}
	for _, flags := range []string{"", "&replace=true", "&replace=true&dry-run=true"} {
		s.want(403, "POST /import?format=trig"+flags, notes, my+"<urn:a> <urn:b> 2 . my:hidden { <urn:a> <urn:b> 3 }")
	}
	s.want(403, "POST /import?fetch-contexts=true", notes, triple)
	s.want(403, "POST /store", notes, triple, "Content-Type", "text/turtle")
	if journal := s.want(200, "GET /log?context=notes", notes, ""); strings.Contains(journal, "Secret") || strings.Contains(journal, "Knots") || !strings.Contains(journal, "urn:copy") || others() != before {
		t.Errorf("the token has reached beyond its context: %s", journal)
	}
	s.want(200, "PUT /store?default", notes, triple, "Content-Type", "text/turtle")
	holds(t, s.want(200, "GET /export?context=notes", notes, ""), "urn:pages")
}

func TestATokenForAnotherOriginsContextSeesItsOwnRequests(t *testing.T) {
	s := newKeep(t)
	const theirs = "6f0c6c1e-8a3b-8d2e-9c41-0b7a6e3d2f19/reviews"
	token := s.token("reviewer", theirs, false)
	s.want(202, "POST /modify", token, `insert dc:title(<urn:b1>, "Hitches").`)
	if list := s.want(200, "GET /requests", token, ""); !strings.Contains(list, "Hitches") || hiddenText.MatchString(list) {
		t.Errorf("its requests are %s", list)
	}
	hidden := nettest.Must(s.node.Owner().Status()).Queued[0].Context
	for _, r := range nettest.Must(s.owner.Requests(t.Context(), api.Requests{}.ID)) {
		s.want(map[bool]int{true: 404, false: 200}[r.Context == hidden], "GET /requests?id="+url.QueryEscape(r.Response.InResponseTo.String()), token, "")
	}
}

func TestRevocationEndsAStreamAndAReader(t *testing.T) {
	s := newKeep(t)
	token := s.token("r", "", true)
	reader, events := nettest.Must(s.node.Bearer(token)), s.events("context=notes", token)
	nextEvent(t, events)
	s.want(200, "DELETE /tokens?name=r", s.node.Token(), "")
	s.token("r", "", true) // the name alone revives nothing
	s.write("notes", `insert dc:title(<urn:b3>, "Later").`)
	holds(t, nextEvent(t, events), "event: error\n", "revoked")
	if err := reader.Read(nil, func([]node.ContextSnapshot) error { return nil }); fault.KindOf(err) != fault.Denied {
		t.Errorf("a revoked reader: %v", err)
	}
}

func TestRevocationEndsAnUploadThatHasStalled(t *testing.T) {
	s := newKeep(t)
	token := s.token("w", "notes", false)
	conn := nettest.Must(net.Dial("tcp", strings.TrimPrefix(s.server.URL(), "http://")))
	defer func() { _ = conn.Close() }()
	_ = conn.SetDeadline(time.Now().Add(nettest.Timeout))
	const head = "POST /api/v1/import HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n"
	nettest.Must(fmt.Fprintf(conn, head, token, 1000))
	answer := bufio.NewReader(conn)
	holds(t, nettest.Must(answer.ReadString('\n')), "100 Continue") // so the import is reading
	nettest.Must(io.WriteString(conn, triple))
	s.want(200, "DELETE /tokens?name=w", s.node.Token(), "")
	holds(t, string(nettest.Must(io.ReadAll(answer))), "403", "revoked")
	lacks(t, s.want(200, "GET /export", s.node.Token(), ""), "urn:pages")
}

func TestAnUploadThatStallsIsToldOfItsTimeLimit(t *testing.T) {
	s := emptySite(t, node.Config{Budget: engine.Budget{Time: 200 * time.Millisecond}})
	token := s.token("w", "notes", false)
	for _, route := range []string{"POST /api/v1/import", "PUT /store?default"} {
		conn := nettest.Must(net.Dial("tcp", strings.TrimPrefix(s.server.URL(), "http://")))
		t.Cleanup(func() { _ = conn.Close() })
		_ = conn.SetDeadline(time.Now().Add(nettest.Timeout))
		const head = "%s HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\nContent-Type: text/turtle\r\nContent-Length: 1000\r\n\r\n%s"
		nettest.Must(fmt.Fprintf(conn, head, route, token, triple))
		holds(t, string(nettest.Must(io.ReadAll(conn))), "422", "limited to 200ms")
	}
}

func TestTokensInAClosedNetwork(t *testing.T) {
	s := emptySite(t, node.Config{Network: &node.Network{Listen: []string{"/ip4/127.0.0.1/tcp/0"}, Secret: "sixteen characters or more"}})
	s.write("hidden", `insert dc:title(<urn:b2>, "Secret").`)
	s.want(200, "POST /publish?context=hidden", s.node.Token(), "")
	notes := s.token("w", "notes", false)
	s.want(200, "POST /modify", notes, `insert dc:title(<urn:b3>, "Margins").`)
	s.want(401, "GET /status", "", "")
	seen := s.want(200, "GET /metrics", "", "") + s.want(200, "GET /log", notes, "") + s.want(200, "POST /query", notes, allQuads)
	if holds(t, seen, "Margins"); hiddenText.MatchString(seen) {
		t.Errorf("what is published to the members is shown: %s", seen)
	}
	holds(t, s.want(200, "POST /query?scope=network", s.token("r", "", true), allQuads), "Secret", "Margins")
}
