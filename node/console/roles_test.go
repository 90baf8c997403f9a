package console_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/console"
	"github.com/melnode/melnode/node/internal/account"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/store"
)

const rolesFile = "node/console/testdata/roles.txt"

// roleCaller is somebody who calls every route. The words in rights are those of the first
// column of roles.txt that admit them. They are written by hand, and owe nothing to the node's code.
type roleCaller struct {
	name, rights string
	identify     func(http.Header)
}

func (c roleCaller) has(right string) bool { return slices.Contains(strings.Fields(c.rights), right) }

// roleSite has the published context "open", and the private "notes", "other" and "hidden".
type roleSite struct{ site }

func (s roleSite) user(name string, role apitypes.Role, contexts ...store.Context) *account.Person {
	nettest.Must(s.Accounts().Add(name, role, contexts))
	return nettest.Must(s.Accounts().ByName(name))
}

// session signs in again whenever a route has ended the session.
func (s roleSite) session(p *account.Person) func(http.Header) {
	secret := nettest.Must(s.Accounts().StartSession(p)).Secret
	return func(h http.Header) {
		if s.Accounts().Session(secret) == nil && (p == nil || !p.IsRemoved()) {
			secret = nettest.Must(s.Accounts().StartSession(p)).Secret
		}
		h.Set("Cookie", "melnode-"+s.uuid().String()+"="+secret)
	}
}

func (s roleSite) bearer(t node.Token) func(http.Header) {
	secret := nettest.Must(s.CreateToken(t))
	return func(h http.Header) { h.Set("Authorization", "Bearer "+secret) }
}

func (s roleSite) callers() []roleCaller {
	const (
		known   = "all known "
		propose = known + "read comment propose forms "
		edit    = propose + "edit "
		review  = edit + "review "
		admin   = review + "overview anywhere admin "
	)
	notes, other := s.own("notes"), s.own("other")
	root, lowered, gone := s.user("root", apitypes.RoleAdmin), s.user("lowered", apitypes.RoleAdmin), s.user("gone", apitypes.RoleAdmin)
	roleless, fromElsewhere := s.user("roleless", apitypes.RoleEditor), s.session(root)
	list := []roleCaller{
		{"the admin's token", admin, func(h http.Header) { h.Set("Authorization", "Bearer "+s.Token()) }},
		{"the admin, by a link", admin, s.session(nil)},
		{"an admin", admin + "account", s.session(root)},
		{"an admin's token", admin, s.bearer(node.Token{Name: "root", User: "root"})},
		{"an admin's read-only token", known + "read overview", s.bearer(node.Token{Name: "root-r", User: "root", ReadOnly: true})},
		{"an admin's token for notes", review, s.bearer(node.Token{Name: "root-n", User: "root", Context: notes})},
		{"a reviewer of all", review + "overview anywhere account", s.session(s.user("chief", apitypes.RoleReviewer))},
		{"a reviewer of notes", review + "account", s.session(s.user("reviewer", apitypes.RoleReviewer, notes))},
		{"an editor of notes", edit + "account", s.session(s.user("editor", apitypes.RoleEditor, notes))},
		{"an editor's token", edit, s.bearer(node.Token{Name: "editor", User: "editor"})},
		{"a reader of notes", propose + "account", s.session(s.user("reader", apitypes.RoleReader, notes))},
		{"a reader of all", propose + "overview account", s.session(s.user("viewer", apitypes.RoleReader))},
		{"an admin who was made a reader of notes", propose + "account", s.session(lowered)},
		{"a reviewer of another context", known + "forms account", s.session(s.user("neighbour", apitypes.RoleReviewer, other))},
		{"that reviewer's token for notes", known, s.bearer(node.Token{Name: "neighbour", User: "neighbour", Context: notes})},
		{"a person without a role", known + "account", s.session(roleless)},
		{"a token for notes", edit + "program", s.bearer(node.Token{Name: "w", Context: notes})},
		{"a read-only token for notes", known + "read program", s.bearer(node.Token{Name: "n", Context: notes, ReadOnly: true})},
		{"a read-only token", known + "read overview program", s.bearer(node.Token{Name: "r", ReadOnly: true})},
		{"a visitor", "all", func(http.Header) {}},
		{"a removed admin's session", "all", s.session(gone)},
		{"a removed admin's token", "", s.bearer(node.Token{Name: "gone", User: "gone"})},
		{"an admin's session on another site's page", "all elsewhere", func(h http.Header) { fromElsewhere(h); h.Set("Sec-Fetch-Site", "cross-site") }},
	}
	for _, err := range []error{
		s.Accounts().SetRole(lowered, apitypes.RoleNone, nil), s.Accounts().SetRole(lowered, apitypes.RoleReader, []store.Context{notes}),
		s.Accounts().SetRole(roleless, apitypes.RoleNone, nil), s.RemoveUser("gone"),
	} {
		if err != nil {
			s.tb.Fatal(err)
		}
	}
	return list
}

