package linkcheck

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/melnode/melnode/internal/catalogue/record"
	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/syntax"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// site is a checker, a context, and the server on loopback to which its records link.
type site struct {
	*Checker
	t        *testing.T
	journals *replication.Journals
	context  store.Context
	url      string
	clock    time.Time

	mu       sync.Mutex
	requests []string
	statuses map[string]int // by path; any other page is there
	onVisit  func(count int)
}

func newSite(t *testing.T, statuses map[string]int) *site {
	dir := t.TempDir()
	db := must(store.Open(filepath.Join(dir, "store")))
	s := &site{Checker: New(db, record.Default(), slog.New(slog.DiscardHandler)), t: t, statuses: statuses, clock: time.Now(), onVisit: func(int) {}}
	s.now = func() time.Time { return s.clock }
	s.journals = replication.New(replication.Config{Store: db, Key: ed25519.NewKeyFromSeed(make([]byte, 32)), DroppedDir: dir})
	server := httptest.NewServer(s)
	s.context, s.url = store.Context{Origin: s.journals.Origin(), Name: "books"}, server.URL
	t.Cleanup(func() {
		server.Close()
		must(0, db.Close())
	})
	return s
}

func (s *site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.requests = append(s.requests, r.Method+" "+r.URL.Path)
	s.onVisit(len(s.requests))
	switch path := r.URL.Path; {
	case path == "/robots.txt":
		_, _ = fmt.Fprint(w, "User-agent: *\nDisallow: /secret\n")
	case path == "/moved":
		http.Redirect(w, r, "/gone", http.StatusMovedPermanently)
	case path == "/no-head" && r.Method == http.MethodHead:
		w.WriteHeader(http.StatusNotFound)
	case s.statuses[path] != 0:
		w.WriteHeader(s.statuses[path])
	}
}

func (s *site) link(paths ...string) {
	var text strings.Builder
	for _, path := range paths {
		fmt.Fprintf(&text, "<urn:x:%s> <http://purl.org/dc/terms/title> \"A book\" ; <https://schema.org/url> <%s/%[1]s> .\n", path, s.url)
	}
	files := mel.NewImport(s.context)
	must(0, files.Read(strings.NewReader(text.String()), syntax.Options{Format: syntax.Turtle}))
	must(s.journals.Replace(s.t.Context(), files.Messages()))
}

func (s *site) report() (r *apitypes.LinkReport) {
	must(0, s.db.Read(func(snap *store.Snapshot) (err error) {
		r, err = Report(snap, s.context, 10)
		return err
	}))
	return r
}

// check returns the numbers of links that are alive, dead, failing and unchecked.
func (s *site) check(allowPrivate bool) [4]int {
	must(0, s.Check(s.t.Context(), Request{Context: s.context, AllowPrivate: allowPrivate}))
	r := s.report()
	return [4]int{r.Alive, r.DeadCount, r.Failing, r.Unchecked}
}

func TestALocalAddressGetsNoRequestUnlessThatIsAllowed(t *testing.T) {
	s := newSite(t, map[string]int{"/gone": 404})
	s.link("here", "gone")
	if counts := s.check(false); counts != [4]int{3: 2} || s.report().Private != 2 || len(s.requests) > 0 {
		t.Errorf("%v after %q", counts, s.requests)
	}
	s.url = strings.Replace(s.url, "127.0.0.1", "localhost", 1) // a name is judged by where it leads
	s.link("here", "gone")
	if counts := s.check(false); counts != [4]int{3: 2} || len(s.requests) > 0 {
		t.Errorf("%v after %q", counts, s.requests)
	}
}

func TestWhatMakesALinkDead(t *testing.T) {
	s := newSite(t, map[string]int{"/gone": 410, "/down": 503, "/login": 403})
	s.link("here", "no-head", "gone", "moved", "down", "login", "secret")
	// Three checks in a few minutes are one outage.
	for range leastFailures {
		if counts := s.check(true); counts != [4]int{2, 2, 1, 2} {
			t.Fatalf("%v: %+v", counts, s.report())
		}
	}
	if slices.Contains(s.requests, "HEAD /secret") || slices.Contains(s.requests, "GET /here") {
		t.Errorf("it asked %q", s.requests)
	}
	s.clock = s.clock.Add(leastOutage)
	if counts := s.check(true); counts != [4]int{2, 3, 0, 2} {
		t.Errorf("after two days: %v", counts)
	}
	s.statuses = nil
	s.link("here", "gone", "down")
	if counts := s.check(true); counts != [4]int{3} {
		t.Errorf("once the pages are back, and the other records gone: %v", counts)
	}
	must(0, s.Stop(t.Context(), s.context))
	if r := s.report(); r != nil {
		t.Errorf("after the end: %+v", r)
	}
}

func TestAServerThatAsksForAPauseIsLeftAlone(t *testing.T) {
	s := newSite(t, map[string]int{"/a": 429, "/b": 429, "/c": 429})
	s.link("a", "b", "c")
	if counts := s.check(true); counts != [4]int{3: 3} || len(s.requests) != 2 {
		t.Errorf("%v after %q", counts, s.requests)
	}
}

func TestACheckThatWasCutShortGoesOn(t *testing.T) {
	s := newSite(t, nil)
	var paths []string
	for i := range linksAtOnce + 10 {
		paths = append(paths, fmt.Sprint("page", i))
	}
	s.link(paths...)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s.onVisit = func(count int) {
		if count == linksAtOnce+5 {
			cancel()
		}
	}
	err := s.Check(ctx, Request{Context: s.context, AllowPrivate: true, Every: 24 * time.Hour})
	if r := s.report(); !errors.Is(err, context.Canceled) || !r.Unfinished || r.Alive != linksAtOnce || r.Failing > 0 {
		t.Fatalf("%v: %+v", err, r)
	}
	asked := func() int {
		before := len(s.requests)
		must(0, s.checkDue(t.Context()))
		return len(s.requests) - before
	}
	// Each check also asks for robots.txt.
	if rest, again := asked(), asked(); rest != 11 || again != 0 {
		t.Errorf("it went on with %d requests, and then made %d", rest, again)
	}
	s.clock = s.clock.Add(24 * time.Hour)
	if due := asked(); due != len(paths)+1 {
		t.Errorf("the next day it made %d requests", due)
	}
}
