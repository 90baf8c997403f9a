package console_test

import (
	"errors"
	"html"
	"io"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/console"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/qel/engine"
	"github.com/melnode/melnode/replication"
	"github.com/melnode/melnode/store"
)

// site is a served node, and the token with which a test calls it.
type site struct {
	*node.Node
	tb         testing.TB
	url, token string
	stop       func()
	header     http.Header // that each call sends
}

func open(tb testing.TB, network *node.Network) site {
	return openPortal(tb, network, console.Portal{})
}

func openPortal(tb testing.TB, network *node.Network, portal console.Portal, options ...api.Option) site {
	return openIn(tb, tb.TempDir(), network, portal, options...)
}

func openIn(tb testing.TB, dir string, network *node.Network, portal console.Portal, options ...api.Option) site {
	n := nettest.Must(node.Open(tb.Context(), node.Config{Dir: dir, Network: network, PeerBudget: engine.Budget{Time: time.Hour}}))
	server := nettest.Must(api.Serve(tb.Context(), n, nettest.Must(net.Listen("tcp", "127.0.0.1:0")), nil, append(options, portal.Mount(n, nil))...))
	stop := sync.OnceFunc(func() {
		client.CloseIdleConnections()
		if err := errors.Join(server.Close(), n.Close()); err != nil {
			tb.Error(err)
		}
	})
	tb.Cleanup(stop)
	return site{n, tb, server.URL(), n.Token(), stop, http.Header{}}
}

// peer starts a node, and waits until it and the others are connected.
func peer(tb testing.TB, name string, others ...site) site {
	return peerIn(tb, tb.TempDir(), name, others...)
}

// peerIn is [peer] in a folder, which may be that of a node that has stopped.
func peerIn(tb testing.TB, dir, name string, others ...site) site {
	network := node.Network{NodeName: name, Listen: []string{nettest.Loopback}}
	for _, o := range others {
		network.Peers = append(network.Peers, o.Identity().Addrs...)
	}
	s := openIn(tb, dir, &network, console.Portal{})
	for _, o := range others {
		nettest.Eventually(tb, "the peers meet", func() bool { return s.knows(o) && o.knows(s) })
	}
	return s
}

func (s site) knows(o site) bool {
	return slices.ContainsFunc(s.Peers(), func(p node.Peer) bool { return p.UUID == o.uuid() && p.Connected && p.Name != "" })
}

func (s site) uuid() store.Origin { return s.Identity().UUID }

func (s site) own(name string) store.Context { return store.Context{Origin: s.uuid(), Name: name} }

func (s site) visitor() site {
	s.token = ""
	return s
}

func (s site) sending(name, value string) site {
	s.header = s.header.Clone()
	s.header.Set(name, value)
	return s
}

// insert adds Turtle, in which ex: and sdo: are declared.
func (s site) insert(context, turtle string) {
	s.tb.Helper()
	text := "PREFIX ex: <http://example.org/> PREFIX sdo: <http://schema.org/> INSERT DATA {" + turtle + "}"
	if r := nettest.Must(s.Modify(s.tb.Context(), node.Modification{Text: text, Context: context})); r.Status != mel.Applied {
		s.tb.Fatal(r.Reason)
	}
}

func (s site) publish(name string) {
	nettest.Must(s.Journals().Publish(name, replication.Publication{}))
}

func (s site) replicate(c store.Context) {
	s.post(http.StatusOK, "/context", "action", "replicate", "name", c.String())
	s.sync()
}

func (s site) sync() {
	s.tb.Helper()
	s.call(http.StatusOK, http.MethodPost, "/api/v1/sync", "", nil)
}

var client = &http.Client{Transport: new(http.Transport)}

// page is a response's body.
type page struct {
	tb     testing.TB
	header http.Header
	html   string
}

func (s site) call(status int, method, path, mediaType string, body io.Reader) page {
	s.tb.Helper()
	r := nettest.Must(http.NewRequestWithContext(s.tb.Context(), method, s.url+path, body))
	r.Header = s.header.Clone()
	r.Header.Set("Content-Type", mediaType)
	if s.token != "" {
		r.Header.Set("Authorization", "Bearer "+s.token)
	}
	response, err := client.Do(r)
	if err != nil {
		s.tb.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	p := page{s.tb, response.Header, string(nettest.Must(io.ReadAll(response.Body)))}
	if response.StatusCode != status {
		s.tb.Fatalf("%s %s: status %d, not %d: %.1000s", method, path, response.StatusCode, status, p.text())
	}
	return p
}

// form takes names and values in turn.
func form(params ...string) string {
	values := url.Values{}
	for pair := range slices.Chunk(params, 2) {
		values.Add(pair[0], pair[1])
	}
	return values.Encode()
}

func (s site) get(path string, params ...string) page {
	s.tb.Helper()
	if len(params) > 0 {
		path += "?" + form(params...)
	}
	return s.call(http.StatusOK, http.MethodGet, path, "", nil)
}

func (s site) post(status int, path string, params ...string) page {
	s.tb.Helper()
	return s.call(status, http.MethodPost, path, "application/x-www-form-urlencoded", strings.NewReader(form(params...)))
}

var (
	inlineTags = regexp.MustCompile(`</?(bdi|mark|a)\b[^>]*>`)
	tags       = regexp.MustCompile(`<script[^>]*>[^<]*|<[^>]*>`) // a script's text is not shown
)

// text returns the words of a page, with a space between each two.
func (p page) text() string {
	return strings.Join(strings.Fields(html.UnescapeString(tags.ReplaceAllString(inlineTags.ReplaceAllString(p.html, ""), " "))), " ")
}

func (p page) says(texts ...string) page {
	p.tb.Helper()
	for _, text := range texts {
		if !strings.Contains(p.text(), text) {
			p.tb.Errorf("the page lacks %q: %.3000s", text, p.text())
		}
	}
	return p
}

// lacks looks at the attributes too.
func (p page) lacks(texts ...string) page {
	p.tb.Helper()
	for _, text := range texts {
		if strings.Contains(p.html, text) || strings.Contains(p.text(), text) {
			p.tb.Errorf("the page has %q: %.3000s", text, p.text())
		}
	}
	return p
}

// find returns what the group of a pattern matches, each time.
func (p page) find(pattern string) (found []string) {
	for _, m := range regexp.MustCompile(pattern).FindAllStringSubmatch(p.html, -1) {
		found = append(found, html.UnescapeString(m[1]))
	}
	return found
}