// roleLine is a line of roles.txt.
type roleLine struct{ right, pattern, rest, mediaType, body string }

func readRoleLines(t *testing.T) (lines []roleLine) {
	syntax := regexp.MustCompile(`^(all|known|read|overview|comment|propose|forms|edit|review|anywhere|account|admin) +([A-Z]+ \S+) *([^ |]*) *(?:\| *(\S+) +(.*))?$`)
	in := bufio.NewScanner(strings.NewReader(string(nettest.Must(os.ReadFile("testdata/roles.txt")))))
	for in.Scan() {
		if text := strings.TrimSpace(in.Text()); text != "" && text[0] != '#' {
			m := syntax.FindStringSubmatch(text)
			if m == nil {
				t.Fatalf("%s: this line is not as the top of the file describes: %s", rolesFile, text)
			}
			lines = append(lines, roleLine{m[1], m[2], m[3], m[4], m[5]})
		}
	}
	return lines
}

// routes lists those of the route table, by the description that is made from it.
func (s site) routes() (list []string) {
	var described struct {
		Paths map[string]map[string]json.RawMessage
	}
	if err := json.Unmarshal([]byte(s.get("/api/v1/openapi.json").html), &described); err != nil {
		s.tb.Fatal(err)
	}
	for path, methods := range described.Paths {
		for method := range methods {
			list = append(list, strings.ToUpper(method)+" "+path)
		}
	}
	return list
}

// pagePatterns gives the pattern for all other paths a method, as roles.txt has it.
func pagePatterns() []string {
	patterns := console.Patterns()
	patterns[slices.Index(patterns, "/")] = "GET /{path}"
	return patterns
}

func checkThatNothingIsForgotten(t *testing.T, lines []roleLine, patterns []string) {
	for _, pattern := range patterns {
		if !slices.ContainsFunc(lines, func(l roleLine) bool { return l.pattern == pattern }) {
			t.Errorf("Nothing says who may call %s. Add this line to %s, with the right word in place of admin (the top of the file explains them):\nadmin    %[1]s", pattern, rolesFile)
		}
	}
	for _, l := range lines {
		if !slices.Contains(patterns, l.pattern) {
			t.Errorf("%s has %s, which is neither a route nor a page: remove that line", rolesFile, l.pattern)
		}
	}
	for _, name := range nettest.Must(filepath.Glob("internal/*/*.html")) {
		for _, m := range regexp.MustCompile(`name="action" value="([\w-]+)"`).FindAllStringSubmatch(string(nettest.Must(os.ReadFile(name))), -1) {
			if !slices.ContainsFunc(lines, func(l roleLine) bool { return slices.Contains(strings.Split(l.body, "&"), "action="+m[1]) }) {
				t.Errorf("Nothing says who may use the action %s of %s. Add a line like this to %s:\nadmin    POST /PATH | form action=%[1]s", m[1], name, rolesFile)
			}
		}
	}
}

var bodyTypes = map[string]string{
	"form": "application/x-www-form-urlencoded", "text": "text/plain", "turtle": "text/turtle", "json-ld": "application/ld+json",
	"query": "application/sparql-query", "update": "application/sparql-update",
}

func (s roleSite) send(l roleLine, c roleCaller) (status int, answer string) {
	method, path, _ := strings.Cut(l.pattern, " ")
	rest := l.rest
	if l.right == "admin" && rest == "" && strings.HasPrefix(path, "/api/") {
		rest = "?misspelt=1" // which keeps it from doing anything
	}
	path = strings.NewReplacer("{path}", "", "{$}", "").Replace(path) + rest
	r := nettest.Must(http.NewRequestWithContext(s.tb.Context(), method, s.url+path, strings.NewReader(l.body)))
	r.Header.Set("Content-Type", bodyTypes[l.mediaType])
	c.identify(r.Header)
	response := nettest.Must(client.Transport.RoundTrip(r)) //nolint:bodyclose // it is, below
	defer func() { _ = response.Body.Close() }()
	return response.StatusCode, string(nettest.Must(io.ReadAll(response.Body))) + fmt.Sprint(response.Header)
}

