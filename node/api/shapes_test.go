package api_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/nettest"
)

const needsCreator = `@prefix sh: <http://www.w3.org/ns/shacl#> . @prefix dc: <http://purl.org/dc/elements/1.1/> .
	<urn:x:S> sh:targetSubjectsOf dc:title ;
		sh:property [ sh:path dc:creator ; sh:minCount 1 ] .`

func TestValidationShowsOnlyWhatTheCallerSees(t *testing.T) {
	s := newSite(t)
	admin := s.node.Token()
	token := nettest.Must(s.node.CreateToken(node.Token{Name: "t", Context: s.node.Owner().Home()}))
	s.want(200, "POST /shapes?context=books", admin, needsCreator)
	s.want(200, "POST /shapes?context=hidden&profile=basic", admin, "")
	s.want(403, "POST /shapes?context=books&profile=amb", token, "")
	s.want(401, "POST /validate?profile=basic", "", "")

	for _, body := range []string{needsCreator, ""} {
		var report apitypes.Validation
		text := s.want(200, "POST /validate", token, body)
		if err := json.Unmarshal([]byte(text), &report); err != nil || report.Targets != 1 || len(report.Results) != 1 || report.Results[0].FocusNode != "<urn:b1>" {
			t.Errorf("%v: %s", err, text)
		}
	}
	holds(t, s.want(200, "POST /validate", admin, needsCreator), "urn:b2")
	s.want(404, "POST /validate?context=hidden", token, "")
	if list := s.want(200, "GET /shapes", "", ""); !strings.Contains(list, "books") || strings.Contains(list, "hidden") {
		t.Errorf("the public is told %s", list)
	}
	holds(t, s.want(200, "GET /shapes/graph?context=books", "", ""), "sh:minCount 1")
	s.want(404, "GET /shapes/graph?context=hidden", "", "")
	s.want(413, "POST /validate", admin, strings.Repeat(" ", apitypes.MaxShapesFile+1))
}
