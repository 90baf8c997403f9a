package annotation_test

import (
	"testing"

	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/replication"
)

func TestAnAnnotationKeepsToANarrowGrant(t *testing.T) {
	owner, guest, notes, key := annotators(t, note("first"))
	grant := "/grant?context=notes&origin=" + guest.Identity().UUID.String() + "&property=rdf:type&property=oa:hasBody&property=oa:hasTarget"
	owner.api(grant, "")
	guest.want(200, "PUT", notes+key, note("the guest's"))
	guest.want(201, "POST", notes, note("another"))
	before := owner.statements("notes")
	guest.want(403, "POST", notes, with(`"motivation":"tagging","target":"https://example.org/knots"`))
	guest.want(403, "POST", notes, with(`"target":{"id":"https://example.org/knots","http://purl.org/dc/terms/title":"Mine"}`))

	owner.api(grant+"&propose=true", "")
	same(t, decode[outcome](guest.want(202, "POST", notes, note("proposed")).text).Status, "proposed")
	same(t, owner.statements("notes"), before)
	open, _, err := owner.Owner().Inbox().List(t.Context(), replication.ProposalFilter{})
	if err != nil || len(open) != 1 {
		t.Fatalf("the inbox has %v (%v)", open, err)
	}
	nettest.Must(owner.Owner().Inbox().Accept(t.Context(), open[0].ID, ""))
	holds(t, owner.statements("notes"), "proposed")
}
