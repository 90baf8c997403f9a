package node_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/store/fault"
)

func wantHits(t *testing.T, r node.Reader, s node.Search, want string) node.Found {
	t.Helper()
	found := nettest.Must(r.Search(t.Context(), s))
	var got []string
	for _, h := range found.Hits {
		got = append(got, fmt.Sprintf("%s=%s/%d", h.Resource, h.Title, len(h.Origins)))
	}
	if strings.Join(got, " ") != want {
		t.Errorf("%+v: got %q, want %q", s, got, want)
	}
	return found
}

func TestWordsAreFoundAcrossPeersAsFarAsTheyAreShown(t *testing.T) {
	all := members(t, "asker", "lms", "annotator")
	asker, lms, annotator := all[0], all[1], all[2]
	lms.modify("books", `insert dc:title(<urn:a>, "Rope"), dc:title(<urn:b>, "Nets"), dc:description(<urn:b>, "Of rope").`).publish("books")
	annotator.modify("notes", `insert <urn:remark>(<urn:a>, _:r), rdf:value(_:r, "Splendid"), dc:title(<urn:c>, "Old rope").`).publish("notes")
	me, three := asker.Owner(), "urn:a=Rope/1 urn:c=Old rope/1 urn:b=Nets/1"
	across := node.Search{Words: "splendid rope", Scope: node.NetworkWide}
	wantHits(t, me, across, "urn:a=Rope/2")

	lms.modify("drafts", `insert dc:title(<urn:d>, "Secret rope"), dc:title(<urn:b>, "Rope nets").`)
	asker.modify("mine", `insert <urn:remark>(<urn:b>, "splendid").`)
	wantHits(t, me, across, "urn:a=Rope/2 urn:b=Nets/2")
	wantHits(t, me, node.Search{Words: "rope"}, "")
	wantHits(t, me, node.Search{Words: "rope", Scope: node.Peers}, three)
	wantHits(t, lms.Owner(), node.Search{Words: "secret"}, "urn:d=Secret rope/1")
	if found := wantHits(t, lms.Public(), node.Search{Words: "rope"}, "urn:a=Rope/1 urn:b=Nets/1"); found.Total != 2 {
		t.Errorf("the public is told of %d hits", found.Total)
	}
	if _, err := lms.Public().Search(t.Context(), node.Search{Words: "rope", Scope: node.Peers}); fault.KindOf(err) != fault.Denied {
		t.Errorf("the public asks the peers: %v", err)
	}

	asker.replicate(lms.context("books"), true)
	if found := wantHits(t, me, node.Search{Words: "rope", Scope: node.Peers}, "urn:a=Rope/1 urn:c=Old rope/1 urn:b=Nets/2"); found.Total != 3 || found.AtLeast || found.Gaps != nil {
		t.Errorf("with a replica: %+v", found)
	}
	wantHits(t, me, node.Search{Words: "rope", Scope: node.Peers, Offset: 1, Limit: 1}, "urn:c=Old rope/1")
	if found := wantHits(t, me, node.Search{Words: "rope", Scope: node.Peers, Limit: 1}, "urn:a=Rope/1"); !found.AtLeast {
		t.Errorf("a total that is not known: %+v", found)
	}
	if found := wantHits(t, me, node.Search{Words: "rope", Scope: node.Peers, Contexts: []string{"lms/drafts"}}, ""); len(found.Gaps) == 0 {
		t.Error("a context that nobody shows is no gap")
	}
}
