package annotation_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/annotation"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/store/syntax"
)

// site is a served node, and the token with which a test calls it.
type site struct {
	*node.Node
	tb         testing.TB
	url, token string
	stop       func()
}

func serve(tb testing.TB, cfg node.Config) site {
	if cfg.Dir == "" {
		cfg.Dir = tb.TempDir()
	}
	n := nettest.Must(node.Open(tb.Context(), cfg))
	server := nettest.Must(api.Serve(tb.Context(), n, nettest.Must(net.Listen("tcp", "127.0.0.1:0")), nil))
	stop := sync.OnceFunc(func() {
		http.DefaultClient.CloseIdleConnections()
		if err := errors.Join(server.Close(), n.Close()); err != nil {
			tb.Error(err)
		}
	})
	tb.Cleanup(stop)
	return site{n, tb, server.URL(), n.Token(), stop}
}

func (s site) public() site {
	s.token = ""
	return s
}

type reply struct {
	http.Header
	status int
	text   string
}

// call takes a URL, or a path beneath /annotations/. Headers are names and values in turn.
func (s site) call(method, at, body string, headers ...string) reply {
	if !strings.HasPrefix(at, s.url) {
		at = s.url + annotation.Path + at
	}
	r := nettest.Must(http.NewRequestWithContext(s.tb.Context(), method, at, strings.NewReader(body)))
	if r.Header.Set("Content-Type", annotation.MediaType); s.token != "" {
		r.Header.Set("Authorization", "Bearer "+s.token)
	}
	for pair := range slices.Chunk(headers, 2) {
		r.Header.Set(pair[0], pair[1])
	}
	response, err := http.DefaultClient.Do(r)
	if err != nil {
		panic(err)
	}
	defer func() { _ = response.Body.Close() }()
	return reply{response.Header, response.StatusCode, string(nettest.Must(io.ReadAll(response.Body)))}
}

func (s site) want(status int, method, at, body string, headers ...string) reply {
	s.tb.Helper()
	r := s.call(method, at, body, headers...)
	if r.status != status {
		s.tb.Fatalf("%s %s: status %d, not %d: %.500s", method, at, r.status, status, r.text)
	}
	return r
}

func (s site) get(at string, headers ...string) reply {
	s.tb.Helper()
	return s.want(200, "GET", at, "", headers...)
}

// post returns the URL of a new annotation.
func (s site) post(container, body string) string {
	s.tb.Helper()
	return s.want(201, "POST", container, body).Get("Location")
}

func (s site) api(route, body string) string {
	s.tb.Helper()
	return s.want(200, "POST", s.url+api.Prefix+route, body, "Content-Type", "text/turtle").text
}

func (s site) modify(text string) {
	s.tb.Helper()
	if r := nettest.Must(s.Modify(s.tb.Context(), node.Modification{Text: text, Context: "notes"})); r.Status != mel.Applied {
		s.tb.Fatal(r)
	}
}

func (s site) statements(context string) string {
	var text strings.Builder
	if err := s.Owner().Export(s.tb.Context(), &text, node.Export{Format: syntax.NTriples, Contexts: []string{context}}); err != nil {
		s.tb.Fatal(err)
	}
	return strings.Join(slices.Sorted(strings.Lines(text.String())), "")
}

func decode[T any](text string) (v T) {
	if err := json.Unmarshal([]byte(text), &v); err != nil {
		panic(fmt.Sprintf("%v in %.500s", err, text))
	}
	return v
}

func same[T any](tb testing.TB, got, want T) {
	tb.Helper()
	if !reflect.DeepEqual(got, want) {
		tb.Errorf("got  %v\nwant %v", got, want)
	}
}

func holds(tb testing.TB, text string, parts ...string) {
	tb.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			tb.Errorf("%q is not in %.2000s", part, text)
		}
	}
}

// with returns an annotation with these members.
func with(members string) string {
	return `{"@context":"http://www.w3.org/ns/anno.jsonld","type":"Annotation",` + members + `}`
}

func note(text string) string {
	return with(`"body":{"type":"TextualBody","value":"` + text + `"},"target":"https://example.org/knots"`)
}
