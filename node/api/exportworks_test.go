package api_test

import (
	"strings"
	"testing"
)

func TestAnExportInAMBHasOnlyWhatTheCallerSees(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	holds(t, s.want(200, "GET /export?format=amb", s.node.Token(), ""), `"name":"Knots"`, `"name":"Secret"`)
	if public := s.want(200, "GET /export", "", "", "Accept", "application/x-ndjson"); !strings.Contains(public, `"name":"Knots"`) || strings.Contains(public, "Secret") {
		t.Errorf("the public gets %s", public)
	}
	holds(t, s.want(400, "GET /export?format=amb&at=1", s.node.Token(), ""), "as it is now")
}
