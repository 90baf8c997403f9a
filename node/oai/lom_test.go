package oai_test

import (
	"bytes"
	"fmt"
	"net/url"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/store/syntax/files"
)

func TestLOMIsReadBackAsTheSameWork(t *testing.T) {
	t.Parallel()
	s, harvester := open(t, node.Config{}), open(t, node.Config{})
	s.update("a", `PREFIX s: <http://schema.org/> PREFIX d: <http://purl.org/dc/terms/> INSERT DATA {
		<https://example.org/knots> a s:Course; s:name "Knots & <bends>"@en, "Knoten"@de; s:description "One\n\nTwo"@en; s:url <https://example.org/open>;
			s:author [ s:name "Club, The; Kiel" ], :office; s:editor "Yard"; s:publisher [ s:name "Harbour Press" ]; s:datePublished "2024-03"; s:inLanguage "en-GB";
			s:license "CC BY 4.0"; s:learningResourceType "video", "knot board"; s:about <https://example.org/rope>, "sailing"; s:educationalLevel "Bachelor", "deckhand";
			d:isPartOf <https://example.org/all> .
		:office a s:Organization; s:name "Office" }`)
	s.publish("a")
	list := s.raw("verb=ListRecords&metadataPrefix=oai_lom")
	if n := bytes.Count(list, []byte("<record>")); n != 1 {
		t.Fatalf("%d records: %s", n, list)
	}
	im := node.Import{Context: "b", Files: node.FileList(node.File{Name: "list.xml", Content: bytes.NewReader(list)})}
	im.Format = files.LOM
	nettest.Must(harvester.Owner().Import(t.Context(), im))
	work := func(s site) apitypes.Work {
		w := nettest.Must(s.Owner().Work(t.Context(), apitypes.WorkQuery{ID: "https://example.org/knots"})).Work
		w.Origins, w.Sources, w.Members, w.FieldOrigins = nil, nil, nil, nil
		w.Creator[1].ID = "" // the reader takes only the name from a vCard
		return w
	}
	if got, want := work(harvester), work(s); !reflect.DeepEqual(got, want) {
		t.Errorf("read back\n%+v, not\n%+v, from\n%s", got, want, list)
	}

	office := "&identifier=" + url.QueryEscape(s.identifier("a", "x:office"))
	if code := s.ask("verb=GetRecord&metadataPrefix=oai_lom" + office).Error.Code; code != "cannotDisseminateFormat" {
		t.Errorf("an organisation in LOM: %q", code)
	}
	if bytes.Contains(s.raw("verb=ListMetadataFormats"+office), []byte("oai_lom")) || !bytes.Contains(s.raw("verb=ListMetadataFormats"), []byte("oai_lom")) {
		t.Error("LOM is to be listed for the repository, and not for an organisation")
	}
}

func TestAResumedListKeepsItsFormat(t *testing.T) {
	t.Parallel()
	s := open(t, node.Config{})
	var triples strings.Builder
	for i := range 205 {
		fmt.Fprintf(&triples, ":r%d <http://purl.org/dc/terms/title> 'T' . :other%[1]d :p 1 .\n", i)
	}
	s.insert("a", triples.String())
	s.publish("a")
	token := regexp.MustCompile(`>([^<]+)</resumptionToken>`).FindSubmatch(s.raw("verb=ListRecords&metadataPrefix=oai_lom"))[1]
	if rest := s.raw("verb=ListRecords&resumptionToken=" + string(token)); bytes.Count(rest, []byte("<lom ")) != 5 || bytes.Count(rest, []byte("<record>")) != 5 {
		t.Errorf("the second page is %s", rest)
	}
}
