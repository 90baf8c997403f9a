package node_test

import (
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/node/internal/nettest"
)

func feedIDs(t *testing.T, r node.Reader, q apitypes.CatalogueQuery) (ids []string) {
	t.Helper()
	for _, e := range nettest.Must(r.WorkFeed(t.Context(), q)).Entries {
		ids = append(ids, e.ID)
	}
	return ids
}

func TestAFeedHasTheWorksThatChangedLast(t *testing.T) {
	m := memberOf(t, open(t, t.TempDir(), nil))
	random := rand.New(rand.NewPCG(1, 2))
	var order []string // of the works with the word, the latest first
	next := 0
	for step := range 40 {
		var text strings.Builder
		var changed []string
		context := random.IntN(2)
		for range []int{0, 0, 1, 12}[random.IntN(4)] {
			iri, title := fmt.Sprintf("urn:c%d:%03d", context, next), []string{"Knots", "Sails"}[random.IntN(2)]
			next++
			text.WriteString(insertWork(iri, title, "https://x.example/"+iri))
			fmt.Fprintf(&text, `insert schema:author(<%s>, _:a%d), schema:name(_:a%[2]d, "Ada").`, iri, next)
			if title == "Knots" {
				changed = append(changed, iri)
			}
		}
		if text.Len() == 0 && len(order) > 0 { // a change of a blank node alone
			iri := order[random.IntN(len(order))]
			context, changed = int(iri[len("urn:c")]-'0'), []string{iri}
			fmt.Fprintf(&text, `insert schema:email(A, "%d") where schema:author(<%s>, A).`, step, iri)
		}
		if text.Len() == 0 {
			continue
		}
		m.modify(fmt.Sprint("c", context), text.String())
		order = append(changed, slices.DeleteFunc(order, func(iri string) bool { return slices.Contains(changed, iri) })...)
		limit := 1 + random.IntN(9)
		got := feedIDs(t, m.Owner(), apitypes.CatalogueQuery{Text: "knots", Limit: limit})
		if want := order[:min(limit, len(order))]; !slices.Equal(got, want) {
			t.Fatalf("after step %d the feed has %v, want %v", step, got, want)
		}
	}
}

func TestAnEntryKeepsItsIDAndHasTheTimeOfArrival(t *testing.T) {
	peers := members(t, "lms", "broker")
	lms, broker := peers[0], peers[1]
	lms.modify("books", insertWork("urn:z", "Knots", "https://x.example/k")).publish("books")
	beforeArrival := time.Now().Truncate(time.Microsecond)
	broker.replicate(lms.context("books"), true)
	entry := func(r node.Reader) apitypes.WorkEntry {
		t.Helper()
		entries := nettest.Must(r.WorkFeed(t.Context(), apitypes.CatalogueQuery{})).Entries
		if len(entries) != 1 {
			t.Fatalf("the feed has %+v", entries)
		}
		return entries[0]
	}
	first, public := entry(broker.Owner()), entry(broker.Public())
	if first.Updated.Before(beforeArrival) {
		t.Errorf("the work changed at %s, before it arrived", first.Updated)
	}
	broker.modify("own", insertWork("urn:a", "Knots and bends", "https://x.example/k"))
	later := entry(broker.Owner())
	if later.ID != "urn:z" || later.Work.ID != "urn:a" || !later.Added.Equal(first.Added) || !later.Updated.After(first.Updated) {
		t.Errorf("with a second source the entry is %+v", later)
	}
	if now := entry(broker.Public()); !now.Updated.Equal(public.Updated) {
		t.Error("a hidden change has moved the public's entry")
	}
}

// receiver is a webhook's other end.
type receiver struct {
	*httptest.Server
	mu       sync.Mutex
	status   int
	attempts []string // their ids
	accepted []string // the names of the works
}

func newReceiver(t *testing.T) *receiver {
	r := &receiver{status: http.StatusNoContent}
	r.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		var event apitypes.WebhookEvent
		body, err := io.ReadAll(request.Body)
		if err != nil {
			return // the node has stopped
		}
		if err := json.Unmarshal(body, &event); err != nil || event.Type != apitypes.WorksChanged {
			t.Errorf("the body is %s (%v)", body, err)
		}
		r.mu.Lock()
		defer r.mu.Unlock()
		r.attempts = append(r.attempts, request.Header.Get("webhook-id"))
		for _, work := range event.Data.Works {
			if r.status == http.StatusNoContent {
				r.accepted = append(r.accepted, work.Name)
			}
		}
		w.WriteHeader(r.status)
	}))
	t.Cleanup(r.Close)
	return r
}

func (r *receiver) answer(status int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.status = status
}

