package node_test

import (
	"testing"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// newUserNode is a node whose writer is a token of ada, an editor of "notes".
func newUserNode(t *testing.T) tokenNode {
	n := newTokenNode(t, engine.Budget{})
	nettest.Must(n.Accounts().Add("ada", apitypes.RoleEditor, []store.Context{n.notes}))
	n.lms = nettest.Must(n.Bearer(nettest.Must(n.CreateToken(node.Token{Name: "script", User: "ada"}))))
	return n
}

func (n tokenNode) setRole(role apitypes.Role) error {
	return n.Accounts().SetRole(nettest.Must(n.Accounts().ByName("ada")), role, []store.Context{n.notes})
}

func TestNoWriteCommitsAfterItsUserHasLostTheRight(t *testing.T) {
	t.Parallel()
	for cause, takeAway := range map[string]func(tokenNode) error{
		"role":    func(n tokenNode) error { return n.setRole(apitypes.RoleReader) },
		"removed": func(n tokenNode) error { return n.RemoveUser("ada") },
	} {
		n := newUserNode(t)
		finish := n.holdWrite()
		if err := takeAway(n); err != nil {
			t.Fatal(err)
		}
		n.wantRefused(finish(), fault.Denied, cause)
	}
}

func TestAHigherRoleLeavesARunningWriteAlone(t *testing.T) {
	t.Parallel()
	n := newUserNode(t)
	finish := n.holdWrite()
	if err := n.setRole(apitypes.RoleReviewer); err != nil {
		t.Fatal(err)
	}
	if err := finish(); err != nil || n.lms.May(node.Review, n.notes) != nil {
		t.Errorf("the write ends with %v, and the role is %s", err, n.lms.Role(n.notes))
	}
}

func TestALaterUserOfTheSameNameInheritsNothing(t *testing.T) {
	t.Parallel()
	n := newUserNode(t)
	first, _ := n.lms.User()
	if err := n.RemoveUser("ada"); err != nil {
		t.Fatal(err)
	}
	nettest.Must(n.Accounts().Add("ada", apitypes.RoleAdmin, nil))
	second, _ := nettest.Must(n.AsUser("ada")).User()
	if _, err := n.lms.Status(); fault.KindOf(err) != fault.Denied || first.ID == second.ID {
		t.Errorf("the first one's token reads with %v, and the ids are %s and %s", err, first.ID, second.ID)
	}
	for _, write := range waysToWrite {
		n.wantRefused(write(t.Context(), n.lms, n.notes), fault.Denied, "removed")
	}
}

func TestAUsersChangeReadsOnlyTheirContexts(t *testing.T) {
	t.Parallel()
	n := newUserNode(t)
	nettest.Must(n.Modify(t.Context(), node.Modification{Context: "hidden", Text: `insert dc:title(<urn:a>, "Secret").`}))
	nettest.Must(n.lms.Modify(t.Context(), node.Modification{Text: `insert dc:title(<urn:b>, "Margins").`}))
	result := nettest.Must(n.lms.Modify(t.Context(), node.Modification{Text: "INSERT { ?s <urn:copy> ?o } WHERE { ?s dc:title ?o }"}))
	if seen := nettest.Must(n.lms.Status()).Contexts; result.Added != 1 || len(seen) != 1 || seen[0].Context != n.notes {
		t.Errorf("she has copied %d statements, and sees %v", result.Added, seen)
	}
}
