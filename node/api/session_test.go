package api_test

import (
	"context"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/internal/nettest"
)

func TestALinkSignsOneBrowserIn(t *testing.T) {
	s, other := newKeep(t), newKeep(t)
	link := s.link()
	s.want(303, strings.Replace(link, "GET", "HEAD", 1), "", "")
	_, header, _ := s.open(link, "", "", "X-Forwarded-Proto", "https")
	holds(t, header.Get("Set-Cookie"), s.node.Identity().UUID.String(), "HttpOnly", "SameSite=Lax", "Secure")
	cookie, _, _ := strings.Cut(header.Get("Set-Cookie"), ";")
	if strings.Contains(link+cookie, s.node.Token()) || header.Get("Location") != "/" {
		t.Errorf("the link %s gives %v", link, header)
	}
	holds(t, s.want(403, link, "", ""), "melnode console")
	s.want(303, link, "", "", "Cookie", cookie) // as the button Back does
	other.want(403, s.link(), "", "")

	both := other.signIn() + "; " + cookie
	holds(t, s.want(200, "GET /", "", "", "Cookie", both), "admin true")
	s.want(403, "POST /sign-out", "", "", "Cookie", both, "Origin", other.server.URL())
	s.want(200, "GET /tokens", "", "", "Cookie", both)
	events := s.events("context=hidden", "", "Cookie", both)
	nextEvent(t, events)
	s.want(303, "POST /sign-out", "", "", "Cookie", both, "Origin", s.server.URL())
	if _, err := io.ReadAll(events); err != nil {
		t.Errorf("the session's stream has not ended with it: %v", err)
	}
	s.want(401, "GET /tokens", "", "", "Cookie", both)
	other.want(200, "GET /tokens", "", "", "Cookie", both)

	link = other.link()
	if err := other.owner.SignOutAll(t.Context()); err != nil {
		t.Fatal(err)
	}
	other.want(401, "GET /tokens", "", "", "Cookie", both)
	other.want(403, link, "", "")
}

func TestLinksAndSessionsExpire(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := nettest.Must(node.Open(t.Context(), node.Config{Dir: t.TempDir()}))
		defer func() { _ = n.Close() }()
		h := api.Handler(n, nil)
		link := func() string {
			r := httptest.NewRequestWithContext(withAddress(t.Context()), "POST", "http://localhost/api/v1/sessions", nil)
			r.Header.Set("Authorization", "Bearer "+n.Token())
			w := httptest.NewRecorder()
			h.ServeHTTP(w, r)
			return strings.Split(w.Body.String(), `"`)[3]
		}
		get := func(want int, url, cookie string) http.Header {
			t.Helper()
			r, w := httptest.NewRequest("GET", url, nil), httptest.NewRecorder()
			r.Header.Set("Cookie", cookie)
			if h.ServeHTTP(w, r); w.Code != want {
				t.Fatalf("%s: status %d, not %d", url, w.Code, want)
			}
			return w.Header()
		}
		early, late := link(), link()
		time.Sleep(9 * time.Minute)
		cookie, _, _ := strings.Cut(get(303, early, "").Get("Set-Cookie"), ";")
		time.Sleep(2 * time.Minute)
		get(403, late, "")
		time.Sleep(6 * 24 * time.Hour)
		get(200, "http://localhost/api/v1/tokens", cookie)
		time.Sleep(24 * time.Hour)
		get(401, "http://localhost/api/v1/tokens", cookie)
	})
}

func withAddress(ctx context.Context) context.Context {
	return context.WithValue(ctx, http.LocalAddrContextKey, new(net.TCPAddr))
}

func TestAnotherSitesPageCannotUseTheSession(t *testing.T) {
	s := newKeep(t, nettest.Must(api.CORS("https://named.example")))
	cookie := s.signIn()
	for _, from := range [][]string{
		{"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"}, {"Origin", "http://127.0.0.1:1"}, {"Origin", "null"}, {"Origin", "https://named.example"},
	} {
		from = append(from, "Cookie", cookie)
		s.want(401, "POST /publish?context=hidden", "", "", from...)
		s.want(403, "POST /page", "", "", from...)
		holds(t, s.want(200, "GET /page", "", "", from...), "public")
		from = append(from, "Sec-Fetch-Dest", "document")
		s.want(401, "GET /backup", "", "", from...)
		holds(t, s.want(200, "GET /page?scope=network", "", "", from...), "public")
		holds(t, s.want(200, "GET /page", "", "", from...), "admin")
	}
	holds(t, s.want(200, "POST /page", "", "", "Cookie", cookie, "Sec-Fetch-Site", "same-origin"), "admin")
	s.want(404, "GET /nothing", "", "") // under the prefix, a path is no page
}

func TestANameThatMayBeReboundIsRefused(t *testing.T) {
	s := newKeep(t, nettest.Must(api.Hosts("LMS.example.org:443")))
	for _, host := range []string{"127.0.0.1:4080", "[::1]:4080", "[::1]", "10.1.2.3", "localhost:80", "localhost.", "lms.localhost", "lms:4080", "lms.example.org", "Lms.Example.Org.:8443"} {
		s.want(200, "GET /status", "", "", "Host", host)
	}
	for _, host := range []string{"other.example", "other.example:4080", "127.0.0.1.other.example", "localhost.other.example", "a.lms.example.org", "a.notlocalhost", "example."} {
		for route := range s.operations() {
			if route != "GET /healthz" {
				holds(t, s.want(421, route, "", "", "Host", host), "http-host")
			}
		}
		s.want(421, "GET /", "", "", "Host", host, "Cookie", s.signIn())
		s.want(421, "GET /status", "", "", "Host", host, "Authorization", basic(s.node.Token()))
		s.want(200, "GET /status", s.node.Token(), "", "Host", host)
		s.want(200, "GET /healthz", "", "", "Host", host)
	}
	newSite(t, nettest.Must(api.Hosts("*"))).want(200, "GET /status", "", "", "Host", "other.example")
	for _, bad := range []string{"https://lms.example.org", "*.example.org", ":80"} {
		if _, err := api.Hosts(bad); err == nil {
			t.Errorf("the host %q was taken", bad)
		}
	}
}