// expects waits for so many works, and forgets them.
func (r *receiver) expects(t *testing.T, want ...string) (attempts []string) {
	t.Helper()
	var got []string
	nettest.Eventually(t, "the works have come", func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		if len(r.accepted) < len(want) {
			return false
		}
		got, attempts, r.accepted, r.attempts = r.accepted, r.attempts, nil, nil
		return true
	})
	if !slices.Equal(got, want) {
		t.Fatalf("the receiver got %q, want %q", got, want)
	}
	return attempts
}

func (m member) awaitWebhook(what string, holds func(apitypes.Webhook) bool) {
	m.tb.Helper()
	nettest.Eventually(m.tb, what, func() bool { return holds(nettest.Must(m.Webhooks())[0]) })
}

func TestAWebhookIsRetriedFromTheJournalAfterARestart(t *testing.T) {
	dir, r := t.TempDir(), newReceiver(t)
	start := func(network *node.Network) member { return memberOf(t, open(t, dir, network)) }
	serving := &node.Network{Listen: []string{nettest.Loopback}}
	m := start(serving)
	m.modify("books", insertWork("urn:old", "Old knots", "https://x.example/old"))
	nettest.Must(m.AddWebhook(t.Context(), apitypes.NewWebhook{Name: "portal", URL: r.URL, FollowedSearch: apitypes.FollowedSearch{Text: "knots"}}))

	r.answer(http.StatusServiceUnavailable)
	var text strings.Builder
	var names []string
	for n := range 45 { // three requests
		names = append(names, fmt.Sprintf("Knots %02d", n))
		text.WriteString(insertWork(fmt.Sprintf("urn:k%02d", n), names[n], fmt.Sprint("https://x.example/", n)))
	}
	m.modify("books", text.String()+insertWork("urn:s", "Sails", "https://x.example/s"))
	m.awaitWebhook("it has failed", func(w apitypes.Webhook) bool { return strings.Contains(w.Error, "503") })
	_ = m.Close()

	// Changes made while it does not serve are sent too, even if they are pruned by then.
	m = start(nil)
	m.modify("books", `insert dcterms:description(<urn:old>, "Revised").`)
	nettest.Must(m.Journals().Checkpoint("books", true))
	_ = m.Close()

	r.answer(http.StatusNoContent)
	m = start(serving)
	attempts := r.expects(t, append(names, "Old knots")...)
	if len(attempts) < 5 || attempts[0] != attempts[1] || len(slices.Compact(attempts)) != 4 {
		t.Errorf("the requests had the ids %q", attempts)
	}
	m.awaitWebhook("it has recovered", func(w apitypes.Webhook) bool { return w.Works == 46 && w.Failures == 0 })
	_ = m.Close()

	m = start(serving)
	m.modify("more", insertWork("urn:new", "New knots", "https://x.example/new"))
	r.expects(t, "New knots")
}

func TestAPublicWebhookSendsWhatIsPublishedWhenItIs(t *testing.T) {
	r := newReceiver(t)
	m := members(t, "lms")[0]
	m.modify("open", insertWork("urn:a", "Knots", "https://x.example/a")).publish("open")
	m.modify("draft", insertWork("urn:b", "Sails", "https://x.example/b"))
	nettest.Must(m.AddWebhook(t.Context(), apitypes.NewWebhook{Name: "portal", URL: r.URL, Public: true, Existing: true}))
	r.expects(t, "Knots")
	m.modify("draft", `insert dcterms:description(<urn:a>, "Hidden").`)
	m.modify("open", insertWork("urn:c", "Tides", "https://x.example/c"))
	r.expects(t, "Tides")
	m.modify("draft", `delete dcterms:description(<urn:a>, "Hidden").`).publish("draft")
	r.expects(t, "Sails")

	r.answer(http.StatusGone)
	m.modify("open", insertWork("urn:d", "Ropes", "https://x.example/d"))
	m.awaitWebhook("it has stopped", func(w apitypes.Webhook) bool { return w.Stopped })
}

func TestAWebhookOutlivesOneOfItsContexts(t *testing.T) {
	r, all := newReceiver(t), members(t, "lms", "broker")
	lms, broker := all[0], all[1]
	lms.modify("courses", insertWork("urn:a", "Knots", "https://x.example/a")).publish("courses")
	broker.modify("own", insertWork("urn:b", "Sails", "https://x.example/b"))
	courses := lms.context("courses")
	broker.replicate(courses, true)
	search := apitypes.FollowedSearch{Contexts: []string{courses.String(), "own"}}
	nettest.Must(broker.AddWebhook(t.Context(), apitypes.NewWebhook{Name: "portal", URL: r.URL, FollowedSearch: search}))
	if err := broker.Journals().Unreplicate(t.Context(), courses); err != nil {
		t.Fatal(err)
	}
	broker.modify("own", insertWork("urn:c", "Tides", "https://x.example/c"))
	r.expects(t, "Tides")
	broker.replicate(courses, true)
	r.expects(t, "Knots")
}
