package fetch_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"github.com/melnode/melnode/node/internal/fetch"
	"github.com/melnode/melnode/store/fault"
)

func TestAContextIsFetchedOnceAndOnlyWhenAsked(t *testing.T) {
	const document = `{"@context": {}}`
	var calls atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch calls.Add(1); r.URL.Path {
		case "/moved":
			http.Redirect(w, r, "/page", http.StatusFound)
		case "/page":
			w.Header().Set("Link", `</other>; rel="next", </context>; rel="alternate"; type="application/ld+json"`)
		case "/context":
			_, _ = io.WriteString(w, document)
		default:
			_, _ = io.WriteString(w, "<p>Log in")
		}
	}))
	defer server.Close()
	dir := fetch.Contexts(t.TempDir() + "/new")
	for i, step := range []struct {
		path, want     string
		fetch, refused bool
		calls          int32
	}{
		{"/moved", "", false, false, 0},
		{"/moved", document, true, false, 3},
		{"/moved", document, true, false, 3},
		{"/moved", document, false, false, 3},
		{"/login", "", true, true, 4},
		{"/login", "", false, false, 4},
	} {
		text, err := dir.Get(t.Context(), server.URL+step.path, step.fetch)
		if string(text) != step.want || (err != nil) != step.refused || calls.Load() != step.calls {
			t.Errorf("step %d: got %q and %v after %d calls", i, text, err, calls.Load())
		}
	}
	if _, err := dir.Get(t.Context(), "file://"+string(dir), true); fault.KindOf(err) != fault.Denied {
		t.Errorf("a file's URL: %v", err)
	}
}