// state is all that a refused request must leave as it was.
func (s roleSite) state() string {
	return fmt.Sprint(s.statements(), nettest.Must(s.Accounts().Users()), nettest.Must(s.Tokens()))
}

// statements has the position of each context, which every change of its statements or its policy moves.
func (s roleSite) statements() (positions string) {
	for _, c := range nettest.Must(s.Owner().Status()).Contexts {
		positions += fmt.Sprint(c.Context, c.Seq)
	}
	return positions
}

func (l roleLine) admits(c roleCaller, isPage bool) bool {
	isWrite := slices.Contains([]string{"comment", "propose", "forms", "edit", "review"}, l.right)
	switch {
	case isPage && isWrite && c.has("program"): // forms are for people
		return false
	case c.has("elsewhere") && (isPage || l.pattern == "POST /sign-out") && !strings.HasPrefix(l.pattern, "GET"):
		return false
	}
	return c.has(l.right)
}

// check sends a line's request for one caller, and reports an answer that they must not get.
func (s roleSite) check(l roleLine, c roleCaller, isAdmitted bool) {
	status, answer := s.send(l, c)
	isRefused := status == http.StatusUnauthorized || status == http.StatusForbidden
	looksAbsent := status == http.StatusNotFound && !c.has("read") && strings.Contains(l.rest+l.body, "notes")
	// These refuse everyone who lacks a secret, and have tests of their own.
	needsSecret := regexp.MustCompile(`^\w+ /(sign-in|login|invitation)$`).MatchString(l.pattern) && c.has("all")
	shown := page{html: answer}.text()
	switch {
	case isAdmitted && (isRefused && !needsSecret || status >= 500):
		s.tb.Errorf("%s %s %s is for %q, but %s gets %d: %.400s", l.pattern, l.rest, l.body, l.right, c.name, status, shown)
	case !isAdmitted && !isRefused && !looksAbsent:
		s.tb.Errorf("%s %s %s is only for %q, but %s gets %d: %.400s", l.pattern, l.rest, l.body, l.right, c.name, status, shown)
	case !c.has("overview") && strings.Contains(answer, "Secret Handbook"), !c.has("read") && strings.Contains(answer, "Margins"):
		s.tb.Errorf("%s %s shows %s what they may not read: %.2000s", l.pattern, l.rest, c.name, shown)
	}
}

func TestEveryRouteAndPageAgainstEveryRole(t *testing.T) {
	s := roleSite{open(t, nil)}
	s.insert("open", `ex:knots dc:title "Knots"`)
	s.insert("other", `ex:nets dc:title "Nets"`)
	s.insert("hidden", `ex:knots dc:title "Secret Handbook". ex:secret dc:title "Secret Handbook"`)
	s.publish("open")
	lines, pages, callers := readRoleLines(t), pagePatterns(), s.callers()
	checkThatNothingIsForgotten(t, lines, append(s.routes(), pages...))

	for _, l := range lines {
		s.insert("notes", `ex:knots dc:description "Margins". ex:margins dc:title "Margins"`) // which an earlier line may have removed
		isPage, before := slices.Contains(pages, l.pattern), s.state()
		var editors, others []roleCaller
		for _, c := range callers {
			switch {
			case !l.admits(c, isPage):
				s.check(l, c, false)
			case c.has("edit"):
				editors = append(editors, c)
			default:
				others = append(others, c)
			}
		}
		if s.state() != before {
			t.Errorf("%s %s %s: a caller who is refused has changed something", l.pattern, l.rest, l.body)
		}
		// These go before the editors, while the change is still to be made.
		before = s.statements()
		for _, c := range others {
			s.check(l, c, true)
		}
		if l.right != "comment" && s.statements() != before {
			t.Errorf("%s %s %s: a caller who may not edit has changed statements", l.pattern, l.rest, l.body)
		}
		for _, c := range editors {
			s.check(l, c, true)
		}
	}
}
