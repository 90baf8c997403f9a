package harvest_test

import (
	"fmt"
	"hash/crc32"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node/harvest"
	"github.com/melnode/melnode/node/internal/report"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// web is a server whose documents a test sets. In them, $ stands for its address.
type web struct {
	url string

	mu       sync.Mutex
	handlers map[string]http.HandlerFunc // by path
	sent     []string                    // the paths that were answered with 200
}

func newWeb(tb testing.TB) *web {
	w := &web{handlers: map[string]http.HandlerFunc{}}
	server := httptest.NewServer(w)
	tb.Cleanup(server.Close)
	w.url = server.URL
	return w
}

// untouched returns the address of a server that nothing may contact.
func untouched(tb testing.TB) string {
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { tb.Errorf("another host was asked for %s", r.URL) }))
	tb.Cleanup(server.Close)
	return server.URL
}

func (w *web) ServeHTTP(out http.ResponseWriter, r *http.Request) {
	w.mu.Lock()
	defer w.mu.Unlock()
	answer := httptest.NewRecorder()
	if handler := w.handlers[r.URL.Path]; handler != nil {
		handler(answer, r)
	} else {
		http.NotFound(answer, r)
	}
	if answer.Code == http.StatusOK {
		w.sent = append(w.sent, r.URL.Path)
	}
	for name, values := range answer.Header() {
		out.Header()[name] = values
	}
	out.WriteHeader(answer.Code)
	_, _ = answer.Body.WriteTo(out) // the node may hang up
}

func (w *web) handle(path string, handler http.HandlerFunc) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.handlers[path] = handler
}

// put serves a text with an ETag.
func (w *web) put(path, text string) {
	text = strings.ReplaceAll(text, "$", w.url)
	w.handle(path, func(out http.ResponseWriter, r *http.Request) {
		out.Header().Set("ETag", fmt.Sprintf(`"%x"`, crc32.ChecksumIEEE([]byte(text))))
		http.ServeContent(out, r, "", time.Time{}, strings.NewReader(text))
	})
}

func (w *web) fail(path string, code int) {
	w.handle(path, func(out http.ResponseWriter, _ *http.Request) { out.WriteHeader(code) })
}

// hasSent checks which documents beneath a path were sent since the last check.
func (w *web) hasSent(tb testing.TB, beneath, want string) {
	tb.Helper()
	w.mu.Lock()
	defer w.mu.Unlock()
	var got []string
	for _, path := range w.sent {
		if name, ok := strings.CutPrefix(path, beneath); ok {
			got = append(got, name)
		}
	}
	w.sent = nil
	if strings.Join(got, " ") != want {
		tb.Errorf("sent %q beneath %s, not %q", got, beneath, want)
	}
}

// at points the mirror to another source.
func (m *mirror) at(url string) *mirror {
	m.url = url
	return m
}

// values checks those of the properties with a local name, in their order as texts.
func (m *mirror) values(property, want string) {
	m.tb.Helper()
	var got []string
	for _, t := range m.triples() {
		if _, name := rdf.Split(t.P.Value()); name == property {
			got = append(got, t.O.Value())
		}
	}
	if slices.Sort(got); strings.Join(got, " ") != want {
		m.tb.Fatalf("the mirror has %q as %s, not %q", got, property, want)
	}
}

// correct is a person who replaces a text.
func (m *mirror) correct(old, text string) {
	for _, t := range m.triples() {
		if t.O.Value() == old {
			effect := store.Effect{Removed: rdf.BatchOf(t), Added: rdf.BatchOf(rdf.Triple{S: t.S, P: t.P, O: rdf.String(text)})}
			must(m.journals.Submit(m.tb.Context(), m.context, mel.FromEffect(mel.MessageID{}, effect)))
		}
	}
}

func (m *mirror) seq() uint64 { return must(m.journals.Status())[0].Seq }

// skipped returns the report's list, a line for each record.
func (m *mirror) skipped() (text string) {
	must(0, m.store.Read(func(snap *store.Snapshot) error {
		all, err := report.SkippedRecords(snap, m.context)
		for _, s := range all {
			text += s.Record + " " + s.Reason + "\n"
		}
		return err
	}))
	return text
}

func containsAll(text string, parts ...string) bool {
	return !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(text, part) })
}

var acceptShrink = harvest.Request{AcceptShrink: true}
