package api_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/internal/nettest"
)

func closedSite(t *testing.T, visitors bool) *site {
	network := &node.Network{Secret: "sixteen characters", Listen: []string{nettest.Loopback}}
	s := emptySite(t, node.Config{Network: network, Visitors: visitors})
	s.write("books", `insert dc:title(<urn:b1>, "Knots").`)
	s.write("hidden", `insert dc:title(<urn:b2>, "Secret").`)
	s.write("notes", `insert dc:title(<urn:b3>, "Margins").`)
	s.want(200, "POST /publish?context=books", s.node.Token(), "")
	s.want(200, "POST /publish?context=hidden&to="+stranger, s.node.Token(), "")
	return s
}

func TestVisitorsOfAClosedNetworkSeeWhatAllItsMembersDo(t *testing.T) {
	open, shut := closedSite(t, true), closedSite(t, false)
	tooMuch := regexp.MustCompile(hiddenText.String() + "|Margins|/ip4/|" + open.node.Identity().Peer)
	for route, op := range open.operations() {
		r, request := openRoutes[route], strings.TrimSuffix(route, "{path}")
		status, text := open.send(request+r.rest, r.body, "Content-Type", r.mediaType)
		if isRefused, isOptional := status == 401, len(op.Security) == 2; isRefused == isOptional {
			t.Errorf("%s: status %d: %.200s", route, status, text)
		}
		if leak := tooMuch.FindString(text); leak != "" && !strings.HasSuffix(route, ".json") {
			t.Errorf("%s tells a visitor of %q: %s", route, leak, text)
		}
	}
	for _, route := range []string{
		"GET /export", "GET /log", "GET /search?words=knots", "GET /catalogue?q=knots", "POST /query", "GET /store", "GET /oai?verb=ListRecords&metadataPrefix=oai_dc",
	} {
		holds(t, open.want(200, route, "", allQuads), "Knots")
		shut.want(401, route, "", allQuads)
	}
	open.want(403, "POST /query?scope=peers", "", allQuads)
	holds(t, open.want(200, "GET /export", open.token("w", "notes", false), ""), "Knots", "Margins")
	holds(t, open.want(200, "GET /id", open.node.Token(), ""), "/ip4/")
}
