//go:build unix

package limits_test

import (
	"io"
	"net/http"
	"net/http/httptest"
)

// serving returns the address of a server, on loopback, that gives every request the text.
func (c *candidate) serving(mediaType, text string) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", mediaType)
		_, _ = io.WriteString(w, text) // the node may hang up
	}))
	c.tb.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

// remoteEdges are about other hosts.
var remoteEdges = []edge{
	{"patterns across the network", 4096, 4097, "4096 different patterns", func(c *candidate, n int) []string {
		c.Serve()
		return asking("qel", filled("?(S) - ", "<e:p$i>(S, 1), ", "<e:p0>(S, 1)."), "--scope", "network")(c, n)
	}},
	{"a response of a repository", 64 * mib, 64*mib + 1, "64 MiB", func(c *candidate, n int) []string {
		const head = `<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/"><responseDate>2026-01-01T00:00:00Z</responseDate><request/>` +
			`<Identify><granularity>YYYY-MM-DD</granularity></Identify><ListRecords/></OAI-PMH>`
		return []string{"harvest", "-c", "mirror", "http://" + c.serving("text/xml", padded(head, " ", "")(n))}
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
