package apiclient_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"github.com/melnode/melnode/node/apiclient"
	"github.com/melnode/melnode/node/apitypes"
)

func TestAWatchedAnswerCatchesUpAfterABreak(t *testing.T) {
	streams := []string{
		`data: {"reset": true, "added": [["a"], ["b"]]}` + "\n\n:\n\n" + `data: {"added": [["c"]]}` + "\n\n",
		`data: {"reset": true, "added": [["b"], ["c"], ["d"]]}` + "\n\n",
	}
	var calls atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, streams[min(calls.Add(1)-1, 1)])
	}))
	defer server.Close()
	var got []string
	enough := errors.New("enough")
	err := apiclient.New(server.URL, "").WatchAnswer(t.Context(), apitypes.WatchedQuery{Text: "q"}, func(c apitypes.AnswerChange) error {
		got = append(got, fmt.Sprint(c.Reset, c.Removed, c.Added))
		if len(got) == 3 {
			return enough
		}
		return nil
	})
	if want := "[true [] [[a] [b]] false [] [[c]] false [[a]] [[d]]]"; !errors.Is(err, enough) || fmt.Sprint(got) != want {
		t.Errorf("%v, and %v", got, err)
	}
}
