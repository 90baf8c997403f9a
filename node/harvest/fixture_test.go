package harvest_test

import (
	"crypto/ed25519"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/melnode/melnode/node/harvest"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// mirror is a node's store, and a repository that answers by a script.
type mirror struct {
	*harvest.Harvester
	tb       testing.TB
	dir, url string
	store    *store.Store
	journals *replication.Journals
	context  store.Context

	mu     sync.Mutex
	script []exchange
}

// exchange is the query that is due next, and its answer.
type exchange struct {
	query  string
	answer http.HandlerFunc
}

func newMirror(tb testing.TB) *mirror {
	m := &mirror{tb: tb, dir: tb.TempDir()}
	server := httptest.NewServer(m)
	m.url = server.URL + "/oai"
	m.open()
	tb.Cleanup(func() {
		server.Close()
		m.expect()
		if err := m.journals.Verify(); err != nil {
			tb.Error(err)
		}
		must(0, m.store.Close())
	})
	return m
}

// open starts the node, or starts it again.
func (m *mirror) open() {
	if m.store != nil {
		must(0, m.store.Close())
	}
	m.store = must(store.Open(filepath.Join(m.dir, "store")))
	m.journals = replication.New(replication.Config{Store: m.store, Key: ed25519.NewKeyFromSeed(make([]byte, 32)), DroppedDir: m.dir})
	m.Harvester, m.context = harvest.NewIn(m.dir, m.store, m.journals, slog.New(slog.DiscardHandler)), store.Context{Origin: m.journals.Origin(), Name: "mirror"}
	m.SetBackoff()
}

func (m *mirror) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// What a new source is asked before its first list is outside the script.
	if r.URL.RawQuery == "" || r.URL.RawQuery == "verb=ListMetadataFormats" {
		refusal("", "badVerb").answer(w, r)
		return
	}
	m.mu.Lock()
	if len(m.script) == 0 || m.script[0].query != strings.ReplaceAll(r.URL.RawQuery, "%3A", ":") {
		m.tb.Errorf("asked %s, with this left: %v", r.URL.RawQuery, m.script)
		m.mu.Unlock()
		return
	}
	next := m.script[0]
	m.script = m.script[1:]
	m.mu.Unlock()
	next.answer(w, r)
}

// expect sets the script, once the last is used up.
func (m *mirror) expect(script ...exchange) {
	m.tb.Helper()
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.script) > 0 {
		m.tb.Errorf("never asked: %v", m.script)
	}
	m.script = script
}

func (m *mirror) try(o harvest.Request, script ...exchange) (harvest.Result, error) {
	m.tb.Helper()
	m.expect(script...)
	o.Context, o.URL = m.context, m.url
	return m.Harvest(m.tb.Context(), o)
}

func (m *mirror) harvest(o harvest.Request, script ...exchange) harvest.Result {
	m.tb.Helper()
	r, err := m.try(o, script...)
	if err != nil {
		m.tb.Fatal(err)
	}
	return r
}

func (m *mirror) fails(kind fault.Kind, text string, o harvest.Request, script ...exchange) {
	m.tb.Helper()
	if _, err := m.try(o, script...); err == nil || fault.KindOf(err) != kind || !strings.Contains(err.Error(), text) {
		m.tb.Fatalf("got %v (%s), not a %s error with %q", err, fault.KindOf(err), kind, text)
	}
}

func (m *mirror) triples() (all []rdf.Triple) {
	must(0, m.store.Read(func(snap *store.Snapshot) error {
		return store.Triples(snap.Source([]store.Context{m.context}), 0, func(t rdf.Triple) error {
			all = append(all, t)
			return nil
		})
	}))
	return all
}

// holds takes the statements as [records] does, in order.
func (m *mirror) holds(want string) {
	m.tb.Helper()
	var got []string
	for _, t := range m.triples() {
		got = append(got, strings.TrimPrefix(t.S.Value(), "oai:x:")+"="+t.O.Value())
	}
	if slices.Sort(got); strings.Join(got, " ") != want {
		m.tb.Fatalf("the mirror holds %q, not %q", got, want)
	}
}

const (
	whole = "metadataPrefix=oai_dc&verb=ListRecords"
	since = "from=2026-03-01T11:59:59Z&" + whole
)

func after(token string) string { return "resumptionToken=" + token + "&verb=ListRecords" }

func envelope(body string) string {
	return `<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/"><responseDate>2026-03-01T12:00:00Z</responseDate>` + body + `</OAI-PMH>`
}

func raw(query, text string) exchange {
	return exchange{query, func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte(text)) }}
}

func record(id, elements string) string {
	return `<record><header><identifier>` + id + `</identifier></header><metadata><d:dc xmlns:d="http://www.openarchives.org/OAI/2.0/oai_dc/"
		xmlns:dc="http://purl.org/dc/elements/1.1/">` + elements + `</d:dc></metadata></record>`
}

// records takes ID=TITLE for a record, and ID alone for a deleted one.
func records(list string) string {
	var text strings.Builder
	for item := range strings.FieldsSeq(list) {
		if id, title, live := strings.Cut(item, "="); live {
			text.WriteString(record("oai:x:"+id, "<dc:title>"+title+"</dc:title>"))
		} else {
			fmt.Fprintf(&text, `<record><header status="deleted"><identifier>oai:x:%s</identifier></header></record>`, id)
		}
	}
	return text.String()
}

func listing(query, body string) exchange {
	return raw(query, envelope("<ListRecords>"+body+"</ListRecords>"))
}

func page(query, list, token string) exchange {
	return listing(query, records(list)+"<resumptionToken>"+token+"</resumptionToken>")
}

func refusal(query, code string) exchange { return raw(query, envelope(`<error code="`+code+`"/>`)) }

func status(query string, code int, headers ...string) exchange {
	return exchange{query, func(w http.ResponseWriter, _ *http.Request) {
		for pair := range slices.Chunk(headers, 2) {
			w.Header().Set(pair[0], pair[1])
		}
		w.WriteHeader(code)
	}}
}

func identify(granularity string) exchange {
	return raw("verb=Identify", envelope("<Identify><granularity>"+granularity+"</granularity></Identify>"))
}

var seconds = identify("YYYY-MM-DDThh:mm:ssZ")

// ours adds a statement that is not the repository's.
func ours(subject string) store.Effect {
	return store.Effect{Added: rdf.BatchOf(rdf.Triple{S: rdf.IRI(subject), P: rdf.IRI("http://example.org/note"), O: rdf.String("ours")})}
}
