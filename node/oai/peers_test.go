package oai_test

import (
	"encoding/xml"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/client"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/node/oai"
	"github.com/melnode/melnode/store"
)

func (s site) serve() string {
	server := httptest.NewServer(api.Handler(s.Node, nil))
	s.tb.Cleanup(server.Close)
	return server.URL
}

// catalogue has three pages of records, of which one is deleted.
func catalogue(t *testing.T) site {
	s := open(t, node.Config{})
	var text strings.Builder
	for n := range 450 {
		fmt.Fprintf(&text, `:r%d dcterms:title "Größe %[1]d & \u0002"@de . `, n)
	}
	s.insert("c", text.String())
	s.update("c", "DELETE WHERE { :r7 ?p ?o }")
	s.insert("private", ":secret dc:title 'S'")
	s.publish("c")
	return s
}

func TestDebiansClientHarvestsANodeWhole(t *testing.T) {
	if _, err := exec.LookPath("oai_pmh"); err != nil && os.Getenv("CI") != "true" {
		t.Skip("oai_pmh is missing: install libhttp-oai-perl")
	}
	out, err := exec.CommandContext(t.Context(), "oai_pmh", catalogue(t).serve()+oai.Path).Output()
	text := string(out)
	if err != nil || strings.Count(text, "\f") != 450 || strings.Count(text, "status: deleted") != 1 || strings.Count(text, "<dc:title") != 449 {
		t.Fatalf("%v: %d records: %.1000s", err, strings.Count(text, "\f"), text)
	}
	for n := range 450 {
		if !strings.Contains(text, fmt.Sprintf(":c:x:r%d\n", n)) {
			t.Errorf("record %d is missing", n)
		}
	}
}

func TestATokenEndsWithTheHistoryThatItRestsOn(t *testing.T) {
	s := catalogue(t)
	token := *s.ask(identifiers).Token
	kept, otherVerb := s.ask(resume(token)), s.ask("verb=ListRecords&resumptionToken="+token)
	nettest.Must(s.Journals().Checkpoint("c", true))
	if ended := s.ask(resume(token)); len(kept.Headers) != 200 || otherVerb.Error.Code != "badResumptionToken" || ended.Error != otherVerb.Error {
		t.Error(kept.Error, otherVerb.Error, ended.Error)
	}
}

func TestOneNodeHarvestsAnother(t *testing.T) {
	from, to := catalogue(t), open(t, node.Config{})
	c, p := client.New(to.serve(), to.Token()), api.Harvest{Target: api.Target{Context: "mirror"}, URL: from.serve() + oai.Path + "?verb=Identify", Set: "c"}
	richest := p
	richest.Context, p.MetadataPrefix = "richest", "oai_dc"
	if r := nettest.Must(c.Harvest(t.Context(), p)); r.Pages != 3 || r.Records != 450 || r.Changed != 449 || r.Added != 2*449 {
		t.Errorf("%+v", r)
	}
	from.update("c", "DELETE WHERE { :r8 ?p ?o }; INSERT DATA { :r9 dc:creator 'Ann' }")
	if r := nettest.Must(c.Harvest(t.Context(), p)); r.Changed != 1 || r.Deleted != 1 || r.Removed != 2 || r.Added != 1 {
		t.Errorf("%+v", r)
	}
	if own, public := nettest.Must(c.Status(t.Context())), nettest.Must(to.Public().Status()); len(own.Harvests) != 1 || len(public.Harvests) != 0 {
		t.Errorf("%+v, and to the public %+v", own.Harvests, public.Harvests)
	}
	if r := nettest.Must(c.Harvest(t.Context(), richest)); r.Format != "oai_lom" || r.Changed != 448 {
		t.Errorf("%+v", r)
	}
}

func TestTheOwnersPostShowsWhatThePublicSees(t *testing.T) {
	s := catalogue(t)
	request := nettest.Must(http.NewRequestWithContext(t.Context(), http.MethodPost, s.serve()+oai.Path, strings.NewReader("verb=ListSets")))
	request.Header = http.Header{"Content-Type": {"application/x-www-form-urlencoded"}, "Authorization": {"Bearer " + s.Token()}}
	reply, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = reply.Body.Close() }()
	var r response
	if err := xml.NewDecoder(reply.Body).Decode(&r); err != nil || fmt.Sprint(r.Sets) != "[c]" || reply.Header.Get("Content-Type") != "text/xml; charset=utf-8" {
		t.Error(err, r, reply.Header)
	}
}

func TestAReplicasDatestampIsWhenTheChangeArrived(t *testing.T) {
	loopback := []string{"/ip4/127.0.0.1/tcp/0"}
	origin := open(t, node.Config{Network: &node.Network{Listen: loopback}})
	origin.insert("c", ":a dc:title 'A'")
	origin.publish("c")
	asked := time.Now().Add(time.Second).Truncate(time.Second)
	broker := open(t, node.Config{Network: &node.Network{Listen: loopback, Peers: origin.Identity().Addrs}})
	time.Sleep(time.Until(asked))
	c := store.Context{Origin: origin.Identity().UUID, Name: "c"}
	nettest.Must(0, broker.Journals().Replicate(c, 0))
	if gaps := nettest.Must(broker.Sync(t.Context(), false)); len(gaps) > 0 {
		t.Fatal(gaps)
	}
	from := "&from=" + asked.UTC().Format(time.RFC3339)
	origin.lists(from, "noRecordsMatch")
	broker.lists(from, c.Origin.String()+"~c/a")
}
