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
