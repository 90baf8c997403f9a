//go:build released

package compat_test

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/melnode/melnode/cmd/internal/proctest"
)

func TestTheReleaseMeetsAuthorsNarrowGrantsAndReview(t *testing.T) {
	binary := buildRelease(t)
	t.Run("the release is a replica, a hub and a requester", func(t *testing.T) {
		reviewTheRelease(t, proctest.NewNode(t, "lms"), releasedNode(t, binary, "broker"), proctest.NewNode(t, "school"))
	})
	t.Run("the release is the primary", func(t *testing.T) {
		proposeToTheRelease(t, releasedNode(t, binary, "lms"), proctest.NewNode(t, "school"))
	})
}

func wantText(t *testing.T, got string, want ...string) {
	t.Helper()
	for _, text := range want {
		if !strings.Contains(got, text) {
			t.Fatalf("%q is missing from:\n%s", text, got)
		}
	}
}

func onlyProposal(t *testing.T, n *proctest.Node) string {
	t.Helper()
	var list []struct{ ID string }
	must(0, json.Unmarshal([]byte(n.Run("proposals", "--format", "json")), &list))
	if len(list) != 1 {
		t.Fatalf("the inbox has %v", list)
	}
	return list[0].ID
}

// tokenOfNewEditor returns a token that acts as that person.
func tokenOfNewEditor(n *proctest.Node, name string) string {
	n.Run("user", "add", name, "--role", "editor")
	return strings.TrimSpace(n.Run("token", "create", name, "--user", name))
}

func reviewTheRelease(t *testing.T, lms, broker, school *proctest.Node) {
	lms.Serve().Run("modify", "-c", "books", `insert dc:title(<urn:knots>, "Knots"), dc:title(<urn:tides>, "Tides").`)
	books := lms.Context("books")
	lms.Run("publish", "books", "--to", broker.UUID, "--to", school.UUID)
	lms.Run("grant", "books", broker.UUID, "--property", "dc:subject")
	lms.Run("grant", "books", school.UUID, "--propose")
	lms.Run("protect", "books")
	postChange(t, lms, tokenOfNewEditor(lms, "ada"), "books", `insert dc:title(<urn:nets>, "Nets").`, "applied")
	broker.Serve(lms).Run("replicate", books)
	wantSameCopies(t, lms, broker, "Nets")
	if writers := broker.Status(books).Policy.Writers; len(writers) > 0 {
		t.Errorf("the release takes %v for writers without a limit", writers)
	}

	broker.Run("modify", "-c", books, `insert dc:subject(<urn:knots>, "rope").`)
	denial, _ := broker.Expect(1, "modify", "-c", books, `delete dc:title(<urn:knots>, T).`)
	wantText(t, denial, "denied")

	// The release keeps a proposal queued until it is decided.
	lms.Run("grant", "books", broker.UUID, "--propose")
	for _, test := range []struct{ decision, subject, outcome string }{{"reject", "sail", "has rejected it: so it is"}, {"accept", "twine", "applied"}} {
		queued, _ := broker.Expect(3, "modify", "-c", books, `insert dc:subject(<urn:knots>, "`+test.subject+`").`)
		wantText(t, queued, "queued", "awaits review")
		lms.Run(test.decision, onlyProposal(t, lms), "--comment", "so it is")
		broker.Run("sync")
		lines := strings.Split(strings.TrimSpace(broker.Run("requests")), "\n")
		wantText(t, lines[len(lines)-1], test.outcome)
	}
	lms.Run("revert", "books", "6")
	lms.Run("checkpoint", "books")
	wantSameCopies(t, lms, broker, "twine")
	broker.Run("verify")

	// As a hub, the release hands on what it does not understand, and to the audience alone.
	lms.Server.Stop()
	school.Serve(broker).Run("replicate", books)
	proctest.Eventually(t, "the hub has fed the school", func() bool { return school.Status(books).Seq == broker.Status(books).Seq })
	wantText(t, school.Run("log", "--format", "json"), `"author":"ada"`, `"accepted":true`, `"reverts":6`)
	if p := school.Status(books).Policy; len(p.Writers) > 0 || len(p.Narrow) != 2 || p.Protection != 10 {
		t.Errorf("through the hub, the policy is %+v", p)
	}
	stranger := proctest.NewNode(t, "stranger").Serve(broker)
	stranger.Run("replicate", books)
	stranger.Expect(3, "sync", "--timeout", "1s")
	if got := stranger.Run("export"); got != "" {
		t.Errorf("the hub has shown a stranger:\n%s", got)
	}
}

func proposeToTheRelease(t *testing.T, lms, school *proctest.Node) {
	lms.Serve().Run("modify", "-c", "books", `insert dc:title(<urn:knots>, "Knots").`)
	books := lms.Context("books")
	lms.Run("publish", "books")
	lms.Run("grant", "books", school.UUID)
	school.Serve(lms).Run("replicate", books)
	school.Run("sync")

	// The release keeps the signed request, and with it the author.
	postChange(t, school, tokenOfNewEditor(school, "ada"), books, `insert dc:subject(<urn:knots>, "rope").`, "applied")
	wantSameCopies(t, lms, school, "rope")
	wantText(t, school.Run("log", "--format", "json"), `"author":"ada"`)

	before := lms.Status(books).Seq
	refusal, _ := school.Expect(1, "modify", "-c", books, "--propose", `delete dc:title(R, T).`)
	wantText(t, refusal, "invalid", "has no review")
	school.Run("user", "add", "rex", "--role", "reader")
	postChange(t, school, strings.TrimSpace(school.Run("token", "create", "rex", "--user", "rex")), books, `delete dc:title(R, T).`, "invalid")
	refusal, _ = school.Expect(1, "revert", books, "4")
	wantText(t, refusal, "cannot revert")
	if after := lms.Status(books).Seq; after != before {
		t.Errorf("the release went from entry %d to %d", before, after)
	}
}

// postChange sends a message with a token, and requires a status.
func postChange(t *testing.T, n *proctest.Node, token, context, text, status string) {
	t.Helper()
	r := must(http.NewRequestWithContext(t.Context(), http.MethodPost, n.URL+"/api/v1/modify?context="+context, strings.NewReader(text)))
	r.Header.Set("Authorization", "Bearer "+token)
	response := must(http.DefaultClient.Do(r)) //nolint:bodyclose // it is, below
	defer func() { _ = response.Body.Close() }()
	wantText(t, string(must(io.ReadAll(response.Body))), `"`+status+`"`)
}
