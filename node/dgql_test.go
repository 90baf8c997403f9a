package node_test

import (
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/api"
	"github.com/melnode/melnode/node/internal/nettest"
)

func TestDGQLRepliesAlikeOverHTTPAndOverTheBroadcast(t *testing.T) {
	t.Parallel()
	all := members(t, "holder", "other", "asker")
	holder, other, asker := all[0], all[1], all[2]
	holder.modify("things", `insert <x:near>(<x:a>, <x:b>), <x:near>(<x:b>, <x:a>), <x:color>(<x:b>, "red"), <x:color>(<x:b>, "dark blue"), <x:seats>(<x:a>, 4).`).publish("things")
	holder.modify("hidden", `insert <x:color>(<x:a>, "red").`)
	server := httptest.NewServer(api.Handler(holder.Node, slog.New(slog.DiscardHandler)))
	defer server.Close()
	reply := func(scope node.Scope, text string) string {
		var b strings.Builder
		if gaps := nettest.Must(nettest.Must(asker.Owner().Prepare(t.Context(), node.Query{Text: text, Scope: scope})).Reply(t.Context(), &b)); len(gaps) > 0 {
			t.Error(gaps)
		}
		return b.String()
	}
	const first = `(FIRST (ATEST x:near))`
	for text, want := range map[string]string{
		`(NTEST * (ATEST x:color))`: `(N x:b (P x:color (N "dark blue", red)))` + "\n",
		first:                       "(N x:a (P x:near (N x:b)))\n",
		`(NTEST x:absent)`:          "",
		`(OR (ATEST * (NTEST (> 3))) (ATEST * (NTEST (REGEX ^r))))`:        "(N x:a (P x:seats (N 4)))\n(N x:b (P x:color (N red)))\n",
		`(FROM x:a (ATEST+ x:near (NTEST * (ATEST x:color (NTEST red)))))`: "(N x:a (P x:near (N x:b (P x:color (N red)) (P x:near (N x:a)))))\n",
	} {
		request := nettest.Must(http.NewRequestWithContext(t.Context(), http.MethodGet, server.URL+"/api/v1/query?query="+url.QueryEscape(text), nil))
		response, err := server.Client().Do(request)
		if err != nil {
			t.Fatal(err)
		}
		overHTTP := string(nettest.Must(io.ReadAll(response.Body)))
		_ = response.Body.Close()
		if peers, network := reply(node.Peers, text), reply(node.NetworkWide, text); overHTTP != want || peers != want || network != want {
			t.Errorf("%s: want %q\nHTTP %q\npeers %q\nnetwork %q", text, want, overHTTP, peers, network)
		}
	}

	// The first match is the first of all peers, and only the network scope joins them.
	other.modify("more", `insert <x:near>(<x:0>, <x:a>).`).publish("more")
	const across = `(NTEST x:0 (ATEST x:near (NTEST * (ATEST x:seats))))`
	got := reply(node.Peers, first) + reply(node.Peers, across) + reply(node.NetworkWide, across)
	if got != "(N x:0 (P x:near (N x:a)))\n(N x:0 (P x:near (N x:a (P x:seats (N 4)))))\n" {
		t.Errorf("got %s", got)
	}
}
