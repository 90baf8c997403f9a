package polite

import (
	"crypto/x509"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

func serve(t *testing.T, handler http.HandlerFunc) *url.URL {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return parse(t, server.URL+"/")
}

func parse(t *testing.T, text string) *url.URL {
	u, err := url.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return u
}

func get(t *testing.T, c *Client, r Request) (text string, err error) {
	t.Cleanup(c.Close)
	err = c.Do(t.Context(), r, func(r *http.Response) error {
		body, err := io.ReadAll(r.Body)
		text = string(body)
		return err
	})
	return text, err
}

func TestAPassingFailureIsTriedAgain(t *testing.T) {
	var calls atomic.Int32
	site := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		switch calls.Add(1) {
		case 1:
			w.WriteHeader(http.StatusBadGateway)
		case 2:
			w.Header().Set("Content-Length", "100")
			_, _ = io.WriteString(w, "cut")
		case 3:
			_, _ = io.WriteString(w, "whole")
		default:
			w.WriteHeader(http.StatusNotFound)
		}
	})
	c := New(Config{Backoff: []time.Duration{0, 0}})
	if text, err := get(t, c, Request{URL: site}); text != "whole" || err != nil {
		t.Errorf("%q, %v", text, err)
	}
	if _, err := get(t, c, Request{URL: site}); StatusOf(err) != http.StatusNotFound || calls.Load() != 4 {
		t.Errorf("%v after %d requests", err, calls.Load())
	}
}

func TestRedirectsStayOnTheSite(t *testing.T) {
	elsewhere := serve(t, func(http.ResponseWriter, *http.Request) { t.Error("another server was contacted") })
	var site *url.URL
	secure := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/down" {
			http.Redirect(w, r, site.String(), http.StatusFound)
			return
		}
		_, _ = io.WriteString(w, r.PostFormValue("word"))
	}))
	defer secure.Close()
	site = serve(t, func(w http.ResponseWriter, r *http.Request) {
		to := secure.URL + r.URL.Path
		if r.URL.Path == "/away" {
			to = elsewhere.String() + "?key=hidden"
		}
		http.Redirect(w, r, to, http.StatusMovedPermanently)
	})
	roots := x509.NewCertPool()
	roots.AddCert(secure.Certificate())
	c := New(Config{Site: site, Roots: roots})
	if text, err := get(t, c, Request{URL: site, Form: url.Values{"word": {"kept"}}}); text != "kept" || err != nil {
		t.Errorf("from http to https: %q, %v", text, err)
	}
	for _, u := range []*url.URL{site.JoinPath("away"), site.JoinPath("down"), elsewhere} {
		if _, err := get(t, c, Request{URL: u}); !errors.Is(err, ErrElsewhere) || strings.Contains(err.Error(), "hidden") {
			t.Errorf("%s: %v", u, err)
		}
	}
}

func TestRobotsAreObeyedDespiteTheirFlaws(t *testing.T) {
	site := serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/robots.txt":
			_, _ = io.WriteString(w, "\uFEFFDisallow: /early\r\nUser-agent: *\r\nDisallow: /\r\n\r\nUser-agent: melnode\r\nCrawl-delay: soon\r\n"+
				"Crawl-delay: 0.05\r\nDisallow: /private\r\nDisallow: /bücher\r\nSitemap: /map.xml\r\n")
		case "/moved":
			http.Redirect(w, r, "/private", http.StatusFound)
		case "/open":
		default:
			t.Errorf("%s was fetched", r.URL)
		}
	})
	c, began := New(Config{Site: site}), time.Now()
	for path, want := range map[string]error{"open": nil, "private/1": ErrDisallowed, "moved": ErrDisallowed, "bücher": ErrDisallowed} {
		if _, err := get(t, c, Request{URL: site.JoinPath(path), Crawl: true}); !errors.Is(err, want) {
			t.Errorf("%s: %v", path, err)
		}
	}
	if time.Since(began) < 100*time.Millisecond {
		t.Error("the Crawl-delay was not kept")
	}
}

func TestOnlyPublicAddresses(t *testing.T) {
	site := serve(t, func(http.ResponseWriter, *http.Request) { t.Error("loopback was contacted") })
	if _, err := get(t, New(Config{PublicOnly: true}), Request{URL: site}); !errors.Is(err, ErrPrivate) {
		t.Error(err)
	}
	// These are only judged, and never dialled.
	for text, want := range map[string]bool{
		"203.0.113.7": true, "2001:db8::1": true, "10.1.2.3": false, "::ffff:192.168.0.1": false, "169.254.7.7": false,
		"100.64.0.1": false, "fd00::1": false, "fe80::1%eth0": false, "64:ff9b::a00:1": false, "0.0.0.0": false,
	} {
		if isPublic(netip.MustParseAddr(text)) != want {
			t.Errorf("%s is not judged as %v", text, want)
		}
	}
}
