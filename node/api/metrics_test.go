package api_test

import (
	"fmt"
	"strings"
	"testing"
)

func TestNeitherContextsNorCallersMultiplyTheMetrics(t *testing.T) {
	s := newSite(t)
	token := s.node.Token()
	var quads strings.Builder
	for i := range 300 {
		fmt.Fprintf(&quads, "<urn:a> <urn:b> <urn:c> <urn:g%d> .\n", i)
	}
	s.want(200, "POST /import?format=nq", token, quads.String())
	s.want(200, "POST /replicate?context="+stranger+"/late", token, "")
	s.want(404, "GET /made-up", "", "")
	s.want(404, "GET /store/made-up", "", "")
	s.want(405, "MADE-UP /status", "", "")
	text := s.want(200, "GET /metrics", token, "")
	holds(t, text, `melnode_contexts{role="primary",state="current"} 302`, `/late",role="replica",state="offline"} 1`, `route="/store/{path}"`)
	if series := strings.Count(text, "\nmelnode_context_triples{"); series != 200 || strings.Contains(strings.ToLower(text), "made-up") {
		t.Errorf("%d contexts have series, or a caller has made one: %.2000s", series, text)
	}
}
