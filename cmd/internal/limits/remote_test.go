//go:build unix

package limits_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
)

// serving returns the address of a server, on loopback, that gives every request the text.
func (c *candidate) serving(mediaType, text string) string { return c.redirecting(0, mediaType, text) }

// redirecting is serving, after so many redirects.
func (c *candidate) redirecting(hops int, mediaType, text string) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.Count(r.URL.Path, "a") < hops {
			http.Redirect(w, r, r.URL.Path+"a", http.StatusFound)
			return
		}
		w.Header().Set("Content-Type", mediaType)
		_, _ = io.WriteString(w, text) // the node may hang up
	}))
	c.tb.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

// emptyList begins a repository's response, with seven elements and attributes.
const emptyList = `<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/"><responseDate>2026-01-01T00:00:00Z</responseDate><request/>` +
	`<Identify><granularity>YYYY-MM-DD</granularity></Identify><ListRecords/>`

// remoteEdges are about other hosts.
var remoteEdges = []edge{
	{"patterns across the network", 4096, 4097, "4096 different patterns", func(c *candidate, n int) []string {
		c.Serve()
		return asking("qel", filled("?(S) - ", "<e:p$i>(S, 1), ", "<e:p0>(S, 1)."), "--scope", "network")(c, n)
	}},
	{"a response of a repository", 64 * mib, 64*mib + 1, "64 MiB", func(c *candidate, n int) []string {
		return []string{"harvest", "-c", "mirror", "http://" + c.serving("text/xml", padded(emptyList, " ", "</OAI-PMH>")(n))}
	}},
	{"elements of a repository", mib - 7, mib - 6, "1048576 elements", func(c *candidate, n int) []string {
		return []string{"harvest", "-c", "mirror", "http://" + c.serving("text/xml", filled(emptyList, "<a/>", "</OAI-PMH>")(n))}
	}},
	{"redirects of a repository", 5, 6, "more than 5 times", func(c *candidate, n int) []string {
		return []string{"harvest", "-c", "mirror", "http://" + c.redirecting(n, "text/xml", emptyList+"</OAI-PMH>") + "/"}
	}},
	{"redirects for LOAD", 5, 6, "more than 5 times", func(c *candidate, n int) []string {
		host := c.redirecting(n, "application/n-triples", triple)
		c.ServeWith("--fetch-from", host)
		return []string{"modify", "LOAD <http://" + host + "/>"}
	}},
	{"a document for LOAD", 256 * mib, 256*mib + 1, "268435456 bytes", func(c *candidate, n int) []string {
		host := c.serving("application/n-triples", padded(triple, " ", "")(n))
		c.ServeWith("--fetch-from", host)
		return []string{"modify", "LOAD <http://" + host + "/>"}
	}},
	{"an answer for SERVICE", 64 * mib, 64*mib + 1, "67108864 bytes", func(c *candidate, n int) []string {
		host := c.serving("application/sparql-results+json", padded(`{"head":{"vars":[]},"results":{"bindings":[]}`, " ", "}")(n))
		c.ServeWith("--fetch-from", host)
		return []string{"query", "ASK { SERVICE <http://" + host + "/> { ?s ?p ?o } }"}
	}},
}
