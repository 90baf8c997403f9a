package cli

import (
	"testing"
	"time"

	"github.com/melnode/melnode/store/fuzztest"
)

func FuzzAmounts(f *testing.F) {
	fuzztest.Text(f, []string{"1.5d12h30m", "500ms", "512MiB", "1.5 GB"}, func(t *testing.T, text string) {
		var d, again time.Duration
		if (duration{&d}).Set(text) == nil && ((duration{&again}).Set(duration{&d}.String()) != nil || again != d) {
			t.Errorf("%q is %v, which reads back as %v", text, d, again)
		}
		var n, rounded int64
		if (size{&n}).Set(text) == nil && n < 1<<61 && ((size{&rounded}).Set(size{&n}.String()) != nil || max(n-rounded, rounded-n) > n/16) {
			t.Errorf("%q is %d, which reads back as %d", text, n, rounded)
		}
	})
}
