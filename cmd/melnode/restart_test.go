package main

import (
	"context"
	"net/http"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/melnode/melnode/cmd/internal/proctest"
	"github.com/melnode/melnode/node/client"
)

func TestAPeerIsHealthyOnlyOnceTheOthersKnowThatItIsBack(t *testing.T) {
	t.Parallel()
	lms := publisher(t, "lms", "Knots")
	asker := publisher(t, "asker", "Tides", lms)
	lms.Server.Stop()
	for _, scope := range []string{"peers", "network"} {
		_, stderr := asker.Expect(0, "query", "--scope", scope, titles)
		wantText(t, stderr, "note: ", "lms left the network")
	}

	asker.Server.Signal(syscall.SIGSTOP) // so it cannot hear of the restart
	serve := []string{"serve", "--listen", "/ip4/127.0.0.1/tcp/0", "--http", strings.TrimPrefix(lms.URL, "http://")}
	again := lms.Start(serve...)
	t.Cleanup(func() { t.Logf("log of the restarted node:\n%s", &again.Stderr) })
	public := client.New(lms.URL, "").Through(&http.Transport{DisableKeepAlives: true})
	proctest.Eventually(t, "the API answers", func() bool {
		// Another test's connection may have been given the port meanwhile.
		if strings.Contains(again.Stderr.String(), "in use") {
			again.Wait()
			again = lms.Start(serve...)
		}
		_, err := public.Identity(t.Context())
		return err == nil
	})
	soon, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	if public.Health(soon) == nil {
		t.Error("the peer is healthy while the other takes it for gone")
	}
	asker.Server.Signal(syscall.SIGCONT)
	must(t, public.Health(t.Context()))
	stdout, stderr := asker.Expect(0, "query", "--scope", "peers", titles)
	if !strings.Contains(stdout, "Knots") || stderr != "" {
		t.Errorf("the answer after the restart is:\n%s%s", stdout, stderr)
	}
}
