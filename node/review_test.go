package node_test

import (
	"testing"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

func (n tokenNode) userWith(name string, role apitypes.Role, contexts ...store.Context) node.Reader {
	nettest.Must(n.Accounts().Add(name, role, contexts))
	return nettest.Must(n.AsUser(name))
}

func (n tokenNode) sendAs(r node.Reader, c store.Context, want mel.Status) mel.MessageID {
	n.t.Helper()
	result, err := r.Modify(n.t.Context(), node.Modification{Context: c.String(), Text: "insert <urn:b>(<urn:a>, 1).", Timeout: time.Millisecond})
	if err != nil || result.Status != want {
		n.t.Fatalf("%s got %v and %v, want %s", r, result.Response, err, want)
	}
	return result.InResponseTo
}

func TestPeopleSeeTheirOwnProposalsAndReviewersThoseOfTheirContexts(t *testing.T) {
	n, ctx := newTokenNode(t, engine.Budget{}), t.Context()
	ada, bob := n.userWith("ada", apitypes.RoleReader, n.notes), n.userWith("bob", apitypes.RoleEditor, n.notes)
	rita := n.userWith("rita", apitypes.RoleReviewer, n.notes)
	neighbour := n.userWith("ned", apitypes.RoleReviewer, store.Context{Origin: n.notes.Origin, Name: "other"})
	message := n.sendAs(ada, n.notes, mel.Proposed)
	for _, r := range []node.Reader{bob, neighbour, n.lms, n.Public()} {
		proposals, _, err := r.Inbox().List(ctx, replication.ProposalFilter{})
		if seen := nettest.Must(r.Requests(mel.MessageID{})); err != nil || len(proposals)+len(seen)+len(nettest.Must(r.Inbox().Count())) > 0 {
			t.Errorf("%s sees %v and %v (%v)", r, proposals, seen, err)
		}
		_, notAccepted := r.Inbox().Accept(ctx, message.String(), "")
		_, notCancelled := r.Outbox().Cancel(ctx, message, 0)
		if fault.KindOf(notAccepted) != fault.NotFound || fault.KindOf(notCancelled) != fault.NotFound {
			t.Errorf("%s accepts: %v; cancels: %v", r, notAccepted, notCancelled)
		}
	}
	if pending := nettest.Must(ada.Outbox().Pending(ctx, n.notes)); len(pending) != 1 || pending[0].Difference.AddedCount != 1 {
		t.Fatalf("ada has %+v pending", pending)
	}
	if r := nettest.Must(rita.Inbox().Accept(ctx, message.String(), "thanks")); r.Status != mel.Applied {
		t.Fatal(r)
	}
	if shown := nettest.Must(ada.Outbox().Shown(ctx, store.Context{})); len(shown) != 1 || shown[0].Comment != "thanks" || shown[0].Reviewer.Name != "rita" {
		t.Errorf("ada is shown %+v", shown)
	}
	nettest.Must(ada.Outbox().Dismiss(ctx, message))
	if shown := nettest.Must(ada.Outbox().Shown(ctx, n.notes)); len(shown) > 0 {
		t.Errorf("ada is still shown %+v", shown)
	}
	if r := nettest.Must(ada.Revert(ctx, node.Reversion{Context: n.notes, Seq: 1})); r.Status != mel.Proposed {
		t.Errorf("a reader's revert: %v", r.Response)
	}
	if d := nettest.Must(rita.RevertDifference(ctx, n.notes, 1, 10)); len(d.Removed) != 1 {
		t.Errorf("a revert would be %+v", d)
	}
	if _, err := neighbour.RevertDifference(ctx, n.notes, 1, 10); fault.KindOf(err) != fault.NotFound {
		t.Errorf("one who may not read the context: %v", err)
	}
}

func TestTheRequestsOfARevokedTokenOrARemovedUserAreCancelled(t *testing.T) {
	n, away := newTokenNode(t, engine.Budget{}), store.Context{Origin: store.Origin{1}, Name: "catalogue"}
	token := nettest.Must(n.Bearer(nettest.Must(n.CreateToken(node.Token{Name: "away", Context: away}))))
	want := map[mel.MessageID]mel.Status{
		n.sendAs(token, away, mel.Queued):                                        mel.Cancelled,
		n.sendAs(n.userWith("ada", apitypes.RoleEditor, away), away, mel.Queued): mel.Cancelled,
		n.sendAs(n.userWith("bob", apitypes.RoleReader, away), away, mel.Queued): mel.Queued,
	}
	if err := n.RevokeToken("away"); err != nil {
		t.Fatal(err)
	}
	if err := n.RemoveUser("ada"); err != nil {
		t.Fatal(err)
	}
	nettest.Must(n.Journals().Sync(t.Context()))
	for id, status := range want {
		if got := nettest.Must(n.Owner().Requests(id))[0]; got.Response.Status != status {
			t.Errorf("the request of %q is %v, want %s", got.Author.Name, got.Response, status)
		}
	}
}

func TestAProgramsTokenSeesNoPersonsRequest(t *testing.T) {
	n, away := newTokenNode(t, engine.Budget{}), store.Context{Origin: store.Origin{1}, Name: "catalogue"}
	program := nettest.Must(n.Bearer(nettest.Must(n.CreateToken(node.Token{Name: "reads", ReadOnly: true}))))
	n.sendAs(n.userWith("ada", apitypes.RoleEditor, away), away, mel.Queued)
	ofAdmin := n.sendAs(n.Owner(), away, mel.Queued)
	if seen := nettest.Must(program.Requests(mel.MessageID{})); len(seen) != 1 || seen[0].Response.InResponseTo != ofAdmin {
		t.Errorf("it sees %+v", seen)
	}
}

// An id decides which of its originator's other messages are repeats, or late.
func TestOneWhoMayOnlyProposeCannotChooseAMessagesID(t *testing.T) {
	n := newTokenNode(t, engine.Budget{})
	ada := n.userWith("ada", apitypes.RoleReader, n.notes)
	const id = `@id "6f1c2a9e-3b7d-8c41-9e05-d2a47b8c1f30_2026-02-03T14:34:16.000000Z_2". `
	if r, err := ada.Modify(t.Context(), node.Modification{Text: id + "delete <urn:b>(<urn:a>, 1)."}); fault.KindOf(err) != fault.Denied {
		t.Errorf("she gets %v and %v", r.Response, err)
	}
	if r := nettest.Must(n.lms.Modify(t.Context(), node.Modification{Text: id + "insert <urn:b>(<urn:a>, 1)."})); r.Status != mel.Applied {
		t.Errorf("the id's originator gets %v", r.Response)
	}
}
