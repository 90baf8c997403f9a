package temporal

import "testing"

// SetCrowd has a check cut its windows after so many values.
func SetCrowd(tb testing.TB, values int) {
	was := crowd
	crowd = func(int) int { return values }
	tb.Cleanup(func() { crowd = was })
}
