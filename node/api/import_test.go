package api_test

import (
	"net/url"
	"strings"
	"testing"
)

func TestASheetOverHTTP(t *testing.T) {
	s := newSite(t)
	token, sheet := s.node.Token(), "Link;Kurs;Room\nurn:a;Kn\xF6pfe;B12\nnowhere;Segel;\n"
	route := "POST /import?context=sheet&encoding=latin1&mapping=" + url.QueryEscape("Kurs = title @de")
	holds(t, s.want(400, route, token, sheet, "Content-Type", "text/csv"), "line 3", "no absolute address")
	holds(t, s.want(200, route+"&skip-bad=true&dry-run=true", token, sheet), `"added":3`, `"effect"`, "read as csv")
	s.want(404, "GET /export?context=sheet", token, "")
	holds(t, s.want(200, route+"&skip-bad=true", token, sheet), `"skipped":["line 3`, `"warnings":["columns left out`)
	holds(t, s.want(200, "GET /export?context=sheet", token, ""), `"Knöpfe"@de`)
	s.want(400, "POST /import?dates=soon", token, strings.ToValidUTF8(sheet, ""))
}

func TestOnlyAnExplicitRequestEmptiesAContext(t *testing.T) {
	s := newSite(t)
	token, route := s.node.Token(), "POST /import?context=books&replace=true"
	plainJSON := "[" + strings.Repeat(`{"sensor": "Course", "reading": 12},`, 400) + "{}]"
	holds(t, s.want(400, route, token, plainJSON), "lists no records")
	holds(t, s.want(400, "POST /import?context=books", token, plainJSON), "lists no records")
	holds(t, s.want(400, route+"&format=jsonld", token, plainJSON), "allow-empty")
	holds(t, s.want(400, route, token, "", "Content-Type", "text/turtle"), "allow-empty")
	holds(t, s.want(400, route, token, "--x--\r\n", "Content-Type", "multipart/form-data; boundary=x"), "allow-empty")
	holds(t, s.want(200, route+"&allow-empty=true", token, "", "Content-Type", "text/turtle"), `"removed":1`)

	// The Graph Store Protocol's PUT of an empty graph is such a request, and one of a text that is no graph is not.
	s.want(400, "PUT /store?default", token, plainJSON, "Content-Type", "application/ld+json")
	s.write("default", `insert dc:title(<urn:b1>, "Knots").`)
	holds(t, s.want(200, "PUT /store?default", token, "", "Content-Type", "text/turtle"), `"removed":1`)
}
