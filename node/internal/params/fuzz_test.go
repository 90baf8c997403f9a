package params_test

import (
	"reflect"
	"testing"
	"time"

	"github.com/melnode/melnode/node/internal/params"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fuzztest"
)

func FuzzDecode(f *testing.F) {
	type request struct {
		Name    string         `param:"name,required"`
		Dry     bool           `param:"dry"`
		Limit   int            `param:"limit"`
		Timeout time.Duration  `param:"timeout"`
		To      []store.Origin `param:"to"`
	}
	fuzztest.Text(f, []string{"name=a+%C3%A9&dry=true&limit=-3&timeout=1h0.5s&to=5f0c6c1e-8a3b-8d2e-9c41-0b7a6e3d2f19"}, func(t *testing.T, query string) {
		p, err := params.Decode[request](query)
		if fuzztest.Refused(t, err) {
			return
		}
		if again, err := params.Decode[request](params.Encode(p)); err != nil || !reflect.DeepEqual(again, p) {
			t.Errorf("%+v comes back as %+v, %v", p, again, err)
		}
	})
}
