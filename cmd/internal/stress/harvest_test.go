package stress_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/melnode/melnode/cmd/internal/proctest"
	"github.com/melnode/melnode/node/harvest"
)

var sitePages = flag.Int("site-pages", 300, "how many pages the site of TestAKilledHarvestLosesNothing has")

// site has an index of sitemaps, and pages that each embed one record with a blank node.
type site struct {
	url string

	mu       sync.Mutex
	versions []int       // of each page
	fetched  map[int]int // how often each page was sent
	stallAt  int         // the page that never answers, or -1
	stalled  chan struct{}
}

const (
	sitemapSize = 1000
	pageTriples = 4
)

func newSite(t *testing.T) *site {
	s := &site{versions: make([]int, *sitePages), fetched: map[int]int{}, stallAt: -1, stalled: make(chan struct{}, 1)}
	mux := http.NewServeMux()
	mux.HandleFunc("/index.xml", s.serveIndex)
	mux.HandleFunc("/sitemap/{n}", s.serveSitemap)
	mux.HandleFunc("/page/{n}", s.servePage)
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	s.url = server.URL
	return s
}

func (s *site) serveIndex(w http.ResponseWriter, _ *http.Request) {
	text := "<sitemapindex>"
	for first := 0; first < *sitePages; first += sitemapSize {
		text += fmt.Sprintf("<sitemap><loc>%s/sitemap/%d</loc></sitemap>", s.url, first)
	}
	_, _ = fmt.Fprint(w, text, "</sitemapindex>")
}

func (s *site) serveSitemap(w http.ResponseWriter, r *http.Request) {
	first, _ := strconv.Atoi(r.PathValue("n"))
	s.mu.Lock()
	defer s.mu.Unlock()
	_, _ = fmt.Fprint(w, "<urlset>")
	for n := first; n < min(first+sitemapSize, *sitePages); n++ {
		_, _ = fmt.Fprintf(w, "<url><loc>%s/page/%d</loc><lastmod>2020-01-0%d</lastmod></url>", s.url, n, 1+s.versions[n])
	}
	_, _ = fmt.Fprint(w, "</urlset>")
}

func (s *site) servePage(w http.ResponseWriter, r *http.Request) {
	n, _ := strconv.Atoi(r.PathValue("n"))
	s.mu.Lock()
	stalls, version := n == s.stallAt, s.versions[n]
	if stalls {
		s.stallAt = -1
	} else {
		s.fetched[n]++
	}
	s.mu.Unlock()
	if stalls {
		s.stalled <- struct{}{}
		<-r.Context().Done()
		return
	}
	_, _ = fmt.Fprintf(w, `<!DOCTYPE html><html><script type="application/ld+json">{"@context": "https://schema.org/", "@id": "%s/page/%d",
		"@type": "LearningResource", "name": "Lesson %[2]d, version %d", "author": {"name": "Author %[2]d"}}</script></html>`, s.url, n, version)
}

// takeFetched returns the pages that were sent since it was last called, and how often in all.
func (s *site) takeFetched() (pages []int, times int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, count := range s.fetched {
		times += count
	}
	pages, s.fetched = slices.Sorted(maps.Keys(s.fetched)), map[int]int{}
	return pages, times
}

// killHarvestAt kills a harvest while it waits for a page.
func (s *site) killHarvestAt(t *testing.T, n *proctest.Node, page int) {
	s.mu.Lock()
	s.stallAt = page
	s.mu.Unlock()
	process := n.Start("harvest", s.url+"/index.xml", "--context", "c")
	select {
	case <-s.stalled:
	case <-time.After(10 * proctest.Timeout):
		t.Fatalf("the page %d was never asked for: %s", page, process.Stderr.String())
	}
	process.Kill()
}

func (s *site) harvest(t *testing.T, n *proctest.Node) {
	var r harvest.Result
	process := n.Start("harvest", s.url+"/index.xml", "--context", "c", "--format", "json")
	cpu, peak := process.Usage()
	if process.Wait() != 0 {
		t.Fatal(process.Stderr.String())
	}
	check(t, json.Unmarshal([]byte(process.Stdout.String()), &r))
	t.Logf("%+v in %s of CPU and %d MiB", r, cpu.Round(time.Millisecond), peak>>20)
}

func (s *site) checkMirror(t *testing.T, n *proctest.Node) {
	quads, names := n.Export(n.Context("c")), map[string]bool{}
	for _, quad := range quads {
		if parts := strings.Split(quad, `"`); len(parts) == 3 {
			names[parts[1]] = true
		}
	}
	for page, version := range s.versions {
		if !names[fmt.Sprintf("Lesson %d, version %d", page, version)] {
			t.Fatalf("the mirror lacks the version %d of the page %d", version, page)
		}
	}
	if len(quads) != pageTriples**sitePages {
		t.Fatalf("the mirror has %d statements", len(quads))
	}
}

func TestAKilledHarvestLosesNothing(t *testing.T) {
	const commit = 200 // the most pages that are fetched for one
	s, n := newSite(t), proctest.NewNode(t, "broker")
	s.killHarvestAt(t, n, *sitePages*3/4)
	s.harvest(t, n)
	if pages, times := s.takeFetched(); len(pages) != *sitePages || times > *sitePages+commit {
		t.Errorf("%d pages were fetched %d times", len(pages), times)
	}
	s.checkMirror(t, n)

	var changed []int
	s.mu.Lock()
	for i := range 10 {
		changed = append(changed, i**sitePages/10+7)
		s.versions[changed[i]]++
	}
	s.mu.Unlock()
	before := n.Status(n.Context("c")).Seq
	s.killHarvestAt(t, n, changed[5])
	s.harvest(t, n)
	if pages, _ := s.takeFetched(); !slices.Equal(pages, changed) {
		t.Errorf("fetched %v, and not %v", pages, changed)
	}
	s.checkMirror(t, n)
	journalled := strings.Split(strings.TrimSpace(n.Run("diff", "c", fmt.Sprint(before), "--format", "patch")), "\n")
	entries := n.Status(n.Context("c")).Seq - before
	if lines := slices.DeleteFunc(journalled, func(line string) bool { return !strings.Contains(line, "<") }); len(lines) != 20 || entries > 10 {
		t.Errorf("%d entries were journalled, with %q", entries, lines)
	}

	before = n.Status(n.Context("c")).Seq
	s.harvest(t, n)
	if pages, _ := s.takeFetched(); len(pages) > 0 || n.Status(n.Context("c")).Seq != before {
		t.Errorf("an unchanged site was journalled, or %v were fetched", pages)
	}
	n.Run("verify")
}
