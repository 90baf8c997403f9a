package client_test

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/client"
	"github.com/melnode/melnode/node/internal/nettest"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax"
)

func TestTheTokenGoesOnlyToThePortOfItsNode(t *testing.T) {
	n := nettest.Must(node.Open(t.Context(), node.Config{Dir: t.TempDir()}))
	defer func() { _ = n.Close() }()
	own := httptest.NewServer(api.Handler(n, nil))
	defer own.Close()
	relay := httputil.NewSingleHostReverseProxy(nettest.Must(url.Parse(own.URL)))
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "" {
			t.Error("the token was sent to another port")
		}
		relay.ServeHTTP(w, r)
	}))
	defer other.Close()
	c := client.ForFolder(n.Dir(), nil)
	defer c.Close()

	withdraw := nettest.Must(n.Advertise(t.Context(), other.Listener.Addr().String()))
	if _, err := c.Peers(t.Context()); fault.KindOf(err) != fault.Unavailable {
		t.Errorf("through another port: %v", err)
	}
	if err := withdraw(); err != nil {
		t.Fatal(err)
	}
	nettest.Must(n.Advertise(t.Context(), own.Listener.Addr().String()))
	if _, err := c.Peers(t.Context()); err != nil {
		t.Errorf("through its own port: %v", err)
	}
}

func TestAFileThatBreaksOffImportsNothing(t *testing.T) {
	c, broken := client.ForFolder(t.TempDir(), nil), errors.New("the disk failed")
	defer c.Close()
	_, err := c.Import(t.Context(), api.Import{}, client.File{
		Options: syntax.Options{Format: syntax.NTriples, Name: "a.nt"},
		Open: func() (io.ReadCloser, error) {
			return io.NopCloser(io.MultiReader(strings.NewReader("<urn:a> <urn:b> <urn:c> .\n"), iotest.ErrReader(broken))), nil
		},
	})
	if s := nettest.Must(c.Status(t.Context())); !errors.Is(err, broken) || len(s.Contexts) > 0 {
		t.Errorf("%v, with the contexts %v", err, s.Contexts)
	}
}
